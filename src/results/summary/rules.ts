// The rules by which a host stands out. Each looks at one field or one line across all hosts, and knows forms only: no
// command, heading or word. No rule mutes another, so a host stands out if any rule says so.
import { groupBy } from '../grouping.js';
import type { ComparedLine } from '../lines/compare.js';
import type { Field, Reading, Value } from '../lines/fields.js';
import { readTime } from '../lines/fields.js';
import { type Host, isLogEntry } from '../lines/parse.js';
import { countRows, hostsOf, type Peers, type Row, repeats } from '../lines/rows.js';
import { DAY, zoneOf } from '../time.js';
import { isSteady, numberDistance, shareDistance, steadyDistance, timeDistance } from './distances.js';
import { findFar, type Measure } from './gaps.js';
import type { Presence } from './presence.js';
import type { Turnover } from './turnover.js';

/** What a rule for a field sees. */
export interface FieldView {
  readonly field: Field;
  readonly line: ComparedLine;
  /** Few of the hosts that have the line. */
  readonly few: number;
  /** Whether each host has the line once, as it has a setting and unlike an entry in a log. */
  readonly isRegular: boolean;
  /** Whether the line comes and goes, in a log or under `head`. Each row then tells of something else, with its own names and sizes. */
  readonly isEvent: boolean;
  readonly turnover: Turnover;
}

/** What a rule for a whole line sees. */
export interface LineView extends Presence {
  readonly line: ComparedLine;
  readonly peers: Peers;
}

/** `strength` is how many times the least gap that counts was found, where the rule measures one. */
export interface OddValues {
  readonly values: readonly Value[];
  readonly strength?: number;
}

export type Rule = { readonly name: string } & (
  | { readonly about: 'exit'; find(peers: Peers): Host[][] }
  | { readonly about: 'field'; readonly kinds: readonly Field['kind'][]; find(view: FieldView): OddValues[] }
  | { readonly about: 'line'; find(view: LineView): readonly Host[] }
);

/** Where chance has a hand, a value is the usual one only if it is in this many rows. */
const ESTABLISHED = 7;
/** This many hosts do not agree on a number by chance, however many other lines vary. */
const SURE_AGREEMENT = 10;
/** A decimal among this many numbers in one line is a reading. */
const FIGURES = 4;
/** A number that is doubled or halved, and by this many last digits, is plainly different: 8 for 4, but not 2 for 1. */
const PLAIN = { ratio: 2, steps: 4 };
/** A size, a duration or a percentage is measured, so it is another setting only if it differs by this share. */
const MEASURING_ERROR = 0.1;

/** A number above this is no port and seldom a setting, so it may be a counter if it is within `share` of the others'. */
const LONG_COUNT = { from: 100_000, share: 0.01 };
const WORDS = /^[\p{L}\s_,!<>()[\]]*$/u;

/** In the order of how clearly each explains itself, which is the order of the reasons. */
export const RULES = [
  {
    // The command itself says that something is different here.
    name: 'rare exit code',
    about: 'exit',
    find({ hosts, few }) {
      const codes = [...groupBy(hosts, ({ ending }) => ending).values()];
      const rare = codes.filter(({ length }) => length <= few);
      return rare.flat().length * 2 < hosts.length ? rare : [];
    },
  },
  {
    // `failed` where the others have `running`, or another version or checksum. Every character counts. A state that
    // passes from row to row on all hosts, as that of a process does, is not rare, and neither is the name or address in an event.
    name: 'rare text',
    about: 'field',
    kinds: ['text'],
    find: (view) =>
      each(
        rareAmong(view.field.values, view)
          .filter(({ text }) => !view.isEvent || WORDS.test(text))
          .filter((value) => !view.turnover.isPassing(value, view.field, view.line)),
      ),
  },
  {
    // `never` or `-` where the others have a number or a time, and 0 where they have the number of a process.
    name: 'other kind of value',
    about: 'field',
    kinds: ['number', 'time', 'id'],
    find({ field: { kind, values, others }, few, isRegular }) {
      const isUnreadTime = ({ kind, text }: Value): boolean => kind === 'time' && !(isRegular && readTime(text));
      const odd =
        kind === 'id'
          ? values.filter(({ text }) => !/[1-9]/.test(text))
          : others.filter((value) => !isUnreadTime(value));
      return countHosts(odd) <= few ? each(odd) : [];
    },
  },
  {
    // A number on which all others agree is a setting, and 8081 is not 8080, unless it reads as a counter that has moved.
    name: 'other setting',
    about: 'field',
    kinds: ['number'],
    find(view) {
      const rare = view.isRegular ? rareAmong(view.field.readings, view) : [];
      const [usual, another] = rare.length > 0 ? view.field.readings.filter((reading) => !rare.includes(reading)) : [];
      if (!usual || another) return [];
      return each(rare.filter((reading) => !isSameMeasurement(reading, usual) && !mayBeCounter(reading, usual, view)));
    },
  },
  {
    // A disk at 97% where the others have 30–55%.
    name: 'far percentage',
    about: 'field',
    kinds: ['number'],
    find: ({ field: { readings }, few }) => (isShare(readings) ? findFar(readings, few, shareDistance) : []),
  },
  {
    // A load of 19 where the others have 0.2–1.4, or 328 bad sectors where they have none.
    name: 'far number',
    about: 'field',
    kinds: ['number'],
    find: (view) => (isShare(view.field.readings) ? [] : farIn(view, numberDistance)),
  },
  {
    // Two thirds of the memory that all others have. Unlike another setting, this is found among readings too.
    name: 'leap from a steady number',
    about: 'field',
    kinds: ['number'],
    find(view) {
      const { field } = view;
      if (isShare(field.readings)) return [];
      const atEnds = farIn(view, (value, rest) => (isSteady(rest) ? steadyDistance(value, rest) : 0));
      // The others may also agree on a few numbers, such as status codes. Then it must be far from each of them.
      const rare = rareAmong(field.readings, view);
      const usual = rare.length > 0 ? field.readings.filter((reading) => !rare.includes(reading)) : [];
      const isFarFromAll = ({ value }: Reading): boolean =>
        usual.every(
          (edge) => steadyDistance(value, { count: edge.rows.length, edge, middle: edge, opposite: edge }) >= 1,
        );
      return usual.length > 1 && atEnds.length === 0 ? each(rare.filter(isFarFromAll)) : atEnds;
    },
  },
  {
    // A slow clock, an expired certificate, a stale file. A log reaches further back on a quiet host, so it is not judged.
    name: 'far time',
    about: 'field',
    kinds: ['time'],
    find: ({ field: { readings }, few, isRegular }) => (isRegular ? findFar(readings, few, timeDistance) : []),
  },
  {
    // A time is each host's own, but its zone is a setting. Summer and winter time are one zone.
    name: 'rare time zone',
    about: 'field',
    kinds: ['time'],
    find(view) {
      const { readings } = view.field;
      if (!readings.some(({ text }) => /:\d\d.*(?:[A-Z]|[-+]\d)/.test(text))) return [];
      const isOneDay = (readings.at(-1)?.value ?? 0) - (readings[0]?.value ?? 0) < DAY;
      const zones = Array.from(
        groupBy(readings, ({ text }) => zoneOf(text)),
        ([zone, values]) => ({ zone, values, rows: values.flatMap(({ rows }) => rows) }),
      );
      const rare = rareAmong(zones, view);
      const isSummerTime = (zone: string): boolean =>
        !isOneDay && zones.some((other) => Math.abs(Number(zone) - Number(other.zone)) === 100);
      return rare.filter(({ zone }) => !isSummerTime(zone)).map(({ values }) => ({ values }));
    },
  },
  {
    // Each host has its own IPv4 address, but nearly all are in one network.
    name: 'rare network',
    about: 'field',
    kinds: ['text'],
    find(view) {
      const { values } = view.field;
      if (values[0]?.kind !== 'address' || view.isEvent) return [];
      const byNetwork = groupBy(values, ({ text }) => /^\d+\.\d+\./.exec(text)?.[0]);
      const networks = Array.from(byNetwork.values(), (alike) => ({
        values: alike,
        rows: alike.flatMap(({ rows }) => rows),
      }));
      return rareAmong(networks, { ...view, isRegular: false }).map((network) => ({ values: network.values }));
    },
  },
  {
    // A mount, a process or a rule that all others have. Of lines that come and go, only one that they have many of.
    name: 'missing line',
    about: 'line',
    find({ line: { template }, peers, usual, isChance }) {
      const lacking = peers.hosts.length - template.hosts.size;
      if (lacking === 0 || lacking > peers.few) return [];
      const isExpected = usual >= ESTABLISHED || !isChance;
      return isExpected ? peers.hosts.filter((host) => !template.hosts.has(host)) : [];
    },
  },
  {
    // A listener, an account or an error that no others have.
    name: 'extra line',
    about: 'line',
    find: ({ usual, differing, isChance }) => (usual === 0 && !isChance ? differing : []),
  },
  {
    // Three disks where all others have four, or 40 workers where they have 9–12.
    name: 'other number of lines',
    about: 'line',
    find({ line: { template }, peers, usual, differing, isChance }) {
      if (!repeats(template) || template.hosts.size < peers.hosts.length - peers.few) return [];
      if (!isChance && usual > 0 && !isLogEntry(template.rows[0].line))
        return differing.filter((host) => template.hosts.has(host));
      const byCount = groupBy(
        new Map(template.rows.map((row) => [row.host, row])).values(),
        ({ host }) => template.hosts.get(host) ?? 0,
      );
      const counts = Array.from(
        byCount,
        ([value, rows]): Reading => ({ text: '', kind: 'number', rows, value, step: 1, unit: '' }),
      );
      const far = findFar(
        counts.sort((a, b) => a.value - b.value),
        peers.few,
        numberDistance,
      );
      return hostsOf(far.flatMap(({ values }) => values.flatMap(({ rows }) => rows)));
    },
  },
] as const satisfies readonly Rule[];

export type RuleName = (typeof RULES)[number]['name'];

function each(values: readonly Value[]): OddValues[] {
  return values.map((value) => ({ values: [value] }));
}

/** Among events, a small or quick one is not odd. */
function farIn({ field, few, isEvent }: FieldView, measure: Measure): OddValues[] {
  return findFar(field.readings, few, (value, rest) => (isEvent && value < rest.edge.value ? 0 : measure(value, rest)));
}

function countHosts(values: readonly { readonly rows: readonly Row[] }[]): number {
  return hostsOf(values.flatMap(({ rows }) => rows)).length;
}

/** The values that few hosts have, if the other hosts agree on one value, or on several that are each well established. */
function rareAmong<Item extends { readonly rows: readonly Row[] }>(
  values: readonly Item[],
  { line, few, isRegular, isEvent }: FieldView,
): Item[] {
  const rareHosts = new Set<Host>();
  const [rare, common]: [Item[], Item[]] = [[], []];
  for (const value of values) {
    const hosts = new Set<Host>();
    const isCommon = value.rows.some(({ host }) => hosts.add(host).size > few);
    (isCommon ? common : rare).push(value);
    if (!isCommon) for (const host of hosts) rareHosts.add(host);
    // Hosts may be odd in different ways, so together they may be a little more than few.
    if (rareHosts.size > Math.ceil(few * 1.5)) return [];
  }
  // Rows come in bursts, so a value that fills the rows of two hosts out of ten is not the usual one.
  const isOnMost = ({ rows }: Item): boolean => hostsOf(rows).length * 2 > line.template.hosts.size;
  if (isEvent && rare.length > 0 && !common.some(isOnMost)) return [];
  const least = common.reduce((size, { rows }) => Math.min(size, rows.length), countRows(common));
  const needed = common.length === 1 && isRegular ? 3 * rareHosts.size - 1 : Math.max(ESTABLISHED, 4 * rareHosts.size);
  return least >= needed ? rare : [];
}

function isShare(readings: readonly Reading[]): boolean {
  return readings[0]?.unit === '%';
}

/** A bare number is exact, and the version 3.10 is not 3.1, unless it is a reading that idles at 0.0. */
function isSameMeasurement({ value, step }: Reading, usual: Reading): boolean {
  const gap = Math.abs(value - usual.value);
  if (usual.unit === '%') return gap < 100 * MEASURING_ERROR;
  if (usual.value === 0 && (usual.unit === 'size' || (usual.step < 1 && gap < 1))) return true;
  if (usual.unit === 'size' || usual.unit === 'duration')
    return gap < MEASURING_ERROR * usual.value || gap < 2 * Math.min(step, usual.step);
  return gap === 0 && step === usual.step;
}

/** Counters and readings agree by chance where hosts are few or idle. Only what stands around a number tells one from a setting. */
function mayBeCounter({ value, rows }: Reading, usual: Reading, { field, line, turnover }: FieldView): boolean {
  const numbers = line.template.rows[0].line.tokens.filter(({ kind }) => kind === 'number');
  const readings = line.fields.filter((other) => other !== field && other.kind === 'number');
  const gap = Math.abs(value - usual.value);
  if (readings.length >= (gap <= usual.step ? 1 : 2) || (usual.step < 1 && numbers.length >= FIGURES)) return true;
  const ratio = Math.max(value / usual.value, usual.value / value);
  const isPlain =
    usual.value === 0 ? usual.rows.length >= ESTABLISHED : ratio >= PLAIN.ratio && gap >= PLAIN.steps * usual.step;
  if (isPlain) return false;
  // `2 users` for `1 user` is a count.
  if (usual.value !== 0 && line.fields[line.fields.indexOf(field) + 1]?.isInflected) return true;
  if (usual.rows.length >= SURE_AGREEMENT) return false;
  const isNearLongCount = usual.value >= LONG_COUNT.from && gap < LONG_COUNT.share * usual.value;
  return turnover.countVaryingLines(hostsOf(rows)) > (isNearLongCount ? 1 : usual.rows.length);
}
