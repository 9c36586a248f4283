import type { Steps } from '../../../results/steps.js';
import { type Direction, HOST_FIELD, numberOf, type Row, type Table } from '../../../results/table/table.js';
import { plainText } from '../../../text/clean.js';
import { fit, pad, widthOf, withoutEmojiMarks } from '../../draw/cells.js';
import { bold, cyan, honey, magenta, underline } from '../../draw/style.js';
import { gauge, trend } from './charts.js';
import { isNumeric, type Trends } from './watch.js';

export interface Column {
  readonly field: string;
  /** Among a row's cells; -1 for the host. */
  readonly index: number;
  readonly isNumeric: boolean;
  readonly isPercentage: boolean;
  /** A time of day always rises, so its trend says nothing. */
  readonly isClock: boolean;
  readonly width: number;
}

/** The lengths of the charts after a column, or 0 for none. */
interface Charts {
  readonly gauge: number;
  readonly trend: number;
}

/** A column in its place on the screen. */
export interface PlacedColumn extends Column, Charts {
  readonly x: number;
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
// A shorter gauge cannot be read, and a longer one says no more.
const GAUGE = { least: 5, most: 20 };
// With less room than this, a trend is an arrow.
const SHORTEST_TREND = 4;
// With less room than this for each trend, only the columns that change get one.
const AMPLE_TREND = 8;

/** The host, and then `fields`. Each is wide enough for its name and a sorting arrow. */
export function* columnsOf(table: Table, fields: readonly string[]): Steps<Column[]> {
  const columns: Column[] = [];
  for (const [at, field] of [HOST_FIELD, ...fields].entries()) {
    const index = at === 0 ? -1 : table.fields.indexOf(field);
    let longest = '';
    for (const row of table.rows) if (cellOf(row, index).length > longest.length) longest = cellOf(row, index);
    const width = Math.max(widthOf(safe(field)) + 1, widthOf(safe(longest)));
    const holdsNumbers = at > 0 && isNumeric(table, index);
    columns.push({
      field,
      index,
      isNumeric: holdsNumbers,
      isClock: /^\d\d:\d\d:\d\d$/.test(longest),
      isPercentage: holdsNumbers && (longest.endsWith('%') || field.includes('%')),
      width: at === fields.length ? width : Math.min(WIDEST, width),
    });
    yield;
  }
  return columns;
}

/** The host, and as many columns as fit, such that `needed` is among them. Charts take the room that is left. */
export function placed(
  columns: readonly Column[],
  needed: string | undefined,
  width: number,
  trends: Trends | undefined,
): PlacedColumn[] {
  const { lengths, trending } = chartsFor(columns, width, trends);
  const layOut = (skipped: number): PlacedColumn[] => {
    let next = MARGIN;
    return columns.toSpliced(1, skipped).map((column) => {
      const charts = {
        gauge: column.isPercentage ? lengths.gauge : 0,
        trend: trending.includes(column) ? lengths.trend : 0,
      };
      const x = next;
      next += column.width + roomFor(charts) + GAP;
      return { ...column, ...charts, x };
    });
  };
  const fits = (column: PlacedColumn | undefined): boolean =>
    !column || column.x + Math.min(WIDEST, column.width) + roomFor(column) <= width;
  const last = columns.findIndex(({ field }) => field === needed);
  let skipped = 0;
  while (skipped < last - 1 && !fits(layOut(skipped)[last - skipped])) skipped++;
  return layOut(skipped)
    .filter((column) => fits(column) || (!column.isNumeric && column.x + NARROWEST <= width))
    .map((column) => ({ ...column, width: Math.min(column.width, width - column.x) }));
}

/** A column that holds the same number in every row and turn, such as the size of equal disks, never gets a trend. */
function chartsFor(
  columns: readonly Column[],
  width: number,
  trends: Trends | undefined,
): { lengths: Charts; trending: readonly Column[] } {
  const plan = (trending: readonly Column[]) => ({
    trending,
    lengths: chartLengths(columns, width, trending.length, trends?.turns ?? 0),
  });
  const varying = columns.filter(({ index, isClock }) => {
    const scale = trends?.scales[index];
    return !isClock && scale !== undefined && scale.least < scale.greatest;
  });
  const all = plan(varying);
  return all.lengths.trend >= AMPLE_TREND ? all : plan(varying.filter(({ index }) => trends?.changing.has(index)));
}

/** Shares the spare width among the charts. Where it is short, trends become arrows before gauges go. */
function chartLengths(columns: readonly Column[], width: number, trending: number, turns: number): Charts {
  const spare = columns.reduce((left, column) => left - Math.min(WIDEST, column.width) - GAP, width - MARGIN + GAP - 1);
  const gauges = columns.filter(({ isPercentage }) => isPercentage).length;
  const lengthIn = (room: number, count: number): number => Math.floor(room / Math.max(1, count)) - 1;
  const evenly = lengthIn(spare, gauges + trending);
  const wanted = evenly >= GAUGE.least ? evenly : lengthIn(spare - trending * roomFor({ gauge: 0, trend: 1 }), gauges);
  const gauge = wanted < GAUGE.least ? 0 : Math.min(GAUGE.most, wanted);
  const trend = lengthIn(spare - gauges * roomFor({ gauge, trend: 0 }), trending);
  return { gauge, trend: trend < SHORTEST_TREND ? 1 : Math.min(turns, trend) };
}

/** Each chart has a space in front of it. */
function roomFor({ gauge, trend }: Charts): number {
  return gauge + Math.sign(gauge) + trend + Math.sign(trend);
}

export function headingRow(columns: readonly PlacedColumn[], sort: Sort | undefined): string {
  const names = columns.map((column) => {
    const direction = sort?.field === column.field ? sort.direction : undefined;
    const name = underline(safe(column.field));
    const arrow = direction === 'ascending' ? '▲' : '▼';
    const text = !direction ? name : honey(column.isNumeric ? arrow + name : name + arrow);
    return bold(aligned(text, column)) + ' '.repeat(roomFor(column));
  });
  return ' '.repeat(MARGIN) + names.join(' '.repeat(GAP));
}

export function rowText(
  row: Row,
  columns: readonly PlacedColumn[],
  trends: Trends | undefined,
  isOutlier: boolean,
): string {
  const cells = columns.map((column) => {
    const text = aligned(safe(cellOf(row, column.index)), column);
    if (column.index < 0) return bold(isOutlier ? magenta(text) : text);
    const parts = [text];
    if (column.gauge > 0)
      parts.push(gauge(numberOf(cellOf(row, column.index)), column.gauge, isOutlier ? magenta : cyan));
    if (column.trend > 0) {
      const { least = 0, greatest = 0 } = trends?.scales[column.index] ?? {};
      // The scale starts at zero, so that a small change looks small.
      const scale = { least: Math.min(0, least), greatest: Math.max(column.isPercentage ? 100 : 0, greatest) };
      parts.push(trend(trends?.histories.get(row)?.[column.index] ?? [], column.trend, scale));
    }
    return parts.join(' ');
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
