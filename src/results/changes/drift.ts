// Tells drift from change. Drift is what moves by itself on most hosts: clocks, counters, process numbers and logs.
import { groupBy } from '../grouping.js';
import { type Field, PERIODS, type Reading, withoutOwnName } from '../lines/fields.js';
import { isLogEntry } from '../lines/parse.js';
import { fewAmong, hostsOf, type Row, repeats, type Template } from '../lines/rows.js';
import { DAY } from '../time.js';
import type { Move } from './pairs.js';

/** The moves in one place of one line, on all hosts. */
export interface MovedField {
  readonly template: Template;
  readonly moves: readonly Move[];
  /** The earlier and the later values, read together so that they are on one scale. */
  readonly field: Field;
}

/** A date that leaps further, and not to about the present, is no clock: a certificate was renewed. */
const LONGEST_TICK = 28 * DAY;
/** With more distinct moves than this, or than half the hosts, each host moves in its own way. Roles have fewer. */
const MOST_SHARED_MOVES = 3;
/** Within drift, no smaller move is a change: ten points of a percentage, five minutes, or a doubling. */
const LEAST_LEAP = { points: 10, seconds: 300, ratio: Math.LN2 };
/** A leap is this many times as far from the middle move as the usual one is. A few hosts agree by chance, so they need more. */
const LEAP = { base: 8, few: 100 };
/** Ratios are taken after adding this many last digits, so that 1 is not infinitely more than 0. */
const SOFTENING = 4;

/** The moves that are changes. `now` is the present, in seconds since 1970. */
export function changesIn(moved: MovedField, now: number): readonly Move[] {
  const { template, moves, field } = moved;
  const readings = new Map(field.readings.map((reading) => [reading.text, reading]));
  const measured = moves.flatMap((move) => {
    const [before, after] = [readings.get(move.before), readings.get(move.after)];
    return before && after ? { move, before, after, rise: riseOf(before, after) } : [];
  });
  const movers = repeats(template) ? new Set(moves.map(({ pair }) => pair[0].host)).size : moves.length;
  const isOnMost = movers * 2 > template.hosts.size;
  const isSameEverywhere = moves.every(({ after }) => after === moves[0]?.after);

  // A clock runs forward, and so does the time since an event, which comes in several units or stands beside a time.
  const isElapsed = ({ before, after, move }: (typeof measured)[number]): boolean =>
    after.unit === 'duration' &&
    ([before, after].some(({ text }) => /\d\D+\d+(?:\.\d+)? ?\p{L}|\d:\d/u.test(text.replace(/\d\.\d/, '0'))) ||
      move.pair[0].line.tokens.some(({ kind }) => kind === 'time'));
  const ticks = measured.filter((each) => {
    const { after, rise } = each;
    if (rise <= 0 || !(field.kind === 'time' || isElapsed(each))) return false;
    const isPresent = after.unit !== 'date' || Math.abs(after.value - now) < 2 * DAY;
    // A clock that shows minutes may have moved on only a few hosts.
    if (!isOnMost) return rise <= after.step && after.step > 1 && isPresent;
    return isPresent || (rise < LONGEST_TICK && !(isSameEverywhere && after.step === DAY));
  });
  const isClock = field.kind === 'time' || ticks.length * 2 > moves.length;
  const isDrift = isOnMost && !isSameEverywhere && movesByItself(moved);
  if (!isClock && !isDrift) return moves;
  if (field.readings.length === 0) return isOnMost ? [] : moves;
  if (repeats(template) && isOnMost) return [];
  const drifting = isClock ? ticks : measured;
  const leaps = findLeaps(
    drifting.map(({ before, after, rise }) => (isClock || after.unit === '%' ? rise : ratioOf(before, after))),
    isClock ? LEAST_LEAP.seconds : field.readings[0]?.unit === '%' ? LEAST_LEAP.points : LEAST_LEAP.ratio,
    !isClock && field.readings[0]?.unit === '%',
  );
  const drift = new Set(drifting.flatMap(({ move }, at) => (leaps[at] ? [] : move)));
  return drift.size === moves.length ? [] : moves.filter((move) => !drift.has(move));
}

/** After 23:59 comes 00:01, so on such a scale time only rises. */
function riseOf(before: Reading, after: Reading): number {
  const [rise, period] = [after.value - before.value, PERIODS[after.unit]];
  return period === undefined ? rise : ((rise % period) + period) % period;
}

function ratioOf(before: Reading, after: Reading): number {
  const grain = SOFTENING * Math.max(before.step, after.step);
  return Math.asinh(after.value / grain) - Math.asinh(before.value / grain);
}

/** Whether each host moves in its own way, as no setting or version does. */
function movesByItself({ template, moves, field }: MovedField): boolean {
  if (repeats(template) && isLogEntry(template.rows[0].line)) return true;
  const count = (textOf: (move: Move) => string): number => new Set(moves.map(textOf)).size;
  if (field.kind === 'number' || field.kind === 'id')
    return count(({ before, after }) => `${before} ${after}`) > Math.min(MOST_SHARED_MOVES, moves.length / 2);
  // Of text, only an id moves by itself, and then each host had its own and has another.
  const areIds =
    moves.every(({ kind, after }) => (kind !== 'address' || repeats(template)) && !/^v?\d+[.:]\d+\./.test(after)) &&
    moves.filter(({ after }) => /\d/.test(after)).length * 2 > moves.length;
  return (
    areIds &&
    Math.min(
      count(({ before }) => before),
      count(({ after }) => after),
    ) *
      2 >
      Math.max(2, moves.length)
  );
}

/**
 * For each move, whether it is far from how the others moved. A share does not grow by itself as a counter does, so where
 * its large moves all go one way, they are leaps however many they are.
 */
function findLeaps(moves: readonly number[], least: number, isShare: boolean): boolean[] {
  const middleOf = (values: readonly number[]): number => Float64Array.from(values).sort()[values.length >> 1] ?? 0;
  const middle = middleOf(moves);
  const usual = middleOf(moves.map((move) => Math.abs(move - middle)));
  const limit = Math.max(least, usual * (LEAP.base + LEAP.few / (moves.length - 1 || 1) ** 2));
  const isOneWay = isShare && !(moves.some((move) => move >= least) && moves.some((move) => move <= -least));
  return moves.map(
    (move) => (isOneWay && Math.abs(move) >= least) || (moves.length > 2 && Math.abs(move - middle) >= limit),
  );
}

/**
 * The lines whose coming or going is drift: those of a log that moves on most hosts, unless a new entry is of a kind that
 * no host had and few have, and those of a list in which most hosts gain or lose rows of their own.
 */
export function driftingLines(
  removed: readonly Row[],
  added: readonly Row[],
  earlierShapes: ReadonlySet<number>,
  hostCount: number,
): Set<Row> {
  const drifting = new Set<Row>();
  const isAdded = new Set(added);
  for (const [list, rows] of groupBy([...removed, ...added], ({ line }) => (isLogEntry(line) ? 'log' : line.shape))) {
    const hosts = new Set(rows.map(({ host }) => host.name)).size;
    if (hosts < 2 || hosts * 2 <= hostCount) continue;
    if (list !== 'log' && new Set(rows.map((row) => isAdded.has(row))).size < 2) continue;
    const alike = groupBy<Row, unknown>(rows, ({ line, host }) =>
      list === 'log' ? line.shape : withoutOwnName(line.text, host),
    );
    for (const same of alike.values()) {
      const holders = hostsOf(same).length;
      const isKnown = same[0] !== undefined && earlierShapes.has(same[0].line.shape);
      const isDrift = list === 'log' ? isKnown || holders > fewAmong(hostCount) : holders * 2 <= hosts;
      if (isDrift) for (const row of same) drifting.add(row);
    }
  }
  return drifting;
}
