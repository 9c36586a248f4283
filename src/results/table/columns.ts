// Reads text in columns under a heading. Headings and cells may hold spaces, and a wide cell may push the rest aside.

export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Word extends Span {
  readonly text: string;
}

/** A heading and the lines under it. */
export interface Block {
  readonly heading: string;
  readonly rows: readonly string[];
}

/** How the heading's words make columns: the index of each column's first word. */
export interface Columns {
  readonly firstWords: readonly number[];
  /** The rows start with a column that has no heading. */
  readonly hasStub: boolean;
}

/** A heading may follow a few lines of something else. */
const HEADING_WITHIN = 12;
const SAMPLE_ROWS = 200;
const DELIMITERS = ['\t', '|', ';', ','];
const NUMERIC = /^[-+(]?\d[\d,:]*(?:\.\d+)?\p{L}{0,3}%?[,)]?$/u;
const RULE = /^[\s|+:├╞┌└]*[-=─━]{3}[-=─━\s|+:┼┬┴┤┐┘]*$/;

export function wordsOf(line: string): Word[] {
  return Array.from(line.matchAll(/\S+/g), ({ 0: text, index }) => ({ text, start: index, end: index + text.length }));
}

export function overlap(a: Span, b: Span): number {
  return Math.min(a.end, b.end) - Math.max(a.start, b.start);
}

/** The longest table among the lines. It ends at a blank line, or at one that is far too short for it. */
export function findBlock(allLines: readonly string[]): Block | undefined {
  const lines = allLines.filter((line) => !RULE.test(line));
  let best: Block | undefined;
  for (const [at, heading] of lines.slice(0, HEADING_WITHIN).entries()) {
    if (lines.length - at - 1 <= (best?.rows.length ?? 0) - 1 || !mayBeHeading(heading)) continue;
    const blank = lines.findIndex((line, index) => index > at && line.trim() === '');
    const rows = unwrapped(lines.slice(at + 1, blank < 0 ? undefined : blank).filter((line) => line !== heading));
    if (!isHeadingOf(heading, rows)) continue;
    // Of two lines of headings, the lower one names the columns.
    const isLowerHeading = best?.rows[0] === heading && !/\d/.test(heading) && rows.some((row) => /\d/.test(row));
    const isFuller = isLowerHeading && splitLoosely(heading).length > splitLoosely(best?.heading ?? '').length;
    if (!best || rows.length > best.rows.length || isFuller) best = { heading, rows };
  }
  return best;
}

/** A first cell that is too wide may stand on a line of its own, above the rest of its row. */
function unwrapped(rows: readonly string[]): string[] {
  const isWrapped = (at: number): boolean =>
    /^\S{12,}$/.test(rows[at] ?? '') && /^ {12,}\S+ +\S/.test(rows[at + 1] ?? '');
  return rows.flatMap((row, at) => (isWrapped(at) ? [] : isWrapped(at - 1) ? `${rows[at - 1]} ${row.trim()}` : row));
}

/** Two or more words, none of them a number, a path or a setting. */
export function mayBeHeading(line: string): boolean {
  const words = splitLoosely(line);
  const isData = (word: string): boolean => /^[-+(]?\d[\d.,:]*\p{L}?%?[,)]?$|^\/.|=|:$/u.test(word);
  return words.length >= 2 && /\p{L}/u.test(line) && !words.some(isData);
}

export function isHeadingOf(heading: string, allRows: readonly string[]): boolean {
  const delimiter = delimiterOf({ heading, rows: allRows });
  const split = (line: string): string[] => (delimiter ? splitAt(line, delimiter) : splitLoosely(line));
  const [names, rows] = [split(heading), allRows.slice(0, SAMPLE_ROWS).map(split)];
  const most = (test: (row: string[]) => boolean): boolean => rows.filter(test).length * 2 >= rows.length;
  if (rows.length === 0) return !/\p{Ll}/u.test(heading) && /\S {2,}\S/.test(heading);
  if (!most((row) => row.length * 2 >= names.length)) return false;
  // A word that the rows have in the same place is data. A single letter may be both: `S` for state and for sleeping.
  if (names.some((name, at) => name.length > 1 && most((row) => row[at] === name))) return false;
  const isCapitalised = names.filter((name) => /^\P{L}*\p{Lu}/u.test(name)).length * 3 >= names.length * 2;
  const isPadded = /\s{2}|\t| \| /.test(heading);
  const isEven = rows.every((row) => row.length === names.length);
  const hasNumbers = most((row) => row.some((cell) => NUMERIC.test(cell)));
  return isCapitalised
    ? isPadded || isEven || (hasNumbers && names.length > 3)
    : hasNumbers && (isPadded || (isEven && (names.length > 2 || rows.length > 1)));
}

function splitLoosely(line: string): string[] {
  const delimiter = /\s/.test(line.trim()) ? /[\s|]+/ : /[|;,]/;
  return line.split(delimiter).filter((word) => word !== '');
}

/** The character that parts the cells, where one does. */
export function delimiterOf({ heading, rows }: Block): string | undefined {
  return DELIMITERS.find((delimiter) => {
    const count = splitAt(heading, delimiter).length;
    return count > 1 && rows.slice(0, SAMPLE_ROWS).every((row) => splitAt(row, delimiter).length === count);
  });
}

export function splitAt(line: string, delimiter: string): string[] {
  if (delimiter === '\t') return line.split(/\t/).map((cell) => cell.trim());
  if (delimiter === '|')
    return line
      .replace(/^\s*\||\|\s*$/g, '')
      .split('|')
      .map((cell) => cell.trim());
  const cell = new RegExp(`(?:^|${delimiter})(?:"((?:[^"]|"")*)"|([^${delimiter}]*))`, 'g');
  return Array.from(
    ` ${line}`.replace(/^ "/, '"').matchAll(cell),
    ([, quoted, plain = '']) => quoted?.replaceAll('""', '"') ?? plain.trim(),
  );
}

/** Decides which of the heading's words belong together, from the rows of several hosts with that heading. */
export function findColumns(blocks: readonly Block[]): Columns {
  const samples = blocks.flatMap(({ heading, rows }) => {
    const names = wordsOf(heading);
    return rows.slice(0, SAMPLE_ROWS).map((row) => ({ names, words: wordsOf(row) }));
  });
  const count = (test: (sample: (typeof samples)[number]) => boolean): number => samples.filter(test).length;
  const headings = blocks.map(({ heading }) => wordsOf(heading));
  const [first = []] = headings;
  const isPlain = count(({ names, words }) => words.length === names.length) > samples.length * 0.9;

  // Without padding, only the letter case can tell that `on` belongs to `Mounted`.
  const byCase = first.flatMap(({ text }, at) => (at === 0 || !/^\p{Ll}/u.test(text) ? [at] : []));
  const isUnpadded = blocks.every(({ heading }) => !/\S\s{2}/.test(heading));
  if (isUnpadded && !isPlain && count(({ words }) => words.length === byCase.length) * 2 > samples.length) {
    return { firstWords: byCase, hasStub: false };
  }

  const startsColumn = (at: number): boolean => {
    if (at === 0 || isPlain || headings.some((names) => (names[at]?.start ?? 0) - (names[at - 1]?.end ?? 0) > 1))
      return true;
    let [apart, together, leftAlone] = [0, 0, 0];
    for (const { names, words } of samples) {
      const [left, right] = [names[at - 1], names[at]].map(
        (name) => name && words.filter((word) => overlap(word, name) > 0),
      );
      if (left?.length && right?.length) {
        if (left.some((word) => right.includes(word))) together++;
        else apart++;
      } else if (left?.length) leftAlone++;
    }
    const endsPhrase = /^\p{Ll}/u.test(first[at]?.text ?? '');
    // A few cells with a space in them must not part `Mounted on`.
    if (apart + together > 0) return apart > together + (endsPhrase && byCase.length > 1 ? leftAlone : 0);
    // Nothing stands under the second word. It is an empty column, unless it reads as the end of a phrase.
    return leftAlone > 0 && !endsPhrase;
  };
  const stubs = count(({ names: [name], words: [stub, next] }) =>
    Boolean(name && stub && next && stub.end <= name.start && next.start < name.end),
  );
  return { firstWords: first.flatMap((_, at) => (startsColumn(at) ? [at] : [])), hasStub: stubs * 2 > samples.length };
}

/** Each column's heading. The one without a heading has an empty text. */
export function headingsOf(heading: string, { firstWords, hasStub }: Columns): Word[] {
  const words = wordsOf(heading);
  const named = firstWords.map((first, at) => {
    const [start, end] = [words[first]?.start ?? 0, words[(firstWords[at + 1] ?? words.length) - 1]?.end ?? 0];
    return { text: heading.slice(start, end), start, end };
  });
  return hasStub ? [{ text: '', start: 0, end: 0 }, ...named] : named;
}

/** Gives a function that cuts a row of the block into its cells. */
export function cellReader({ heading, rows }: Block, columns: Columns): (row: string) => string[] {
  const headings = headingsOf(heading, columns);
  const sample = rows.slice(0, SAMPLE_ROWS);
  const cuts = headings.slice(1).map(({ start }, at) => emptiestPlace(sample, headings[at]?.end ?? 0, start));
  return (row) => {
    const cells = headings.map((_, at) => row.slice(cuts[at - 1] ?? 0, cuts[at]).trim());
    const isAligned = cuts.every((cut, at) => isBlank(row, cut) && !cells[at]?.includes('  '));
    const inner = cells.slice(0, -1);
    if (isAligned && inner.every((cell) => cell !== '' && !cell.includes(' '))) return cells;
    const words = wordsOf(row);
    if (isAligned && (words.length !== cells.length || sample.some((other) => wordsOf(other).length !== cells.length)))
      return cells;
    return headings.map((_, at) =>
      at < cuts.length ? (words[at]?.text ?? '') : row.slice(words[at]?.start ?? row.length).trim(),
    );
  };
}

function isBlank(row: string, at: number): boolean {
  return at >= row.length || row[at] === ' ';
}

/** The place between two headings where the most rows are blank: the widest such gap, and of those the last. */
function emptiestPlace(rows: readonly string[], from: number, to: number): number {
  let best = { at: from, blanks: -1, width: 0 };
  let [width, before] = [0, -1];
  for (let at = from; at < to; at++) {
    let blanks = 0;
    for (const row of rows) if (isBlank(row, at)) blanks++;
    width = blanks === before ? width + 1 : 1;
    before = blanks;
    if (blanks > best.blanks || (blanks === best.blanks && width >= best.width)) best = { at, blanks, width };
  }
  return best.at;
}
