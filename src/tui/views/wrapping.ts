// Long lines are wrapped between words, with a mark on each further row. No character is dropped, so that search and
// selection can join the rows again.
import { unstyled, widthOf, wrap } from '../draw/cells.js';
import { dim, RESET } from '../draw/style.js';

export const WRAP_MARK = '↳';
/** The mark and the space after it. */
export const WRAP_MARK_WIDTH = 2;
const CONTINUATION = new RegExp(`^ *${WRAP_MARK} `);
const PIECE = /\x1b\[[\d;]*m| +|[!-~]+|./gsu;
// More colour changes than this without a reset have overridden the earlier ones.
const CARRIED_COLOURS = 12;

/** The parts of a line: the first at most `width` cells wide and the others `restWidth`, each with its own colours. */
export function splitLine(line: string, width: number, restWidth = width): string[] {
  if (line.length * 2 <= width || widthOf(line) <= width) return [line];
  const parts: string[] = [];
  let colours: string[] = [];
  let part = '';
  let used = 0;
  const limit = (): number => Math.max(1, parts.length === 0 ? width : restWidth);
  const breakRow = (): void => {
    parts.push(colours.length > 0 ? part + RESET : part);
    part = colours.join('');
    used = 0;
  };
  const add = (text: string, cells: number): void => {
    if (used > 0 && used + cells > limit()) breakRow();
    part += text;
    used += cells;
  };
  for (const [piece] of line.matchAll(PIECE)) {
    if (piece[0] === '\x1b') {
      colours = piece === RESET ? [] : [...colours.slice(-CARRIED_COLOURS), piece];
      part += piece;
    } else if (piece >= '\x7f' || (piece[0] !== ' ' && piece.length <= restWidth)) {
      add(piece, widthOf(piece));
    } else {
      for (let from = 0; from < piece.length; ) {
        if (used >= limit()) breakRow();
        const slice = piece.slice(from, from + limit() - used);
        add(slice, slice.length);
        from += slice.length;
      }
    }
  }
  breakRow();
  return parts;
}

/** A line as rows of at most `width` cells. */
export function wrapLine(line: string, width: number): string[] {
  if (width <= 2 * WRAP_MARK_WIDTH) return wrap(line, width);
  const parts = splitLine(line, width, width - WRAP_MARK_WIDTH);
  return parts.map((part, index) => (index === 0 ? part : `${dim(WRAP_MARK)} ${part}`));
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
