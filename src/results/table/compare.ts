// How cells compare, in sorting and in the conditions of `:where`.
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { parsePattern } from '../../text/regex.js';
import { parseClock, parseQuantity, type Quantity } from '../quantity.js';
import { finishNow, mapInSteps, type Steps } from '../steps.js';

export type Condition = { readonly field: string } & (
  | { readonly pattern: RegExp }
  | { testAll(cells: readonly string[]): boolean[] }
);

const HOLDS: Record<string, (order: number) => boolean> = {
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '=': (order) => order === 0,
  '==': (order) => order === 0,
  '!=': (order) => order !== 0,
  '>=': (order) => order >= 0,
  '>': (order) => order > 0,
};
const CONDITION =
  /^\s*("[^"]*"|'[^']*'|[^<>=!~]+?)\s*(<=|>=|!=|==|[<>=~])\s*("[^"]*"|'[^']*'|[^\s<>=].*?)(?:\s+and\s+|\s*$)/i;
const USAGE = 'write FIELD OP VALUE [and …], where OP is one of < <= = != >= > ~';

/** A cell's value: bytes for a size, seconds for a duration. Words may follow the number. */
export function numberOf(cell: string): number | undefined {
  return quantityOf(cell)?.value;
}

function quantityOf(cell: string): Quantity | undefined {
  const whole = parseQuantity(cell) ?? parseClock(cell);
  if (whole || !/^[-+]?\d\S* \D/.test(cell)) return whole;
  const [number = '', unit] = cell.split(' ', 2);
  return parseQuantity(`${number} ${unit}`) ?? parseQuantity(number);
}

/** `2.10` alone is a number. Beside `2.9.1` it is a version. */
function isVersion(cell: string): boolean {
  return /^v?(?:\d+:)?\d+\.\d+[-.+~p]\w/.test(cell) && quantityOf(cell) === undefined;
}

/** Nor does a column of numbers hold both `3.9` and `3.10`: it would write `3.90` or `3.1`. */
function hasVersions(cells: readonly string[]): boolean {
  const short = new Set(cells.filter((cell) => /^\d+\.\d$/.test(cell)).map((cell) => cell.slice(0, -2)));
  return cells.some((cell) => /^\d+\.[1-9]0$/.test(cell) && short.has(cell.slice(0, -3)));
}

/** Keys that order a column's cells by `<`. Undefined for a cell that has no value. */
export function* sortKeys(cells: readonly string[]): Steps<(number | string | undefined)[]> {
  const areVersions = (yield* mapInSteps(cells, isVersion)).includes(true) || hasVersions(cells);
  const numbers = areVersions ? [] : yield* mapInSteps(cells, numberOf);
  const others = cells.filter((cell, at) => numbers[at] === undefined && /\d/.test(cell));
  if (numbers.filter((number) => number !== undefined).length > others.length) return numbers;
  return yield* mapInSteps(cells, (cell) => (cell === '' ? undefined : naturalKey(cell)));
}

/** With its length in front, a number sorts as text does. As in Debian's versions, `~` comes before the end. */
function naturalKey(text: string): string {
  const key = text
    .toLowerCase()
    .replace(/0*(\d+)/g, (_, digits: string) => `0${String.fromCharCode(digits.length)}${digits}`);
  return `${key.replaceAll('~', '\x00')}\x01`;
}

/** `fieldNamed` gives a field's full name, or throws. */
export function parseConditions(expression: string, fieldNamed: (name: string) => string): Condition[] {
  const conditions: Condition[] = [];
  let rest = expression;
  do {
    const [whole, name, operator = '', written = ''] = CONDITION.exec(rest) ?? [];
    if (whole === undefined || name === undefined) {
      throw new UsageError(rest.trim() === '' ? USAGE : `"${excerpt(rest, 80)}" is no condition: ${USAGE}`);
    }
    const [field, value] = [fieldNamed(unquoted(name)), unquoted(written)];
    const holds = HOLDS[operator];
    // Taken as part of the value, a second condition would quietly choose the wrong hosts.
    if (value === written && /\s(?:or|&&|\|\||and$)(?:\s|$)/i.test(value) && holds) {
      throw new UsageError(`"${excerpt(value, 80)}" is no value: ${USAGE}. Put a value with such words in quotes`);
    }
    if (holds)
      conditions.push({
        field,
        testAll: (cells) =>
          compareAll(cells, field, operator, value).map((order) => order !== undefined && holds(order)),
      });
    else conditions.push({ field, pattern: parsePattern(value, ':where') });
    rest = rest.slice(whole.length);
    if (rest === '' && /\sand\s+$/i.test(whole)) throw new UsageError(`a condition is missing after "and": ${USAGE}`);
  } while (rest !== '');
  return conditions;
}

/** For each cell, a negative number if it is less than the value, and so on. Undefined where they cannot be compared. */
function compareAll(cells: readonly string[], field: string, operator: string, value: string): (number | undefined)[] {
  const areVersions = isVersion(value) || cells.some(isVersion) || hasVersions(cells);
  const sought = areVersions ? undefined : soughtQuantity(value, cells);
  const quantities = cells.map(quantityOf);
  const asksEquality = operator.endsWith('=') && !/[<>]/.test(operator);
  if (sought && sought.value !== 0 && !asksEquality) checkUnit(quantities, sought, field, value);
  if (asksEquality) {
    const isEqual = (found: Quantity | undefined): boolean =>
      found !== undefined && found.value === sought?.value && (sought.unit === '' || sought.unit === found.unit);
    return cells.map((cell, at) => Number(cell !== value && !isEqual(quantities[at])));
  }
  if (sought) return quantities.map((found) => found && found.value - sought.value);
  if (typeof finishNow(sortKeys(cells)).find((key) => key !== undefined) === 'number' && !isVersion(value)) {
    throw new UsageError(
      `${excerpt(field, 60)} holds numbers, and "${excerpt(value, 60)}" is none: write one such as 90, 10G or 5min`,
    );
  }
  const key = naturalKey(value);
  return cells.map((cell) =>
    cell === '' ? undefined : Number(naturalKey(cell) > key) - Number(naturalKey(cell) < key),
  );
}

/** Where all cells are written with the same unit, a bare number has it too: `latency > 40` among `44 ms`. */
function soughtQuantity(value: string, cells: readonly string[]): Quantity | undefined {
  const [unit, other] = new Set(
    cells.filter((cell) => /[1-9]/.test(cell)).map((cell) => cell.replace(/^[-+\d.,]+/, '')),
  );
  const inTheirUnit = /\d$/.test(value) && other === undefined ? parseQuantity(value + (unit ?? '')) : undefined;
  return inTheirUnit ?? parseQuantity(value) ?? parseClock(value);
}

/** A column of bare numbers may count bytes, kibibytes or blocks, so `10G` cannot be compared with it, nor `10` with sizes. */
function checkUnit(
  quantities: readonly (Quantity | undefined)[],
  sought: Quantity,
  field: string,
  value: string,
): void {
  const found = quantities.filter((quantity) => quantity !== undefined && quantity.value !== 0);
  const unit = found[0]?.unit;
  if (found.length === 0 || found.some((quantity) => quantity?.unit === sought.unit)) return;
  if (sought.unit === '' ? unit !== 'size' && unit !== 'duration' : sought.unit === '%' && unit === '') return;
  if (sought.unit === '') {
    throw new UsageError(
      `${excerpt(field, 60)} needs a unit: write ${excerpt(value, 60)}${unit === 'size' ? 'G, for example, or B for bytes' : 's, for example, or min, h or d'}`,
    );
  }
  throw new UsageError(
    `${excerpt(field, 60)} is not in the unit of "${excerpt(value, 60)}": write the value as the table does`,
  );
}

function unquoted(text: string): string {
  return /^(".*"|'.*')$/.test(text) ? text.slice(1, -1) : text;
}
