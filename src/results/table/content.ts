// What each way of reading answers (columns, records, numbered words) hands to the table.
import type { Steps } from '../steps.js';
import type { Row } from './table.js';

/** The fields that a fleet's answers have, and the way to fill them from one answer. */
export interface Content<Reading> {
  readonly fields: readonly string[];
  /** Undefined where the answer does not fit. */
  rowsOf(reading: Reading): Steps<Filled | undefined>;
}

export interface Filled {
  readonly rows: readonly Omit<Row, 'host'>[];
  /** The answer's lines that are in no row. */
  readonly leftOut: readonly string[];
}

export const MAX_FIELDS = 2000;
/** The fields are worked out from this many hosts' answers. */
export const SAMPLE_HOSTS = 20;
export const LINES_PER_STEP = 50;

/** A repeated name gets a number. `host` is taken by the table's own first column. */
export function distinctNames(names: readonly string[]): string[] {
  const uses = new Map<string, number>();
  const taken = new Set(['host']);
  return names.map((name) => {
    let [use, distinct] = [uses.get(name) ?? 1, name];
    while (taken.has(distinct)) distinct = `${name}#${++use}`;
    uses.set(name, use);
    taken.add(distinct);
    return distinct;
  });
}
