import type { Steps } from '../../../results/steps.js';
import { type Direction, HOST_FIELD, numberOf, type Row, type Table } from '../../../results/table/table.js';
import { plainText } from '../../../text/clean.js';
import { fit, pad, widthOf, withoutEmojiMarks } from '../../draw/cells.js';
import { bold, cyan, dim, honey, magenta, underline } from '../../draw/style.js';
import { type History, isNumeric, TREND_LENGTH } from './watch.js';

export interface Column {
  readonly field: string;
  /** Among a row's cells; -1 for the host. */
  readonly index: number;
  readonly isNumeric: boolean;
  readonly width: number;
}

/** A column in its place on the screen. `trend` is the room after it for its earlier values. */
export interface PlacedColumn extends Column {
  readonly x: number;
  readonly trend: number;
}

export interface Sort {
  readonly field: string;
  readonly direction: Direction;
}

const GAP = 2;
/** For the cursor, the mark and the sign of an outlier. */
const MARGIN = 4;
// Only the last column may be wider.
const WIDEST = 40;
// A column that is cut at the edge of the screen shows if it gets this much.
const NARROWEST = 6;
// A full block would run into the row above.
const BARS = '▁▂▃▄▅▆▇';

/** The host, and then `fields`. Each is wide enough for its name and a sorting arrow. */
export function* columnsOf(table: Table, fields: readonly string[]): Steps<Column[]> {
  const columns: Column[] = [];
  for (const [at, field] of [HOST_FIELD, ...fields].entries()) {
    const index = at === 0 ? -1 : table.fields.indexOf(field);
    let longest = '';
    for (const row of table.rows) if (cellOf(row, index).length > longest.length) longest = cellOf(row, index);
    const width = Math.max(widthOf(safe(field)) + 1, widthOf(safe(longest)));
    columns.push({
      field,
      index,
      isNumeric: at > 0 && isNumeric(table, index),
      width: at === fields.length ? width : Math.min(WIDEST, width),
    });
    yield;
  }
  return columns;
}

/** The host, and as many columns as fit, such that `needed` is among them. Trends shrink before columns go. */
export function placed(
  columns: readonly Column[],
  needed: string | undefined,
  width: number,
  hasTrends: boolean,
): PlacedColumn[] {
  const layOut = (skipped: number, trendLength: number): PlacedColumn[] => {
    let next = MARGIN;
    return columns.toSpliced(1, skipped).map((column) => {
      const trend = column.isNumeric ? trendLength : 0;
      const x = next;
      next += column.width + (trend > 0 ? trend + 1 : 0) + GAP;
      return { ...column, x, trend };
    });
  };
  const fits = (column: PlacedColumn | undefined): boolean =>
    !column || column.x + Math.min(WIDEST, column.width) + column.trend < width;
  const trend = hasTrends
    ? ([TREND_LENGTH, TREND_LENGTH / 2].find((length) => fits(layOut(0, length).at(-1))) ?? 1)
    : 0;
  const last = columns.findIndex(({ field }) => field === needed);
  let skipped = 0;
  while (skipped < last - 1 && !fits(layOut(skipped, trend)[last - skipped])) skipped++;
  return layOut(skipped, trend)
    .filter((column) => fits(column) || (!column.isNumeric && column.x + NARROWEST <= width))
    .map((column) => ({ ...column, width: Math.min(column.width, width - column.x) }));
}

export function headingRow(columns: readonly PlacedColumn[], sort: Sort | undefined): string {
  const names = columns.map((column) => {
    const direction = sort?.field === column.field ? sort.direction : undefined;
    const name = underline(safe(column.field));
    const arrow = direction === 'ascending' ? '▲' : '▼';
    const text = !direction ? name : honey(column.isNumeric ? arrow + name : name + arrow);
    return bold(aligned(text, column)) + ' '.repeat(column.trend > 0 ? column.trend + 1 : 0);
  });
  return ' '.repeat(MARGIN) + names.join(' '.repeat(GAP));
}

export function rowText(row: Row, columns: readonly PlacedColumn[], history: History, isOutlier: boolean): string {
  const cells = columns.map((column) => {
    const text = aligned(safe(cellOf(row, column.index)), column);
    if (column.index < 0) return bold(isOutlier ? magenta(text) : text);
    const earlier = history.map((cells) => cells[column.index] ?? '');
    return column.trend > 0 ? `${text} ${trendOf(earlier, column.trend)}` : text;
  });
  return `  ${isOutlier ? magenta('≠') : ' '} ${cells.join(' '.repeat(GAP))}`;
}

export function cellOf({ host, cells }: Row, index: number): string {
  return index < 0 ? host : (cells[index] ?? '');
}

/** Numbers go to the right. */
function aligned(text: string, { width, isNumeric }: Column): string {
  return isNumeric ? ' '.repeat(Math.max(0, width - widthOf(text))) + fit(text, width) : pad(text, width);
}

function safe(cell: string): string {
  return withoutEmojiMarks(plainText(cell.slice(0, 1000))).replace(/[\t\n]/g, ' ');
}

/** Bars between the least and the greatest of the latest values; in a single cell, an arrow for the last step. */
function trendOf(cells: readonly string[], length: number): string {
  const values = cells.flatMap((cell) => numberOf(cell) ?? []).slice(-Math.max(2, length));
  if (values.length < 2) return ' '.repeat(length);
  const [least, greatest] = [Math.min(...values), Math.max(...values)];
  if (least === greatest) return pad(dim('·'.repeat(Math.min(length, values.length))), length);
  if (length === 1) return cyan(values[0] === least ? '↑' : '↓');
  const bars = values.map((value) => BARS[Math.round(((value - least) / (greatest - least)) * (BARS.length - 1))]);
  return pad(cyan(bars.join('')), length);
}
