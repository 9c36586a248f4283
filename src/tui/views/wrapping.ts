// Long lines are wrapped between words, with a mark on each further row. No character is dropped, so that search and
// selection can join the rows again.
import { unstyled, widthOf, wrap } from '../draw/cells.js';
import { dim } from '../draw/style.js';

export const WRAP_MARK = '↳';
/** The mark and the space after it. */
export const WRAP_MARK_WIDTH = 2;
const CONTINUATION = new RegExp(`^ *${WRAP_MARK} `);

/** The parts of a line, in `width` cells each, with `first` in front of the first and `further` in front of the others. */
export function withMargins(line: string, width: number, first: string, further: string, restWidth = width): string[] {
  const fits = line.length * 2 <= width || widthOf(line) <= width;
  const parts = fits ? [line] : wrap(line, width, { restWidth, keepWords: true });
  return parts.map((part, index) => (index === 0 ? first : further) + part);
}

/** A line as rows of at most `width` cells. */
export function wrapLine(line: string, width: number): string[] {
  if (width <= 2 * WRAP_MARK_WIDTH) return wrap(line, width);
  return withMargins(line, width, '', `${dim(WRAP_MARK)} `, width - WRAP_MARK_WIDTH);
}

export function wrapLines(lines: readonly string[], width: number): string[] {
  return lines.flatMap((line) => wrapLine(line, width));
}

/** How many characters of a plain row are its wrap mark and the space around it: 0 where the row starts a line. */
export function markLength(row: string): number {
  return CONTINUATION.exec(row)?.[0].length ?? 0;
}

/** A row's share of the line that it belongs to. */
interface RowPart {
  readonly row: number;
  /** Where the row's own text starts, in the row and in the line. */
  readonly inRow: number;
  readonly inLine: number;
  readonly length: number;
}

/** The plain lines that the rows were wrapped from. */
export function unwrapped(rows: readonly string[]): { text: string; parts: RowPart[] }[] {
  const lines: { text: string; parts: RowPart[] }[] = [];
  for (const [row, styled] of rows.entries()) {
    const plain = unstyled(styled);
    const inRow = markLength(plain);
    let line = inRow > 0 ? lines.at(-1) : undefined;
    if (!line) {
      line = { text: '', parts: [] };
      lines.push(line);
    }
    line.parts.push({ row, inRow, inLine: line.text.length, length: plain.length - inRow });
    line.text += plain.slice(inRow);
  }
  return lines;
}
