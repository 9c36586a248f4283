// Tells a line of headings from data, and decides which of its words name one column.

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

/** The words of a heading, and those of one row under it. */
interface Sample {
  readonly names: readonly Word[];
  readonly words: readonly Word[];
}

/** A layout is worked out from this many of a table's rows, and then checked against all of them. */
export const SAMPLE_ROWS = 200;
const DELIMITERS = ['\t', '|', '│', ';', ','];
const WORD = /\S+/g;
const TAB_STOP = 8;
/** A clock time or a sign, such as `#`, may stand before the first heading. */
const BEFORE_HEADINGS = /^\s*(?:\d\d:\d\d:\d\d(?: [AP]M)?|[^\p{L}\d\s]+)(?=\s)/u;
export const NUMERIC = /^[-+(]?\d[\d,:]*(?:\.\d+)?\p{L}{0,3}%?[,)]?$/u;

export function wordsOf(line: string): Word[] {
  const words: Word[] = [];
  // This runs several times for each row, and `matchAll` would copy the pattern each time.
  for (let match = WORD.exec(line); match; match = WORD.exec(line)) {
    words.push({ text: match[0], start: match.index, end: WORD.lastIndex });
  }
  return words;
}

export function overlap(a: Span, b: Span): number {
  return Math.min(a.end, b.end) - Math.max(a.start, b.start);
}

/** The line as a terminal would show it. */
export function withoutTabs(line: string): string {
  if (!line.includes('\t')) return line;
  return line.split('\t').reduce((shown, part) => shown + ' '.repeat(TAB_STOP - (shown.length % TAB_STOP)) + part);
}

/** The line with blanks in place of whatever names no column. Every heading stays where it was. */
export function asHeading(line: string): string {
  return withoutTabs(line)
    .replace(BEFORE_HEADINGS, (lead) => ' '.repeat(lead.length))
    .replaceAll('|', ' ');
}

/** Whether two thirds of the headings, or the given share, start or end exactly where a word of the line does. */
export function linesUp(heading: string, line: string, share = 0.66): boolean {
  const isEdge = (inside: number, outside: number): boolean =>
    (line[inside] ?? ' ') !== ' ' && (line[outside] ?? ' ') === ' ';
  const names = wordsOf(heading);
  return (
    names.filter(({ start, end }) => isEdge(start, start - 1) || isEdge(end - 1, end)).length >= names.length * share
  );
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
  // Most columns may be empty, if the cells that there are stand exactly under headings.
  const isSparseRow = (row: string): boolean => wordsOf(row).length > 2 && linesUp(row, heading, 1);
  if (!most((row) => row.length * 2 >= names.length) && !isSparseRow(allRows[0] ?? '')) return false;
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
  const delimiter = /\s/.test(line.trim()) ? /[\s|│]+/ : /[|│;,]/;
  return line.split(delimiter).filter((word) => word !== '');
}

/** The character that separates the cells of most rows, where one does. */
export function delimiterOf({ heading, rows }: Block): string | undefined {
  return DELIMITERS.find((delimiter) => {
    if (!heading.includes(delimiter)) return false;
    const count = splitAt(heading, delimiter).length;
    if (splitAt(heading, delimiter).filter((name) => name !== '').length < 2) return false;
    const sample = rows.slice(0, SAMPLE_ROWS);
    const even = sample.filter((row) => splitAt(row, delimiter).length === count).length;
    // Tabs also serve as padding, and then their number changes from row to row.
    return delimiter === '\t' ? even >= sample.length * 0.9 && !/\t\t/.test(heading) : even * 2 >= sample.length;
  });
}

export function splitAt(line: string, delimiter: string): string[] {
  if (delimiter === '\t' || !line.includes(delimiter)) return line.split(delimiter).map((cell) => cell.trim());
  if (delimiter === '|' || delimiter === '│')
    return line
      .trim()
      .replace(/^[|│](.*)[|│]$/, '$1')
      .split(delimiter)
      .map((cell) => cell.trim());
  const cell = new RegExp(`(?:^|${delimiter})(?:"((?:[^"]|"")*)"|([^${delimiter}]*))`, 'g');
  return Array.from(
    ` ${line}`.replace(/^ "/, '"').matchAll(cell),
    ([, quoted, plain = '']) => quoted?.replaceAll('""', '"') ?? plain.trim(),
  );
}

/** Decides which of the heading's words belong together, from the rows of several hosts with that heading. */
export function findColumns(blocks: readonly Block[]): Columns {
  const samples = samplesOf(blocks);
  const shareOf = (test: (sample: Sample) => boolean): number => samples.filter(test).length / (samples.length || 1);
  const headings = blocks.map(({ heading }) => wordsOf(heading));
  const [first = []] = headings;
  const hasStub = shareOf(startsWithStub) > 0.5;
  const isPlain = !hasStub && shareOf(({ names, words }) => words.length === names.length) > 0.9;

  // Without padding, only the letter case can tell that `on` belongs to `Mounted`.
  const byCase = first.flatMap(({ text }, at) => (at === 0 || !/^\p{Ll}/u.test(text) ? [at] : []));
  const isUnpadded = blocks.every(({ heading }) => !/\S\s{2}/.test(heading));
  if (isUnpadded && !isPlain && !hasStub && shareOf(({ words }) => words.length === byCase.length) > 0.5) {
    return { firstWords: byCase, hasStub: false };
  }

  const isInPhrases = shareOf(startsWithPhrases) === 1;
  const isAdrift = shareOf(crossesWideGap) === 1;
  const startsColumn = (at: number): boolean => {
    const isAfterWideGap = headings.some((names) => (names[at]?.start ?? 0) - (names[at - 1]?.end ?? 0) > 1);
    if (at === 0 || isAfterWideGap) return true;
    if (isInPhrases || isPlain) return !isInPhrases;
    const both = `${first[at - 1]?.text}${first[at]?.text}`;
    // Two numbers do not share a column. Under small letters they count even where they were pushed aside.
    if (samples.some((sample) => hasTwoNumbers(sample, at) && isUnderBoth(sample, at))) return true;
    if (/^\p{Ll}+$/u.test(both) && shareOf((sample) => hasTwoNumbers(sample, at)) > 0.5) return true;
    const endsPhrase = /^\p{Ll}/u.test(first[at]?.text ?? '');
    // Rows that are not aligned at all cannot show by their position that two words are one heading.
    if (isAdrift) return !endsPhrase || byCase.length === 1;
    const { apart, together, leftAlone, rightAlone } = tallyUnder(samples, at);
    // An empty column stands before cells that start exactly under the second word. Only in capitals is that sure,
    // since an address may start under the second word of `Local Address` by chance.
    if (rightAlone > together && !/\p{Ll}/u.test(both)) return true;
    // A few cells with a space in them must not split `Mounted on`.
    if (apart + together > 0) return apart > together + (endsPhrase && byCase.length > 1 ? leftAlone : 0);
    // Nothing stands under the second word. It is an empty column, unless it reads as the end of a phrase.
    return leftAlone > 0 && !endsPhrase;
  };
  return { firstWords: first.flatMap((_, at) => (startsColumn(at) ? [at] : [])), hasStub };
}

/** Other commands' lines would mislead, so the rows that line up with the heading, or its first half, are preferred. */
function samplesOf(blocks: readonly Block[]): Sample[] {
  const all = blocks.flatMap(({ heading, rows }) => {
    const names = wordsOf(heading);
    const firstHalf = heading.slice(0, names[Math.max(2, (names.length >> 1) - 1)]?.end);
    const isInLine = (row: string): boolean => linesUp(heading, row) || linesUp(firstHalf, row, 1);
    return rows.slice(0, SAMPLE_ROWS).map((row) => ({ names, words: wordsOf(row), isInLine: isInLine(row) }));
  });
  const inLine = all.filter(({ isInLine }) => isInLine);
  return inLine.length > 0 ? inLine : all;
}

/** Whether wide gaps cut both lines into three or more parts that start at the same places, as many programs print them. */
function startsWithPhrases({ names, words }: Sample): boolean {
  const startsOf = (all: readonly Word[], gap: number): number[] =>
    all.filter(({ start }, at) => at === 0 || start - (all[at - 1]?.end ?? 0) >= gap).map(({ start }) => start);
  const starts = startsOf(names, 2);
  // A number that ends under the first word of a heading has that column to itself.
  const endsUnderFirstWord = ({ end }: Word, at: number): boolean =>
    names[at + 1]?.start === end + 1 && words.some((word) => word.end === end && /^[\d.]+$/.test(word.text));
  return (
    starts.length > 2 &&
    !names.some(endsUnderFirstWord) &&
    [startsOf(names, 3), startsOf(words, 2)].every((other) => String(other) === String(starts))
  );
}

function startsWithStub({ names: [name], words }: Sample): boolean {
  return Boolean(name && words[0] && words[0].end <= name.start && words.some((word) => overlap(word, name) > 0));
}

function crossesWideGap({ names, words }: Sample): boolean {
  return names.some(({ start }, at) => {
    const before = names[at - 1]?.end ?? start;
    return start - before > 1 && words.some((word) => word.start <= before && word.end >= start);
  });
}

function hasTwoNumbers({ names, words }: Sample, at: number): boolean {
  return words.length >= names.length && [at - 1, at].every((place) => NUMERIC.test(words[place]?.text ?? ''));
}

function isUnderBoth({ names, words }: Sample, at: number): boolean {
  return [at - 1, at].every(
    (place) => words[place]?.start === names[place]?.start || words[place]?.end === names[place]?.end,
  );
}

/** Counts the rows by what stands under the heading's word at this index, and under the one before it. */
function tallyUnder(
  samples: readonly Sample[],
  at: number,
): Record<'apart' | 'together' | 'leftAlone' | 'rightAlone', number> {
  const tally = { apart: 0, together: 0, leftAlone: 0, rightAlone: 0 };
  for (const { names, words } of samples) {
    const under = (name: Word | undefined): Word[] => words.filter((word) => name && overlap(word, name) > 0);
    const [left, right] = [under(names[at - 1]), under(names[at])];
    const fillsGap = right.length === 0 && left.some(({ end }) => end === names[at]?.start);
    if (fillsGap || left.some((word) => right.includes(word))) tally.together++;
    else if (left.length > 0) tally[right.length > 0 ? 'apart' : 'leftAlone']++;
    else if (right[0]) tally.rightAlone += right[0].start === names[at]?.start ? 1 : -1;
  }
  return tally;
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
