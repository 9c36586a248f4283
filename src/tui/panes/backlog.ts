// Most hosts say little, so the ring starts small.
const FIRST_SIZE = 512;

/** The latest bytes of a stream. Offsets count from the stream's start, and stay valid as old bytes are dropped. */
export class Backlog {
  #ring = Buffer.alloc(0);
  #end = 0;

  constructor(private readonly limit: number) {}

  get start(): number {
    return Math.max(0, this.#end - this.#ring.length);
  }

  get end(): number {
    return this.#end;
  }

  append(chunk: Buffer): void {
    if (chunk.length === 0) return;
    const end = this.#end + chunk.length;
    if (end > this.#ring.length && this.#ring.length < this.limit) {
      const larger = Buffer.alloc(Math.min(this.limit, Math.max(FIRST_SIZE, end * 2)));
      this.#ring.copy(larger);
      this.#ring = larger;
    }
    const kept = chunk.subarray(Math.max(0, chunk.length - this.#ring.length));
    const copied = kept.copy(this.#ring, (end - kept.length) % this.#ring.length);
    kept.copy(this.#ring, 0, copied);
    this.#end = end;
  }

  /** A copy of what is still kept between two offsets. */
  slice(from: number, to = this.#end): Buffer {
    const first = Math.max(from, this.start);
    const bytes = Buffer.allocUnsafe(Math.max(0, to - first));
    if (bytes.length === 0) return bytes;
    const copied = this.#ring.copy(bytes, 0, first % this.#ring.length);
    this.#ring.copy(bytes, copied, 0);
    return bytes;
  }
}
