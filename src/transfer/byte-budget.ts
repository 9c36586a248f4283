// OpenSSH's channel window is 2 MiB. Twice that keeps it full while answers are on their way back.
const HOST_BYTES = 4 * 2 ** 20;
// Enough to fill any link that one process can encrypt for.
const PROCESS_BYTES = 32 * 2 ** 20;

let heldByAll = 0;

/**
 * Bounds the bytes in flight to one host, and to all of them. A host that holds nothing may always take, so silent
 * hosts can slow the others but never stop them.
 */
export class ByteBudget {
  #held = 0;
  readonly #waiting: { bytes: number; grant: () => void }[] = [];

  tryTake(bytes: number): boolean {
    return this.#waiting.length === 0 && this.#takeIfFree(bytes);
  }

  /** The caller must hold nothing that only it can give back. */
  async take(bytes: number): Promise<void> {
    if (!this.tryTake(bytes)) await new Promise<void>((grant) => this.#waiting.push({ bytes, grant }));
  }

  give(bytes: number): void {
    this.#held -= bytes;
    heldByAll -= bytes;
    while (this.#waiting[0] && this.#takeIfFree(this.#waiting[0].bytes)) this.#waiting.shift()?.grant();
  }

  #takeIfFree(bytes: number): boolean {
    if (this.#held > 0 && (this.#held + bytes > HOST_BYTES || heldByAll + bytes > PROCESS_BYTES)) return false;
    this.#held += bytes;
    heldByAll += bytes;
    return true;
  }
}
