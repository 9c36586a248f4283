// Reads what the hosts have in one place of a line: numbers, times, ids or text. What most hosts have decides, so one
// odd value cannot change how the others are read.
import { groupBy } from '../grouping.js';
import { parseClock, parseQuantity, type Quantity } from '../quantity.js';
import { forEach, type Steps } from '../steps.js';
import { DAY, parseTime, type Time } from '../time.js';
import type { TokenKind } from '../tokens.js';
import { areIds } from './ids.js';
import type { Host, Line } from './parse.js';
import { countRows, type Row } from './rows.js';

/** From one place to before another, as `placesOf` counts them. */
export type Places = readonly [from: number, to: number];

/** One distinct text in a field, and the rows that have it. */
export interface Value {
  readonly text: string;
  /** Several tokens, or none, count as a word. */
  readonly kind: TokenKind;
  readonly rows: readonly Row[];
}

/** A value that is a quantity. Its `unit` is that of a `Quantity`, or the scale of a `Time`. */
export interface Reading extends Value, Quantity {}

export interface Field {
  /** A `fixed` field has one value. An `id` is written as a process number is, so its size means nothing. */
  readonly kind: 'fixed' | 'text' | 'id' | 'number' | 'time';
  readonly places: Places;
  /** The commonest first. */
  readonly values: readonly Value[];
  /** Of a field of numbers or times, the values that are on its scale, in ascending order. */
  readonly readings: readonly Reading[];
  /** Of such a field, the values that are not, such as `never` or `-`. */
  readonly others: readonly Value[];
  /** Set for a word whose form follows from the number before it. */
  readonly isInflected?: true;
}

export const OWN_NAME = '‹host›';
/** So many of the commonest values show what kind a field is. */
const SAMPLE = 40;
/** Some short ids happen to be all digits, so a field is numeric only if this share of the values with digits are. */
const NUMERIC_FROM = 0.8;
const LONG_BARE_SIZE = 10_000;
/** Seconds or milliseconds since 1970, in the years 2014 to 2036. */
const UNIX_TIME = /^(?:1[4-9]|20)\d{8}(?:\d{3}|\.\d+)?$/;
/** A date as `ps` writes it. In a line without a time, `Gen10` is a model. */
const SHORT_DATE = /^(\p{Lu}\p{Ll}{2})([0-3]\d)$/u;
/** A mode or a mask, such as `0644`, in which every digit counts. */
const CODE = /^0\d{3,}$/;
/** After this many seconds, the times on a scale begin again. */
export const PERIODS: Readonly<Record<string, number>> = { clock: DAY, yearless: 366 * DAY };

/** `base` is the line of the template's first row. */
export function* readField(written: readonly Value[], places: Places, base: Line): Steps<Field> {
  const values =
    written.length > 1 ? (yield* withOwnNames(written)).sort((a, b) => b.rows.length - a.rows.length) : written;
  const plain = { places, values, readings: [], others: [] };
  if (values.length === 1) return { kind: 'fixed', ...plain };
  const sample = values.slice(0, SAMPLE);
  const most = (holds: (value: Value) => boolean): boolean => countRows(sample.filter(holds)) * 2 > countRows(sample);
  if (areIds(values, base, places[0] >> 1)) return { kind: 'id', ...plain };
  if (most(({ text }) => CODE.test(text))) return { kind: 'text', ...plain };

  const isDated = base.tokens.some(({ kind }) => kind === 'time');
  // `0:07` and `120:15` are durations, and so is `14:07` beside `3 days`.
  const isTime = ({ text, kind }: Value): boolean =>
    (kind === 'time' && !/^(?:\d|2[4-9]|[3-9]\d|\d{3,}):\d\d(?::\d\d)?$|^\d+:\d\d\.\d+$/.test(text)) ||
    UNIX_TIME.test(text) ||
    (isDated && SHORT_DATE.test(text));
  if (most(isTime) && !sample.some(({ kind }) => kind === 'duration')) {
    const { readings, others } = yield* onOneScale(values, ({ text }) => readTime(text));
    return { kind: 'time', places, values, readings: fromWidestGap(readings), others };
  }
  if (!most(({ text }) => /\d/.test(text))) return { kind: 'text', ...plain };
  // Beside `1.2g`, `900m` is a size.
  const hasSizes = sample.some(({ text }) => /\d[gt]$|\.\d+m$/.test(text));
  const { readings, others } = yield* onOneScale(values, ({ text }) =>
    readNumber(hasSizes ? text.replace(/m$/, 'M') : text),
  );
  const [read, unread] = [countRows(readings), countRows(others.filter(({ text }) => /\d/.test(text)))];
  const isNumeric = read > countRows(others) && (read > (read + unread) * NUMERIC_FROM || unread === 1);
  return isNumeric ? { kind: 'number', places, values, readings, others } : { kind: 'text', ...plain };
}

function readNumber(text: string): Quantity | undefined {
  const quantity = parseQuantity(text) ?? parseClock(text);
  return quantity && Number.isFinite(quantity.value) ? quantity : undefined;
}

/** A time as a quantity in seconds, whose unit is its scale. A bare number counts from 1970. */
export function readTime(text: string): (Quantity & { readonly unit: Time['scale'] }) | undefined {
  if (/^\d+(?:\.\d+)?$/.test(text))
    return { value: Number(text) / (/^\d{13}/.test(text) ? 1000 : 1), step: 1, unit: 'date' };
  const time = parseTime(text.replace(SHORT_DATE, '$1 $2'));
  return time && { value: time.value, step: time.step, unit: time.scale };
}

/** Parts the values into those that have the commonest unit and the others. */
function* onOneScale(
  values: readonly Value[],
  read: (value: Value) => Quantity | undefined,
): Steps<Pick<Field, 'readings' | 'others'>> {
  const all: Reading[] = [];
  const others: Value[] = [];
  yield* forEach(values, (value) => {
    const found = read(value);
    if (!found) others.push(value);
    else
      all.push({
        text: value.text,
        kind: value.kind,
        rows: value.rows,
        value: found.value,
        step: found.step,
        unit: found.unit,
      });
  });
  if (all.every(({ unit }) => unit === all[0]?.unit))
    return { readings: all.sort((a, b) => a.value - b.value), others };
  const byUnit = groupBy(all, ({ unit }) => unit);
  // Zero is often written without a unit, and so is a size below a kilobyte.
  const weigh = (readings: readonly Reading[]): number => countRows(readings.filter(({ value }) => value !== 0));
  const [[commonest = ''] = []] = [...byUnit].sort((a, b) => weigh(b[1]) - weigh(a[1]));
  const unit = commonest === '' && byUnit.has('size') ? 'size' : commonest;
  // Bytes would have been given a unit long before, so such bare numbers count kibibytes.
  const isInKibibytes = unit === 'size' && byUnit.get('')?.some(({ value }) => value >= LONG_BARE_SIZE);
  const readings: Reading[] = [];
  for (const reading of all) {
    if (reading.unit === '' && isInKibibytes)
      readings.push({ ...reading, unit, value: reading.value * 1024, step: reading.step * 1024 });
    else if (reading.unit === unit || (reading.unit === '' && (unit === 'size' || reading.value === 0)))
      readings.push({ ...reading, unit });
    else others.push(reading);
  }
  return { readings: readings.sort((a, b) => a.value - b.value), others };
}

/** 23:59 comes just before 00:01, so times that begin again are counted from the end of their widest gap. */
function fromWidestGap(readings: readonly Reading[]): readonly Reading[] {
  const period = PERIODS[readings[0]?.unit ?? ''];
  if (period === undefined) return readings;
  const gaps = readings.map(({ value }, at) => value - (readings.at(at - 1)?.value ?? 0) + (at === 0 ? period : 0));
  const start = gaps.indexOf(gaps.reduce((a, b) => Math.max(a, b)));
  const later = readings.slice(0, start).map((reading) => ({ ...reading, value: reading.value + period }));
  return [...readings.slice(start), ...later];
}

/** Puts a placeholder for each host's own name, where most hosts give theirs. */
function* withOwnNames(values: readonly Value[]): Steps<Value[]> {
  const sample = values.slice(0, SAMPLE);
  const own = sample.filter(({ text, rows: [row] }) => row && text.includes(row.host.ownName));
  if (own.length < 2 || own.length * 2 < sample.length) return [...values];
  const masked = new Map<string, Value & { rows: Row[] }>();
  yield* forEach(values, ({ text: written, kind, rows }) => {
    for (const row of rows) {
      const text = withoutOwnName(written, row.host);
      const value = masked.get(text) ?? { text, kind: text === written ? kind : 'name', rows: [] };
      masked.set(text, value);
      value.rows.push(row);
    }
  });
  return masked.size < values.length ? [...masked.values()] : [...values];
}

export function withoutOwnName(text: string, { ownName }: Host): string {
  if (text === ownName) return OWN_NAME;
  const at = text.indexOf(ownName);
  // To web1, `web12` is another host.
  return at >= 0 && !/^\d/.test(text.slice(at + ownName.length)) ? text.replaceAll(ownName, OWN_NAME) : text;
}
