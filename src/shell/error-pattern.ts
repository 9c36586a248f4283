import { plainText } from '../text/clean.js';
import { LimitedRegExp } from '../text/regex.js';
import type { Outcome } from './outcome.js';

/** A reply is searched in blocks of about this size, so that one of any length takes little memory. */
const BLOCK_BYTES = 64 * 1024;
/** So much of a block is searched again with the next, for a pattern that spans lines. */
const OVERLAP_BYTES = 4096;
const LF = 0x0a;

/** Searches a reply for the pattern that means failure at a prompt which gives no exit codes. */
export class ErrorSearch {
  readonly #pattern: RegExp;
  #chunks: Buffer[] = [];
  #size = 0;
  #isFound = false;

  constructor(pattern: RegExp) {
    this.#pattern = pattern;
  }

  push(chunk: Buffer): void {
    if (this.#isFound) return;
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    if (this.#size < BLOCK_BYTES) return;
    const block = Buffer.concat(this.#chunks);
    // Blocks are cut between lines where that is possible, so that `^` and `$` keep their meaning.
    const lastLine = block.lastIndexOf(LF) + 1;
    const end = block.length - lastLine < BLOCK_BYTES / 2 ? lastLine : block.length;
    this.#search(block.subarray(0, end));
    const firstKept = block.subarray(0, end).indexOf(LF, end - OVERLAP_BYTES) + 1 || end - OVERLAP_BYTES;
    this.#chunks = [block.subarray(firstKept)];
    this.#size = block.length - firstKept;
  }

  /** Call this at the end of the reply. It turns a success into a failure if the pattern was found. */
  judge(outcome: Outcome): Outcome {
    if (outcome.status !== 'ok') return outcome;
    if (this.#size > 0 && !this.#isFound) this.#search(Buffer.concat(this.#chunks));
    if (this.#isFound) return { status: 'failed', exit: null, error: 'the reply matches the error pattern' };
    // A reply that could not be checked must not let a rollout go on.
    if (this.#pattern instanceof LimitedRegExp && this.#pattern.gaveUp)
      return { status: 'failed', exit: null, error: 'the error pattern was too slow to check the reply' };
    return outcome;
  }

  #search(block: Buffer): void {
    this.#isFound = this.#pattern.test(plainText(block.toString()));
  }
}
