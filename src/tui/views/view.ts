import type { HostSet } from '../../hosts/host-set.js';
import type { Notice } from '../../pool/events.js';
import type { TerminalSize } from '../../transport/transport.js';
import { type Point, widthOf } from '../draw/cells.js';
import type { Spot } from './cursor.js';
import type { Pager } from './pager.js';
import type { Filter, Searchable } from './search.js';

export type Hint = readonly [key: string, does: string];

/** A rectangle of the screen that holds one text, such as the inside of a pane. */
export interface TextArea extends Point {
  readonly width: number;
  readonly rows: readonly string[];
}

/** One view, drawn. Its rows hold text and colours, and no other control sequence. */
export interface Frame {
  readonly rows: readonly string[];
  readonly cursor?: Point;
  /** For the status bar: the page, or the place in the text. */
  readonly position?: string;
  /** How far the focus moves for a step down, and for a page. Without a distance, the step scrolls. */
  readonly steps?: { readonly row: number; readonly page: number };
  /** What the cursor can point at, in reading order. It is called only while the cursor or a mark is in use. */
  readonly spots?: () => readonly Spot[];
  /** For a view that has a focus in place of the cursor. */
  readonly hostAt?: (point: Point) => string | undefined;
  /** A selection stays within one of these. Without any, it may cover the whole frame. */
  readonly textAreas?: readonly TextArea[];
  /** The notices that stand in it, and so need not be repeated above the input line. */
  readonly notices?: readonly Notice[];
}

/** One way to fill the middle of the screen. Only `draw` is required. */
export interface View {
  draw(area: TerminalSize): Frame;
  /** The view's own keys, for the footer. */
  readonly hints?: readonly Hint[];
  /** Whether it shows something other than the latest output. */
  readonly scrolledBack?: boolean;
  /** Returns to the latest output. */
  follow?(): void;
  /** What the scrolling keys move. */
  pager?(): Pager | Promise<Pager>;
  /** What the search key opens. By default it is the filter, or else the pager. */
  searchable?(): Searchable;
  /** Esc turns it off, when there is no scrollback or zoom to leave. */
  readonly filter?: Filter;
  clear?(): void;
  /** What F4 does. */
  toggle?(): void;
  /** What Shift-Left and Shift-Right do, if they do not move the focus. */
  sideways?(direction: -1 | 1): void;
  click?(point: Point): void;
}

/** Keeps the last value that was made, until a part of its key changes. */
export class Memo<Value> {
  #last: { key: readonly unknown[]; value: Value } | undefined;

  get(key: readonly unknown[], make: () => Value): Value {
    if (!this.#last || differ(key, this.#last.key)) this.#last = { key, value: make() };
    return this.#last.value;
  }
}

export function differ(key: readonly unknown[], other: readonly unknown[]): boolean {
  return key.some((part, index) => part !== other[index]);
}

/** The rows, cut or filled up with blank ones. */
export function exactly(count: number, rows: readonly string[]): string[] {
  return Array.from({ length: count }, (_, y) => rows[y] ?? '');
}

interface HostList {
  readonly names: readonly string[];
  readonly indexes: ReadonlyMap<string, number>;
  /** Of the longest name. */
  readonly width: number;
}

const lists = new WeakMap<HostSet, HostList>();

/** A set as an indexed list, made once, so that no frame has to go through every host. */
export function listOf(hosts: HostSet): HostList {
  let list = lists.get(hosts);
  if (!list) {
    const names = [...hosts];
    const width = names.reduce((widest, name) => Math.max(widest, widthOf(name)), 0);
    list = { names, indexes: new Map(names.map((name, index) => [name, index])), width };
    lists.set(hosts, list);
  }
  return list;
}

/** Spaces out work that goes through every host. With up to 200 hosts it is due at every frame. */
export class RateLimit {
  // Such work takes a few microseconds a host, so this keeps it to a few percent of the time.
  static readonly #MS_PER_HOST = 0.15;
  #notBefore = 0;
  #timer: NodeJS.Timeout | undefined;
  readonly #retry: () => void;

  /** `retry` is called when work that was put off is due. */
  constructor(retry: () => void) {
    this.#retry = retry;
  }

  isDue(hostCount: number): boolean {
    const now = performance.now();
    clearTimeout(this.#timer);
    if (now < this.#notBefore) {
      this.#timer = setTimeout(this.#retry, this.#notBefore - now).unref();
      return false;
    }
    this.#notBefore = now + hostCount * RateLimit.#MS_PER_HOST;
    return true;
  }
}
