import { randomBytes } from 'node:crypto';
import { type MarkListener, MarkScanner, type Reading } from '../../text/mark-scanner.js';

/** How a shell takes its next command: in hive's own loop, wrapped at its prompt, as it is, or not until a resync. */
const MODES = ['loop', 'wrapped', 'direct', 'refusing'] as const;

/** The shell waits in the gate. */
export interface ReadyMark {
  readonly kind: 'ready';
  readonly id: number;
  readonly exit: number;
  readonly mode: (typeof MODES)[number];
  /** The shell's TMOUT in seconds, or 0. */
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

/** The marks by which a shell says that it has no command running. */
export type IdleMark = Extract<Mark, { kind: 'end' | 'ready' | 'prompt' }>;

export function isIdleMark(mark: Mark): mark is IdleMark {
  return mark.kind === 'end' || mark.kind === 'ready' || mark.kind === 'prompt';
}

/** A kind's index is its code in the scripts. Codes and the token are digits, because a terminal can change the case of letters. */
const KINDS = ['hello', 'switching', 'begin', 'end', 'prompt', 'ready', 'accepted', 'unfinished', 'fact'] as const;

export const codeOf = (kind: Mark['kind']): number => KINDS.indexOf(kind);

const CR = 0x0d;
const LF = 0x0a;
/** This is far longer than any path, which is the only part of a mark that varies in size. */
const LONGEST_MARK = 65_536;
const FIELDS = /^\.([0-8])\.(\d+)\.(\d*)\.(.*)$/s;
/** The shell may list several modes, and the first one applies. */
const READY_FIELDS = /^([0-3])\d*\.(\d*)\.([^.]*)\.(.*)$/s;
const START_OF_FIELDS = /^(?:\.(?:[0-8](?:\.(?:\d+(?:\.\d*(?:\..*)?)?)?)?)?)?$/s;

export function newMarkToken(): string {
  return String(randomBytes(6).readUIntBE(0, 6)).padStart(15, '0');
}

/** Takes marks, `RS token . code . id . number . text . token US`, out of a terminal's output. */
export class MarkParser extends MarkScanner<Mark> {
  constructor(token: string, listener: MarkListener<Mark>) {
    const opening = `\x1e${token}`;
    const closing = `.${token}\x1f`;
    super(opening, (bytes, start) => readMark(bytes, start, opening, closing), listener);
  }
}

function readMark(bytes: Buffer, start: number, opening: string, closing: string): Reading<Mark> {
  const fieldsEnd = bytes.indexOf(closing, start, 'latin1');
  const fields = bytes.toString('utf8', start, fieldsEnd === -1 ? bytes.length : fieldsEnd);
  // An interrupt empties the terminal's buffer, which can cut a mark short.
  if (fields.length > LONGEST_MARK || fields.includes(opening)) return 'text';
  if (fieldsEnd === -1) return START_OF_FIELDS.test(fields) ? 'unfinished' : 'text';
  const mark = parseFields(fields);
  const end = fieldsEnd + closing.length;
  if (mark?.kind !== 'ready') return mark ? { mark, end } : 'text';
  // A ready mark's newline comes last, because bash ends a write there, and a background job could print in the gap.
  let after = end;
  while (bytes[after] === CR) after++;
  if (after === bytes.length) return 'unfinished';
  mark.sample += after - end;
  return { mark, end: bytes[after] === LF ? after + 1 : after };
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
  // This is the value of PS1 in FreeBSD's sh, whose prompt shows one backslash. See `_hive_write_prompt` in posix.sh.
  if (kind === 'prompt' && text === '\\\\') return undefined;
  if (kind === 'end' || kind === 'prompt') return { kind, id, exit };
  if (kind !== 'ready') return { kind, id };
  const [, code, idle, sample = '', path = ''] = READY_FIELDS.exec(text) ?? [];
  const mode = MODES[Number(code)];
  return mode && { kind, id, exit, mode, idleLimit: Number(idle), sample, directory: path.replaceAll('\r\n', '\n') };
}
