import { randomBytes } from 'node:crypto';

/** What a shell tells hive. `id` names the command, or the greeting, that the mark belongs to. */
export type Mark =
  /** The greeting reached a POSIX shell. */
  | { readonly kind: 'hello'; readonly id: number; readonly pid: number; readonly dialect: string }
  /** The greeting reached fish or csh, which is now giving way to a POSIX shell. */
  | { readonly kind: 'switching'; readonly id: number }
  | { readonly kind: 'begin'; readonly id: number }
  | {
      readonly kind: 'end';
      readonly id: number;
      readonly exit: number;
      readonly shellFlags: string;
      readonly directory: string;
      /** The shell now waits in the light loop. */
      readonly light: boolean;
    }
  /** The shell is at its own prompt, outside hive's loop. */
  | { readonly kind: 'prompt'; readonly id: number; readonly exit: number };

/** Digits, as the token is too, because a terminal can be set to change the case of letters. */
export const MARK_CODES = { hello: 0, switching: 1, begin: 2, end: 3, prompt: 4, lightEnd: 5 } as const;

const OPEN = 0x1e;
/** Far longer than any path, which is the only part of a mark that varies in size. */
const LONGEST_MARK = 65_536;
const FIELDS = /^\.([0-5])\.(\d+)\.(\d*)\.(.*)$/s;
const START_OF_FIELDS = /^(?:\.(?:[0-5](?:\.(?:\d+(?:\.\d*(?:\..*)?)?)?)?)?)?$/s;

export function newMarkToken(): string {
  return String(randomBytes(6).readUIntBE(0, 6)).padStart(15, '0');
}

export interface MarkListener {
  onText(chunk: Buffer): void;
  /** False for a mark that is not due, such as one replayed from a log. It then passes as text. */
  onMark(mark: Mark): boolean;
}

/** Takes marks, `RS token . code . id . number . text . token US`, out of a byte stream that may be cut anywhere. */
export class MarkParser {
  readonly #opening: string;
  readonly #closing: string;
  #pending: Buffer | undefined;
  readonly #listener: MarkListener;

  constructor(token: string, listener: MarkListener) {
    this.#listener = listener;
    this.#opening = `\x1e${token}`;
    this.#closing = `.${token}\x1f`;
  }

  push(chunk: Buffer): void {
    const bytes = this.#pending ? Buffer.concat([this.#pending, chunk]) : chunk;
    this.#pending = undefined;
    let textStart = 0;
    let searchFrom = 0;
    for (let start = this.#findOpening(bytes, 0); start !== -1; start = this.#findOpening(bytes, searchFrom)) {
      searchFrom = start + 1;
      const found = this.#readMark(bytes, start);
      if (found === 'text') continue;
      if (start > textStart) this.#listener.onText(bytes.subarray(textStart, start));
      textStart = start;
      if (found === 'unfinished') {
        this.#pending = bytes.subarray(start);
        return;
      }
      if (this.#listener.onMark(found.mark)) textStart = searchFrom = found.end;
    }
    if (textStart < bytes.length) this.#listener.onText(textStart === 0 ? bytes : bytes.subarray(textStart));
  }

  /** At the end of the stream, what looked like the start of a mark was text. */
  flush(): void {
    if (this.#pending) this.#listener.onText(this.#pending);
    this.#pending = undefined;
  }

  /** The next whole opening, or the start of one at the very end. */
  #findOpening(bytes: Buffer, from: number): number {
    const first = bytes.indexOf(OPEN, from);
    if (first === -1 || this.#opensAt(bytes, first)) return first;
    const whole = bytes.indexOf(this.#opening, first, 'latin1');
    if (whole !== -1) return whole;
    const last = bytes.lastIndexOf(OPEN);
    return this.#opensAt(bytes, last) ? last : -1;
  }

  #opensAt(bytes: Buffer, start: number): boolean {
    const length = Math.min(this.#opening.length, bytes.length - start);
    for (let i = 1; i < length; i++) if (bytes[start + i] !== this.#opening.charCodeAt(i)) return false;
    return true;
  }

  #readMark(bytes: Buffer, start: number): { mark: Mark; end: number } | 'text' | 'unfinished' {
    const fieldsStart = start + this.#opening.length;
    if (fieldsStart >= bytes.length) return 'unfinished';
    const fieldsEnd = bytes.indexOf(this.#closing, fieldsStart, 'latin1');
    const fields = bytes.toString('utf8', fieldsStart, fieldsEnd === -1 ? bytes.length : fieldsEnd);
    // An interrupt empties the terminal's buffer, which can cut a mark short.
    if (fields.length > LONGEST_MARK || fields.includes(this.#opening)) return 'text';
    if (fieldsEnd === -1) return START_OF_FIELDS.test(fields) ? 'unfinished' : 'text';
    const mark = parseFields(fields);
    return mark ? { mark, end: fieldsEnd + this.#closing.length } : 'text';
  }
}

function parseFields(fields: string): Mark | undefined {
  const match = FIELDS.exec(fields);
  if (!match) return undefined;
  const id = Number(match[2]);
  const number = Number(match[3]);
  // ksh reports a signal as 256 plus its number, where the others say 128.
  const exit = number > 255 ? 128 + (number % 128) : number;
  const text = match[4] ?? '';
  const code = Number(match[1]);
  switch (code) {
    case MARK_CODES.hello:
      return { kind: 'hello', id, pid: number, dialect: text };
    case MARK_CODES.switching:
      return { kind: 'switching', id };
    case MARK_CODES.begin:
      return { kind: 'begin', id };
    case MARK_CODES.end:
    case MARK_CODES.lightEnd: {
      const dot = text.indexOf('.');
      return {
        kind: 'end',
        id,
        exit,
        shellFlags: text.slice(0, dot),
        directory: text.slice(dot + 1),
        light: code === MARK_CODES.lightEnd,
      };
    }
    default:
      return { kind: 'prompt', id, exit };
  }
}
