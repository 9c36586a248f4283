const EMPTY: Buffer = Buffer.alloc(0);

/** Large steps, because each old buffer waits for the collector, while memory that is never written costs nothing. */
const GROWTH = 8;

/** The last `limit` bytes of a stream, in a ring that grows only as far as it must. */
export class Tail {
  /** How many bytes were ever pushed. */
  total = 0;
  #ring = EMPTY;
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  push(chunk: Buffer): void {
    if (this.total === 0 && chunk.length <= this.#limit) {
      // Most commands print one chunk. It is exactly full, so it is replaced before anything could be written into it.
      this.#ring = chunk.length < this.#limit ? chunk : Buffer.from(chunk);
      this.total = chunk.length;
      return;
    }
    this.#makeRoom(this.total + chunk.length);
    const kept = chunk.subarray(Math.max(0, chunk.length - this.#limit));
    this.total += chunk.length;
    if (kept.length === 0) return;
    const copied = kept.copy(this.#ring, (this.total - kept.length) % this.#limit);
    kept.copy(this.#ring, 0, copied);
  }

  /** The last `count` bytes, or all that are kept. Valid until the next push. */
  last(count = this.#limit): Buffer {
    const length = Math.min(count, this.total, this.#limit);
    if (length <= 0) return EMPTY;
    const end = ((this.total - 1) % this.#limit) + 1;
    if (length <= end) return length === this.#ring.length ? this.#ring : this.#ring.subarray(end - length, end);
    return Buffer.concat([this.#ring.subarray(this.#limit - (length - end)), this.#ring.subarray(0, end)]);
  }

  /** The offset of the oldest byte that is kept. Offsets count from the stream's start. */
  get start(): number {
    return Math.max(0, this.total - this.#limit);
  }

  /** A copy of what is still kept between two offsets. */
  slice(from: number, to = this.total): Buffer {
    const rest = this.last(this.total - from);
    return Buffer.from(rest.subarray(0, Math.max(0, rest.length - (this.total - to))));
  }

  /** All that is kept, oldest first, with no copy made. */
  get parts(): Buffer[] {
    if (this.total <= this.#limit) return [this.last()];
    const cut = this.total % this.#limit;
    return [this.#ring.subarray(cut), this.#ring.subarray(0, cut)];
  }

  #makeRoom(needed: number): void {
    if (needed <= this.#ring.length || this.#ring.length === this.#limit) return;
    const larger = Buffer.allocUnsafe(Math.min(this.#limit, needed * GROWTH));
    this.#ring.copy(larger, 0, 0, this.total);
    this.#ring = larger;
  }
}
