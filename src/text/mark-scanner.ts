import { startOfCutToken } from './token.js';

/** What follows an opening: a whole mark that ends before `end`, ordinary text, or too few bytes to tell. */
export type Reading<Mark> = { readonly mark: Mark; readonly end: number } | 'text' | 'unfinished';

/** Reads a mark's fields, which begin at `start`, just after the opening. */
type MarkReader<Mark> = (bytes: Buffer, start: number) => Reading<Mark>;

export interface MarkListener<Mark> {
  onText(chunk: Buffer): void;
  /** Returns false for a mark that is not due, such as one replayed from a log. The mark then passes as text. */
  onMark(mark: Mark): boolean;
}

/**
 * Splits a byte stream into text and marks, wherever reads have cut it. A mark is a message that hive's code on a host
 * prints among a command's output, and it starts with an opening that holds a random token.
 */
export class MarkScanner<Mark> {
  readonly #opening: Buffer;
  readonly #read: MarkReader<Mark>;
  readonly #listener: MarkListener<Mark>;
  /** The end of the last chunk, if it may be the start of a mark. */
  #held: Buffer | undefined;
  #isFinished = false;

  constructor(opening: string, read: MarkReader<Mark>, listener: MarkListener<Mark>) {
    this.#opening = Buffer.from(opening);
    this.#read = read;
    this.#listener = listener;
  }

  push(chunk: Buffer): void {
    const bytes = this.#held ? Buffer.concat([this.#held, chunk]) : chunk;
    this.#held = undefined;
    let textStart = 0;
    let searchFrom = 0;
    while (!this.#isFinished && searchFrom < bytes.length) {
      const whole = bytes.indexOf(this.#opening, searchFrom);
      const start = whole === -1 ? Math.max(searchFrom, startOfCutToken(bytes, this.#opening)) : whole;
      if (start === bytes.length) break;
      const reading = whole === -1 ? 'unfinished' : this.#read(bytes, start + this.#opening.length);
      searchFrom = start + 1;
      if (reading === 'text') continue;
      if (start > textStart) this.#listener.onText(bytes.subarray(textStart, start));
      textStart = start;
      if (this.#isFinished) break;
      if (reading === 'unfinished') {
        this.#held = bytes.subarray(start);
        return;
      }
      if (this.#listener.onMark(reading.mark)) textStart = searchFrom = reading.end;
    }
    if (textStart < bytes.length) this.#listener.onText(textStart === 0 ? bytes : bytes.subarray(textStart));
  }

  /** No more marks will come, so what was held back and all that follows is text. A listener may call this too. */
  finish(): void {
    const held = this.#held;
    this.#held = undefined;
    this.#isFinished = true;
    if (held) this.#listener.onText(held);
  }
}
