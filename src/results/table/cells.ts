// Cuts rows into cells. A table has one layout, learnt from the rows that are aligned, and every row is checked against it.
import {
  type Block,
  type Columns,
  headingsOf,
  linesUp,
  NUMERIC,
  overlap,
  SAMPLE_ROWS,
  type Span,
  type Word,
  wordsOf,
} from './columns.js';

interface Layout {
  readonly headings: readonly Word[];
  /** Between each two headings, the position at which the rows are blank. */
  readonly cuts: readonly number[];
}

type Edge = 'start' | 'end';

/** What a table's rows are like. Each list holds the indices of columns. */
interface Habits {
  /** Whether any row is aligned. */
  readonly isAligned: boolean;
  readonly numeric: readonly number[];
  /** These have one number in some row, so two numbers there are two cells. */
  readonly singleNumbers: readonly number[];
  /** How many columns most rows fill. */
  readonly filled: number;
  readonly seenEmpty: readonly number[];
  readonly seenSpaced: readonly number[];
  /** Words follow a number in the last column, so a row that ends in that number lacks the last cell and no other. */
  readonly canLackLast: boolean;
  /** For each column, the edges at which its cells may meet the heading. */
  readonly edges: readonly (readonly Edge[])[];
}

/** A wide cell in this column has moved all later cells to the right. */
interface Push {
  readonly column: number;
  readonly by: number;
}

/** The rest of a column of numbers may be signs for no value, or stray lines. */
const NUMERIC_SHARE = 0.75;
const NO_PUSH: Push = { column: 0, by: 0 };
/** A wide gap inside a cell means two cells, except where it pads one digit, as in `Oct  4`. */
const WIDE_GAP = / {3}| {2}(?!\d[ :])|[\d%] {2}/;
/** More than a cell is ever pushed by. It bounds the search in a line that is no row. */
const LONGEST_PUSH = 200;
const LONGEST_NUMBER = 20;

/** Gives a function that cuts a row of the block into its cells. A row that does not fit gives none. */
export function cellReader({ heading, rows }: Block, columns: Columns): (row: string) => string[] {
  const headings = headingsOf(heading, columns);
  const sample = rows.slice(0, SAMPLE_ROWS);
  const inLine = sample.filter((row) => linesUp(heading, row));
  const cuts = headings.slice(1).map(({ start }, at) => emptiestPlace(inLine, sample, headings[at]?.end ?? 0, start));
  const layout = { headings, cuts };
  const known = new Map(sample.map((row) => [row, alignedCells(row, layout)]));
  const aligned = [...known.values()].filter((cells) => cells !== undefined).filter((cells) => !isSparse(cells));
  const habits = { ...habitsOf(headings, aligned, sample), edges: edgesOf(inLine, layout) };

  return (row) => {
    const cells = known.has(row) ? known.get(row) : alignedCells(row, layout);
    // A push can leave what looks like an empty cell, and move the later cells under other headings.
    const pushed =
      cells?.includes('') && !meetsEdges(row, layout, habits.edges)
        ? pushedCells(row, layout, habits.edges)
        : undefined;
    if (pushed && keepsTo(habits, pushed, 0)) return pushed;
    // An aligned row may have a word such as `none` for a number, but not for all of them.
    if (cells && keepsTo(habits, cells, Math.max(1, habits.numeric.length - 1))) return cells;
    for (const found of readingsOutOfLine(row, layout, habits)) if (found && keepsTo(habits, found, 0)) return found;
    return [];
  };
}

/** Learns from the aligned rows. Where there are none, it learns from counting the words of all. */
function habitsOf(
  headings: readonly Word[],
  aligned: readonly string[][],
  rows: readonly string[],
): Omit<Habits, 'edges'> {
  const all =
    aligned.length > 0
      ? aligned
      : rows.map((row) => countedCells(row, headings)).filter((cells) => cells !== undefined);
  const named = [...headings.keys()].filter((at) => headings[at]?.text !== '');
  const singleNumbers = named.filter((at) => all.some((cells) => NUMERIC.test(cells[at] ?? '')));
  const models = all.filter((cells) => !hasTwoNumbers(cells, singleNumbers));
  const shareOf = (at: number, pattern: RegExp): number =>
    models.filter((cells) => pattern.test(cells[at] ?? '')).length / models.length;
  const hasWords = (at: number): boolean =>
    aligned.some((cells) => isWord(cells[at]) && cells.some((cell) => /\d/.test(cell)));
  const numeric = named.filter((at) => shareOf(at, NUMERIC) >= NUMERIC_SHARE && !hasWords(at));
  const last = headings.length - 1;
  return {
    isAligned: aligned.length > 0,
    numeric,
    singleNumbers,
    filled: named.filter((at) => shareOf(at, /./) > 0.5).length,
    seenEmpty: named.filter((at) => shareOf(at, /^$/) > 0),
    seenSpaced: named.filter((at) => shareOf(at, / /) > 0),
    canLackLast: numeric.includes(last - 1) && shareOf(last, NUMERIC) === 0,
  };
}

function edgesOf(rows: readonly string[], layout: Layout): Edge[][] {
  const read = rows.map((row) => cellsBetweenCuts(row, layout, NO_PUSH));
  const both: Edge[] = ['start', 'end'];
  return layout.headings.map((heading, at) => {
    const cells = read.flatMap((row) => (row?.[at]?.text ? row[at] : []));
    const counts = both.map((edge) => cells.filter((cell) => cell[edge] === heading[edge]).length);
    return both.filter((_, side) => counts[side] === Math.max(...counts));
  });
}

function meetsEdges(row: string, layout: Layout, edges: Habits['edges']): boolean {
  const meets = (cell: Word, at: number): boolean =>
    at === 0 || cell.text === '' || (edges[at] ?? []).some((edge) => cell[edge] === layout.headings[at]?.[edge]);
  return cellsBetweenCuts(row, layout, NO_PUSH)?.every(meets) ?? false;
}

/** Whether the cells look like a row of this table, with at most so many words in its columns of numbers. */
function keepsTo({ filled, numeric, singleNumbers }: Habits, cells: readonly string[], mostWords: number): boolean {
  return (
    cells.filter((cell) => cell !== '').length * 3 > filled &&
    numeric.filter((at) => isWord(cells[at])).length <= mostWords &&
    !hasTwoNumbers(cells, singleNumbers)
  );
}

/** The ways to read a row that is not aligned, the surest first. */
function* readingsOutOfLine(row: string, layout: Layout, habits: Habits): Generator<string[] | undefined> {
  const { headings } = layout;
  const { seenEmpty, seenSpaced, numeric } = habits;
  const last = headings.length - 1;
  // Counting words is safe only while no cell but the last is ever empty or has a space.
  const isCountable = [...seenEmpty, ...seenSpaced].every((at) => at === last);
  const counted = countedCells(row, headings);
  const isExact = counted !== undefined && !counted[last]?.includes(' ');
  if (isCountable && isExact) yield counted;
  yield pushedCells(row, layout, habits.edges);
  if (isExact && seenSpaced.length === 0) yield counted;
  if (isCountable && (habits.isAligned || !counted?.[last]?.includes('   '))) yield counted;
  const short = isCountable && !counted && habits.canLackLast ? countedCells(row, headings.slice(0, -1)) : undefined;
  if (short?.every((cell, at) => NUMERIC.test(cell) === numeric.includes(at))) yield [...short, ''];
  const nearest = nearestCells(row, headings);
  const mayBeEmpty = (at: number): boolean => at === last || headings[at]?.text === '' || seenEmpty.includes(at);
  // A word that spans a whole gap and the next heading's start has pushed the rest aside, so nearness proves nothing.
  const isPushed = headings.some(({ start }, at) =>
    /^\S+$/.test(row.slice((headings[at - 1]?.end ?? start + 2) - 1, start + 1)),
  );
  if ((!isPushed || String(nearest) === String(counted)) && nearest?.every((cell, at) => cell !== '' || mayBeEmpty(at)))
    yield nearest;
  // The row is not padded at all, so it cannot show an empty cell, and it has one word for each heading.
  if (isExact && !/\S {2}/.test(row.trim())) yield counted;
}

function hasTwoNumbers(cells: readonly string[], columns: readonly number[]): boolean {
  return columns.some((at) => /^[\d.]+ +[\d.]+$/.test(cells[at] ?? ''));
}

function isWord(cell = ''): boolean {
  return !/\d/.test(cell) && /\p{L}{2}/u.test(cell);
}

/** A lone word under a wide table is more likely another command's line, and says nothing about the layout. */
function isSparse(cells: readonly string[]): boolean {
  return cells.length > 2 && cells.filter((cell) => cell !== '').length < 2;
}

/** The cells of a row in which each stands under its own heading. */
function alignedCells(row: string, layout: Layout): string[] | undefined {
  const cells = cellsBetweenCuts(row, layout, NO_PUSH);
  const isUnderHeading = (cell: Word, at: number): boolean =>
    at === 0 || cell.text === '' || overlap(cell, layout.headings[at] ?? cell) > 0;
  return cells?.every(isUnderHeading) ? cells.map(({ text }) => text) : undefined;
}

/** The cells of a row in which one is too wide, and all later ones line up again when they are moved back. */
function pushedCells(row: string, { headings, cuts }: Layout, edges: Habits['edges']): string[] | undefined {
  for (const [column, cut] of cuts.entries()) {
    const [own, next] = [headings[column], headings[column + 1]];
    if (!own || !next) continue;
    const end = row.indexOf(' ', isBlank(row, cut) ? own.end : cut);
    for (let by = Math.max(1, end + 1 - next.start); by <= Math.min(LONGEST_PUSH, end - own.end); by++) {
      const cells = cellsBetweenCuts(row, { headings, cuts: cuts.with(column, end - by) }, { column, by });
      // The wide cell itself still starts where it should, so only its end has moved.
      const movedBy = (at: number, edge: Edge): number => (at === column && edge === 'start' ? 0 : by);
      const sharesEdge = (cell: Word, at: number): boolean =>
        at < Math.max(1, column) ||
        cell.text === '' ||
        (edges[at] ?? []).some((edge) => cell[edge] - movedBy(at, edge) === headings[at]?.[edge]);
      if (cells?.every(sharesEdge)) return cells.map(({ text }) => text);
    }
    if (!isBlank(row, cut)) break;
  }
  return undefined;
}

function cellsBetweenCuts(row: string, { cuts }: Layout, { column, by }: Push): Word[] | undefined {
  const cells: Word[] = [];
  let from = 0;
  for (let at = 0; at <= cuts.length; at++) {
    const cut = cuts[at];
    const to = cut === undefined ? row.length : cut + (at >= column ? by : 0);
    const piece = row.slice(from, to);
    const text = piece.trim();
    if (cut !== undefined && (!isBlank(row, to) || WIDE_GAP.test(at === 0 ? withoutTwigs(text) : text)))
      return undefined;
    const start = from + piece.length - piece.trimStart().length;
    cells.push({ text, start, end: start + text.length });
    from = to;
  }
  return cells;
}

/**
 * Each word goes to the heading that it overlaps most. A word between two headings goes to the one that has no word yet,
 * or else to the word that it follows or precedes closely.
 */
function nearestCells(row: string, headings: readonly Word[]): string[] | undefined {
  const words = wordsOf(row);
  const owners = words.map((word) => {
    const overlaps = headings.map((heading) => overlap(word, heading));
    const most = Math.max(...overlaps);
    return most > 0 ? overlaps.indexOf(most) : undefined;
  });
  const spans: Span[] = [];
  for (const [at, word] of words.entries()) {
    const left = headings.findLastIndex(({ end }) => end <= word.start);
    const sides = [left, left + 1].filter((side) => headings[side]);
    const free = sides.filter((side) => !owners.includes(side));
    const isClose = (other: Word | undefined): boolean => other !== undefined && overlap(word, other) === -1;
    const joined = isClose(words[at - 1]) ? owners[at - 1] : isClose(words[at + 1]) ? owners[at + 1] : undefined;
    const owner = owners[at] ?? (sides.length === 1 ? sides[0] : free.length === 1 ? free[0] : joined);
    if (owner === undefined || owner < spans.length - 1) return undefined;
    owners[at] = owner;
    spans[owner] = { start: spans[owner]?.start ?? word.start, end: word.end };
  }
  const cells = headings.map((_, at) => row.slice(spans[at]?.start ?? 0, spans[at]?.end ?? 0));
  return cells.slice(0, -1).some((cell) => WIDE_GAP.test(withoutTwigs(cell))) ? undefined : cells;
}

/** The lines of a tree may stand before the first cell, with wide gaps between them. */
function withoutTwigs(cell: string): string {
  return cell.replace(/^[^\p{L}\d]+/u, '');
}

/** One word for each heading, and the rest of the line for the last. */
function countedCells(row: string, headings: readonly Word[]): string[] | undefined {
  const words: Span[] = wordsOf(row);
  const [first, second] = headings;
  if (first?.text === '' && second) {
    // A first column without a heading holds whatever stands to the left of the first heading.
    const count = words.filter(({ start, end }) => end <= second.start || (start === 0 && second.start > 0)).length;
    words.splice(0, count, { start: 0, end: words[count - 1]?.end ?? 0 });
  }
  if (words.length < headings.length) return undefined;
  return headings.map((_, at) =>
    row.slice(words[at]?.start, at < headings.length - 1 ? words[at]?.end : undefined).trim(),
  );
}

/** The start of a line counts as blank, so that a column without a heading may have no width. */
function isBlank(row: string, at: number): boolean {
  return at === 0 || at >= row.length || row[at] === ' ';
}

/**
 * The place between two headings where the most rows are blank: the widest such gap, and of those the last. A row that
 * lines up with the headings outweighs all that do not.
 */
function emptiestPlace(inLine: readonly string[], rows: readonly string[], from: number, to: number): number {
  // A number that ends exactly under its heading ends its cell, whatever gaps the next cell has, as in `Mar  4`.
  const endsNumber = (row: string): boolean =>
    /(?:^| )\d+ $/.test(row.slice(Math.max(0, from - LONGEST_NUMBER), from + 1));
  const startsNext = (row: string): boolean => isBlank(row, to - 1) && !isBlank(row, to);
  if (from > 0 && rows.every(endsNumber) && !rows.every(startsNext)) return from;
  let best = { at: from, blanks: -1, width: 0 };
  let [width, before] = [0, -1];
  for (let at = Math.max(1, from); at < to; at++) {
    let blanks = 0;
    for (const row of rows) if (isBlank(row, at)) blanks++;
    for (const row of inLine) if (isBlank(row, at)) blanks += SAMPLE_ROWS;
    width = blanks === before ? width + 1 : 1;
    before = blanks;
    if (blanks > best.blanks || (blanks === best.blanks && width >= best.width)) best = { at, blanks, width };
  }
  return best.at;
}
