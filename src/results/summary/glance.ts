// Settles the tokens in which nobody can stand out, as most are, without the cost of a `Slot`.
import { every, type Steps } from '../steps.js';
import { isFixed, textOf } from './lines.js';
import { histogramOf, rangeOf } from './numbers.js';
import { OWN_NAME } from './slots.js';
import type { Part } from './summary.js';
import type { Peers, Row } from './templates.js';
import { dayOf, zoneOf } from './times.js';

const SAMPLE_ROWS = 40;
/** Times that start alike for this long are of one day. */
const DATE_LENGTH = 10;
/** A spread is even if no gap is wider than this share of it. */
const WIDEST_GAP = 0.1;

/** What the token is on all hosts, if it is equal, their name, a time or an even spread. The rows have one shape. */
export function* atAGlance(rows: readonly Row[], at: number, { answers }: Peers): Steps<Part | undefined> {
  const base = rows[0]?.line;
  const token = base?.tokens[at];
  if (!base || !token) return undefined;
  const text = textOf(base, at);
  if (isFixed(token) || (yield* every(rows, ({ line }) => textOf(line, at) === text))) return { kind: 'text', text };
  if (yield* every(rows, ({ line, host }) => textOf(line, at) === answers[host]?.ownName))
    return { kind: 'text', text: OWN_NAME };
  const sample = rows.slice(0, SAMPLE_ROWS).filter(({ line }) => line.tokens[at]?.kind === token.kind);
  const texts = [...new Set(sample.map(({ line }) => textOf(line, at)))];
  if (texts.length < SAMPLE_ROWS / 4) return undefined;
  if (token.kind === 'time') {
    const date = dayOf(text) === undefined ? '' : text.slice(0, DATE_LENGTH);
    const isPlain = !texts.some(zoneOf) && (yield* every(rows, ({ line }) => textOf(line, at).startsWith(date)));
    return isPlain ? { kind: 'placeholder', text: 'time' } : undefined;
  }
  return token.kind === 'number' || token.kind === 'duration' ? yield* evenSpread(rows, at, text) : undefined;
}

function* evenSpread(rows: readonly Row[], at: number, first: string): Steps<Part | undefined> {
  const unit = /^\d{1,9}(?:\.\d+)?(\D*)$/.exec(first)?.[1];
  if (unit === undefined) return undefined;
  const values = new Float64Array(rows.length);
  const areAlike = yield* every(rows, ({ line }, index) => {
    const text = textOf(line, at);
    values[index] = Number(text.slice(0, text.length - unit.length));
    return text.endsWith(unit);
  });
  // What is no number comes last, and fails the test of the gaps.
  const sorted = values.toSorted();
  const [low = 0, high = 0] = [sorted[0], sorted.at(-1)];
  const isEven = sorted.every((value, index) => value - (sorted[index - 1] ?? low) <= (high - low) * WIDEST_GAP);
  if (!areAlike || !isEven || sorted[rows.length >> 2] === sorted.at(-rows.length >> 2)) return undefined;
  const ends = [low, high].flatMap((value) => rows[values.indexOf(value)] ?? []).map(({ line }) => textOf(line, at));
  return { kind: 'range', text: rangeOf(ends), histogram: histogramOf(sorted) };
}
