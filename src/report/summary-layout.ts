// Sets a summary's lines: the spaces that the hosts had, columns where they had columns, and breaks at the width.
import { describePart, type PlacedPart, type SummaryLine } from '../results/summary/summary.js';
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

/** A row is held against the heading and so many rows before it. */
const COLUMN_ROWS = 10;
const BARS = '▁▂▃▄▅▆▇';

/** The pieces of each line. Histograms are left out where that lets lines fit the width. */
export function layOut(lines: readonly SummaryLine[], width: number): Piece[][] {
  const words = lines.map(({ parts }) => wordsOf(parts, true));
  const laidOut: Piece[][] = [];
  while (laidOut.length < lines.length) {
    const [from, to] = [laidOut.length, endOfTable(words, laidOut.length)];
    const varies = lines.slice(from, to).some(({ parts }) => parts.some(({ kind }) => kind !== 'text'));
    const set = (block: Word[][]): Piece[][] =>
      block.length > 1 && varies ? inColumns(block) : block.map((line) => spaced(line, 0));
    const [full, short] = [
      set(words.slice(from, to)),
      set(lines.slice(from, to).map(({ parts }) => wordsOf(parts, false))),
    ];
    const fits = (block: Piece[][]): boolean => block.every((line) => widthOfPieces(line) <= width);
    laidOut.push(...(fits(full) || !fits(short) ? full : short));
  }
  return laidOut;
}

function wordsOf(parts: readonly PlacedPart[], withHistogram: boolean): Word[] {
  // One histogram a line is easier to read than many. A percentage has the first claim, and then a plain decimal.
  const claim = (part: PlacedPart): number =>
    [/%$/, /^[\d.,]+–\d+[.,]\d+$/, /\D$/, /./].findIndex((form) => form.test(describePart(part)));
  const [drawn] = parts.filter((part) => withHistogram && part.kind === 'range').sort((a, b) => claim(a) - claim(b));
  const words: Word[] = [];
  for (const [at, part] of parts.entries()) {
    const pieces = piecesOf(part, part === drawn);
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

function piecesOf(part: PlacedPart, withHistogram: boolean): Piece[] {
  if (part.kind === 'text')
    return part.text.split(/(‹host›)/).map((text, at) => (at % 2 === 1 ? [text, 'dim'] : [text]));
  if (part.kind === 'placeholder') return [[`‹${part.text}›`, 'dim']];
  if (part.kind === 'values') return [[`‹${describePart(part)}›`, 'yellow']];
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

/** Where each column starts: after a place that is blank in every line. */
function columnStarts(block: readonly Word[][]): number[] {
  const starts: number[] = [];
  let end = -1;
  for (const word of block.flat().sort((a, b) => a.start - b.start)) {
    if (word.start > end) starts.push(word.start);
    end = Math.max(end, word.end);
  }
  return starts;
}

/** A table is a heading with rows that keep its columns, or padded lines with a word in each column. */
function endOfTable(lines: readonly Word[][], from: number): number {
  const first = lines[from] ?? [];
  const isHeading = first.every(({ pieces }) => pieces.every(([text, style]) => !style && !/^[\d.]+$|^:$/.test(text)));
  const isPadded = (line: readonly Word[]): boolean =>
    line.some(({ start }, at) => start - (line[at - 1]?.end ?? start) > 1);
  let to = from + 1;
  for (let columns = first.length; to < lines.length; to++) {
    const [block, line = []] = [[first, ...lines.slice(Math.max(from + 1, to - COLUMN_ROWS), to + 1)], lines[to]];
    // Words alone, above numbers, are the heading of another table.
    if (!hasNumber(line) && hasNumber(lines[to + 1]) && (to > from + 1 || line.length > first.length)) break;
    const now = isHeading && isEven(block) ? first.length : columnStarts(block).length;
    const keepsColumns = isHeading
      ? now >= first.length * 0.6 && (to === from + 1 || now >= columns - 1)
      : block.every(({ length }) => length === now);
    if (!keepsColumns || now < 2 || line.length < 2 || !isPadded(line)) break;
    columns = now;
  }
  return to;
}

/** With a word in each column, the order tells the column even where a wide cell has pushed the rest aside. */
function isEven(block: readonly Word[][]): boolean {
  return block.every(({ length }) => length === block[0]?.length);
}

function hasNumber(line: readonly Word[] = []): boolean {
  return line.some(({ pieces }) => pieces.some(([text]) => /^‹?\d[\d.,]*(?:[A-Z%]?$|–)/.test(text)));
}

function inColumns(block: readonly Word[][]): Piece[][] {
  const starts = isEven(block)
    ? (block[0] ?? []).map((_, at) => Math.min(...block.map((line) => line[at]?.start ?? 0)))
    : columnStarts(block);
  const inColumn = (line: readonly Word[], at: number): Word[] =>
    line.filter(({ start }) => start >= (starts[at] ?? 0) && start < (starts[at + 1] ?? Infinity));
  const cells = isEven(block)
    ? block.map((line) => line.map((word) => [word]))
    : block.map((line) => starts.map((_, at) => inColumn(line, at)));
  const pieces = cells.map((row) => row.map((cell) => spaced(cell, cell[0]?.start ?? 0)));
  const widths = starts.map((_, at) => {
    // Words that are always one space apart stay so: `Mounted on`.
    const isTight = cells.every((row) => (row[at + 1]?.[0]?.start ?? 0) - (row[at]?.at(-1)?.end ?? Infinity) <= 1);
    const isRagged =
      new Set(pieces.map((row) => widthOfPieces(row[at] ?? []))).size > 1 && cells.every((row) => row[at + 1]?.length);
    return Math.max(...pieces.map((row) => widthOfPieces(row[at] ?? []))) + (isTight && !isRagged ? 1 : 2);
  });
  const padded = (cell: Piece[], at: number): Piece[] => [
    ...cell,
    [' '.repeat((widths[at] ?? 0) - widthOfPieces(cell))],
  ];
  return pieces.map((row) => [[' '.repeat(Math.min(4, starts[0] ?? 0))], ...row.flatMap(padded).slice(0, -1)]);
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
