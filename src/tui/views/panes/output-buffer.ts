import { ScreenUse } from '../../../shell/persistent/transcript.js';
import { plainText } from '../../../text/clean.js';
import { ENTER_FULL_SCREEN, LEAVE_FULL_SCREEN } from '../../../text/screens.js';
import { Tail } from '../../../text/tail.js';

// Cancels a sequence that was cut off, then resets colours, margins and modes without moving the cursor.
const SOFT_RESET = '\x18\x1b[!p';
const ERASE_BELOW = '\x1b[J';
// Room for a line end and the sequences that programs write after it.
const LINE_END_BYTES = 128;
// A few lines: what the fold view shows of a running command.
const LATEST_BYTES = 1024;

/** What one host's terminal was sent lately, with hive's own lines between. A pane can be made from it at any time. */
export class OutputBuffer {
  readonly backlog: Tail;
  #screen = new ScreenUse();
  #alternate = false;
  #wasFull = false;
  #outputStart = 0;
  #outputEnd = 0;
  #lineStart = 0;
  #answerFrom = Number.POSITIVE_INFINITY;

  constructor(limit: number) {
    this.backlog = new Tail(limit);
  }

  /** Whether a program such as vi or top has taken the whole screen. */
  get fullScreen(): boolean {
    return this.inProgram && this.#screen.isFull;
  }

  /** Whether the alternate screen is in use. Some full-screen programs, such as top, do without it. */
  get alternate(): boolean {
    return this.#alternate;
  }

  /** Terminal queries before this offset came from a program that has ended, and must get no answer. */
  get answerFrom(): number {
    return this.#answerFrom;
  }

  get inProgram(): boolean {
    return Number.isFinite(this.#answerFrom);
  }

  /** Whether the last command has printed nothing. */
  get silent(): boolean {
    return this.backlog.total === this.#outputStart;
  }

  /** Where the last command's output starts and ends in the backlog. */
  get outputSpan(): [from: number, to: number] {
    return [this.#outputStart, this.inProgram ? this.backlog.total : this.#outputEnd];
  }

  /** The end of what the last command printed, in whole lines where it has any. */
  get latest(): string {
    const from = Math.max(this.#outputStart, this.backlog.total - LATEST_BYTES);
    const text = this.backlog.slice(from).toString();
    return from === this.#outputStart ? text : text.replace(/^[^\n]*\n(?=.)/s, '');
  }

  write(chunk: Buffer): void {
    const seam = this.backlog.slice(this.backlog.total - ENTER_FULL_SCREEN.length);
    this.backlog.push(chunk);
    this.#screen.push(chunk);
    this.#wasFull ||= this.#screen.isFull;
    if (!chunk.includes(0x1b) && !seam.includes(0x1b)) return;
    const bytes = Buffer.concat([seam.subarray(1 - ENTER_FULL_SCREEN.length), chunk]);
    const [entered, left] = [bytes.lastIndexOf(ENTER_FULL_SCREEN), bytes.lastIndexOf(LEAVE_FULL_SCREEN)];
    if (entered !== left) this.#alternate = entered > left;
    if (left > entered) this.#lineStart = this.backlog.total - bytes.length + left + LEAVE_FULL_SCREEN.length;
  }

  /** Adds a line of hive's own, below whatever the host left. */
  note(line: string): void {
    const before = plainText(
      this.backlog.slice(Math.max(this.#lineStart, this.backlog.total - LINE_END_BYTES)).toString(),
    );
    this.backlog.push(Buffer.from(`${before === '' || before.endsWith('\n') ? '\r' : '\r\n'}${line}\r\n`));
    this.#lineStart = this.backlog.total;
  }

  beginProgram(): void {
    this.#screen = new ScreenUse();
    this.#wasFull = false;
    this.#outputStart = this.backlog.total;
    this.#answerFrom = this.backlog.total;
  }

  /** A program that was killed leaves its modes behind. One that drew on the main screen leaves old rows below it. */
  endProgram(): void {
    this.#answerFrom = Number.POSITIVE_INFINITY;
    const tidy = (this.#alternate ? LEAVE_FULL_SCREEN : '') + (this.#wasFull ? ERASE_BELOW : '');
    this.write(Buffer.from(SOFT_RESET + tidy));
    this.#outputEnd = this.backlog.total;
  }
}
