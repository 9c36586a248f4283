// Finds the readings at either end of a field that a gap parts from the rest. A gap counts, not the distance from the
// mean: a wide or lopsided spread has no gap, and two sizes of machine are not an average and its outliers.
import type { Reading } from '../lines/fields.js';
import type { Host } from '../lines/parse.js';

/** The readings that one is measured against. */
export interface Rest {
  /** How many rows they are in. The fewer, the less they show of their true spread. */
  readonly count: number;
  /** The nearest to the one in question. */
  readonly edge: Reading;
  /** The middle one, but at least the fifth from the edge: from the edge to here is their spread. */
  readonly middle: Reading;
  /** The furthest, apart from the few that may stand out at the other end. */
  readonly opposite: Reading;
}

/** Gives how many times the least gap that counts lies between a value and the rest. It must grow with the gap. */
export type Measure = (value: number, rest: Rest) => number;

export interface FarReadings {
  readonly values: readonly Reading[];
  readonly strength: number;
}

const LEAST_FOR_SPREAD = 5;

/** `readings` are in ascending order. Those of at most `few` hosts are far at each end. */
export function findFar(readings: readonly Reading[], few: number, measure: Measure): FarReadings[] {
  return [readings.toReversed(), readings].flatMap((inward) => farAtStart(inward, few, measure) ?? []);
}

function farAtStart(inward: readonly Reading[], few: number, measure: Measure): FarReadings | undefined {
  // The row at a depth is found by bisection, since a fleet of thousands has hundreds of places to try.
  let total = 0;
  const ends = inward.map(({ rows }) => (total += rows.length));
  const atRow = (row: number): Reading | undefined => {
    let low = 0;
    let high = inward.length - 1;
    while (low < high) {
      const half = (low + high) >> 1;
      if ((ends[half] ?? 0) > row) high = half;
      else low = half + 1;
    }
    return inward[low];
  };
  for (let size = heldByFew(inward, few); size > 0; size--) {
    const skipped = ends[size - 1] ?? 0;
    const count = total - skipped;
    const last = total - 1 - (count > LEAST_FOR_SPREAD ? few : 0);
    const middle = atRow(Math.min(total - 1, skipped + Math.max(count >> 1, LEAST_FOR_SPREAD - 1)));
    const far = inward[size - 1];
    const edge = inward[size];
    const opposite = atRow(Math.max(skipped, last));
    if (!far || !edge || !middle || !opposite || count < 2) continue;
    const strength = measure(far.value, { count, edge, middle, opposite });
    if (strength >= 1 && skipped < count) return { values: inward.slice(0, size), strength };
  }
  return undefined;
}

/** How many readings from the start belong to no more than `few` hosts. */
function heldByFew(readings: readonly Reading[], few: number): number {
  const hosts = new Set<Host>();
  const first = readings.findIndex(({ rows }) => rows.some(({ host }) => hosts.add(host).size > few));
  return first < 0 ? readings.length : first;
}
