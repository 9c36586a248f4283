// Turns an answer into lines that are cut into tokens.
import { type Answer, checksum, TextReader } from '../answer.js';
import { forEach, type Steps } from '../steps.js';
import { type JsonValue, jsonValues } from '../table/json.js';
import { type Token, tokenize } from '../tokens.js';

export interface Line {
  readonly text: string;
  readonly tokens: readonly Token[];
  /** Equal for lines that have the same words and marks, whatever their numbers, times, addresses and names. */
  readonly shape: number;
  /** Set before the hosts are parted by role, if all roles have the line and it did not stand out among them. */
  isOrdinary: boolean;
}

export interface ParsedAnswer {
  readonly host: string;
  /** What the host is likely to call itself: `web1` for `ops@web1.example.org:22`. */
  readonly ownName: string;
  readonly exit: number | null;
  readonly lines: readonly Line[];
  readonly isCut: boolean;
}

/** The rest of a longer line is compared only by its checksum. */
export const LONGEST_LINE = 1000;
const CACHED_FORMS = 50_000;
const CHARACTERS_PER_STEP = 5000;

export function isFixed({ kind }: Token): boolean {
  return kind === 'word' || kind === 'mark';
}

export function hasTime({ tokens }: Line): boolean {
  return tokens.some(({ kind }) => kind === 'time');
}

export function textOf({ text, tokens }: Line, from: number, to = from + 1): string {
  return to > from ? text.slice(tokens[from]?.start, tokens[to - 1]?.end) : '';
}

export class AnswerParser {
  readonly reader: TextReader;
  hasLongLines = false;
  /** Tokens do not depend on which digit stands where, so lines that differ only in digits are cut once. */
  readonly #forms = new Map<number, Line>();
  readonly #shapes = new Map<string, number>();
  readonly #linesByText = new Map<string, Line[]>();

  constructor(hostCount: number) {
    this.reader = new TextReader(hostCount);
  }

  *parse({ host, exit, stdout, stderr }: Answer): Steps<ParsedAnswer> {
    const [output, errors] = [this.reader.read(stdout), this.reader.read(stderr)];
    const address = host.replace(/^.*@/, '').replace(/^([^:]*):\d+$/, '$1');
    const ownName = /^[\d.]+$/.test(address) ? address : address.replace(/\..*/, '');
    const key = errors.text === '' ? output.text : `${output.text}\0${errors.text}`;
    yield;
    const lines = this.#linesByText.get(key) ?? (yield* this.#linesOf(output.text, errors.text, ownName));
    this.#linesByText.set(key, lines);
    return { host, ownName, exit, lines, isCut: output.isCut || errors.isCut || lines.length > this.reader.maxLines };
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
    if (known && haveSameForm(known.text, named))
      return { text, tokens: known.tokens, shape: known.shape, isOrdinary: false };
    const tokens = tokenize(named);
    let key = '';
    for (const token of tokens) key += isFixed(token) ? `${named.slice(token.start, token.end)} ` : '0 ';
    const shape = this.#shapes.get(key) ?? this.#shapes.size;
    this.#shapes.set(key, shape);
    const line = { text, tokens, shape, isOrdinary: false };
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

function withoutTabs(line: string): string {
  return line.split('\t').reduce((done, piece) => done + ' '.repeat(8 - (done.length % 8)) + piece);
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
