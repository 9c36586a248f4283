// Finds the numbers that are far from the rest. A gap counts, not a distance from the mean: a wide or lopsided spread
// has no gap, and two sizes of machine are two clusters rather than an average and its outliers.
import type { Quantity } from '../quantity.js';

export interface Measure extends Quantity {
  readonly host: number;
}

export interface FarNumbers<Item> {
  readonly items: Item[];
  /** How many times the least gap that counts. */
  readonly strength: number;
}

/** A gap of so few units of the last digit is chance: three users where the others have none to two. */
export const CLOSE_STEPS = 4;
/** A gap must be this share of the numbers themselves. */
const LEAST_SHARE = 0.2;
/** The highest number that Linux gives a process. */
const LAST_PROCESS = 1 << 22;
const HISTOGRAM_STEPS = 5;
const HISTOGRAM_FROM = 12;

/** Parts numbers in ascending order at each wide gap that has more than `few` hosts on both sides. */
export function clustersOf<Item extends Measure>(sorted: readonly Item[], few: number): (readonly Item[])[] {
  const cut = clusterGap(sorted, few);
  return cut === undefined
    ? [sorted]
    : [...clustersOf(sorted.slice(0, cut), few), ...clustersOf(sorted.slice(cut), few)];
}

/** At most `few` hosts are far out at each end of each cluster. Between two clusters, they must be far from both. */
export function findFar<Item extends Measure>(clusters: readonly (readonly Item[])[], few: number): FarNumbers<Item>[] {
  const isFarFrom = (cluster: readonly Item[], { value }: Item): boolean => {
    const [low = 0, high = 0] = [cluster[0]?.value, cluster.at(-1)?.value];
    return Math.max(low - value, value - high) > 2 * (high - low);
  };
  const found = clusters.flatMap((cluster, at) =>
    farEnds(cluster, few).filter(({ items: [outermost] }) => {
      const neighbour = clusters[outermost === cluster[0] ? at - 1 : at + 1];
      return !outermost || !neighbour || isFarFrom(neighbour, outermost);
    }),
  );
  // A cluster that is too small to judge must not hide a number that is far from all.
  return found.length === 0 && clusters.length > 1 ? farEnds(clusters.flat(), few) : found;
}

function farEnds<Item extends Measure>(sorted: readonly Item[], few: number): FarNumbers<Item>[] {
  const hasManyHosts = heldByFew(sorted, few * 5) < sorted.length;
  const limit = hasManyHosts ? few : Math.ceil(new Set(sorted.map(({ host }) => host)).size / 5) - 1;
  if (limit < 1) return [];
  const reversed = sorted.toReversed();
  const [lowest, highest] = [heldByFew(sorted, limit), heldByFew(reversed, limit)];
  return [farEnd(reversed, highest, lowest), farEnd(sorted, lowest, highest)].flatMap((found) => found ?? []);
}

/** How many items from the start belong to no more than `few` hosts. */
function heldByFew(items: readonly Measure[], few: number): number {
  const hosts = new Set<number>();
  const first = items.findIndex(({ host }) => hosts.add(host).size > few);
  return first < 0 ? items.length : first;
}

/** Where the numbers fall into two clusters, each of more than a few hosts. */
function clusterGap(sorted: readonly Measure[], few: number): number | undefined {
  const value = (at: number): number => sorted[at]?.value ?? 0;
  const [from, to] = [heldByFew(sorted, few), sorted.length - 1 - heldByFew(sorted.toReversed(), few)];
  const gaps = sorted.slice(from + 1, Math.max(0, to + 1)).map((item, at) => item.value - value(from + at));
  if (gaps.length === 0) return undefined;
  const gap = gaps.reduce((a, b) => Math.max(a, b));
  const cut = from + 1 + gaps.indexOf(gap);
  const spread = Math.max(value(cut - 1) - value(from >> 1), value((to + sorted.length) >> 1) - value(cut));
  const isWide = gap > CLOSE_STEPS * (sorted[cut - 1]?.step ?? 1) && gap > LEAST_SHARE * Math.abs(value(cut));
  return isWide && gap > spread ? cut : undefined;
}

/** `items` start at the end in question. Up to `most` may be far out there, and `ignored` at the other end. */
function farEnd<Item extends Measure>(
  items: readonly Item[],
  most: number,
  ignored: number,
): FarNumbers<Item> | undefined {
  const opposite = items[items.length - 1 - Math.ceil(ignored / 2)];
  for (let count = most; count > 0 && opposite; count--) {
    const [far, edge, middle] = [items[count - 1], items[count], items[(count + items.length) >> 1]];
    if (!far || !edge || !middle || far.value === edge.value) continue;
    // Few numbers show less of their true spread.
    const rest = items.length - count;
    const caution = 1 + 10 / rest + 25 / rest ** 2;
    const strength = gapStrength(far, edge, middle.value, opposite.value, caution);
    if (strength > 1) return { items: items.slice(0, count), strength };
  }
  return undefined;
}

/** Above 1 where `far` is far from the rest, which reach from `edge` over `middle` to `opposite`. */
function gapStrength(far: Measure, edge: Measure, middle: number, opposite: number, caution: number): number {
  const gap = Math.abs(far.value - edge.value);
  const spread = Math.abs(edge.value - opposite);
  const step = Math.min(far.step, edge.step);
  const size = Math.max(Math.abs(far.value), Math.abs(edge.value));
  const isPercent = edge.unit === '%';
  const noticeable = Math.min(gap / (CLOSE_STEPS * step), gap / (LEAST_SHARE * size), isPercent ? gap / 10 : Infinity);
  const byDifference = gap / (spread * caution);
  if (Math.min(far.value, opposite) < 0) return Math.min(noticeable, byDifference / 2);
  const log = (a: number, b: number): number => Math.abs(Math.log((a + step) / (b + step)));
  const ratio = log(far.value, edge.value);
  if (far.value < edge.value) {
    // Where the rest span a wide ratio, a value close to zero is to be expected.
    const span = log(edge.value, opposite);
    const byRatio = ratio / (caution ** 1.5 * Math.max(1, Math.min(span * Math.max(1, span), Math.log(300))));
    return Math.min(noticeable, Math.max(byDifference, byRatio));
  }
  // A share cannot pass 100%, so its gap cannot grow.
  if (isPercent && far.value >= 80 && far.value <= 100)
    return Math.min(gap / 12, byDifference * (far.value >= 90 ? 4 : 2));
  // Loads and delays have a long upper tail, so the gap must be wide as a ratio too. Zero gives no ratio to go by.
  const tail = middle === 0 ? Math.min(1.5, log(edge.value, 0)) : log(edge.value, middle);
  return Math.min(noticeable, byDifference, ratio / (caution * tail));
}

/**
 * Services that start at boot get process numbers from a few hundred to a few thousand, and one that is restarted gets any
 * up to four million. Gives the high ones, if bare whole numbers have that form and no count is likely to jump so far.
 */
export function lateProcesses<Item extends Measure>(sorted: readonly Item[]): Item[] {
  const highest = sorted.at(-1)?.value ?? 0;
  if (highest < 1 << 16 || highest > LAST_PROCESS || sorted.some(({ unit, step }) => unit !== '' || step !== 1))
    return [];
  const early = sorted.filter(({ value }) => value > 0 && value < 5000).map(({ value }) => value);
  const [low = 0, middle = 0, high = 0] = [early[0], early[early.length >> 1], early.at(-1)];
  const isScattered = early.length * 3 > sorted.length && new Set(early).size * 2 > Math.min(early.length, 10);
  // Counts agree more closely than process numbers do.
  const leastJump = high < low * 1.25 ? 500 : 50;
  return isScattered && low >= 200 && middle >= 300 && highest >= middle * leastJump
    ? sorted.filter(({ value }) => value > high)
    : [];
}

/** Whether a rare number differs from the one that the other hosts agree on only as measurements do. */
export function isNear(rare: Quantity, usual: Quantity): boolean {
  const gap = Math.abs(rare.value - usual.value);
  const step = Math.max(rare.step, usual.step);
  const unit = usual.unit || rare.unit;
  if (unit === '%') return gap < 10;
  if (unit === 'duration') return gap <= step * 1.01 || gap < LEAST_SHARE * usual.value;
  if (unit === 'size') return gap < 0.05 * usual.value || (usual.value === 0 && gap < 1 << 20);
  // Anything else may be a setting or a version, where every digit counts, unless it is a reading that is mostly 0.0.
  return step < 1 && usual.value === 0 && gap < 1;
}

/** `30–55%`, `900M–1.2G`, `38–44 days`, from the lowest and the highest as they are written. */
export function rangeOf(written: readonly string[]): string {
  const ends = written.map((text) => text.replace(/ +/g, ' '));
  const leading = ends.map((text) => /^[\d.]+ ?[^\d\s.,:-]+(?=,? ?\d)/.exec(text)?.[0] ?? text);
  const [low = '', high = ''] = leading[0] === leading[1] ? ends : leading;
  if (low.startsWith('-')) return `${low} to ${high}`;
  const [lowUnit, highUnit] = [low, high].map((text) => text.replace(/^\+?[\d.,]+/, ''));
  return `${lowUnit === highUnit ? low.slice(0, low.length - (lowUnit?.length ?? 0)) : low}–${high}`;
}

/** Empty where the numbers are too few to have a shape. */
export function histogramOf(sorted: Float64Array): number[] {
  const [low = 0, high = 0] = [sorted[0], sorted.at(-1)];
  const counts = new Array<number>(HISTOGRAM_STEPS).fill(0);
  let distinct = 0;
  sorted.forEach((value, at) => {
    const step = Math.min(HISTOGRAM_STEPS - 1, Math.floor(((value - low) / (high - low)) * HISTOGRAM_STEPS));
    counts[step] = (counts[step] ?? 0) + 1;
    if (value !== sorted[at - 1]) distinct++;
  });
  return sorted.length >= HISTOGRAM_FROM && distinct > HISTOGRAM_STEPS ? counts : [];
}
