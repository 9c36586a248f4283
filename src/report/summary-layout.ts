// Sets a summary's lines: the spaces that the hosts had, columns where they had columns, and breaks at the width.
import { describePart } from '../results/lines/parts.js';
import type { PlacedPart, SummaryLine } from '../results/summary/summary.js';
import { cellReader } from '../results/table/cells.js';
import {
  findColumns,
  headingsOf,
  isHeadingOf,
  mayBeHeading,
  type Span,
  wordsOf as spansOf,
} from '../results/table/columns.js';
import { clip, widthOf } from '../text/width.js';
import type { Paint } from './paint.js';

/** Text in one style. */
export type Piece = readonly [text: string, style?: Parameters<Paint>[0]];

/** Parts with no space between them. */
interface Word {
  readonly pieces: Piece[];
  readonly start: number;
  end: number;
}

const BARS = '▁▂▃▄▅▆▇';

/** How much of what varies is spelled out. Each is narrower than the one before. */
type Detail = 'histograms' | 'counts' | 'values' | 'brief';

/** Text is not cut shorter than this, which keeps a number or a command's name whole. */
const SHORTEST_CUT = 14;

/**
 * The pieces of each line, each followed by its remark. To fit the width, histograms are left out. In a table, so are then
 * the counts of values and all values but the first, and at last the widest columns are narrowed.
 */
export function layOut(
  lines: readonly SummaryLine[],
  width: number,
  remarkOn: (line: SummaryLine) => Piece[],
): Piece[][] {
  const laidOut: Piece[][] = [];
  const samples = lines.map(({ sample }) => sample);
  while (laidOut.length < lines.length) {
    const rest = samples.slice(laidOut.length);
    const starts = underHeading(rest) ?? wordByWord(rest);
    const block = lines.slice(laidOut.length, laidOut.length + starts.length);
    const isTable = block.length > 1 && block.some(({ parts }) => parts.some(({ kind }) => kind !== 'text'));
    const remarks = block.map(remarkOn);
    const set = (detail: Detail, most = Infinity): Piece[][] => {
      const words = block.map(({ parts }) => wordsOf(parts, detail));
      const rows = isTable ? inColumns(words, starts, most) : words.map((line) => spaced(line, 0));
      return rows.map((row, at) => [...row, ...(remarks[at] ?? [])]);
    };
    const details: Detail[] = isTable ? ['histograms', 'counts', 'values', 'brief'] : ['histograms', 'counts'];
    const fitting = details.find((detail) => set(detail).every((line) => widthOfPieces(line) <= width));
    // A line that is no table's row is wrapped instead.
    const narrowed = (): Piece[][] => set('brief', width - Math.max(...remarks.map(widthOfPieces)));
    laidOut.push(...(fitting ? set(fitting) : isTable ? narrowed() : set('histograms')));
  }
  return laidOut;
}

function wordsOf(parts: readonly PlacedPart[], detail: Detail): Word[] {
  // One histogram a line is easier to read than many. A percentage has the first claim, and then a plain decimal.
  const claim = (part: PlacedPart): number =>
    [/%$/, /^[\d.,]+–\d+[.,]\d+$/, /\D$/, /./].findIndex((form) => form.test(describePart(part)));
  const [drawn] = parts
    .filter((part) => detail === 'histograms' && part.kind === 'range')
    .sort((a, b) => claim(a) - claim(b));
  const words: Word[] = [];
  for (const [at, part] of parts.entries()) {
    const pieces = piecesOf(part, part === drawn, detail);
    const last = words.at(-1);
    if (last && part.start <= last.end) {
      // A part that the first host lacks has no place of its own.
      const isLoose = part.start === part.end || parts[at - 1]?.start === parts[at - 1]?.end;
      last.pieces.push(...(isLoose && !/^[,;:.)]/.test(describePart(part)) ? [[' '] as const] : []), ...pieces);
      last.end = part.end;
    } else words.push({ pieces, start: part.start, end: part.end });
  }
  return words;
}

function piecesOf(part: PlacedPart, withHistogram: boolean, detail: Detail): Piece[] {
  if (part.kind === 'text')
    return part.text.split(/(‹host›)/).map((text, at) => (at % 2 === 1 ? [text, 'dim'] : [text]));
  if (part.kind === 'placeholder') return [[`‹${part.text}›`, 'dim']];
  if (part.kind === 'values') {
    const shown = part.values.slice(0, detail === 'brief' ? 1 : undefined).map(({ text }) => text);
    const bare = [...shown, ...(part.more > 0 || detail === 'brief' ? ['…'] : [])].join('|');
    return [[`‹${detail === 'values' || detail === 'brief' ? bare : describePart(part)}›`, 'yellow']];
  }
  if (part.kind === 'times') return [detail === 'brief' ? ['‹time›', 'dim'] : [`‹${part.text}›`, 'cyan']];
  if (!withHistogram || part.histogram.length === 0) return [[`‹${part.text}›`, 'cyan']];
  const tallest = Math.max(...part.histogram);
  const bars = part.histogram.map((count) =>
    count === 0 ? '·' : BARS[Math.ceil((count / tallest) * BARS.length) - 1],
  );
  return [
    [`‹${part.text} `, 'cyan'],
    [bars.join(''), 'green'],
    ['›', 'cyan'],
  ];
}

/** Whether the words stand under those above: half of them, or the first three before a wide cell pushes the rest aside. */
function keepsColumns(above: readonly Span[], words: readonly Span[]): boolean {
  const kept = above.map(({ start, end }) => words.some((word) => word.start === start || word.end === end));
  const half = Math.max(2, Math.min(above.length, words.length) / 2);
  return kept.filter(Boolean).length >= half || !kept.slice(0, 3).includes(false);
}

/** Where each cell starts, in the first line if that is a heading and in the rows that keep its columns. */
function underHeading([heading = '', ...below]: readonly string[]): number[][] | undefined {
  if (!mayBeHeading(heading)) return undefined;
  const names = spansOf(heading);
  const end = below.findIndex((row, at) => {
    // Words alone, above numbers, are the heading of another table.
    if (
      !/(?:^| )\d[^ -]*(?: |$)/.test(row) &&
      /\d/.test(below[at + 1] ?? '') &&
      mayBeHeading(row) &&
      (at > 0 || spansOf(row).length > names.length)
    )
      return true;
    const words = spansOf(row);
    return !(words.length === names.length && /\S {2}/.test(row)) && !keepsColumns(names, words);
  });
  const rows = below.slice(0, end < 0 ? undefined : end);
  if (rows.length === 0 || !isHeadingOf(heading, rows)) return undefined;
  const columns = findColumns([{ heading, rows }]);
  const cellsOf = cellReader({ heading, rows }, columns);
  const startsIn = (row: string): number[] => {
    let from = 0;
    return cellsOf(row).map((cell) => {
      const start = row.indexOf(cell, from);
      from = start + cell.length;
      return start;
    });
  };
  return [headingsOf(heading, columns).map(({ start }) => start), ...rows.map(startsIn)];
}

/** Where each word starts, in the first line and in the padded ones after it that have words and numbers in the same order. */
function wordByWord(lines: readonly string[]): number[][] {
  const first = spansOf(lines[0] ?? '');
  const kindsOf = (words: typeof first): string => words.map(({ text }) => /^\d/.test(text)).join();
  const end = lines.findIndex((line) => {
    const words = spansOf(line);
    return !/\S {2}/.test(lines[0] + line) || kindsOf(words) !== kindsOf(first) || !keepsColumns(first, words);
  });
  return lines.slice(0, end < 0 ? undefined : Math.max(1, end)).map((line) => spansOf(line).map(({ start }) => start));
}

/** A row without `starts` fits no columns, and keeps its own spacing. */
function inColumns(block: readonly Word[][], starts: readonly number[][], width: number): Piece[][] {
  const cells = block.map((line, row) =>
    (starts[row] ?? []).map((from, at, all) =>
      line.filter(({ start }) => (start >= from || at === 0) && start < (all[at + 1] ?? Infinity)),
    ),
  );
  const pieces = cells.map((row) => row.map((cell) => spaced(cell, cell[0]?.start ?? 0)));
  const columns = (starts[0] ?? []).map((_, at) => {
    const own = pieces.flatMap((row) => (row.length > 0 ? widthOfPieces(row[at] ?? []) : []));
    // Words that are always one space apart stay so.
    const isTight = cells.every((row) => (row[at + 1]?.[0]?.start ?? 0) - (row[at]?.at(-1)?.end ?? Infinity) <= 1);
    const isNarrow = width < Infinity || (isTight && new Set(own).size === 1);
    return { width: Math.max(...own), gap: Math.max(...own) === 0 ? 0 : isNarrow ? 1 : 2 };
  });
  const indent = Math.min(4, ...block.map((line) => line[0]?.start ?? 0));
  for (const open = new Set(columns); ; ) {
    const over = columns.reduce((sum, column) => sum + column.width + column.gap, indent - 1) - width;
    const [widest, next] = [...open].sort((a, b) => b.width - a.width);
    if (over <= 0 || !widest) break;
    const most = Math.max(widest.width - over, Math.min(widest.width - 1, next?.width ?? 0));
    widest.width = Math.max(...pieces.map((row) => widthOfPieces(shortened(row[columns.indexOf(widest)] ?? [], most))));
    if (widest.width > most) open.delete(widest);
  }
  const padded = (cell: Piece[], at: number): Piece[] => {
    const { width: most, gap } = columns[at] ?? { width: widthOfPieces(cell), gap: 1 };
    const shown = shortened(cell, most);
    return [...shown, [' '.repeat(most + gap - widthOfPieces(shown))]];
  };
  return pieces.map((row, at) =>
    row.length > 0 ? [[' '.repeat(indent)], ...row.flatMap(padded).slice(0, -1)] : spaced(block[at] ?? [], 0),
  );
}

/** Text is cut at the end. Half a range would be a wrong number, so what varies is left out whole. */
function shortened(cell: readonly Piece[], width: number): Piece[] {
  if (widthOfPieces(cell) <= width) return [...cell];
  const brief = cell.map(([text, style]): Piece => [text.replace(/^‹(?!host›).*›$/, '‹…›'), style]);
  const most = Math.max(width, SHORTEST_CUT);
  return widthOfPieces(brief) <= most ? brief : [[clip(brief.map(([text]) => text).join(''), most)]];
}

/** With the spaces that the host had, from the place `from` on. */
function spaced(words: readonly Word[], from: number): Piece[] {
  return words.flatMap(({ pieces, start }, at): Piece[] => [
    [' '.repeat(Math.max(0, start - (words[at - 1]?.end ?? from)))],
    ...pieces,
  ]);
}

function widthOfPieces(pieces: readonly Piece[]): number {
  return pieces.reduce((sum, [text]) => sum + widthOf(text), 0);
}

/** Breaks a line at spaces, and indents what follows. A word that is too long is broken only if `breaksWords`. */
export function wrap(pieces: readonly Piece[], width: number, deeper = 4, breaksWords = true): Piece[][] {
  if (widthOfPieces(pieces) <= width) return [[...pieces]];
  const indent = Math.min(deeper, width >> 1);
  const rows: Piece[][] = [[]];
  let used = 0;
  for (const [text, style] of pieces) {
    for (const word of text.split(/(?<= )(?=\S)/)) {
      for (const bit of breaksWords && widthOf(word) > width - indent ? word : [word]) {
        // A word that no row can hold stays beside the mark that starts its line.
        if (used > 2 && used + widthOf(bit.trimEnd()) > width) {
          rows.push([[' '.repeat(indent)]]);
          used = indent;
        }
        const kept = used + widthOf(bit) > width ? bit.trimEnd() : bit;
        rows.at(-1)?.push([kept, style]);
        used += widthOf(bit);
      }
    }
  }
  return rows.filter((row) => row.some(([text]) => text.trim() !== ''));
}
