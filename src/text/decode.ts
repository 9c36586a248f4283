// The one place where a user's files and scripts become text, however their editor saved them.
import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { causeOf, UsageError } from './errors.js';

const MIB = 1024 * 1024;
// Far above the largest inventory, and low enough to end a read of an endless device.
const MAX_FILE_BYTES = 64 * MIB;
// Four times the longest line that a shell is promised to take.
const MAX_LINE_BYTES = 4 * MIB;
// The size of a pipe's buffer.
const READ_BYTES = 64 * 1024;

type Encoding = 'UTF-8' | 'UTF-16LE' | 'UTF-16BE';

/** A file's text, with LF line ends. `what` says what the file is for, such as `inventory`. */
export function readTextFile(path: string, what: string): string {
  return decodeText(readBytes(path, what), path);
}

/** As `readTextFile`, but not yet decoded. */
export function readBytes(path: string, what: string): Buffer {
  try {
    return readBounded(path);
  } catch (error) {
    throw new UsageError(`cannot read ${what} ${path}: ${causeOf(error)}`, { cause: error });
  }
}

/** UTF-8 or UTF-16, with or without a byte-order mark, to text with LF line ends. `source` names it in errors. */
export function decodeText(bytes: Buffer, source: string): string {
  const decoder = new LineDecoder(source, Number.POSITIVE_INFINITY);
  return [...decoder.write(bytes), ...decoder.end()].join('\n');
}

/** As `decodeText`, a line at a time, each as soon as its line end arrives. */
export async function* readLines(input: AsyncIterable<Buffer>, source: string): AsyncGenerator<string> {
  const decoder = new LineDecoder(source, MAX_LINE_BYTES);
  for await (const chunk of input) yield* decoder.write(chunk);
  for (const line of decoder.end()) if (line !== '') yield line;
}

function readBounded(path: string): Buffer {
  const file = openSync(path, 'r');
  try {
    const chunks: Buffer[] = [];
    const buffer = Buffer.allocUnsafe(READ_BYTES);
    for (let total = 0; total <= MAX_FILE_BYTES; ) {
      const count = readSync(file, buffer);
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(buffer.subarray(0, count)));
      total += count;
    }
    throw new UsageError(`it is larger than ${MAX_FILE_BYTES / MIB} MiB`);
  } finally {
    closeSync(file);
  }
}

/** Without a mark, UTF-16 shows in the zero half of its first character: these formats all start with ASCII. */
function encodingOf(start: Buffer): Encoding {
  if (start.length < 2) return 'UTF-8';
  const unit = start.readUInt16BE();
  if (unit === 0xfffe || start[1] === 0) return 'UTF-16LE';
  return unit === 0xfeff || start[0] === 0 ? 'UTF-16BE' : 'UTF-8';
}

/** Cuts before it decodes, so that the lines above a bad one still come out and the error has a line number. */
class LineDecoder {
  #encoding: Encoding | undefined;
  /** Less than one UTF-16 unit. */
  #held: Buffer = Buffer.alloc(0);
  /** The unfinished line, one character for each code unit. */
  #line = '';
  #lineNumber = 1;
  /** The character that, should it come next, belongs to a line end that was already acted on. */
  #expected = '';
  #unitsActedOn = 0;
  readonly #source: string;
  readonly #maxLineBytes: number;

  constructor(source: string, maxLineBytes: number) {
    this.#source = source;
    this.#maxLineBytes = maxLineBytes;
  }

  *write(chunk: Buffer): Generator<string> {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    if (this.#encoding === undefined && bytes.length < 2) {
      this.#held = bytes;
      // One byte cannot tell the encoding, but this one is an empty line in UTF-8 and UTF-16LE alike.
      if (chunk[0] === 0x0a || chunk[0] === 0x0d) {
        yield* this.#cut(chunk.toString('latin1'));
        this.#unitsActedOn = 1;
      }
      return;
    }
    this.#encoding ??= encodingOf(bytes);
    yield* this.#cut(this.#unitsOf(bytes));
  }

  /** Ends with what follows the last line end, which may be empty. */
  *end(): Generator<string> {
    if (this.#encoding === undefined) {
      this.#encoding = 'UTF-8';
      yield* this.#cut(this.#unitsOf(this.#held));
    }
    if (this.#held.length > 0) throw this.#notText('the text ends in the middle of a UTF-16 character');
    yield this.#takeLine();
  }

  #unitsOf(bytes: Buffer): string {
    const whole = this.#encoding === 'UTF-8' ? bytes.length : bytes.length - (bytes.length % 2);
    this.#held = Buffer.from(bytes.subarray(whole));
    const body = bytes.subarray(0, whole);
    const ordered = this.#encoding === 'UTF-16BE' ? Buffer.from(body).swap16() : body;
    const units = ordered.toString(this.#encoding === 'UTF-8' ? 'latin1' : 'utf16le').slice(this.#unitsActedOn);
    this.#unitsActedOn = 0;
    return units;
  }

  *#cut(units: string): Generator<string> {
    if (units === '') return;
    const fresh = units[0] === this.#expected ? units.slice(1) : units;
    this.#expected = units.endsWith('\r') ? '\n' : '';
    for (const [index, piece] of fresh.split(/\r\n?|\n/).entries()) {
      if (index > 0) yield this.#takeLine();
      this.#line += piece;
      if (this.#line.length > this.#maxLineBytes) {
        throw new UsageError(
          `${this.#source}:${this.#lineNumber}: the line is longer than ${MAX_LINE_BYTES / MIB} MiB`,
        );
      }
    }
  }

  #takeLine(): string {
    let line = this.#line;
    if (line.includes('\0')) throw this.#notText('this is not text (it holds a zero byte)');
    if (this.#encoding === 'UTF-8') {
      const bytes = Buffer.from(line, 'latin1');
      if (!isUtf8(bytes)) throw this.#notText('this line is not valid UTF-8');
      line = bytes.toString();
    } else if (/\p{Surrogate}/u.test(line)) {
      throw this.#notText('this line is not valid UTF-16');
    }
    this.#line = '';
    return this.#lineNumber++ === 1 ? line.replace(/^\ufeff+/, '') : line;
  }

  #notText(cause: string): UsageError {
    return new UsageError(`${this.#source}:${this.#lineNumber}: ${cause}; save it as UTF-8`);
  }
}
