import type { HostSet } from '../../hosts/host-set.js';
import type { Notice } from '../../pool/events.js';
import type { TerminalSize } from '../../transport/transport.js';
import { honey, inverse } from '../draw/style.js';
import type { Spot } from './cursor.js';
import { highlighted, type Matches, matchesIn, NO_MATCHES, patternOf, type Searchable } from './search.js';
import { wrapLines } from './wrapping.js';

/** A short stretch of a text. Only the sections in the window are laid out, so the text can be of any length. */
export interface Section {
  /** The same for the same width: what changes needs a new section. */
  rows(width: number): readonly string[];
  /** Its plain text, where that is much cheaper than its rows. Search skips it if this has no match. */
  text?(): string;
  /** The rows that stand for hosts. `y` counts from its own first row. */
  spots?(width: number): readonly Spot[];
  /** Whether a command starts here. */
  readonly isHeading?: boolean;
  /** The notices that it shows. */
  readonly notices?: readonly Notice[];
}

/** A row, which may stand for some hosts. */
export type HostRow = string | { readonly text: string; readonly hosts: HostSet };

interface Place {
  readonly index: number;
  readonly row: number;
}

/** A place that is found again when sections come and go above it. */
interface Anchor extends Place {
  readonly section: Section | undefined;
}

interface Search {
  readonly pattern: RegExp;
  found: WeakMap<Section, Matches>;
  match: Anchor | undefined;
  count: string;
}

/** About a millisecond of layout. */
export const SECTION_LINES = 200;
export const WHEEL_ROWS = 3;
const START: Place = { index: 0, row: 0 };
// How long a search goes on before keys get a turn. A text of one section is always searched at once.
const SLICE = { ms: 4, leastSteps: 4 };
// Counting further would lay out the whole of a text that matches everywhere.
const MOST_COUNTED = 999;

/** Lines that are safe to draw, wrapped only when they are on the screen. */
export function lineSections(lines: readonly string[], isHeading: boolean): Section[] {
  return Array.from({ length: Math.ceil(lines.length / SECTION_LINES) }, (_, index) => ({
    isHeading: isHeading && index === 0,
    rows: (width) => wrapLines(lines.slice(index * SECTION_LINES, (index + 1) * SECTION_LINES), width),
  }));
}

/** A section whose rows the cursor can point at. */
export function hostSection(layOut: (width: number) => readonly HostRow[]): Section {
  return {
    rows: (width) => layOut(width).map((row) => (typeof row === 'string' ? row : row.text)),
    spots: (width) => layOut(width).flatMap((row, y) => (typeof row === 'string' ? [] : [{ hosts: row.hosts, y }])),
  };
}

/** A window on a text, which scrolls and searches. It follows the end until it is scrolled. */
export class Pager implements Searchable {
  readonly label = 'search';
  /** The sections that start in the window, as of the last `show`. */
  inWindow: Section[] = [];
  readonly #changed: () => void;
  #sections: readonly Section[] = [];
  #size: TerminalSize = { cols: 0, rows: 1 };
  /** The rows of the sections that were used since the last `show`. */
  #laidOut = new Map<Section, readonly string[]>();
  #laidOutBefore = new Map<Section, readonly string[]>();
  #spots = new WeakMap<Section, readonly Spot[]>();
  #top: Anchor | undefined;
  #search: Search | undefined;
  #searching: Iterator<void> | undefined;

  /** `changed` is called when a long search has got further. */
  constructor(startAt: 'start' | 'end', changed: () => void = () => {}) {
    this.#top = startAt === 'start' ? this.#anchor(START) : undefined;
    this.#changed = changed;
  }

  get following(): boolean {
    return this.#top === undefined && !this.#search;
  }

  /** Such as `21-40 of 300`, or `35%` for a text in sections; empty where everything shows. */
  get position(): string {
    const [first, last] = [this.first, this.#lastTop];
    if (!isBefore(START, last)) return '';
    const { length } = this.#rowsOf(first.index);
    if (this.#sections.length === 1) return `${first.row + 1}-${first.row + this.#size.rows} of ${length}`;
    const share = ({ index, row }: Place): number => index + row / Math.max(1, this.#rowsOf(index).length);
    return `${Math.floor((100 * share(first)) / share(last))}%`;
  }

  /** The top of the window. */
  get first(): Place {
    const last = this.#lastTop;
    const top = this.#top && this.#moved(this.#top, 0);
    return top && isBefore(top, last) ? top : last;
  }

  get matchCount(): string {
    return this.#search?.count ?? '';
  }

  /** The rows of the window. */
  show(sections: readonly Section[], { cols, rows: height }: TerminalSize): string[] {
    if (cols !== this.#size.cols) {
      this.#laidOut.clear();
      this.#spots = new WeakMap();
      if (this.#search) this.#search.found = new WeakMap();
    }
    [this.#laidOutBefore, this.#laidOut] = [this.#laidOut, new Map()];
    this.#sections = sections;
    this.#size = { cols, rows: Math.max(1, height) };
    this.#top &&= this.#located(this.#top);
    const window: string[] = [];
    this.inWindow = [];
    for (let { index, row } = this.first; index < sections.length && window.length < height; index++, row = 0) {
      const rows = this.#rowsOf(index).slice(row, row + height - window.length);
      if (row === 0) this.inWindow.push(...sections.slice(index, index + 1));
      window.push(...rows.map((text, y) => this.#marked(text, { index, row: row + y })));
    }
    return window;
  }

  /** The spots in the window, for a frame that has `top` rows above it. */
  spots(top = 0): Spot[] {
    const { cols, rows: height } = this.#size;
    const inWindow: Spot[] = [];
    const { index: first, row } = this.first;
    for (let [index, start] = [first, -row]; start < height; start += this.#rowsOf(index++).length) {
      const section = this.#sections[index];
      if (!section) break;
      const spots = this.#spots.get(section) ?? section.spots?.(cols) ?? [];
      this.#spots.set(section, spots);
      for (const { hosts, y } of spots)
        if (start + y >= 0 && start + y < height) inWindow.push({ hosts, y: top + start + y });
    }
    return inWindow;
  }

  scroll(rows: number): void {
    this.#goTo(this.#moved(this.first, rows));
  }

  page(direction: -1 | 1): void {
    this.scroll(direction * Math.max(1, this.#size.rows - 1));
  }

  /** Goes up to the nearest heading, or else to the start. */
  home(): void {
    const first = this.first;
    const index = this.#sections.findLastIndex(
      ({ isHeading }, index) => isHeading && isBefore({ index, row: 0 }, first),
    );
    this.#goTo({ index: Math.max(0, index), row: 0 });
  }

  follow(): void {
    this.#top = this.#search = this.#searching = undefined;
  }

  /** Goes to the nearest match at or above the last one, or the window's end. */
  search(query: string): void {
    const from = this.#search?.match ?? this.#anchor(this.#moved(this.first, this.#size.rows - 1));
    this.#search = this.#searching = undefined;
    if (query === '') return;
    this.#search = { pattern: patternOf(query), found: new WeakMap(), match: undefined, count: '' };
    this.#run(this.#seek(this.#search, { index: this.#located(from).index, row: from.row + 1 }, -1));
  }

  /** Wraps around at the ends. */
  nextMatch(direction: -1 | 1): void {
    const search = this.#search;
    if (search) this.#run(this.#seek(search, search.match ? this.#located(search.match) : this.first, direction));
  }

  get #lastTop(): Place {
    return this.#moved({ index: this.#sections.length, row: 0 }, -this.#size.rows);
  }

  #goTo(place: Place): void {
    this.#top = isBefore(place, this.#lastTop) ? this.#anchor(place) : undefined;
  }

  #anchor({ index, row }: Place): Anchor {
    return { index, row, section: this.#sections[index] };
  }

  #located(anchor: Anchor): Anchor {
    if (this.#sections[anchor.index] === anchor.section) return anchor;
    const index = anchor.section ? this.#sections.indexOf(anchor.section) : -1;
    return this.#anchor(index < 0 ? anchor : { index, row: anchor.row });
  }

  #moved(from: Place, rows: number): Place {
    let index = Math.min(from.index, this.#sections.length);
    let row = from.row + rows;
    while (row < 0 && index > 0) row += this.#rowsOf(--index).length;
    while (index < this.#sections.length - 1 && row >= this.#rowsOf(index).length) row -= this.#rowsOf(index++).length;
    return { index, row: Math.max(0, row) };
  }

  #rowsOf(index: number): readonly string[] {
    const section = this.#sections[index];
    if (!section) return [];
    const rows = this.#laidOut.get(section) ?? this.#laidOutBefore.get(section) ?? section.rows(this.#size.cols);
    this.#laidOut.set(section, rows);
    return rows;
  }

  #matchesIn(section: Section | undefined, { pattern, found }: Search): Matches {
    if (!section) return NO_MATCHES;
    let matches = found.get(section);
    if (!matches) {
      const hasNone = section.text !== undefined && section.text().search(pattern) < 0;
      matches = hasNone ? NO_MATCHES : matchesIn(section.rows(this.#size.cols), pattern);
      found.set(section, matches);
    }
    return matches;
  }

  /** Shows the next match, and then counts them all. It yields after each section. */
  *#seek(search: Search, from: Place, direction: -1 | 1): Generator<void> {
    const sections = this.#sections;
    search.count = 'searching…';
    let match: Anchor | undefined;
    for (let step = 0; step <= sections.length && !match; step++) {
      const index = (from.index + direction * step + sections.length) % sections.length;
      const section = sections[index];
      const { starts } = this.#matchesIn(section, search);
      const row = (step > 0 ? starts : starts.filter((at) => (at - from.row) * direction > 0)).at(
        direction < 0 ? -1 : 0,
      );
      if (row !== undefined) match = { index, row, section };
      yield;
    }
    search.match = match;
    if (!match) {
      search.count = 'no match';
      return;
    }
    this.#reveal(this.#located(match));
    let [total, nth] = [0, 0];
    for (const [index, section] of sections.entries()) {
      const { starts } = this.#matchesIn(section, search);
      if (index === match.index) nth = total + starts.indexOf(match.row) + 1;
      total += starts.length;
      if (total > MOST_COUNTED) break;
      yield;
    }
    search.count = total > MOST_COUNTED ? `over ${MOST_COUNTED} matches` : `${nth} of ${total}`;
  }

  #run(steps: Iterator<void>): void {
    this.#searching = steps;
    const until = performance.now() + SLICE.ms;
    for (let step = 0; step < SLICE.leastSteps || performance.now() < until; step++) if (steps.next().done) return;
    setImmediate(() => {
      if (this.#searching !== steps) return;
      this.#run(steps);
      this.#changed();
    });
  }

  #reveal(place: Place): void {
    const first = this.first;
    const shows = !isBefore(place, first) && isBefore(place, this.#moved(first, this.#size.rows));
    this.#top = this.#anchor(shows ? first : this.#moved(place, -Math.floor(this.#size.rows / 2)));
  }

  #marked(text: string, { index, row }: Place): string {
    const search = this.#search;
    const section = this.#sections[index];
    const ranges = search && this.#matchesIn(section, search).ranges.get(row);
    if (!ranges) return text;
    const isCurrent = search.match?.row === row && this.#located(search.match).index === index;
    return highlighted(text, ranges, (match) => inverse(isCurrent ? honey(match) : match));
  }
}

function isBefore(a: Place, b: Place): boolean {
  return a.index < b.index || (a.index === b.index && a.row < b.row);
}
