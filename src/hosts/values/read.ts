// Reads a table of values. Whatever could be read in two ways is an error, and no message repeats a value.
import { excerpt } from '../../text/clean.js';
import { decodeText, readBytes } from '../../text/decode.js';
import { UsageError } from '../../text/errors.js';
import { evaluate } from '../expression.js';
import { at, InventoryError } from '../inventory.js';
import { checkCount, checkSize, Mentions } from '../limits.js';
import { holdsPassword } from '../notation.js';
import { type Row, rowsOf } from './rows.js';
import { rowKeyOf, type ValueRow, ValueTable } from './table.js';
import { keyOf, variableNamesOf } from './variable-names.js';

const SEPARATORS = [',', ';', '\t', '|'];
/** What people usually write above the hosts, the surest first. It tells the headings from a title above them. */
const HOST_HEADINGS = ['host(?:s|[ _-]?name)?', '(?:node|server|machine|device)(?:s|[ _-]?name)?|name|fqdn|ip|address'];
/** The first cell of a comment, or of the row in which a spreadsheet adds up its columns. */
const NO_HOST = /^(?:#|(?:(?:grand |sub)?totals?|sum):?$)/i;
/** A zip file, as .xlsx and .ods are, and Excel's older format. */
const WORKBOOK_START = /^(?:504b0304|d0cf11e0)/;

export function readValueTable(file: string): ValueTable {
  const bytes = checkSize(readBytes(file, 'the table of values'), file);
  if (WORKBOOK_START.test(bytes.subarray(0, 4).toString('hex')))
    throw new InventoryError(file, 'this is a workbook; save the sheet as CSV');
  return parseValueTable(decodeText(bytes, file), file);
}

export function parseValueTable(text: string, file: string): ValueTable {
  // Excel takes the separator from a first line such as `sep=;`.
  const [declaration = '', declared] = /^"?sep=(.)"?[,;\t]*(?=\n)/i.exec(text) ?? [];
  const body = text.slice(declaration.length);
  const mistakes: InventoryError[] = [];
  for (const separator of declared ? [declared] : likelySeparators(text)) {
    try {
      return tableOf(rowsOf(body, separator, file), file);
    } catch (error) {
      if (!(error instanceof InventoryError)) throw error;
      mistakes.push(error);
    }
  }
  throw mistakes[0];
}

/** The one that follows the hosts' heading, or else all of them, the most frequent first. */
function likelySeparators(text: string): string[] {
  for (const heading of HOST_HEADINGS) {
    const separator = new RegExp(`^[,;\\t| "#]{0,80}(?:${heading})[ "\u00a0]*([,;\\t|])`, 'im').exec(text)?.[1];
    if (separator) return [separator];
  }
  const countOf = (separator: string): number => text.split(separator).length;
  return SEPARATORS.toSorted((a, b) => countOf(b) - countOf(a));
}

function tableOf(rows: readonly Row[], file: string): ValueTable {
  const header = headerOf(rows, file);
  const body = rows.filter(
    ({ cells, line }) => line > header.line && !NO_HOST.test(cells[0] ?? '') && String(cells) !== String(header.cells),
  );
  const columns = at(`${file}:${header.line}`, () => columnsOf(header, body));
  const rival = otherHeadingsIn(body, header);
  if (rival) {
    const remedy = 'give the table one row of headings, and name its first column "host"';
    throw new InventoryError(
      `${file}:${rival.line}`,
      `this looks like headings, as line ${header.line} does; ${remedy}`,
    );
  }
  const found = new Map<string, ValueRow & { line: number }>();
  const mentions = new Mentions();
  for (const row of body) {
    at(`${file}:${row.line}`, () => {
      const variables = variablesOf(row, columns);
      for (const host of hostsOf(row, mentions)) {
        const earlier = found.get(rowKeyOf(host));
        if (earlier && JSON.stringify(earlier.variables) !== JSON.stringify(variables))
          throw new UsageError(`${host} has other values on line ${earlier.line}; give each host one row`);
        found.set(rowKeyOf(host), { host, variables, line: row.line });
      }
      checkCount(found.size);
    });
  }
  const keys = columns.flatMap((names) => names.at(-1) ?? []);
  return new ValueTable(file, keys, found);
}

/** The row that starts with a usual heading for hosts, or else the first that has the table's full width. */
function headerOf(rows: readonly Row[], file: string): Row {
  const wide = rows.filter((row) => widthOf(row) > 1);
  for (const heading of HOST_HEADINGS) {
    const usual = wide.find(({ cells }) => isHeading(cells[0], heading));
    if (usual) return usual;
  }
  const uncommented = wide.filter(({ cells }) => !cells[0]?.startsWith('#'));
  const widest = uncommented.reduce((most, row) => Math.max(most, widthOf(row)), 0);
  const header = uncommented.find((row) => widthOf(row) === widest);
  if (!header) {
    throw new InventoryError(file, 'expected a row of headings such as host,weight, and then a row for each host');
  }
  // Without a usual heading, another row of several cells above this one could as well be the headings.
  if (header !== uncommented[0]) {
    const cause = 'this row has more cells than the one above; if it holds the headings, name its first column "host"';
    throw new InventoryError(`${file}:${header.line}`, cause);
  }
  return header;
}

/** A row that starts a second table, or that holds the real headings where `header` is only a title as wide as they are. */
function otherHeadingsIn(body: readonly Row[], header: Row): Row | undefined {
  const [first = '', ...keys] = header.cells.map(keyOf);
  const second = body.find(({ cells: [host = '', ...rest] }) => {
    const isAlike = (cell: string): boolean => cell !== '' && keys.includes(keyOf(cell));
    return isHeading(host, HOST_HEADINGS[0]) || (keyOf(host) === first && rest.some(isAlike));
  });
  if (second || HOST_HEADINGS.some((heading) => isHeading(header.cells[0], heading))) return second;
  const [top, ...below] = body;
  const hasDigit = (cell = ''): boolean => /\d/.test(cell);
  if (!top || below.length === 0 || top.cells.some((cell) => hasDigit(cell))) return undefined;
  const isOverNumbers = (cell: string, index: number): boolean =>
    index > 0 && cell !== '' && below.every(({ cells }) => hasDigit(cells[index]));
  return top.cells.some(isOverNumbers) ? top : undefined;
}

/** For each column after the first, the names of its variables. A column with no heading has none. */
function columnsOf(header: Row, body: readonly Row[]): string[][] {
  const [first = '', ...headings] = header.cells.slice(0, widthOf(header));
  if (!HOST_HEADINGS.some((heading) => isHeading(first, heading))) {
    if (headings.some((cell) => isHeading(cell, HOST_HEADINGS[0])))
      throw new UsageError('the hosts must be in the first column; if they are, give it the heading "host"');
    if (/^\S*(?:\d|\.\w)\S*$/.test(first))
      throw new UsageError('this looks like a host; the first row must hold headings, such as host,weight');
  }
  if (body.length === 0) throw new UsageError('there is no row below the headings');
  const keys = headings.map(keyOf);
  const twice = headings.find((heading, index) => heading !== '' && keys.indexOf(keyOf(heading)) < index);
  const columns = headings.map((heading) => (heading === '' ? [] : variableNamesOf(heading)));
  if (twice !== undefined) throw new UsageError(`two columns have the heading "${excerpt(twice, 60)}"`);
  return columns;
}

function variablesOf({ cells }: Row, columns: readonly string[][]): Record<string, string> {
  const values = cells.slice(1);
  if (values.length < columns.length)
    throw new UsageError(`this row has ${cells.length} of the ${columns.length + 1} cells that the headings call for`);
  const stray = values.findIndex((value, index) => value !== '' && !columns[index]?.length);
  if (stray >= 0)
    throw new UsageError(`cell ${stray + 2} has no heading; a value that holds the separator goes in quotes`);
  return Object.fromEntries(columns.flatMap((names, index) => names.map((name) => [name, values[index] ?? ''])));
}

/** The first cell may be a host set, such as `web[01-10]`. */
function hostsOf({ cells }: Row, mentions: Mentions): Set<string> {
  const cell = (cells[0] ?? '').trim();
  if (cell === '') throw new UsageError('this row has values but names no host');
  if (holdsPassword(cell)) throw new UsageError("a table cannot hold a host's password in its name");
  if (/[^,\s]\s+[^,\s]/.test(cell)) throw new UsageError('the first cell must name a host, but it has several words');
  return evaluate(cell, undefined, mentions).names;
}

function isHeading(cell = '', pattern = ''): boolean {
  return new RegExp(`^#?\\s*(?:${pattern})\\s*$`, 'i').test(cell);
}

/** Spreadsheets pad rows with empty cells, which do not count. */
function widthOf({ cells }: Row): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}
