// How far is far, for a number, a percentage and a time. Each measure gives 1 at the least gap that counts, and grows
// with the gap. Each asks for more where the rest are few, since a few hosts lie close together by chance.
import type { Reading } from '../lines/fields.js';
import { logarithmOf, SOFTENING } from '../quantity.js';
import type { Rest } from './gaps.js';

/** A limit that is `base` for a large fleet, and `base + few / count` for `count` other hosts or their square. */
interface Limit {
  readonly base: number;
  readonly few: number;
}

/**
 * The least `ratio` above the rest, as a natural logarithm: 1.3 times among 40 hosts, 3.2 among five and 9 among three. To
 * that is added the ratio by which the rest spread, so many times.
 */
const ABOVE = { ratio: { base: 0.17, few: 4 }, spreads: { base: 1, few: 2 } };
/** Below the rest it takes more, since a spread that reaches toward zero has wide ratios at its low end. */
const BELOW = { ratio: { base: 0.17, few: 7 }, spreads: { base: 2.8, few: 4 } };
/** The spread is that of the nearer half, but at least this share of the whole range, since that half may be one value. */
const LEAST_SPREAD = 0.25;
/** Where the rest lie close together, a smaller ratio is enough if it is many times their whole range: 95 beside 41–44. */
const LEAST_RATIO_TO_CLOSE: Limit = { base: 0.2, few: 0.6 };
const RANGES_OF_CLOSE: Limit = { base: 1, few: 60 };
/** The least ratio to a number on which the rest agree: 1.2 among 40 hosts, and 1.45 among three. */
const LEAST_RATIO_TO_STEADY: Limit = { base: 0.17, few: 0.4 };
/** A count of 100 varies by about 10 through chance alone. A gap is at least this many such square roots. */
const ROOTS: Limit = { base: 3, few: 13 };
/** The least gap between percentages, in points. */
const LEAST_POINTS: Limit = { base: 9, few: 40 };
/** From here on a share is nearly full. It cannot pass 100%, so its gap cannot grow, and the spread is not asked. */
const NEARLY_FULL = 90;
/** Hosts do not answer at the same instant, so times that are closer than this many seconds are the same. */
const SAME_TIME = 300;
/** How many times the rest's whole range a time must be from them: 22 among three hosts, 4 among five, 1.5 among 40. */
const RANGES_OF_TIME: Limit = { base: 1.5, few: 80 };
/** Readings within this share of each other agree, as the memory sizes of equal machines do. */
const AGREEING = 0.001;
const MEBIBYTE = 1 << 20;

function limitFor({ base, few }: Limit, count: number): number {
  return base + few / count;
}

/** What one last digit is worth. Where readings idle near zero, as a load of 0.03 or 0 kB does, their small moves are none. */
function grainOf({ edge, middle }: Rest): number {
  const isIdle = Math.abs(middle.value) < 10 * edge.step;
  if (isIdle && edge.unit === 'size') return Math.max(edge.step, MEBIBYTE);
  return isIdle && edge.step < 1 ? Math.min(1, 100 * edge.step) : edge.step;
}

/** The distance between two numbers as the logarithm of their ratio. */
function ratioBetween(a: number, b: number, grain: number): number {
  return Math.abs(logarithmOf(a, grain) - logarithmOf(b, grain));
}

function rootsBetween(value: number, edge: Reading, grain: number): number {
  return (
    Math.abs(value - edge.value) /
    Math.sqrt((Math.min(Math.abs(value), Math.abs(edge.value)) + SOFTENING * grain) * grain)
  );
}

export function isSteady({ edge, opposite }: Rest): boolean {
  return Math.abs(edge.value - opposite.value) <= AGREEING * Math.abs(edge.value);
}

/** Loads, delays and counters vary by factors, so a number is far if its ratio to the rest is wide beside theirs. */
export function numberDistance(value: number, rest: Rest): number {
  const { count, edge, middle, opposite } = rest;
  const grain = grainOf(rest);
  const side = Math.abs(value) > Math.abs(edge.value) ? ABOVE : BELOW;
  const spreads = limitFor(side.spreads, count);
  const range = ratioBetween(edge.value, opposite.value, grain);
  const spread = Math.max(ratioBetween(edge.value, middle.value, grain), LEAST_SPREAD * range);
  const least = Math.min(
    limitFor(side.ratio, count) + spreads * spread,
    limitFor(LEAST_RATIO_TO_CLOSE, count) + limitFor(RANGES_OF_CLOSE, count ** 2) * spreads * range,
  );
  return Math.min(
    ratioBetween(value, edge.value, grain) / least,
    rootsBetween(value, edge, grain) / limitFor(ROOTS, count),
  );
}

/** Where the rest agree, a smaller ratio is enough, as long as chance does not explain it. */
export function steadyDistance(value: number, rest: Rest): number {
  const { count, edge } = rest;
  const grain = grainOf(rest);
  return Math.min(
    ratioBetween(value, edge.value, grain) / limitFor(LEAST_RATIO_TO_STEADY, count),
    rootsBetween(value, edge, grain) / limitFor(ROOTS, count),
  );
}

/** Percentages are compared in points. */
export function shareDistance(value: number, { count, edge, middle }: Rest): number {
  const isNearlyFull = value >= NEARLY_FULL && edge.value < NEARLY_FULL;
  const spread = isNearlyFull ? 0 : limitFor(ABOVE.spreads, count) * Math.abs(edge.value - middle.value);
  return Math.abs(value - edge.value) / (limitFor(LEAST_POINTS, count) + spread);
}

/** Time has no zero to take a ratio from, so the gap is held against the range of the rest. */
export function timeDistance(value: number, { count, edge, opposite }: Rest): number {
  const range = Math.abs(edge.value - opposite.value);
  return (
    Math.abs(value - edge.value) / (Math.max(SAME_TIME, 2 * edge.step) + limitFor(RANGES_OF_TIME, count ** 2) * range)
  );
}
