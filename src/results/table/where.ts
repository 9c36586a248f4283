// The conditions of `:where`. They choose hosts for later commands, so a comparison that is in doubt is refused.
import { HostSet } from '../../hosts/host-set.js';
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { parsePattern, testEach } from '../../text/regex.js';
import { finishInTurns, mapInSteps } from '../steps.js';
import { comparerFor } from './compare.js';
import { quantityOf } from './values.js';

interface Condition {
  readonly field: string;
  /** From `FIELD in UNIT`. */
  readonly unit: string | undefined;
  readonly operator: string;
  readonly value: string;
}

interface Cell {
  readonly host: string;
  readonly text: string;
}

/** What conditions need of a table. */
interface Source<Row> {
  readonly rows: readonly Row[];
  /** Gives a field's full name, or throws. */
  fieldNamed(name: string): string;
  /** Gives a row's cell in the field, or undefined if the row has no such field. */
  readerOf(field: string): (row: Row) => Cell | undefined;
}

const HOLDS: Record<string, (order: number) => boolean> = {
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '=': (order) => order === 0,
  '==': (order) => order === 0,
  '!=': (order) => order !== 0,
  '>=': (order) => order >= 0,
  '>': (order) => order > 0,
};
const QUOTED = `"[^"]*"|'[^']*'`;
const CONDITION = new RegExp(
  String.raw`^\s*((?:${QUOTED})(?: +in +\S+?)?|[^<>=!~]+?)\s*(<=|>=|!=|==|!~|=(?!~)|[<>~])\s*(${QUOTED}|[^\s<>=].*?)(?:\s+(and|or)(?:\s+|$)|\s*$)`,
  'i',
);
const USAGE = 'write FIELD OP VALUE [and|or …], where OP is one of < <= = != >= > ~ !~';
const NO_VALUE = /^[-?]*$/;

/** The rows for which the expression holds, where `and` binds more tightly than `or`, and notes on cells that had no order. */
export async function rowsWhere<Row>(
  expression: string,
  source: Source<Row>,
  signal?: AbortSignal,
): Promise<{ rows: Row[]; notes: string[] }> {
  const matched = new Set<Row>();
  const notes = new Set<string>();
  for (const conditions of parseAlternatives(expression, source.fieldNamed)) {
    let { rows } = source;
    for (const condition of conditions) {
      const cellOf = source.readerOf(condition.field);
      const having = rows.filter((row) => cellOf(row));
      const cells = having.flatMap((row) => cellOf(row) ?? []);
      const verdicts = await test(condition, cells, (note) => notes.add(note), signal);
      rows = having.filter((_, at) => verdicts[at]);
    }
    for (const row of rows) matched.add(row);
  }
  return { rows: source.rows.filter((row) => matched.has(row)), notes: [...notes] };
}

function parseAlternatives(expression: string, fieldNamed: (name: string) => string): Condition[][] {
  const alternatives: Condition[][] = [[]];
  for (let rest = expression; ; ) {
    const [whole, name, operator = '', written = '', joiner] = CONDITION.exec(rest) ?? [];
    if (whole === undefined || name === undefined) {
      const hint = rest === expression ? '' : '. Put a value that holds "and" or "or" in quotes';
      throw new UsageError(rest.trim() === '' ? USAGE : `"${excerpt(rest, 80)}" is no condition: ${USAGE}${hint}`);
    }
    const value = unquoted(written);
    // Taken as part of the value, a second condition would quietly choose the wrong hosts.
    if (value === written && /&&|\|\||[<>]|[\s!]=|\s!?~|^["']/.test(value) && HOLDS[operator]) {
      throw new UsageError(`"${excerpt(value, 80)}" is no value: ${USAGE}. Put a value with such signs in quotes`);
    }
    alternatives.at(-1)?.push({ ...fieldAndUnit(name, fieldNamed), operator, value });
    if (joiner === undefined) return alternatives;
    if (joiner.toLowerCase() === 'or') alternatives.push([]);
    rest = rest.slice(whole.length);
    if (rest === '') throw new UsageError(`a condition is missing after "${joiner}": ${USAGE}`);
  }
}

/** A field whose own name ends in `in K` is reached by quoting it. */
function fieldAndUnit(written: string, fieldNamed: (name: string) => string): Pick<Condition, 'field' | 'unit'> {
  const [, name, unit] = /^(.+?) +in +(\p{L}+)$/u.exec(written) ?? [];
  const kind = quantityOf(`1${unit}`)?.unit;
  return name !== undefined && (kind === 'size' || kind === 'duration')
    ? { field: fieldNamed(unquoted(name)), unit }
    : { field: fieldNamed(unquoted(written)), unit: undefined };
}

async function test(
  condition: Condition,
  cells: readonly Cell[],
  note: (text: string) => void,
  signal?: AbortSignal,
): Promise<boolean[]> {
  const { field, unit, operator, value } = condition;
  const texts = cells.map(({ text }) => text);
  const holds = HOLDS[operator];
  if (!holds) {
    const found = await testEach(parsePattern(value, ':where'), texts, signal);
    return operator === '~' ? found : found.map((isFound) => !isFound);
  }
  const asksEquality = !/[<>]/.test(operator);
  const name = /\s/.test(field) ? `"${excerpt(field, 60)}"` : excerpt(field, 60);
  const compare = comparerFor({ field: name, value, unit }, [...new Set(texts)]);
  const refusal = ({ host, text }: Cell, advice = 'write the value as the table does'): UsageError =>
    new UsageError(
      `cannot tell whether "${excerpt(text, 60)}" (on ${host}) ${operator} "${excerpt(value, 60)}": ${advice}`,
    );
  const hasDigits = texts.some((text) => /\d/.test(text));
  const unordered: Cell[] = [];
  const verdictOn = (cell: Cell): boolean => {
    if (cell.text === value) return holds(0);
    if (NO_VALUE.test(cell.text)) return operator === '!=';
    const comparison = compare(cell.text);
    if (comparison.kind === 'ordered') {
      const verdicts = new Set(comparison.orders.map(holds));
      if (verdicts.size > 1) throw refusal(cell, comparison.advice);
      return verdicts.has(true);
    }
    if (asksEquality && comparison.kind === 'unlike') return operator === '!=';
    // A word among numbers, such as `none`, stands for no number. Anything else may be one that hive cannot read.
    if (/\d/.test(cell.text) || !hasDigits) throw refusal(cell, comparison.advice);
    unordered.push(cell);
    return false;
  };
  const verdicts = await finishInTurns(mapInSteps(cells, verdictOn), signal);
  if (unordered[0]) {
    const hosts = HostSet.from(unordered.map(({ host }) => host));
    note(`${hosts}: ${name} is a word such as "${excerpt(unordered[0].text, 40)}", which matches neither < nor >`);
  }
  return verdicts;
}

function unquoted(text: string): string {
  return /^(".*"|'.*')$/.test(text) ? text.slice(1, -1) : text;
}
