import type { TerminalSize } from '../../../transport/transport.js';
import type { HostViews } from '../host-views.js';
import { Emulator } from './emulator.js';
import type { OutputBuffer } from './output-buffer.js';

// A terminal takes up to half a megabyte, so of a thousand hosts out of sight only some can have one.
const MAX_HIDDEN = 64;
/** Asks for the cursor's place or the terminal's kind, or starts a full-screen program. */
const NEEDS_TERMINAL = /\x1b\[(?:\??[56]n|>?0?c|\?1049h)/;

/** Keeps a live terminal for each host that is on the screen, or whose program needs one. */
export class Emulators {
  readonly #live = new Map<string, { emulator: Emulator; output: OutputBuffer }>();
  /** Where in its backlog each host began to need a terminal. */
  readonly #needed = new Map<string, number>();
  readonly #hostViews: HostViews;

  constructor(hostViews: HostViews) {
    this.#hostViews = hostViews;
    hostViews.session.on('terminal', (host, chunk) => {
      if (this.#needed.has(host) || this.#needed.size >= MAX_HIDDEN || !chunk.includes(0x1b)) return;
      if (!NEEDS_TERMINAL.test(chunk.toString('latin1'))) return;
      this.#needed.set(host, hostViews.outputOf(host).backlog.total - chunk.length);
    });
    hostViews.session.on('state', (host) => this.#needed.delete(host));
  }

  of(host: string): Emulator | undefined {
    return this.#live.get(host)?.emulator;
  }

  async catchUp(visible: readonly string[], sizeOf: (host: string) => TerminalSize): Promise<void> {
    const { session } = this.#hostViews;
    // A host that has printed nothing needs no terminal, which keeps the library out of the first frame.
    const wanted = new Set(
      [...visible, ...this.#needed.keys()].filter(
        (host) => session.hosts.has(host) && this.#hostViews.outputOf(host).backlog.total > 0,
      ),
    );
    for (const [host, { emulator, output }] of this.#live) {
      if (wanted.has(host) && output === this.#hostViews.outputOf(host)) continue;
      emulator.dispose();
      this.#live.delete(host);
    }
    for (const host of wanted) {
      const output = this.#hostViews.outputOf(host);
      const emulator =
        this.of(host) ?? new Emulator(output, sizeOf(host), this.#needed.get(host) ?? output.backlog.total);
      this.#live.set(host, { emulator, output });
    }
    await Promise.all(
      [...this.#live].map(async ([host, { emulator }]) => {
        const replies = await emulator.catchUp(sizeOf(host));
        if (replies !== '') session.input.write([host], replies);
      }),
    );
  }
}
