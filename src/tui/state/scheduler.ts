// Faster than this nobody reads.
const FRAME_MS = 33;
// A frame looks at every host. While many are at work, fewer frames keep the total cost in step with their number.
const FRAME_MS_A_HOST = 0.04;
// Updates take at most a third of the time, which leaves the rest for keys and for the hosts' output.
const REST_PER_WORK = 2;
// However slow an update was, the screen never stands still for longer.
const MAX_REST_MS = 250;

/** Runs an update when asked to, one at a time and not too often. It keeps no timer while nothing changes. */
export class Scheduler {
  readonly #update: () => Promise<number | undefined>;
  readonly #fail: (error: unknown) => void;
  readonly #hostsAtWork: () => number;
  #state: 'idle' | 'scheduled' | 'running' | 'running and stale' | 'closed' = 'idle';
  #timer: NodeJS.Timeout | undefined;
  #notBefore = 0;

  /** `update` resolves to the time after which another is due without being asked for, if there is one. */
  constructor(update: () => Promise<number | undefined>, fail: (error: unknown) => void, hostsAtWork: () => number) {
    this.#hostsAtWork = hostsAtWork;
    this.#update = update;
    this.#fail = fail;
  }

  readonly request = (): void => {
    if (this.#state === 'running') this.#state = 'running and stale';
    if (this.#state !== 'idle') return;
    this.#state = 'scheduled';
    clearTimeout(this.#timer);
    this.#timer = setTimeout(
      () => void this.#run().catch(this.#fail),
      Math.max(0, this.#notBefore - performance.now()),
    );
  };

  close(): void {
    this.#state = 'closed';
    clearTimeout(this.#timer);
  }

  async #run(): Promise<void> {
    this.#state = 'running';
    const start = performance.now();
    const validFor = await this.#update();
    const end = performance.now();
    const frameMs = Math.max(FRAME_MS, this.#hostsAtWork() * FRAME_MS_A_HOST);
    this.#notBefore = Math.max(start + frameMs, end + Math.min(MAX_REST_MS, (end - start) * REST_PER_WORK));
    this.#next(validFor);
  }

  #next(validFor: number | undefined): void {
    if (this.#state === 'closed') return;
    const stale = this.#state === 'running and stale';
    this.#state = 'idle';
    if (stale) this.request();
    else if (validFor !== undefined) this.#timer = setTimeout(this.request, validFor);
  }
}
