import { LimitedRegExp } from '../text/regex.js';
import type { Pattern } from './patterns.js';

export interface Hit {
  readonly index: number;
  /** Counted from the first character that was pushed. */
  readonly start: number;
  readonly match: RegExpMatchArray;
}

/** Text that is already there is searched in steps of at least this, so that an early match costs little. */
const MIN_STEP = 4096;

/** Finds the place after a number of characters, in text that comes in pieces. A surrogate pair counts as one. */
export class Count {
  #left: number;
  #length = 0;

  constructor(count: number) {
    this.#left = count;
  }

  push(text: string): Hit | undefined {
    let at = 0;
    for (; this.#left > 0 && at < text.length; this.#left--) at += (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
    this.#length += at;
    return this.#left === 0 ? { index: 0, start: this.#length, match: [''] } : undefined;
  }
}

/** Looks for the earliest of some patterns in text that comes in pieces, at a bounded cost for each piece. */
export class Search {
  readonly #patterns: readonly Pattern[];
  readonly #maxMatchLength: number;
  readonly #finders: readonly (string | RegExp | undefined)[];
  /** How far back a match that ends in the next piece can start. */
  readonly #reach: number;
  /** Text that is kept before that, so that `^`, `\b` and lookbehind do not see the window's edge. */
  readonly #context: number;
  #window: string;
  /** Where in the window a match can still start. */
  #from: number;
  /** The position of the window's first character. */
  #offset: number;

  /** `preceding` is text that can be looked behind at, but not matched. */
  constructor(patterns: readonly Pattern[], maxMatchLength: number, preceding: string) {
    this.#patterns = patterns;
    this.#maxMatchLength = maxMatchLength;
    // A copy, since searching from a position needs the `g` flag and moves `lastIndex`.
    this.#finders = patterns.map((pattern) => {
      if (!(pattern instanceof RegExp)) return typeof pattern === 'string' ? pattern : undefined;
      const flags = `${pattern.flags.replace(/[dgy]/g, '')}g`;
      return pattern instanceof LimitedRegExp ? new LimitedRegExp(pattern, flags) : new RegExp(pattern, flags);
    });
    this.#context = patterns.some((pattern) => pattern instanceof RegExp) ? maxMatchLength : 0;
    this.#reach = Math.max(
      this.#context,
      ...patterns.map((pattern) => (typeof pattern === 'string' ? pattern.length : 0)),
    );
    this.#window = preceding;
    this.#from = preceding.length;
    this.#offset = -preceding.length;
  }

  /** How many characters have been pushed. */
  get length(): number {
    return this.#offset + this.#window.length;
  }

  seeks(patterns: readonly Pattern[], maxMatchLength: number): boolean {
    const same = (a: Pattern, b: Pattern | undefined): boolean =>
      a === b || (a instanceof RegExp && b instanceof RegExp && String(a) === String(b));
    return (
      maxMatchLength === this.#maxMatchLength &&
      patterns.length === this.#patterns.length &&
      patterns.every((pattern, index) => same(pattern, this.#patterns[index]))
    );
  }

  push(text: string): Hit | undefined {
    const step = Math.max(MIN_STEP, 2 * this.#reach);
    for (let at = 0; ; at += step) {
      const isLast = at + step >= text.length;
      this.#window += text.slice(at, at + step);
      const hit = this.#earliest();
      const unsettled = this.#window.length - this.#reach;
      // Near the end of a step, the text that follows may still lengthen a match, undo it, or complete an earlier one.
      if (hit && (isLast || hit.start < unsettled)) return { ...hit, start: hit.start + this.#offset };
      this.#slide(unsettled);
      if (isLast) return undefined;
    }
  }

  #earliest(): Hit | undefined {
    let best: Hit | undefined;
    for (const [index, finder] of this.#finders.entries()) {
      let hit: Hit | undefined;
      if (typeof finder === 'string') {
        const start = this.#window.indexOf(finder, this.#from);
        if (start >= 0) hit = { index, start, match: [finder] };
      } else if (finder) {
        finder.lastIndex = this.#from;
        const match = finder.exec(this.#window);
        if (match) hit = { index, start: match.index, match };
      }
      if (hit && (!best || hit.start < best.start)) best = hit;
    }
    return best;
  }

  #slide(from: number): void {
    if (from <= this.#from) return;
    const cut = Math.max(0, from - this.#context);
    this.#window = this.#window.slice(cut);
    this.#offset += cut;
    this.#from = from - cut;
  }
}
