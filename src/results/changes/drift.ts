// Tells drift from change. Drift is what moves by itself on most hosts: clocks, counters, process numbers and logs.
import { groupBy } from '../grouping.js';
import { type Field, PERIODS, type Reading, withoutOwnName } from '../lines/fields.js';
import { isLogEntry, type Line } from '../lines/parse.js';
import { fewAmong, hostsOf, LEAST_TO_JUDGE, type Row, repeats, type Template } from '../lines/rows.js';
import { logarithmOf } from '../quantity.js';
import { DAY, zoneOf } from '../time.js';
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
export const LEAST_LEAP = { points: 10, seconds: 300, ratio: Math.LN2 };
/** A leap is this many times as far from the middle move as the usual one is. A few hosts agree by chance, so they need more. */
const LEAP = { base: 8, few: 100 };
/** A percentage is on another level if it is `base + few / hosts` points from all hosts' at the other time. */
const NEW_LEVEL = { base: 10, few: 60 };
const VERSION = /^v?\d+[.:]\d+\./;
const BESIDE_FILE = /^[\da-f]{32} [ *]\S|\(\S+\) = [\da-f]{32}$/i;
/** A number whose usual move is a wider ratio than this jumps about, as a process number does. */
const CALM_RATIO = 0.05;

/** A move whose two values are on the field's scale. */
export interface Step {
  readonly move: Move;
  readonly before: Reading;
  readonly after: Reading;
  readonly rise: number;
}

/** The moves that are changes. `now` is the present, in seconds since 1970. */
export function changesIn(moved: MovedField, now: number): readonly Move[] {
  const { template, moves, field } = moved;
  const movers = repeats(template) ? new Set(moves.map(({ pair }) => pair[0].host)).size : moves.length;
  const isOnMost = movers * 2 > template.hosts.size;
  const isSameEverywhere = moves.every(({ after }) => after === moves[0]?.after);
  const steps = stepsOf(moved);
  const ticks = steps.filter((step) => {
    const { after, rise } = step;
    if (rise <= 0 || !(field.kind === 'time' || isElapsed(step))) return false;
    if (field.kind === 'time' && hasLeftZone(step)) return false;
    const isPresent = after.unit !== 'date' || Math.abs(after.value - now) < 2 * DAY;
    // A clock that shows minutes may have moved on only a few hosts.
    if (!isOnMost) return rise <= after.step && after.step > 1 && isPresent;
    return isPresent || (rise < LONGEST_TICK && !(isSameEverywhere && after.step === DAY));
  });
  const isScattered = isOnMost && !isSameEverywhere && movesByItself(moved);
  const isClock = field.kind === 'time' || (!isScattered && ticks.length * 2 > moves.length);
  if (!isClock && !isScattered) return moves;
  // Ids have no size to leap in, and the rows of a list are not each other's past.
  if (isOnMost && (field.readings.length === 0 || repeats(template))) return [];

  const drifting = isClock ? ticks : steps;
  const leaps = isClock
    ? leapsOfTime(drifting)
    : field.readings[0]?.unit === '%'
      ? leapsOfShare(drifting)
      : leapsOfNumber(drifting);
  if (leaps.size === 0 && drifting.length === moves.length) return [];
  const drift = new Set(drifting.flatMap((step) => (leaps.has(step) ? [] : step.move)));
  return moves.filter((move) => !drift.has(move));
}

export function stepsOf({ moves, field }: MovedField): Step[] {
  const readings = new Map(field.readings.map((reading) => [reading.text, reading]));
  const period = PERIODS[field.readings[0]?.unit ?? ''];
  const steps: Step[] = [];
  for (const move of moves) {
    const before = readings.get(move.before);
    const after = readings.get(move.after);
    if (!before || !after) continue;
    const rise = after.value - before.value;
    // After 23:59 comes 00:01, so on such a scale time only rises.
    steps.push({ move, before, after, rise: period === undefined ? rise : ((rise % period) + period) % period });
  }
  return steps;
}

/** An offset that moves by an hour is summer time. */
function hasLeftZone({ before, after }: Step): boolean {
  const endOf = ({ text }: Reading): string => text.replace(/^.*?\d:\d\d(?::\d\d)?(?:[.,]\d+)?/, '');
  if (endOf(before) === endOf(after)) return false;
  const [from, to] = [zoneOf(before.text), zoneOf(after.text)];
  return from !== to && Math.abs(Number(from) - Number(to)) !== 100;
}

/** Whether a duration reads as the time since an event: it has several parts, as `3 days, 4:05` has, or is in a line with a time. */
function isElapsed({ before, after, move }: Step): boolean {
  const hasParts = ({ text }: Reading): boolean => /\d[^\d.,].*\d/.test(text);
  return (
    after.unit === 'duration' &&
    (hasParts(before) || hasParts(after) || move.pair[0].line.tokens.some(({ kind }) => kind === 'time'))
  );
}

/** Whether each host moves in its own way, as no setting or version does. */
function movesByItself({ template, moves, field }: MovedField): boolean {
  if (repeats(template) && isLogEntry(template.rows[0].line)) return true;
  if (field.kind === 'number' || field.kind === 'id') {
    const distinct = new Set<string>();
    return moves.some(
      ({ before, after }) => distinct.add(`${before} ${after}`).size > Math.min(MOST_SHARED_MOVES, moves.length / 2),
    );
  }
  // Of text, only an id moves by itself, and then each host had its own and has another.
  const isSetting = ({ kind, after }: Move): boolean => (kind === 'address' ? !repeats(template) : VERSION.test(after));
  const withDigits = moves.filter(({ after }) => /\d/.test(after));
  // A checksum stays until its file is changed, although it looks like an id.
  if (moves.every(({ after, pair }) => isChecksum(after, pair[1].line))) return false;
  const distinct = Math.min(
    new Set(moves.map(({ before }) => before)).size,
    new Set(moves.map(({ after }) => after)).size,
  );
  return !moves.some(isSetting) && withDigits.length * 2 > moves.length && distinct * 2 > Math.max(2, moves.length);
}

/** A digest of 160 bits or more, or of 128 beside a file's name. Ids of requests and boots have 128 or fewer. */
function isChecksum(text: string, line: Line): boolean {
  return (
    /^[\da-f]{40,}$|^(?:[\da-f]{2}:){15}/i.test(text) || (/^[\da-f]{32}$/i.test(text) && BESIDE_FILE.test(line.text))
  );
}

function middleOf(values: readonly number[]): number {
  return Float64Array.from(values).sort()[values.length >> 1] ?? 0;
}

/** The steps whose `size` is far from the middle one's, and how far from it the usual one is. */
function farSteps(
  steps: readonly Step[],
  sizeOf: (step: Step) => number,
  least: number,
): { far: Step[]; usual: number } {
  const sizes = steps.map(sizeOf);
  const middle = middleOf(sizes);
  const distances = sizes.map((size) => Math.abs(size - middle));
  const usual = middleOf(distances);
  const limit = Math.max(least, usual * (LEAP.base + LEAP.few / (steps.length - 1) ** 2));
  return { far: steps.length < LEAST_TO_JUDGE ? [] : steps.filter((_, at) => (distances[at] ?? 0) >= limit), usual };
}

function leapsOfTime(steps: readonly Step[]): Set<Step> {
  return new Set(farSteps(steps, ({ rise }) => rise, LEAST_LEAP.seconds).far);
}

/** A share does not grow by itself as a counter does. So on any number of hosts, it leaps if it goes where none was, or leaves where none is. */
function leapsOfShare(steps: readonly Step[]): Set<Step> {
  const [wasFarFrom, isFarFrom] = (['before', 'after'] as const).map((side) => {
    const sorted = Float64Array.from(steps, (step) => step[side].value).sort();
    return ({ value }: Reading): boolean =>
      Math.max((sorted[0] ?? 0) - value, value - (sorted.at(-1) ?? 0)) >= NEW_LEVEL.base + NEW_LEVEL.few / steps.length;
  });
  const onNewLevel = steps.filter(({ before, after }) => wasFarFrom?.(after) || isFarFrom?.(before));
  return new Set([...onNewLevel, ...farSteps(steps, ({ rise }) => rise, LEAST_LEAP.points).far]);
}

/** Where the numbers jump about, a leap must also start or end well outside all that the other hosts have had. */
function leapsOfNumber(steps: readonly Step[]): Set<Step> {
  const grain = steps.reduce((least, { after }) => Math.min(least, after.step), Infinity);
  const sizeOf = ({ value }: Reading): number => logarithmOf(value, grain);
  const { far, usual } = farSteps(steps, ({ before, after }) => sizeOf(after) - sizeOf(before), LEAST_LEAP.ratio);
  const leaps = new Set(far);
  if (far.length === 0 || usual < CALM_RATIO) return leaps;
  const others = Float64Array.from(
    steps.flatMap((step) => (leaps.has(step) ? [] : [sizeOf(step.before), sizeOf(step.after)])),
  ).sort();
  const [low = 0, high = 0] = [others[0], others.at(-1)];
  const margin = Math.max(LEAST_LEAP.ratio, high - low);
  const isOutside = (reading: Reading): boolean => sizeOf(reading) < low - margin || sizeOf(reading) > high + margin;
  return new Set(far.filter(({ before, after }) => isOutside(before) || isOutside(after)));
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
