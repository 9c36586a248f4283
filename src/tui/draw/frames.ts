// Faster than this nobody reads.
const FRAME_MS = 33;
// Drawing takes at most a third of the time, which leaves the rest for keys and for the hosts' output.
const REST_PER_WORK = 2;
// However slow a frame was, the screen never stands still for longer.
const MAX_REST_MS = 250;

/** Draws when asked to, one frame at a time, and keeps no timer while nothing changes. */
export class Frames {
  #state: 'idle' | 'scheduled' | 'drawing' | 'drawing and stale' | 'closed' = 'idle';
  #timer: NodeJS.Timeout | undefined;
  #notBefore = 0;
  readonly #draw: () => Promise<number | undefined>;
  readonly #fail: (error: unknown) => void;

  /** `draw` resolves to the time after which the screen is out of date by itself, if there is one. */
  constructor(draw: () => Promise<number | undefined>, fail: (error: unknown) => void) {
    this.#draw = draw;
    this.#fail = fail;
  }

  readonly request = (): void => {
    if (this.#state === 'drawing') this.#state = 'drawing and stale';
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
    this.#state = 'drawing';
    const start = performance.now();
    const validFor = await this.#draw();
    const end = performance.now();
    this.#notBefore = Math.max(start + FRAME_MS, end + Math.min(MAX_REST_MS, (end - start) * REST_PER_WORK));
    this.#next(validFor);
  }

  #next(validFor: number | undefined): void {
    if (this.#state === 'closed') return;
    const stale = this.#state === 'drawing and stale';
    this.#state = 'idle';
    if (stale) this.request();
    else if (validFor !== undefined) this.#timer = setTimeout(this.request, validFor);
  }
}
