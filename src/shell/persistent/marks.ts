import { randomBytes } from 'node:crypto';

/** How a shell takes its next command: in hive's own loop, wrapped at its prompt, as it is, or not until a resync. */
const MODES = ['loop', 'wrapped', 'direct', 'refusing'] as const;

/** The shell waits in the gate. */
export interface ReadyMark {
  readonly kind: 'ready';
  readonly id: number;
  readonly exit: number;
  readonly mode: (typeof MODES)[number];
  /** Its TMOUT in seconds, or 0. */
  readonly idleLimit: number;
  /** A few characters, as the terminal has passed them on. */
  sample: string;
  readonly directory: string;
}

/** Something that the shell says of itself. */
export interface Fact {
  readonly kind: 'fact';
  readonly id: number;
  readonly number: number;
  readonly text: string;
}

/** What a shell tells hive. `id` names the command, or the greeting, that the mark belongs to. */
export type Mark =
  /** The greeting reached a POSIX shell. */
  | { readonly kind: 'hello'; readonly id: number; readonly pid: number; readonly description: string }
  /** The greeting reached fish or csh, which is now giving way to a POSIX shell. */
  | { readonly kind: 'switching'; readonly id: number }
  /** The gate has taken the command. */
  | { readonly kind: 'accepted'; readonly id: number }
  | { readonly kind: 'begin'; readonly id: number }
  /** The shell wants more of a command that hive took as whole. */
  | { readonly kind: 'unfinished'; readonly id: number }
  /** The command has ended, and the site's hooks come next. Where there are none, the ready mark alone says so. */
  | { readonly kind: 'end'; readonly id: number; readonly exit: number }
  /** The shell is at its own prompt, outside the gate. */
  | { readonly kind: 'prompt'; readonly id: number; readonly exit: number }
  | ReadyMark
  | Fact;

/** By their codes, which the scripts use. Digits, as the token is too, because a terminal can change the case of letters. */
const KINDS = ['hello', 'switching', 'begin', 'end', 'prompt', 'ready', 'accepted', 'unfinished', 'fact'] as const;

export const codeOf = (kind: Mark['kind']): number => KINDS.indexOf(kind);

const OPEN = 0x1e;
const CR = 0x0d;
const LF = 0x0a;
/** Far longer than any path, which is the only part of a mark that varies in size. */
const LONGEST_MARK = 65_536;
const FIELDS = /^\.([0-8])\.(\d+)\.(\d*)\.(.*)$/s;
/** Of the modes that the shell lists, the first holds. */
const READY_FIELDS = /^([0-3])\d*\.(\d*)\.([^.]*)\.(.*)$/s;
const START_OF_FIELDS = /^(?:\.(?:[0-8](?:\.(?:\d+(?:\.\d*(?:\..*)?)?)?)?)?)?$/s;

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
    const end = fieldsEnd + this.#closing.length;
    if (mark?.kind !== 'ready') return mark ? { mark, end } : 'text';
    // Its newline comes last, because bash ends a write there, and a background job could print in the gap.
    let after = end;
    while (bytes[after] === CR) after++;
    if (after === bytes.length) return 'unfinished';
    mark.sample += after - end;
    return { mark, end: bytes[after] === LF ? after + 1 : after };
  }
}

function parseFields(fields: string): Mark | undefined {
  const match = FIELDS.exec(fields);
  const kind = KINDS[Number(match?.[1])];
  if (!match || !kind) return undefined;
  const id = Number(match[2]);
  const number = match[3] === '' ? -1 : Number(match[3]);
  // ksh reports a signal as 256 plus its number, where the others say 128.
  const exit = number > 255 ? 128 + (number % 128) : number;
  const text = match[4] ?? '';
  if (kind === 'hello') return { kind, id, pid: number, description: text };
  if (kind === 'fact') return { kind, id, number, text };
  if (kind === 'end' || kind === 'prompt') return { kind, id, exit };
  if (kind !== 'ready') return { kind, id };
  const [, code, idle, sample = '', path = ''] = READY_FIELDS.exec(text) ?? [];
  const mode = MODES[Number(code)];
  return mode && { kind, id, exit, mode, idleLimit: Number(idle), sample, directory: path.replaceAll('\r\n', '\n') };
}
