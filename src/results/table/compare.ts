// Compares cells with the value of a condition. Where text can be read in several ways, the order under each is given.
import { excerpt } from '../../text/clean.js';
import type { Quantity } from '../quantity.js';
import { DAY, type Time } from '../time.js';
import { hasVersions, isDayFirst, isVersion, KIB, naturalKey, quantityOf, SHORT_CLOCK, timeOf } from './values.js';

export type Comparison =
  /** Under each possible reading, a negative number if the cell is less. `advice` says how to choose a reading. */
  | { readonly kind: 'ordered'; readonly orders: readonly number[]; readonly advice?: string }
  /** The cell is another sort of thing than the value, so it is not equal, and has no order. */
  | { readonly kind: 'unlike'; readonly advice: string }
  /** The cell is in another unit, so not even equality can be decided. */
  | { readonly kind: 'inconvertible'; readonly advice: string };

export interface Question {
  /** The field as it can be written in a condition. */
  readonly field: string;
  readonly value: string;
  /** The unit that the user has given for the column's bare numbers, and for the last part of `3:05`. */
  readonly unit: string | undefined;
}

type Comparer = (cell: string) => Comparison;

const DECIMAL = /^\d+(?:\.\d+)?$/;
const BARE_NUMBER = /^[-+]?\d+(?:\.\d+)?$/;
/** A float holds fifteen digits exactly. Ids are often longer, and a hexadecimal one may look like `12e3`. */
const INEXACT = /\d{16}|^\d+e\d+$/;
/** Minor versions seldom get this high, while half of all fractions do. */
const MINOR_VERSIONS = 50;
/** No zone is further from UTC. */
const WIDEST_OFFSET = 14 * 3600;
const HALF_YEAR = 183 * DAY;

const ordered = (...orders: number[]): Comparison => ({ kind: 'ordered', orders });
const orderOf = <Key>(a: Key, b: Key): number => Number(a > b) - Number(a < b);

/** The value's form, and the forms of the column's cells, decide what is compared. */
export function comparerFor(question: Question, cells: readonly string[]): Comparer {
  const { value } = question;
  const time = timeOf(value);
  const quantity = quantityOf(value);
  if (time && (!quantity || cells.some((cell) => !quantityOf(cell) && timeOf(cell)))) return byTime(value, time, cells);
  if (isVersion(value) || (DECIMAL.test(value) && hasVersions(cells))) return byVersion(value);
  // Words after the value's number are part of what is asked for, unless they are its unit.
  const isQuantity = quantity && (!value.includes(' ') || quantity.unit === 'size' || quantity.unit === 'duration');
  return isQuantity ? byQuantity(question, cells) : byText(question, cells);
}

function unlike(cell: string, sort: string): Comparison {
  const advice = timeOf(cell)
    ? 'write a time such as "2031-01-15 14:00"'
    : `it is no ${sort}. Match it as text with ~, or leave it out first with !~`;
  return { kind: 'unlike', advice };
}

function byText({ field, value }: Question, cells: readonly string[]): Comparer {
  const formOf = (text: string): string => text.toLowerCase().replace(/\d+/g, '0');
  const holdsNumbers = cells.some((cell) => quantityOf(cell) !== undefined);
  return (cell) => {
    if (holdsNumbers) return { kind: 'unlike', advice: `${field} holds numbers; write one such as 90, 10G or 5min` };
    // Names such as web9 and web10 have an order. Dates in an unknown form have one too, but not that of their text.
    const hasOrder = /\d/.test(cell + value) ? formOf(cell) === formOf(value) && !/0\W0\W0/.test(formOf(cell)) : true;
    return hasOrder
      ? ordered(orderOf(naturalKey(cell), naturalKey(value)) || orderOf(cell, value))
      : unlike(cell, 'name like it');
  };
}

function byVersion(value: string): Comparer {
  const keyOf = (version: string): string => naturalKey(version.replace(/^(v?[\d.]+?)(?:\.0+)+$/, '$1'));
  const withoutEpoch = (version: string): string => version.replace(/^\d+:/, '');
  return (cell) => {
    if (!/^v?\d/.test(cell) || (!isVersion(cell) && timeOf(cell))) return unlike(cell, 'version');
    const version = cell.replace(/ .*/, '');
    const order = orderOf(keyOf(version), keyOf(value));
    if (version.includes(':') !== value.includes(':')) {
      const orders = [
        orderOf(keyOf(withoutEpoch(version)), keyOf(withoutEpoch(value))),
        version.includes(':') ? 1 : -1,
      ];
      return {
        kind: 'ordered',
        orders,
        advice: 'only one has an epoch, such as 1:, so write the version as the table does',
      };
    }
    // 2.0-rc1 comes before 2.0, and 2.0-generic after it.
    const isSuffixOf = (short: string, long: string): boolean =>
      long.startsWith(short) && /^-\p{L}/u.test(long.slice(short.length));
    if (!isSuffixOf(value, version) && !isSuffixOf(version, value)) return ordered(order);
    return {
      kind: 'ordered',
      orders: [-1, 1],
      advice: 'a suffix may mark an earlier or a later version; match it with ~',
    };
  };
}

function byTime(value: string, sought: Time, cells: readonly string[]): Comparer {
  const dayFirst = isDayFirst([value, ...cells]);
  const readingsOf = ({ value, dayFirstValue = value }: Time): number[] =>
    dayFirst === undefined ? [value, dayFirstValue] : [dayFirst ? dayFirstValue : value];
  // The value covers its whole day or minute, so that `<= 2031-01-15` includes that afternoon.
  const orderAt = (gap: number): number => (gap < 0 ? -1 : gap < sought.step ? 0 : 1);
  return (cell) => {
    const time = timeOf(cell);
    if (!time) return unlike(cell, 'time');
    if (time.scale !== sought.scale)
      return { kind: 'inconvertible', advice: 'only one has a year or a day, so write the time as the table does' };
    const ends = readingsOf(sought);
    const gaps = readingsOf(time).map((start, at) => start - (ends[at] ?? 0));
    const [gap = 0] = gaps;
    const unknownZone = time.zone !== sought.zone && (time.offset === undefined || sought.offset === undefined);
    const zoneShifts = sought.zone === '' ? [time.offset ?? 0] : [-WIDEST_OFFSET, WIDEST_OFFSET];
    const doubts: [gaps: number[], advice: string][] = [
      [gaps, 'the day and the month may be either way round; write the value as 2031-01-15, or match the text with ~'],
      [
        unknownZone ? zoneShifts.map((shift) => gap + shift) : [],
        sought.zone === ''
          ? 'give the value a time and a zone, such as "2031-01-15 00:00 UTC"'
          : "the cell's zone is not known, so leave the zone out",
      ],
      [
        time.step > sought.step ? [gap + time.step - sought.step] : [],
        'write the time no more exactly than the table does',
      ],
      [
        time.scale === 'yearless' && Math.abs(gap) > HALF_YEAR ? [-gap] : [],
        'without a year, either may be the earlier; have the command print the year',
      ],
    ];
    const orders = [gap, ...doubts.flatMap(([others]) => others)].map(orderAt);
    const [, advice] = doubts.find(([others]) => others.some((other) => orderAt(other) !== orders[0])) ?? [];
    return { kind: 'ordered', orders, advice };
  };
}

function byQuantity({ field, value, unit }: Question, cells: readonly string[]): Comparer {
  const withUnit = (text: string): string => (unit !== undefined && BARE_NUMBER.test(text) ? text + unit : text);
  const written = withUnit(unit === undefined ? inColumnUnit(value, cells) : value);
  const areSizes = [written, ...cells.map(withUnit)].some((text) => quantityOf(text)?.unit === 'size');
  const sought = quantityOf(written, areSizes);
  const units = new Set(
    cells.map((cell) => quantityOf(withUnit(cell), areSizes)).map((found) => (found?.value ? found.unit : undefined)),
  );
  units.delete(undefined);
  // A column that has `4.0K` leaves only bytes bare. One that starts at `1.4g` may count its bare numbers in KiB.
  const bareScales = cells.some((cell) => /^[\d.,]+ ?k/i.test(cell)) ? [1] : [1, KIB];
  const mayBeVersions = looksLikeVersions(value, cells);
  const secondsOf = (text: string, { value }: Quantity, lastPart: number): number =>
    SHORT_CLOCK.test(text) ? (value / 60) * lastPart : value;

  return (cell) => {
    const found = quantityOf(withUnit(cell), areSizes);
    if (!found || !sought) return unlike(cell, 'number');
    if (/^[-+]?\d+$/.test(cell) && /^[-+]?\d+$/.test(value)) return ordered(orderOf(BigInt(cell), BigInt(value)));
    if (INEXACT.test(cell) && INEXACT.test(value)) return cell === value ? ordered(0) : unlike(cell, 'number');
    const order = orderOfNumbers(found.value, sought.value);
    if (mayBeVersions && DECIMAL.test(cell)) {
      const advice = `write v${value} to compare versions, or +${value} to compare numbers`;
      const asVersion = byVersion(value)(cell);
      return { kind: 'ordered', orders: [order, ...(asVersion.kind === 'ordered' ? asVersion.orders : [])], advice };
    }
    if (found.unit === 'duration' && sought.unit === 'duration') {
      const lastParts = unit === undefined ? [1, 60] : [quantityOf(`1${unit}`)?.value ?? 1];
      const orders = lastParts.map((last) =>
        orderOfNumbers(secondsOf(cell, found, last), secondsOf(value, sought, last)),
      );
      return {
        kind: 'ordered',
        orders,
        advice: `say what the last part of 3:05 counts: ${field} in s, or ${field} in min`,
      };
    }
    const pair = [found.unit, sought.unit].sort().join();
    if (found.unit === sought.unit || pair === ',%' || found.value === 0 || sought.value === 0) return ordered(order);
    const sayUnit = `say what its bare numbers count, as in: ${field} in ${areSizes ? 'K' : 's'}`;
    if (pair === ',size' && units.has('') && units.has('size')) {
      const scaled = ({ value, unit }: Quantity, scale: number): number => (unit === '' ? value * scale : value);
      const orders = bareScales.map((scale) => orderOfNumbers(scaled(found, scale), scaled(sought, scale)));
      return { kind: 'ordered', orders, advice: sayUnit };
    }
    if (pair === ',size' || pair === ',duration') {
      const example = `${excerpt(value, 60)}${areSizes ? 'G, for example, or B for bytes' : 's, for example, or min, h or d'}`;
      return { kind: 'inconvertible', advice: found.unit === '' ? sayUnit : `${field} needs a unit: write ${example}` };
    }
    if (sought.unit === '' && units.size === 1) return ordered(order);
    const advice = `${field} is not in the unit of the value; write it as the table does`;
    // Letters after a number may be no unit at all, as in the slot `1a`.
    return { kind: found.unit === 'size' || found.unit === 'duration' ? 'inconvertible' : 'unlike', advice };
  };
}

/** Scaling by a unit leaves rounding errors, which must not make 1.1h differ from 66min. */
function orderOfNumbers(a: number, b: number): number {
  return Math.abs(a - b) <= Math.abs(a) * Number.EPSILON * 2 ? 0 : orderOf(a, b);
}

/** Where all cells are written with the same unit, a bare number has it too: `latency > 40` among `44 ms`. */
function inColumnUnit(value: string, cells: readonly string[]): string {
  const [unit = '', other] = new Set(
    cells.filter((cell) => /[1-9]/.test(cell)).map((cell) => cell.replace(/^[-+\d.,]+/, '')),
  );
  return BARE_NUMBER.test(value) && other === undefined && /^ ?\D+$/.test(unit) && quantityOf(value + unit)
    ? value + unit
    : value;
}

/**
 * Whether the value and the column could be versions such as 8.9 and 8.10. Measurements give themselves away by a zero
 * before or after the point, or by a high fraction, but nobody writes a number as 8.10 beside 8.9.
 */
function looksLikeVersions(value: string, cells: readonly string[]): boolean {
  if (!/^\d+\.\d+$/.test(value)) return false;
  const numbers = cells.filter((cell) => DECIMAL.test(cell));
  if (/\.[1-9]0$/.test(value) && numbers.some((cell) => /\.\d$/.test(cell))) return true;
  return [value, ...numbers].every((number) => {
    const [major, minor = '0'] = number.split('.');
    return major !== '0' && !/^0./.test(minor) && Number(minor) < MINOR_VERSIONS;
  });
}
