import type { HostSet } from '../hosts/host-set.js';
import { parseQuantity } from '../results/quantity.js';
import { HOST_FIELD, numberOf, type Table } from '../results/table/table.js';
import { plainText } from '../text/clean.js';
import { clip, widthOf } from '../text/width.js';
import type { Paint } from './paint.js';

const GAP = '  ';
/** A longer cell pushes the rest of its own row aside, rather than widening every row. */
const WIDEST_COLUMN = 60;

/** Aligned lines, the heading first. With `width`, longer lines are cut. */
export function renderTable(table: Table, { paint, width }: { paint: Paint; width?: number }): string[] {
  if (table.fields.length === 0 && table.rows.length === 0) return [];
  const rows = cellsOf(table).map((cells) => cells.map((cell) => plainText(cell).replace(/[\t\n]/g, ' ')));
  const columns = (rows[0] ?? []).map((_, at) => {
    const cells = rows.map((row) => row[at] ?? '');
    return {
      width: cells.reduce((widest, cell) => Math.max(widest, Math.min(WIDEST_COLUMN, widthOf(cell))), 0),
      isNumeric: at > 0 && cells.slice(1, 200).every((cell) => cell.length <= 1 || numberOf(cell) !== undefined),
    };
  });
  return rows.map((cells, index) => {
    const padded = columns.map(({ width, isNumeric }, at) => {
      const cell = cells[at] ?? '';
      const padding = ' '.repeat(Math.max(0, width - widthOf(cell)));
      return isNumeric ? padding + cell : cell + padding;
    });
    const whole = padded.join(GAP).trimEnd();
    const line = width === undefined ? whole : clip(whole, width);
    if (index === 0) return paint('bold', line);
    const hostEnd = cells[0]?.length;
    return paint('cyan', line.slice(0, hostEnd)) + line.slice(hostEnd);
  });
}

/** What the table leaves out, a sentence for each kind. */
export function tableNotes({ unfit, notes }: Table): string[] {
  return [...(unfit.size > 0 ? [unfitNote(unfit)] : []), ...notes];
}

export function unfitNote(hosts: HostSet, cause = ''): string {
  return `${hosts}: no answer that fits the table${cause && ` (${cause})`}`;
}

/** Lines of CSV, each with its newline. */
export function* csvLines(table: Table): Generator<string> {
  if (table.fields.length === 0 && table.rows.length === 0) return;
  for (const cells of cellsOf(table)) yield `${cells.map(csvCell).join(',')}\n`;
}

function cellsOf({ fields, rows }: Table): string[][] {
  return [[HOST_FIELD, ...fields], ...rows.map(({ host, cells }) => [host, ...cells])];
}

/** A spreadsheet runs a cell that starts with one of these signs, unless an apostrophe comes first. */
function csvCell(given: string): string {
  const cell = plainText(given);
  const isPlainNumber = /^-[\d.]+%?$/.test(cell) && parseQuantity(cell) !== undefined;
  const text = /^\s*[-=+@＝＋－＠]|^\t/.test(cell) && !isPlainNumber && cell !== '-' ? `'${cell}` : cell;
  // Some spreadsheets part cells at a semicolon or a tab.
  return /[",;\t\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
