import type { TerminalSize } from '../../transport/transport.js';
import type { Monitor } from '../view/monitor.js';
import { Emulator } from './emulator.js';
import type { Tape } from './tape.js';

// A terminal takes up to half a megabyte, so of a thousand hosts out of sight only some can have one.
const MAX_HIDDEN = 64;
/** Asks for the cursor's place or the terminal's kind, or starts a full-screen program. */
const NEEDS_TERMINAL = /\x1b\[(?:\??[56]n|>?0?c|\?1049h)/;

/** Keeps a live terminal for each host that is on the screen, or whose program needs one. */
export class Emulators {
  readonly #live = new Map<string, { emulator: Emulator; tape: Tape }>();
  /** Where on its tape each host began to need a terminal. */
  readonly #needed = new Map<string, number>();

  constructor(private readonly monitor: Monitor) {
    monitor.engine.on('terminal', (host, chunk) => {
      if (this.#needed.has(host) || this.#needed.size >= MAX_HIDDEN || !chunk.includes(0x1b)) return;
      if (!NEEDS_TERMINAL.test(chunk.toString('latin1'))) return;
      this.#needed.set(host, monitor.tapeOf(host).backlog.total - chunk.length);
    });
    monitor.engine.on('state', (host) => this.#needed.delete(host));
  }

  of(host: string): Emulator | undefined {
    return this.#live.get(host)?.emulator;
  }

  async catchUp(visible: readonly string[], size: TerminalSize): Promise<void> {
    const { engine } = this.monitor;
    // A host that has printed nothing needs no terminal, which keeps the library out of the first frame.
    const wanted = new Set(
      [...visible, ...this.#needed.keys()].filter(
        (host) => engine.hosts.has(host) && this.monitor.tapeOf(host).backlog.total > 0,
      ),
    );
    for (const [host, { emulator, tape }] of this.#live) {
      if (wanted.has(host) && tape === this.monitor.tapeOf(host)) continue;
      emulator.dispose();
      this.#live.delete(host);
    }
    for (const host of wanted) {
      const tape = this.monitor.tapeOf(host);
      const emulator = this.of(host) ?? new Emulator(tape, size, this.#needed.get(host) ?? tape.backlog.total);
      this.#live.set(host, { emulator, tape });
    }
    await Promise.all(
      [...this.#live].map(async ([host, { emulator }]) => {
        const replies = await emulator.catchUp(size);
        if (replies !== '') engine.write([host], replies);
      }),
    );
  }
}
