import { Expecter } from '../../expect/expecter.js';
import { EOF, TIMEOUT } from '../../expect/patterns.js';
import { Redactor } from '../../text/redactor.js';
import { Tail } from '../../text/tail.js';
import { LONGEST_LAST_LINE, lastLineOf, questionIn } from './last-line.js';
import { PasswordFeedback } from './password-feedback.js';

/** How far back `:expect` and `:refresh` can look. Every host keeps this much. */
const KEPT_BYTES = 256 * 1024;
const LF = 0x0a;

export interface TranscriptSink {
  /** Receives the bytes as a terminal would get them. */
  onTerminal(chunk: Buffer): void;
  /** Receives the bytes as the result holds them: with CRLF as LF, and without a prompt. */
  onOutput(chunk: Buffer): void;
}

export const DISCARD: TranscriptSink = { onTerminal: () => {}, onOutput: () => {} };

/** What one command prints. Its last line is kept from the result until it is known not to be a prompt. */
export class Transcript {
  /** Shells print an empty line after an interrupt, which is not the command's. */
  holdsEmptyLine = false;
  readonly #newlines: Newlines;
  readonly #screen = new ScreenUse();
  readonly #tail = new Tail(KEPT_BYTES);
  #redactor: Redactor | undefined;
  #feedback: PasswordFeedback | undefined;
  #expecter: Expecter | undefined;
  #held: Buffer | undefined;
  #lineStart = 0;
  #ended = false;
  readonly #sink: TranscriptSink;

  constructor(sink: TranscriptSink, dropsEveryCr = false) {
    this.#newlines = new Newlines(dropsEveryCr);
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
    this.#redact(this.#feedback?.convert(chunk) ?? chunk);
  }

  hide(secret: string): void {
    this.#redactor ??= new Redactor();
    this.#redactor.hide(secret);
  }

  /** Makes `lastLine` forget the question on it. Without echo, an answer does not move the cursor to a new line. */
  markAnswered(): void {
    // Any question that might be for a password counts, as it does when the command is sudo.
    if (questionIn(this.lastLine, 'sudo')?.secret) this.#feedback = new PasswordFeedback();
    this.#lineStart = this.#tail.total;
  }

  /** Leaves the last line out of the result, but for `keep`. */
  dropLastLine(keep = ''): void {
    this.#held = keep === '' ? undefined : Buffer.from(keep);
    this.#newlines.flush();
  }

  /** Takes the last line out of the result and off the screen, for a line that hive itself has dealt with. */
  eraseLastLine(): void {
    this.dropLastLine();
    this.markAnswered();
    this.#sink.onTerminal(Buffer.from('\r\x1b[K'));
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
    if (this.#feedback) this.#redact(this.#feedback.flush());
    if (this.#redactor) this.#pass(this.#redactor.flush());
    const lastCr = this.#newlines.flush();
    if (this.#held && !(interrupted && this.#held.length === 1 && this.#held[0] === LF))
      this.#sink.onOutput(this.#held);
    if (lastCr) this.#sink.onOutput(lastCr);
    this.#held = undefined;
    this.#ended = true;
    this.#expecter?.end();
  }

  #redact(chunk: Buffer): void {
    this.#pass(this.#redactor?.convert(chunk) ?? chunk);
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
    else if (this.holdsEmptyLine && (cut === 1 || bytes[cut - 2] === LF)) cut--;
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

const CR = 0x0d;
/** Output passes through the login's terminal and one for each nested sudo, and each terminal adds a CR. */
const MOST_TERMINALS = 4;

/** Undoes a terminal's turning of LF into CRLF, wherever the stream is cut. */
export class Newlines {
  readonly #mostDropped: number;
  #heldCrs = 0;

  /** `dropsEveryCr` is for output that may have passed through more than one terminal. */
  constructor(dropsEveryCr = false) {
    this.#mostDropped = dropsEveryCr ? MOST_TERMINALS : 1;
  }

  convert(chunk: Buffer): Buffer {
    if (this.#heldCrs === 0 && !chunk.includes(CR)) return chunk;
    const converted = Buffer.allocUnsafe(chunk.length + this.#heldCrs);
    const most = this.#mostDropped;
    let length = 0;
    let held = this.#heldCrs;
    for (let i = 0; i < chunk.length; i++) {
      const byte = chunk[i] as number;
      if (byte === CR && held < most) held++;
      else {
        if (byte === LF) held = 0;
        else if (byte !== CR) for (; held > 0; held--) converted[length++] = CR;
        converted[length++] = byte;
      }
    }
    this.#heldCrs = held;
    return converted.subarray(0, length);
  }

  /** Returns the CRs that were held back at the very end of the stream, if there were any. */
  flush(): Buffer | undefined {
    const held = this.#heldCrs > 0 ? Buffer.alloc(this.#heldCrs, CR) : undefined;
    this.#heldCrs = 0;
    return held;
  }
}

const SEQUENCE = /\x1b\[(?:\?(?:1049|25)[hl]|H)/g;
/** The longest start of such a sequence that a read can leave unfinished. */
const SEAM_LENGTH = 7;

/** Follows whether a program has taken the whole screen: the alternate one, or as top does, this one with no cursor. */
export class ScreenUse {
  #alternate = false;
  #cursor: 'shown' | 'hidden' | 'hidden, and sent home' = 'shown';
  /** The start of a sequence that a read has cut. */
  #seam = '';

  get isFull(): boolean {
    return this.#alternate || this.#cursor === 'hidden, and sent home';
  }

  push(chunk: Buffer): void {
    if (this.#seam === '' && !chunk.includes(0x1b)) return;
    const text = this.#seam + chunk.toString('latin1');
    let end = 0;
    for (const { 0: sequence, index } of text.matchAll(SEQUENCE)) {
      end = index + sequence.length;
      if (sequence.includes('1049')) this.#alternate = sequence.endsWith('h');
      else if (sequence.includes('25')) this.#cursor = sequence.endsWith('h') ? 'shown' : 'hidden';
      else if (this.#cursor === 'hidden') this.#cursor = 'hidden, and sent home';
    }
    const cut = text.lastIndexOf('\x1b');
    this.#seam = cut >= Math.max(end, text.length - SEAM_LENGTH) ? text.slice(cut) : '';
  }
}
