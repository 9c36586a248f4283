import { StringDecoder } from 'node:string_decoder';
import { UsageError } from '../text/errors.js';
import { counted } from '../text/units.js';
import { EofError, noteCaller, TimeoutError } from './errors.js';
import { checkWait, limitWait } from './limit.js';
import { EOF, type ExpectOptions, type Match, type Pattern, TIMEOUT, type WaitOptions } from './patterns.js';
import { Count, type Hit, Search } from './search.js';

/** Several screens of text, and only four times a terminal's largest read, each of which has it searched again. */
const DEFAULT_MAX_MATCH_LENGTH = 16_384;
/** Half of the longest string that Node can make. */
const DEFAULT_MAX_BUFFER = 2 ** 28;
/** Dropping text copies what is kept, so the buffer may first outgrow its bound by this factor. */
const SLACK = 1.25;

type Goal =
  | { readonly kind: 'patterns'; readonly patterns: readonly Pattern[]; readonly maxMatchLength: number }
  | { readonly kind: 'count'; readonly count: Count; readonly inWords: string };

interface Wait {
  readonly goal: Goal;
  resolve(match: Match): void;
  reject(error: unknown): void;
}

/** Waits for patterns in a stream, by pexpect's rules. It does no reading: its owner feeds it. */
export class Expecter {
  readonly #maxBuffer: number;
  readonly #encoding: 'utf8' | 'latin1';
  readonly #decoder: StringDecoder;
  /** Only appended to during a wait, which copies nothing. The search has its own short window. */
  #text = '';
  /** The end of what `maxBuffer` dropped, so that the cut does not pass for the start of the text. */
  #dropped = '';
  /** How the stream ended, in words, once it has. */
  #ending: string | undefined;
  #wait: Wait | undefined;
  /** Outlasts a timeout, so that polling for the same patterns does not search the same text again. */
  #search: Search | undefined;
  /** Where in `#text` the search began: negative once that part has been dropped. */
  #searchOrigin = 0;

  /** Past `maxBuffer` characters, the oldest unmatched text is dropped. */
  constructor({ maxBuffer = DEFAULT_MAX_BUFFER }: { maxBuffer?: number } = {}, encoding: 'utf8' | 'latin1' = 'utf8') {
    this.#encoding = encoding;
    this.#decoder = new StringDecoder(encoding);
    if (!(maxBuffer >= 1)) throw new UsageError(`maxBuffer cannot be ${maxBuffer}: give 1 or more characters`);
    this.#maxBuffer = Math.min(Math.floor(maxBuffer), DEFAULT_MAX_BUFFER);
  }

  /** The text since the last match. */
  get unmatched(): string {
    return this.#text;
  }

  get isWaiting(): boolean {
    return this.#wait !== undefined;
  }

  feed(chunk: Buffer): void {
    if (!this.#ending) this.#append(this.#decoder.write(chunk));
  }

  /** `cause` goes into the error of a wait that this cuts short. */
  end(cause?: string): void {
    if (this.#ending) return;
    this.#append(this.#decoder.end());
    this.#ending = cause ? `the output ended (${cause})` : 'the output ended';
    if (this.#wait) this.#reachEnd(this.#wait, this.#ending);
  }

  /** Removes the unmatched text and returns it. */
  take(): string {
    const text = this.#text;
    this.#restart('');
    return text;
  }

  /** As `take`, but in the stream's own encoding. */
  takeBytes(): Buffer {
    return Buffer.from(this.take(), this.#encoding);
  }

  expect(sought: Pattern | readonly Pattern[], options: ExpectOptions = {}): Promise<Match> {
    return this.#begin(options, () => {
      const patterns = listOf(sought);
      const { maxMatchLength = DEFAULT_MAX_MATCH_LENGTH } = options;
      if (!(maxMatchLength >= 1)) throw new UsageError(`maxMatchLength cannot be ${maxMatchLength}: give 1 or more`);
      return { kind: 'patterns', patterns, maxMatchLength };
    });
  }

  /** The next `count` characters are the match's `before`. There are fewer only if the stream ends first. */
  read(count: number, options: WaitOptions): Promise<Match> {
    return this.#begin(options, () => {
      if (!Number.isInteger(count) || count < 0) throw new UsageError('read takes a whole number, of 0 or more');
      const inWords = counted(count, this.#encoding === 'utf8' ? 'character' : 'byte');
      if (count > this.#maxBuffer) throw new UsageError(`cannot read ${inWords}: maxBuffer is ${this.#maxBuffer}`);
      return { kind: 'count', count: new Count(count), inWords };
    });
  }

  /** What `checkedGoal` throws becomes a rejection. */
  #begin(options: WaitOptions, checkedGoal: () => Goal): Promise<Match> {
    let withCaller = (error: unknown): unknown => error;
    const found = new Promise<Match>((resolve, reject) => {
      const goal = checkedGoal();
      checkWait(options);
      if (this.#wait) throw new UsageError('another call is waiting for this output: await it, or list both patterns');

      let stopLimit: (() => void) | undefined;
      const settling =
        <Value>(settle: (value: Value) => void) =>
        (value: Value): void => {
          this.#wait = undefined;
          stopLimit?.();
          settle(value);
        };
      const fail = (error: unknown): void => reject(withCaller(error));
      const wait: Wait = { goal, resolve: settling(resolve), reject: settling(fail) };
      this.#wait = wait;
      this.#dropOldest();
      if (this.#searchHeld(wait)) return;
      if (this.#ending) this.#reachEnd(wait, this.#ending);
      else stopLimit = limitWait(options, (event) => this.#timeOut(wait, event), wait.reject);
    });
    if (this.#wait) withCaller = noteCaller(this.#wait.goal.kind === 'count' ? this.read : this.expect);
    return found;
  }

  #append(text: string): void {
    if (text === '') return;
    this.#text += text;
    const goal = this.#wait?.goal;
    const hit = goal && (goal.kind === 'count' ? goal.count : this.#search)?.push(text);
    if (hit && this.#wait) this.#accept(this.#wait, hit);
    if (this.#text.length > this.#maxBuffer * SLACK) this.#dropOldest();
  }

  #searchHeld(wait: Wait): boolean {
    const { goal } = wait;
    const searched = this.#searchOrigin + (this.#search?.length ?? 0);
    let hit: Hit | undefined;
    if (goal.kind === 'count') {
      this.#search = undefined;
      this.#searchOrigin = 0;
      hit = goal.count.push(this.#text);
    } else if (this.#search?.seeks(goal.patterns, goal.maxMatchLength) && searched >= 0) {
      if (searched < this.#text.length) hit = this.#search.push(this.#text.slice(searched));
    } else {
      this.#search = new Search(goal.patterns, goal.maxMatchLength, this.#dropped);
      this.#searchOrigin = 0;
      hit = this.#search.push(this.#text);
    }
    if (hit) this.#accept(wait, hit);
    return hit !== undefined;
  }

  #accept(wait: Wait, { index, start, match }: Hit): void {
    const at = this.#searchOrigin + start;
    const after = match[0];
    const before = this.#text.slice(0, Math.max(0, at));
    match.index = before.length;
    match.input = this.#text;
    this.#restart(this.#text.slice(Math.max(0, at + after.length)));
    wait.resolve({ index, before, after, match });
  }

  #reachEnd(wait: Wait, event: string): void {
    const before = this.take();
    const patterns: readonly Pattern[] = wait.goal.kind === 'count' ? [EOF] : wait.goal.patterns;
    const index = patterns.indexOf(EOF);
    if (index < 0) wait.reject(new EofError(event, patterns, before, this.#encoding));
    else wait.resolve({ index, before, after: '', match: [''] });
  }

  #timeOut(wait: Wait, event: string): void {
    const sought = wait.goal.kind === 'count' ? wait.goal.inWords : wait.goal.patterns;
    const index = typeof sought === 'string' ? -1 : sought.indexOf(TIMEOUT);
    if (index < 0) wait.reject(new TimeoutError(event, sought, this.#text, this.#encoding));
    else wait.resolve({ index, before: this.#text, after: '', match: [''] });
  }

  #restart(text: string): void {
    this.#text = text;
    this.#dropped = '';
    this.#search = undefined;
  }

  #dropOldest(): void {
    const excess = this.#text.length - this.#maxBuffer;
    // A count bounds the text by itself, and would give the wrong part of it if the start were dropped.
    if (excess <= 0 || this.#wait?.goal.kind === 'count') return;
    this.#dropped = this.#text.slice(Math.max(0, excess - DEFAULT_MAX_MATCH_LENGTH), excess);
    this.#text = this.#text.slice(excess);
    this.#searchOrigin -= excess;
  }
}

function listOf(sought: Pattern | readonly Pattern[]): readonly Pattern[] {
  const patterns: readonly unknown[] = Array.isArray(sought) ? [...sought] : [sought];
  const isPattern = (value: unknown): value is Pattern =>
    typeof value === 'string' || value instanceof RegExp || value === EOF || value === TIMEOUT;
  if (patterns.length > 0 && patterns.every(isPattern)) return patterns;
  throw new UsageError('expect takes a string, a RegExp, EOF or TIMEOUT, or a list of one or more of them');
}
