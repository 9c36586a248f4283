// Turns an answer into lines that are cut into tokens.
import type { Status } from '../../shell/outcome.js';
import { type Answer, checksum, ownNameOf, TextReader } from '../answer.js';
import { forEach, type Steps } from '../steps.js';
import { withoutTabs } from '../table/columns.js';
import { type JsonValue, jsonValues } from '../table/json.js';
import { type Token, type TokenKind, tokenize } from '../tokens.js';

export interface Line {
  readonly text: string;
  readonly tokens: readonly Token[];
  /** Equal for lines that have the same words and marks, whatever their numbers, times, addresses and names. */
  readonly shape: number;
}

/** A host with its answer. */
export interface Host {
  readonly name: string;
  /** Its place among the hosts that were parsed together. */
  readonly index: number;
  /** What the host is likely to call itself: `web1` for `ops@web1.example.org:22`. */
  readonly ownName: string;
  /** The exit code, or the status where there is none, as at a router's prompt. */
  readonly ending: number | Status;
  readonly lines: readonly Line[];
  readonly isCut: boolean;
}

/** The rest of a longer line is compared only by its checksum. */
export const LONGEST_LINE = 1000;
/** A log's time may follow a bracket or a key, as in `ts=`. At least as many tokens of a message follow it. */
const STAMP_WITHIN = 3;
/** A time in brackets may also follow a few words, as it follows the client in a web server's log. */
const BRACKETED_TIME = /^(?:\S+ ){0,3}\[[^\]]*\d\d:\d\d:\d\d[^\]]*\] \S+ \S/;
/** A date that is too short to be known alone, and a time: `I0304 14:20:00`, `03-04 14:20:00`, `310304 142000`. */
const TERSE_TIME =
  /^(?:[A-Z]\d{4}|\d\d-\d\d|\d\d\/\d\d\/\d\d|(?:\d\d){1,2}[01]\d[0-3]\d)[ -][0-2]\d:?[0-5]\d:?[0-5]\d\b.*\p{L}{2}\P{L}+\p{L}{2}/u;
/** A state of one letter with its modifiers: `R`, `Ss`, `S+`. */
export const LETTER_STATE = /^[A-Z][^A-Z\d]{0,2}$/;
const CACHED_FORMS = 50_000;
const CHARACTERS_PER_STEP = 5000;

/** Words and marks make a line's shape. Every other token is a value. */
export function isFixed({ kind }: Token): boolean {
  return kind === 'word' || kind === 'mark';
}

/** Whether the line reads as an entry of a log: it starts with a time, or with a count of seconds in brackets. */
export function isLogEntry({ text, tokens }: Line): boolean {
  const first = tokens.findIndex((token) => !isFixed(token));
  const isStamped = tokens[first]?.kind === 'time' || /^\[ *\d+\.\d+\]/.test(text);
  if (isStamped && first < STAMP_WITHIN) return tokens.length > first + STAMP_WITHIN;
  return BRACKETED_TIME.test(text) || TERSE_TIME.test(text);
}

/** The words that say what a line is about. */
export function stemsOf(line: Line): string[] {
  return line.tokens.flatMap(({ kind }, at) => stemOf(textOf(line, at), kind) || []);
}

/** A word, or the leading letters of a name, so that `pts/2` is `pts/0`. Empty for a single letter or another token. */
export function stemOf(text: string, kind: TokenKind): string {
  const stem = kind === 'word' ? text : kind === 'name' ? /^[^\p{L}\d]?\p{L}*/u.exec(text)?.[0] : undefined;
  return stem !== undefined && stem.length > 1 ? stem : '';
}

export function textOf({ text, tokens }: Line, from: number, to = from + 1): string {
  return to > from ? text.slice(tokens[from]?.start, tokens[to - 1]?.end) : '';
}

export class AnswerParser {
  readonly reader: TextReader;
  hasLongLines = false;
  #parsed = 0;
  /** Tokens do not depend on which digit stands where, so lines that differ only in digits are cut once. */
  readonly #forms = new Map<number, Line>();
  readonly #shapes = new Map<string, number>();
  readonly #linesByText = new Map<string, Line[]>();

  constructor(hostCount: number) {
    this.reader = new TextReader(hostCount);
  }

  *parse({ host, status, exit, stdout, stderr }: Answer): Steps<Host> {
    const [output, errors] = [this.reader.read(stdout), this.reader.read(stderr)];
    const ownName = ownNameOf(host);
    const key = errors.text === '' ? output.text : `${output.text}\0${errors.text}`;
    yield;
    const lines = this.#linesByText.get(key) ?? (yield* this.#linesOf(output.text, errors.text, ownName));
    this.#linesByText.set(key, lines);
    const isCut = output.isCut || errors.isCut || lines.length > this.reader.maxLines;
    return { name: host, index: this.#parsed++, ownName, ending: exit ?? status, lines, isCut };
  }

  *#linesOf(output: string, errors: string, ownName: string): Steps<Line[]> {
    const json = yield* jsonValues(output);
    const texts = (json ? yield* jsonLines(json, this.reader.maxLines) : output.split('\n')).slice(
      0,
      this.reader.maxLines + 1,
    );
    for (const line of errors.split('\n')) if (line.trim() !== '') texts.push(`(stderr) ${line}`);
    // A name without digits would give each host's lines a shape of their own.
    const asName = /^\p{L}[\p{L}-]+$/u.test(ownName) ? new RegExp(`(?<![\\w-])${ownName}(?![\\w-])`, 'g') : undefined;
    const lines: Line[] = [];
    const add = (text: string): void => {
      const line = this.#lineOf(text, asName);
      if (line.tokens.length > 0) lines.push(line);
    };
    yield* forEach(texts, add, Math.ceil((CHARACTERS_PER_STEP * texts.length) / (output.length + errors.length + 1)));
    return lines;
  }

  #lineOf(whole: string, ownName: RegExp | undefined): Line {
    let text = whole.includes('\t') ? withoutTabs(whole) : whole;
    if (text.length > LONGEST_LINE) {
      this.hasLongLines = true;
      text = `${text.slice(0, LONGEST_LINE).replace(/[\ud800-\udbff]$/, '')} … ${checksum(text.slice(LONGEST_LINE))}`;
    }
    const named = ownName ? text.replace(ownName, (name) => `${name.slice(0, -1)}0`) : text;
    const hash = hashOfForm(named);
    const known = this.#forms.get(hash);
    if (known && haveSameForm(known.text, named)) return { text, tokens: known.tokens, shape: known.shape };
    const tokens = tokenize(named);
    let key = '';
    for (const token of tokens) key += isFixed(token) ? `${named.slice(token.start, token.end)} ` : '0 ';
    const shape = this.#shapes.get(key) ?? this.#shapes.size;
    this.#shapes.set(key, shape);
    const line = { text, tokens, shape };
    if (this.#forms.size < CACHED_FORMS) this.#forms.set(hash, named === text ? line : { ...line, text: named });
    return line;
  }
}

/** A character's code, with all digits as one. */
function formAt(text: string, at: number): number {
  const code = text.charCodeAt(at);
  return code > 0x30 && code <= 0x39 ? 0x30 : code;
}

function hashOfForm(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (Math.imul(hash, 31) + formAt(text, at)) | 0;
  return hash >> 1;
}

function haveSameForm(a: string, b: string): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (formAt(a, at) !== formAt(b, at)) return false;
  return true;
}

/** A line for each value, and one for each element of an array, so that the order of neither matters. */
function* jsonLines(values: readonly JsonValue[], most: number): Steps<string[]> {
  const lines = new Map<string, string>();
  yield* forEach(values, ({ path, text }) => {
    if (lines.size > most + 1) return;
    const element = path.findLastIndex((step) => typeof step === 'number') + 1 || path.length;
    const outer = path.slice(0, element);
    const inner = path.slice(element).join('.');
    const key = JSON.stringify(outer);
    const nameOf = (step: string | number, at: number): string =>
      typeof step === 'number' ? '[]' : at > 0 ? `.${step}` : step;
    const start = lines.get(key) ?? `${outer.map(nameOf).join('')}:`;
    lines.set(key, `${path.length > 0 ? `${start} ` : ''}${inner && `${inner}=`}${text}`);
  });
  return [...lines.values()];
}
