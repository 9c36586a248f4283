import type { Session } from '../../session/session.js';

// What the session takes in within a few milliseconds.
const BURST_BYTES = 128 * 1024;
/** After each burst. There is none after Ctrl-C, whose effect shows only once the output before it has been read. */
const PAUSE_MS = { watching: 5, typing: 150, interrupting: 0 };
// How long a key counts as typing, or a Ctrl-C as interrupting.
const LASTS_MS = 2000;

/** Makes a flood of output pause now and then, so that keys and frames get their turn. */
export class Throttle {
  readonly #held = new Map<string, () => void>();
  #bytes = 0;
  #user: { is: keyof typeof PAUSE_MS; until: number } = { is: 'watching', until: 0 };

  constructor(session: Session) {
    session.on('terminal', (host, chunk) => {
      this.#bytes += chunk.length;
      if (this.#bytes < BURST_BYTES || this.#held.has(host)) return;
      if (this.#held.size === 0) setTimeout(() => this.#resume(), PAUSE_MS[this.#activity]);
      this.#held.set(host, session.client.hold(host));
    });
  }

  userIs(is: 'typing' | 'interrupting'): void {
    if (is === 'interrupting' || this.#activity !== 'interrupting')
      this.#user = { is, until: performance.now() + LASTS_MS };
  }

  get #activity(): keyof typeof PAUSE_MS {
    return performance.now() < this.#user.until ? this.#user.is : 'watching';
  }

  #resume(): void {
    // Whoever was held last had the smallest share, and goes first.
    const releases = [...this.#held.values()].reverse();
    this.#held.clear();
    this.#bytes = 0;
    for (const release of releases) release();
  }
}
