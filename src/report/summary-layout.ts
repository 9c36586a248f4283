// Sets a summary's lines: the spaces that the hosts had, columns where they had columns, and breaks at the width.
import { describePart, type PlacedPart, type SummaryLine } from '../results/summary/summary.js';
import { cellReader } from '../results/table/cells.js';
import {
  findColumns,
  headingsOf,
  isHeadingOf,
  mayBeHeading,
  type Span,
  wordsOf as spansOf,
} from '../results/table/columns.js';
import { widthOf } from '../text/width.js';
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

/** The pieces of each line. Histograms, and in a table the counts of values, are left out to fit the width. */
export function layOut(lines: readonly SummaryLine[], width: number): Piece[][] {
  const laidOut: Piece[][] = [];
  const samples = lines.map(({ sample }) => sample);
  while (laidOut.length < lines.length) {
    const rest = samples.slice(laidOut.length);
    const starts = underHeading(rest) ?? wordByWord(rest);
    const block = lines.slice(laidOut.length, laidOut.length + starts.length);
    const isTable = block.length > 1 && block.some(({ parts }) => parts.some(({ kind }) => kind !== 'text'));
    const set = (isFull: boolean): Piece[][] => {
      const words = block.map(({ parts }) => wordsOf(parts, isFull, isFull || !isTable));
      return isTable ? inColumns(words, starts) : words.map((line) => spaced(line, 0));
    };
    const fits = (pieces: Piece[][]): boolean => pieces.every((line) => widthOfPieces(line) <= width);
    const full = set(true);
    laidOut.push(...(fits(full) || !(isTable || fits(set(false))) ? full : set(false)));
  }
  return laidOut;
}

function wordsOf(parts: readonly PlacedPart[], withHistogram: boolean, withCounts: boolean): Word[] {
  // One histogram a line is easier to read than many. A percentage has the first claim, and then a plain decimal.
  const claim = (part: PlacedPart): number =>
    [/%$/, /^[\d.,]+–\d+[.,]\d+$/, /\D$/, /./].findIndex((form) => form.test(describePart(part)));
  const [drawn] = parts.filter((part) => withHistogram && part.kind === 'range').sort((a, b) => claim(a) - claim(b));
  const words: Word[] = [];
  for (const [at, part] of parts.entries()) {
    const pieces = piecesOf(part, part === drawn, withCounts);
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

function piecesOf(part: PlacedPart, withHistogram: boolean, withCounts: boolean): Piece[] {
  if (part.kind === 'text')
    return part.text.split(/(‹host›)/).map((text, at) => (at % 2 === 1 ? [text, 'dim'] : [text]));
  if (part.kind === 'placeholder') return [[`‹${part.text}›`, 'dim']];
  if (part.kind === 'values') {
    const bare = [...part.values.map(({ text }) => text), ...(part.more > 0 ? ['…'] : [])].join('|');
    return [[`‹${withCounts ? describePart(part) : bare}›`, 'yellow']];
  }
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

function inColumns(block: readonly Word[][], starts: readonly number[][]): Piece[][] {
  const cells = block.map((line, row) =>
    (starts[row] ?? []).map((from, at, all) =>
      line.filter(({ start }) => start >= from && start < (all[at + 1] ?? Infinity)),
    ),
  );
  const pieces = cells.map((row) => row.map((cell) => spaced(cell, cell[0]?.start ?? 0)));
  const widths = (starts[0] ?? []).map((_, at) => {
    const own = pieces.map((row) => widthOfPieces(row[at] ?? []));
    // Words that are always one space apart stay so.
    const isTight = cells.every((row) => (row[at + 1]?.[0]?.start ?? 0) - (row[at]?.at(-1)?.end ?? Infinity) <= 1);
    return Math.max(...own) + (Math.max(...own) === 0 ? 0 : isTight && new Set(own).size === 1 ? 1 : 2);
  });
  const padded = (cell: Piece[], at: number): Piece[] => [
    ...cell,
    [' '.repeat((widths[at] ?? 0) - widthOfPieces(cell))],
  ];
  const indent = Math.min(4, ...block.map((line) => line[0]?.start ?? 0));
  return pieces.map((row) => [[' '.repeat(indent)], ...row.flatMap(padded).slice(0, -1)]);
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

/** Breaks a line at spaces where it can, and indents what follows. */
export function wrap(pieces: readonly Piece[], width: number, deeper = 4): Piece[][] {
  if (widthOfPieces(pieces) <= width) return [[...pieces]];
  const indent = Math.min(deeper, width >> 1);
  const rows: Piece[][] = [[]];
  let used = 0;
  for (const [text, style] of pieces) {
    for (const word of text.split(/(?<= )(?=\S)/)) {
      for (const bit of widthOf(word) > width - indent ? word : [word]) {
        if (used + widthOf(bit.trimEnd()) > width) {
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
