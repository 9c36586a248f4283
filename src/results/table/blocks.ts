// Finds the tables in an answer: each line of headings, and the lines that stand under it.
import type { Steps } from '../steps.js';
import {
  asHeading,
  type Block,
  delimiterOf,
  isHeadingOf,
  linesUp,
  mayBeHeading,
  NUMERIC,
  withoutTabs,
  wordsOf,
} from './columns.js';
import { MAX_FIELDS } from './content.js';

export interface FoundBlock extends Block {
  /** The character that separates the cells. Without one, the cells stand in columns and tabs are expanded. */
  readonly delimiter: string | undefined;
  /** The index of each line that the headings stand on, and of the lines that make each row. */
  readonly headingLines: number[];
  readonly rowLines: number[][];
  readonly rows: string[];
}

const RULE = /^[\s|+:├╞┌└]*[-=─━═]{3}[-=─━═\s|+:┼┬┴┤┐┘╪╡]*$/;
export const COMMENT = /^\s*#(?:\s|$)/;
/** A line is judged as a heading by this many of the lines below it. */
const LOOK_AHEAD = 12;
const LINES_PER_STEP = 50;

/** A table ends at a new heading, or at a blank line unless its rows go on. Tables with the same heading are joined. */
export function* findBlocks(allLines: readonly string[]): Steps<FoundBlock[]> {
  const numbers = [...allLines.keys()].filter((at) => !isRule(allLines[at] ?? ''));
  const lines = numbers.map((at) => allLines[at] ?? '');
  const blocks = new Map<string, FoundBlock>();
  let open: FoundBlock | undefined;
  for (let at = 0; at < lines.length; at++) {
    if (at % LINES_PER_STEP === 0) yield;
    const line = lines[at] ?? '';
    if (isBlank(line)) {
      if (open && open.rows.length > 0 && !goesOn(open, lines[at + 1] ?? '')) open = undefined;
      continue;
    }
    const found = blocks.get(line) ?? (mayStartTable(line, open) ? blockAt(lines, at, open) : undefined);
    if (found && (!open || open.rows.length > 0 || found === open)) {
      open = blocks.get(found.heading) ?? found;
      blocks.set(open.heading, open);
      open.headingLines.push(numbers[at] ?? 0);
    } else if (open) {
      const isWrapped = /^\S{12,}$/.test(line) && /^ {12,}\S+ +\S/.test(lines[at + 1] ?? '');
      open.rowLines.push(numbers.slice(at, at + (isWrapped ? 2 : 1)));
      // A first cell that is too wide may stand on a line of its own, above the rest of its row.
      const row = isWrapped ? `${line} ${lines[++at]?.trim()}` : line;
      open.rows.push(open.delimiter ? row : withoutTabs(row));
    }
  }
  return [...blocks.values()];
}

export function isRule(line: string): boolean {
  return RULE.test(line);
}

function isBlank(line: string): boolean {
  return line.trim() === '';
}

function goesOn({ heading, rows }: Block, line: string): boolean {
  return linesUp(heading, line) && wordsOf(line).length === wordsOf(rows.at(-1) ?? '').length;
}

/** Inside a table, a line of mere words is a row if it keeps to the columns, unless it repeats the first heading. */
function mayStartTable(line: string, open: FoundBlock | undefined): boolean {
  if (!open) return true;
  const heading = asHeading(line);
  if (/(?:^|\s)\d/.test(heading) && !/\p{Lu}.*\p{Lu}/u.test(heading)) return false;
  const firstWord = (text: string): string | undefined => /[^\s,;│]+/.exec(text)?.[0];
  const untitled = heading.replace(/^\s*\S+:\s/, '');
  if ([heading, untitled].some((text) => firstWord(text) === firstWord(asHeading(open.heading)))) return true;
  if (open.delimiter) return !line.includes(open.delimiter);
  const words = heading.trim().split(/\s+/);
  const areNames =
    words.length > 3 && new Set(words).size === words.length && words.every((word) => /^\D*\p{L}{2}\D*$/u.test(word));
  if (areNames && isMostlyNumbers(open.rows.at(-1) ?? '')) return true;
  // Rows that are not aligned at all show nothing by their position. There, only the lack of digits marks a heading.
  return !linesUp(open.heading, heading) && !/\d/.test(heading) && open.rows.slice(-3).every((row) => /\d/.test(row));
}

/** The table that starts at this line, still without its rows. */
function blockAt(lines: readonly string[], at: number, open: Block | undefined): FoundBlock | undefined {
  const found = headingAt(lines, at);
  if (!found) return undefined;
  // A message between two rows is no heading for the rest of them.
  const next = withoutTabs(found.rows[0] ?? '');
  if (open && linesUp(open.heading, next) && !linesUp(found.heading, next)) return undefined;
  // Of two lines that could be headings, the upper one is a title or spans several columns, if the lower has more to say.
  const lower = /(?:^|\s)\d/.test(asHeading(lines[at + 1] ?? '')) ? undefined : headingAt(lines, at + 1);
  if (lower) {
    const isPadded = ({ heading }: Block): boolean => /\S\s{2,}\S/.test(heading);
    const isFuller = wordsOf(lower.heading).length > wordsOf(found.heading).length;
    const hasDigits = !/\d/.test(lower.heading) && lower.rows.some((row) => /\d/.test(row));
    if (
      (isFuller && hasDigits && !isCapitals(found.heading)) ||
      (isPadded(lower) && !isPadded(found) && !linesUp(found.heading, lower.heading))
    )
      return undefined;
  }
  return { ...found, rows: [], rowLines: [], headingLines: [] };
}

function isCapitals(line: string): boolean {
  return !/\p{Ll}/u.test(line);
}

function headingAt(lines: readonly string[], at: number): (Block & { delimiter: string | undefined }) | undefined {
  const line = lines[at] ?? '';
  const heading = asHeading(line);
  // The first heading may end in a colon, as a key does. Then only a row of numbers shows that it is none.
  const bare = heading.trimStart().replace(/^(\S+):(?=\s)/, '$1 ');
  const isComment = COMMENT.test(line) && COMMENT.test(lines[at + 1] ?? '');
  if (isComment || wordsOf(bare).length > MAX_FIELDS || !mayBeHeading(bare)) return undefined;
  const isSetOff =
    isBlank(lines[at + 1] ?? 'end') &&
    isMostlyNumbers(lines[at + 2] ?? '') &&
    wordsOf(lines[at + 2] ?? '').length === wordsOf(heading).length;
  const below = lines.slice(at + (isSetOff ? 2 : 1), at + LOOK_AHEAD);
  const end = below.findIndex((row) => isBlank(row) || asHeading(row) === heading);
  const rows = below.slice(0, end < 0 ? undefined : end);
  const delimiter = delimiterOf({ heading: line, rows });
  if (delimiter) return isHeadingOf(line, rows) ? { heading: line, rows, delimiter } : undefined;
  // Words that are followed by commas are prose.
  if (/\p{L}, /u.test(heading)) return undefined;
  const first = withoutTabs(rows[0] ?? '');
  const indented = bare.padStart(heading.length);
  // A first word with a colon and no number under it is a title, and a long first number may reach under it.
  const isTitled = bare !== heading.trimStart() && isOnlyNumbers(first, wordsOf(heading).length - 1);
  if (isTitled) return { heading: heading.replace(/\S+/, (title) => ' '.repeat(title.length)), rows, delimiter };
  if (bare !== heading.trimStart() && !(isMostlyNumbers(first) && linesUp(heading, first))) return undefined;
  // The table may be short and be followed by another command's lines, so a first row that lines up is enough.
  const isHeading =
    isHeadingOf(indented, rows) || (rows.length > 1 && isPlainlyRow(heading, first) && isHeadingOf(indented, [first]));
  return isHeading ? { heading, rows, delimiter } : undefined;
}

function isOnlyNumbers(row: string, count: number): boolean {
  const words = wordsOf(row);
  return count > 2 && words.length === count && words.every(({ text }) => NUMERIC.test(text));
}

function isMostlyNumbers(row: string): boolean {
  const words = wordsOf(row);
  return words.length > 2 && words.filter(({ text }) => NUMERIC.test(text)).length * 2 > words.length;
}

/** Whether the row alone shows a table: it lines up with three or more headings, and has a number, or they are capitals. */
export function isPlainlyRow(heading: string, row: string): boolean {
  return (
    wordsOf(heading).length > 2 &&
    linesUp(heading, row) &&
    (isCapitals(heading) || wordsOf(row).some(({ text }) => NUMERIC.test(text)))
  );
}
