// Makes one table of answers that name nothing. The fields are numbered as in awk, but a date or a duration is one field.
import { mapInSteps, type Steps } from '../steps.js';
import { tokenize } from '../tokens.js';
import { COMMENT } from './blocks.js';
import { overlap, type Span, splitAt } from './columns.js';
import { type Content, LINES_PER_STEP, SAMPLE_HOSTS } from './content.js';

export interface Lines {
  readonly lines: readonly string[];
}

/** Past this many fields, the last one takes the rest of the line. */
const MAX_NUMBERED = 40;
const SAMPLE_LINES = 50;
const DELIMITERS = [':', '|', ';', ','];
/** A footer may cross the gaps between columns, so up to this share of the lines need not keep to them. */
const STRAY_SHARE = 0.2;

export function* numberedContent(readings: readonly Lines[]): Steps<Content<Lines>> {
  const sample = readings.slice(0, SAMPLE_HOSTS).flatMap(({ lines }) => withoutComments(lines).slice(0, SAMPLE_LINES));
  const delimiter = delimiterIn(sample);
  const counts = yield* mapInSteps(
    sample,
    (line) => (delimiter ? splitAt(line, delimiter) : startsOfFields(line)).length,
    LINES_PER_STEP,
  );
  const usual = counts.sort((a, b) => a - b)[Math.floor(counts.length * 0.75)] ?? 0;
  const columns = delimiter ? undefined : fixedColumns(yield* mapInSteps(sample, spansOfFields, LINES_PER_STEP));
  const count = delimiter ? usual : Math.min(MAX_NUMBERED, columns?.length ?? usual);
  const fields = Array.from({ length: count }, (_, at) => String(at + 1));
  const split = (line: string): string[] =>
    delimiter ? splitAt(line, delimiter) : columns ? columnCells(line, columns) : wordCells(line, count);
  return {
    fields,
    *rowsOf({ lines }) {
      const data = withoutComments(lines);
      const leftOut = data === lines ? [] : lines.filter((line) => COMMENT.test(line));
      const rows: { cells: string[] }[] = [];
      for (const [at, cells] of (yield* mapInSteps(data, split, LINES_PER_STEP)).entries()) {
        // A short first line is a title or a total.
        const isTitle =
          at === 0 && !delimiter && cells.filter((cell) => cell !== '').length * 2 < Math.min(count, usual);
        const fits = !isTitle && (cells.length === count || !(delimiter || columns));
        if (fits) rows.push({ cells: fields.map((_, place) => cells[place] ?? '') });
        else leftOut.push(data[at] ?? '');
      }
      return rows.length > 0 ? { rows, leftOut } : undefined;
    },
  };
}

function withoutComments(lines: readonly string[]): readonly string[] {
  const data = lines.filter((line) => !COMMENT.test(line));
  return data.length > 0 ? data : lines;
}

/** The character that cuts every line into the same four or more fields. A time or an address is not cut. */
function delimiterIn(lines: readonly string[]): string | undefined {
  return DELIMITERS.find((delimiter) => {
    const count = lines[0]?.split(delimiter).length ?? 0;
    const isCut = (line: string): boolean =>
      splitAt(line, delimiter).length === count &&
      !/\s/.test(line.split(delimiter, 2).join('')) &&
      line[tokenize(line)[0]?.end ?? 0] === delimiter;
    return count >= 4 && lines.every(isCut);
  });
}

/**
 * The columns of lines that are padded to fixed positions, where some have an empty cell. Counting their words would put
 * different things into one field. Undefined for any other lines.
 */
function fixedColumns(lines: readonly Span[][]): Span[] | undefined {
  const starters = new Map<number, Span[][]>();
  for (const spans of lines) {
    for (const { start } of spans) {
      if (!starters.has(start)) starters.set(start, []);
      starters.get(start)?.push(spans);
    }
  }
  const isAfterEmptyCell = ([start, own]: [number, Span[][]]): boolean => {
    const places = own.map((spans) => spans.findIndex((span) => span.start === start));
    const [fewest, most] = [Math.min(...places), Math.max(...places)];
    return own.length >= lines.length * (1 - STRAY_SHARE) && fewest > 0 && most > fewest;
  };
  const [anchor, regular] = [...starters].filter(isAfterEmptyCell).sort(([a], [b]) => a - b)[0] ?? [];
  if (anchor === undefined || !regular) return undefined;
  const columns: { start: number; end: number }[] = [];
  for (const { start, end } of regular.flat().sort((a, b) => a.start - b.start)) {
    const last = columns.at(-1);
    if (last && start < last.end) last.end = Math.max(last.end, end);
    else columns.push({ start, end });
  }
  const before = columns.filter(({ start }) => start < anchor);
  const counts = regular.flatMap((spans) =>
    before.map((column) => spans.filter((span) => overlap(span, column) > 0).length),
  );
  return counts.includes(0) && counts.every((count) => count <= 1) && columns.length <= MAX_NUMBERED
    ? columns
    : undefined;
}

/** None for a line with a word that crosses from one column into the next. The last column takes the rest of the line. */
function columnCells(line: string, columns: readonly Span[]): string[] {
  const spans = spansOfFields(line);
  if (columns.some(({ start }) => spans.some((span) => span.start < start && span.end > start))) return [];
  return columns.map(({ start }, at) => line.slice(at === 0 ? 0 : start, columns[at + 1]?.start).trim());
}

function spansOfFields(line: string): Span[] {
  const starts = startsOfFields(line);
  return starts.map((start, at) => ({ start, end: start + line.slice(start, starts[at + 1]).trimEnd().length }));
}

function wordCells(line: string, count: number): string[] {
  const starts = startsOfFields(line).slice(0, count);
  return starts.map((start, at) =>
    line
      .slice(start, starts[at + 1])
      .trim()
      .replace(/(?<=.)[,;]$/, ''),
  );
}

export function startsOfFields(line: string): number[] {
  const tokens = tokenize(line.slice(0, MAX_NUMBERED * 50));
  return tokens.flatMap(({ start }, at) => (tokens[at - 1]?.end === start ? [] : [start]));
}
