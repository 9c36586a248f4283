import { Expecter } from '../../expect/expecter.js';
import { EOF, TIMEOUT } from '../../expect/patterns.js';
import { Redactor } from '../../text/redactor.js';
import { Tail } from '../../text/tail.js';
import { LONGEST_LAST_LINE, lastLineOf } from './last-line.js';
import { Newlines } from './newlines.js';
import { ScreenUse } from './screen-use.js';

/** How far back `:expect` and `:refresh` can look. Every host keeps this much. */
const KEPT_BYTES = 256 * 1024;
const LF = 0x0a;

export interface TranscriptSink {
  /** As a terminal would get it. */
  onTerminal(chunk: Buffer): void;
  /** As the result holds it. */
  onOutput(chunk: Buffer): void;
}

export const DISCARD: TranscriptSink = { onTerminal: () => {}, onOutput: () => {} };

/** What one command prints. Its last line is kept from the result until it is known not to be a prompt. */
export class Transcript {
  /** Shells print an empty line after an interrupt, which is not the command's. */
  holdsEmptyLine = false;
  readonly #newlines = new Newlines();
  readonly #screen = new ScreenUse();
  readonly #tail = new Tail(KEPT_BYTES);
  #redactor: Redactor | undefined;
  #expecter: Expecter | undefined;
  #held: Buffer | undefined;
  #lineStart = 0;
  #ended = false;
  readonly #sink: TranscriptSink;

  constructor(sink: TranscriptSink) {
    this.#sink = sink;
  }

  get isFullScreen(): boolean {
    return this.#screen.isFull;
  }

  /** The unfinished last line, less what has been answered already. */
  get lastLine(): string {
    return lastLineOf(this.#tail.last(Math.min(LONGEST_LAST_LINE, this.#tail.total - this.#lineStart)));
  }

  /** How many bytes have come. */
  get size(): number {
    return this.#tail.total;
  }

  get recent(): Buffer {
    return this.#tail.last();
  }

  push(chunk: Buffer): void {
    this.#pass(this.#redactor?.convert(chunk) ?? chunk);
  }

  hide(secret: string): void {
    this.#redactor ??= new Redactor();
    this.#redactor.hide(secret);
  }

  /** Without echo, an answer does not move the cursor off its question. */
  markAnswered(): void {
    this.#lineStart = this.#tail.total;
  }

  /** Leaves the last line out of the result, but for `keep`. */
  dropLastLine(keep = ''): void {
    this.#held = keep === '' ? undefined : Buffer.from(keep);
    this.#newlines.flush();
  }

  /** Whether the pattern turns up, after the last match, before the command or the time ends. */
  async expect(pattern: RegExp, options: { timeoutMs: number; signal: AbortSignal }): Promise<boolean> {
    if (!this.#expecter) {
      this.#expecter = new Expecter({ maxBuffer: KEPT_BYTES });
      this.#expecter.feed(this.#tail.last());
      if (this.#ended) this.#expecter.end();
    }
    const { index, before } = await this.#expecter.expect([pattern, EOF, TIMEOUT], options);
    // Reaching the end uses up the text, which a later pattern may still match.
    if (index === 1) this.#expecter = endedWith(before);
    return index === 0;
  }

  end(interrupted = false): void {
    if (this.#redactor) this.#pass(this.#redactor.flush());
    const lastCr = this.#newlines.flush();
    if (this.#held && !(interrupted && this.#held.length === 1 && this.#held[0] === LF))
      this.#sink.onOutput(this.#held);
    if (lastCr) this.#sink.onOutput(lastCr);
    this.#held = undefined;
    this.#ended = true;
    this.#expecter?.end();
  }

  #pass(raw: Buffer): void {
    if (raw.length === 0) return;
    this.#sink.onTerminal(raw);
    this.#screen.push(raw);
    const text = this.#newlines.convert(raw);
    if (text.length === 0) return;
    this.#tail.push(text);
    this.#expecter?.feed(text);
    const bytes = this.#held ? Buffer.concat([this.#held, text]) : text;
    let cut = bytes.lastIndexOf(LF) + 1;
    if (bytes.length - cut > LONGEST_LAST_LINE) cut = bytes.length;
    else if (this.holdsEmptyLine && cut === bytes.length && (cut === 1 || bytes[cut - 2] === LF)) cut--;
    this.#held = cut < bytes.length ? bytes.subarray(cut) : undefined;
    if (cut > 0) this.#sink.onOutput(this.#held ? bytes.subarray(0, cut) : bytes);
  }
}

function endedWith(text: string): Expecter {
  const expecter = new Expecter();
  expecter.feed(Buffer.from(text));
  expecter.end();
  return expecter;
}
