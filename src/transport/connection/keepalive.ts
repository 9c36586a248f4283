import type { Readable } from 'node:stream';
import { formatDuration } from '../../text/units.js';
import type { SshSettings } from '../config/settings.js';
import type { SilenceListener } from '../transport.js';

/** The first strike sends a ping, so at the second the host has had one to answer. */
const STRIKES_FOR_SILENCE = 2;

/**
 * Pings a quiet host, and gives it up if it stays silent. Each interval without a word from the host is a strike.
 * Strikes are counted, and not time, so that a laptop which has slept gives the host a fair chance on waking.
 */
export class Keepalive {
  readonly #settings: SshSettings['keepalive'];
  readonly #timer: NodeJS.Timeout | undefined;
  readonly #work = new Set<{ readonly onSilence: SilenceListener | undefined }>();
  #strikes = 0;
  #heardAt = Date.now();

  constructor(stream: Readable, settings: SshSettings['keepalive'], ping: () => void, dead: (reason: string) => void) {
    this.#settings = settings;
    if (settings.intervalMs === 0) return;
    stream.on('data', () => this.#hear());
    this.#timer = setInterval(() => {
      if (++this.#strikes >= this.#strikesAllowed) {
        dead(`the host has not answered for ${formatDuration(this.#strikes * settings.intervalMs)}`);
        return;
      }
      if (this.#strikes > 0) ping();
      if (this.#strikes === STRIKES_FOR_SILENCE) this.#tell(this.#heardAt);
    }, settings.intervalMs);
  }

  get isSilent(): boolean {
    return this.#strikes >= STRIKES_FOR_SILENCE;
  }

  /** See `Connection.holdOpen`. */
  holdOpen(onSilence?: SilenceListener): () => void {
    const work = { onSilence };
    this.#work.add(work);
    if (this.isSilent) onSilence?.(this.#heardAt);
    return () => this.#work.delete(work);
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  get #strikesAllowed(): number {
    const { count, countAtWork } = this.#settings;
    return Math.max(this.#work.size > 0 ? countAtWork : count, STRIKES_FOR_SILENCE);
  }

  #hear(): void {
    const wasSilent = this.isSilent;
    this.#strikes = -1;
    this.#heardAt = Date.now();
    if (wasSilent) this.#tell(undefined);
  }

  #tell(since: number | undefined): void {
    for (const { onSilence } of this.#work) onSilence?.(since);
  }
}
