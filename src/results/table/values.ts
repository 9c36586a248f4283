// What a cell's text stands for (a quantity, a time or a version), and the order of a column for sorting.
import { parseClock, parseQuantity, type Quantity } from '../quantity.js';
import { mapInSteps, type Steps } from '../steps.js';
import { parseTime, type Time } from '../time.js';

export const KIB = 1024;
/** `3:05` may be hours and minutes, or minutes and seconds. */
export const SHORT_CLOCK = /^\d+:\d\d$/;
/** A program that shortens byte counts does so before they have five digits. A longer bare number counts KiB. */
const LONGEST_BARE_BYTES = 9999;

/** A cell's value: bytes for a size, seconds for a duration. Words may follow the number. */
export function numberOf(cell: string): number | undefined {
  return quantityOf(cell)?.value;
}

/** Among sizes, `512m` is mebibytes and not minutes. */
export function quantityOf(cell: string, isAmongSizes = false): Quantity | undefined {
  const text = isAmongSizes ? cell.replace(/^(\d+)m$/, '$1M') : cell;
  // Only seconds have a fraction, so `8:03.40` has no hours.
  const [, minutes, seconds] = /^(\d+):(\d\d\.\d+)$/.exec(text) ?? [];
  if (minutes) return { value: Number(minutes) * 60 + Number(seconds), step: 1, unit: 'duration' };
  const whole = parseQuantity(text) ?? parseClock(text);
  if (whole || !/^[-+]?\d\S* \D/.test(text) || timeOf(text)) return whole;
  const [number = '', unit] = text.split(' ', 2);
  return parseQuantity(text.replace(/ \p{L}+$/u, '')) ?? parseQuantity(`${number} ${unit}`) ?? parseQuantity(number);
}

/** A remark may follow the time, after a semicolon or in brackets. */
export function timeOf(cell: string): Time | undefined {
  return /\d/.test(cell) ? parseTime(cell.replace(/(?:;| \().*/, '')) : undefined;
}

/** Whether the dates in a column put the day first, if any of them shows it: `25/12/2030` does. */
export function isDayFirst(cells: readonly string[]): boolean | undefined {
  const dates = cells.map((cell) => /(?<!\d)(\d\d?)\/(\d\d?)\/\d{4}/.exec(cell));
  const [day, month] = [1, 2].map((part) => dates.some((date) => Number(date?.[part]) > 12));
  return day === month ? undefined : day;
}

/** `2.10` alone may be a number. `2.9.1`, `9.2p1` and `v2.10` are versions. */
export function isVersion(cell: string): boolean {
  if (/^v\d+(?:\.\d+)*$/.test(cell) || /^\d{1,2}\.\d+\.\d{1,2}$/.test(cell)) return true;
  return /^v?(?:\d+:)?\d+\.\d+[-.+~p]\w/.test(cell) && quantityOf(cell) === undefined && timeOf(cell) === undefined;
}

/** A column of numbers does not hold both `3.9` and `3.10`: it would write `3.90` or `3.1`. */
export function hasVersions(cells: readonly string[]): boolean {
  const hasBoth = cells.some((cell) => /^\d+\.\d$/.test(cell)) && cells.some((cell) => /^\d+\.[1-4]0$/.test(cell));
  return hasBoth || cells.some(isVersion);
}

/** With its length in front, a number sorts as text does. As in Debian's versions, `~` comes before the end. */
export function naturalKey(text: string): string {
  const key = text
    .toLowerCase()
    .replace(/^v(?=\d)/, '')
    .replace(/0*(\d+)/g, (_, digits: string) => `0${String.fromCharCode(digits.length + 1)}${digits}`);
  return `${key.replaceAll('~', '\x00')}\x01`;
}

/** Keys that order a column's cells by `<`. Undefined for a cell that has no value. */
export function* sortKeys(cells: readonly string[]): Steps<(number | bigint | string | undefined)[]> {
  const withDigits = cells.filter((cell) => /\d/.test(cell)).length;
  const areMost = (values: readonly unknown[]): boolean =>
    values.filter((value) => value !== undefined).length * 2 > withDigits;
  const areVersions = hasVersions(cells);
  yield;
  const quantities = areVersions ? [] : yield* mapInSteps(cells, (cell) => quantityOf(cell));
  if (areMost(quantities)) return yield* numberKeys(cells, quantities);
  const times = areVersions ? [] : yield* mapInSteps(cells, timeOf);
  const dayFirst = isDayFirst(cells);
  if (areMost(times)) return times.map((time) => (dayFirst ? (time?.dayFirstValue ?? time?.value) : time?.value));
  return yield* mapInSteps(cells, (cell) => (cell === '' ? undefined : naturalKey(cell)));
}

function* numberKeys(
  cells: readonly string[],
  quantities: readonly (Quantity | undefined)[],
): Steps<(number | bigint | undefined)[]> {
  const areSizes = quantities.some((quantity) => quantity?.unit === 'size');
  const isKib = areSizes && quantities.some((quantity) => quantity?.unit === '' && quantity.value > LONGEST_BARE_BYTES);
  // Beside `1:02:03`, `05:10` lacks the hours and not the seconds.
  const hasSeconds = cells.some((cell) => /\d:\d\d[:.]\d/.test(cell));
  return yield* mapInSteps([...cells.keys()], (at) => {
    const cell = cells[at] ?? '';
    const quantity = areSizes && cell.endsWith('m') ? quantityOf(cell, true) : quantities[at];
    if (!quantity) return undefined;
    if (quantity.unit === '' && isKib) return quantity.value * KIB;
    if (hasSeconds && SHORT_CLOCK.test(cell)) return quantity.value / 60;
    return /^\d{16,}$/.test(cell) ? BigInt(cell) : quantity.value;
  });
}
