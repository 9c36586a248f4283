import { excerpt } from '../../text/clean.js';
import { unstyled, widthOf } from '../draw/cells.js';
import { bold, honey, inverse, type Style } from '../draw/style.js';
import { unwrapped } from './wrapping.js';

/** What the input line drives after the search key. */
export interface Searchable {
  readonly label: 'search' | 'filter';
  search(query: string): void;
  nextMatch(direction: -1 | 1): void;
  /** Such as `2 of 7`. */
  readonly matchCount: string;
}

/** Where a pattern matches in some rows. */
export interface Matches {
  /** The rows on which a match starts, in order. */
  readonly starts: readonly number[];
  /** For each row, the characters of its plain text that match. */
  readonly ranges: ReadonlyMap<number, readonly (readonly [from: number, to: number])[]>;
}

export const NO_MATCHES: Matches = { starts: [], ranges: new Map() };

/** Matches the text as it is. A query in lower case ignores case. */
export function patternOf(query: string): RegExp {
  return new RegExp(query.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), query === query.toLowerCase() ? 'gi' : 'g');
}

/** A match may run on from one row of a wrapped line to the next. */
export function matchesIn(rows: readonly string[], pattern: RegExp): Matches {
  const starts: number[] = [];
  const ranges = new Map<number, [number, number][]>();
  for (const { text, parts } of unwrapped(rows)) {
    let first = 0;
    for (const { index: from, 0: match } of text.matchAll(pattern)) {
      while ((parts[first + 1]?.inLine ?? Number.POSITIVE_INFINITY) <= from) first++;
      for (let at = first; ; at++) {
        const part = parts[at];
        if (!part || part.inLine >= from + match.length) break;
        const { row, inRow, inLine, length } = part;
        if (at === first && starts.at(-1) !== row) starts.push(row);
        const inThisRow = ranges.get(row) ?? [];
        inThisRow.push([inRow + Math.max(0, from - inLine), inRow + Math.min(length, from + match.length - inLine)]);
        ranges.set(row, inThisRow);
      }
    }
  }
  return { starts, ranges };
}

/** The row without its own colours, and with the ranges marked. */
export function highlighted(
  row: string,
  ranges: readonly (readonly [from: number, to: number])[],
  paint: Style = inverse,
): string {
  const plain = unstyled(row);
  let marked = '';
  let at = 0;
  for (const [from, to] of ranges) {
    marked += plain.slice(at, from) + paint(plain.slice(from, to));
    at = to;
  }
  return marked + plain.slice(at);
}

/** The index of the first character of a plain row that starts at or after a cell. */
export function indexAt(row: string, cell: number): number {
  let [index, used] = [0, 0];
  for (const character of row) {
    const cells = widthOf(character);
    if (used >= cell && cells > 0) break;
    index += character.length;
    used += cells;
  }
  return index;
}

/** Keeps the lines that hold a text, or whose host's name does. After a `!` it keeps the others. */
export class Filter implements Searchable {
  readonly label = 'filter';
  readonly #changed: () => void;
  #query = '';
  #test: { pattern: RegExp; keeps: boolean } | undefined;

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  get isOn(): boolean {
    return this.#test !== undefined;
  }

  get matchCount(): string {
    return this.isOn ? '' : 'text to keep, or !text to leave out';
  }

  /** For the view to show while the filter is on. */
  get note(): string {
    return this.isOn ? honey(`filter ${bold(excerpt(this.#query, 40))}`) : '';
  }

  search(query: string): void {
    const text = query.replace(/^!/, '');
    this.#query = query;
    this.#test = text === '' ? undefined : { pattern: patternOf(text), keeps: text === query };
    this.#changed();
  }

  /** False if it was off already. */
  turnOff(): boolean {
    const { isOn } = this;
    this.search('');
    return isOn;
  }

  /** A filter shows all its matches at once. */
  nextMatch(): void {}

  keeps(host: string, line: string): boolean {
    const test = this.#test;
    return !test || (host.search(test.pattern) >= 0 || line.search(test.pattern) >= 0) === test.keeps;
  }

  /** The lines of a plain text that it keeps, each with its newline. */
  linesOf(host: string, text: string): string {
    if (this.#test?.keeps && !this.keeps(host, text)) return '';
    return text.replace(/[^\n]*\n|[^\n]+/g, (line) => (this.keeps(host, line) ? line.replace(/\n?$/, '\n') : ''));
  }
}
