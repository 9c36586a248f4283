import { unstyled } from '../draw/cells.js';
import { honey, inverse } from '../draw/style.js';

/** A window on rows of text, which scrolls and searches. It follows the end until it is scrolled. */
export class Pager {
  #top: number | undefined;
  #rows: readonly string[] = [];
  #height = 1;
  #search: { pattern: RegExp; row: number | undefined } | undefined;

  constructor(startAt: 'start' | 'end') {
    this.#top = startAt === 'start' ? 0 : undefined;
  }

  get following(): boolean {
    return this.#top === undefined && !this.#search;
  }

  /** Such as `21-40 of 300`; empty where everything shows. */
  get position(): string {
    if (this.#lastTop === 0) return '';
    return `${this.#first + 1}-${this.#first + this.#height} of ${this.#rows.length}`;
  }

  view(rows: readonly string[], height: number): string[] {
    this.#rows = rows;
    this.#height = Math.max(1, height);
    return rows.slice(this.#first, this.#first + height).map((row, y) => this.#marked(row, this.#first + y));
  }

  scroll(rows: number): void {
    const top = Math.max(0, this.#first + rows);
    this.#top = top >= this.#lastTop ? undefined : top;
  }

  page(direction: -1 | 1): void {
    this.scroll(direction * Math.max(1, this.#height - 1));
  }

  follow(): void {
    this.#top = undefined;
    this.#search = undefined;
  }

  /** Goes to the nearest match at or above the window's end. A query in lower case ignores case. */
  search(query: string): void {
    const source = query.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    const from = this.#search?.row ?? this.#first + this.#height - 1;
    const pattern = new RegExp(source, query === query.toLowerCase() ? 'gi' : 'g');
    this.#search = query === '' ? undefined : { pattern, row: from + 1 };
    this.nextMatch(-1);
  }

  /** Wraps around at the ends. */
  nextMatch(direction: -1 | 1): void {
    if (!this.#search) return;
    const from = this.#search.row ?? 0;
    const matches = this.#matches();
    const row =
      direction < 0
        ? (matches.findLast((at) => at < from) ?? matches.at(-1))
        : (matches.find((at) => at > from) ?? matches[0]);
    this.#search.row = row;
    if (row === undefined) return;
    const shows = row >= this.#first && row < this.#first + this.#height;
    this.#top = shows ? this.#first : Math.max(0, row - Math.floor(this.#height / 2));
  }

  /** Such as `2 of 7`. */
  get matchCount(): string {
    if (!this.#search) return '';
    const matches = this.#matches();
    return matches.length === 0 ? 'no match' : `${matches.indexOf(this.#search.row ?? -1) + 1} of ${matches.length}`;
  }

  get #lastTop(): number {
    return Math.max(0, this.#rows.length - this.#height);
  }

  get #first(): number {
    return Math.min(this.#top ?? this.#lastTop, this.#lastTop);
  }

  #matches(): number[] {
    const pattern = this.#search?.pattern;
    return pattern ? this.#rows.flatMap((row, index) => (unstyled(row).search(pattern) >= 0 ? [index] : [])) : [];
  }

  #marked(row: string, index: number): string {
    const search = this.#search;
    if (!search || unstyled(row).search(search.pattern) < 0) return row;
    return unstyled(row).replace(search.pattern, (match) => inverse(index === search.row ? honey(match) : match));
  }
}
