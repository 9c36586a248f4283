import {
  describePart,
  type Group,
  type PlacedPart,
  type Reason,
  type Summary,
  type SummaryLine,
} from '../results/summary/summary.js';
import { plainText } from '../text/clean.js';
import { counted } from '../text/units.js';
import { clip, widthOf } from '../text/width.js';
import type { Paint } from './paint.js';

interface Options {
  readonly paint: Paint;
  /** Longer lines are wrapped. */
  readonly width?: number;
  /** False leaves out the first line, for a caller that shows `summaryHeadline` itself. */
  readonly headline?: boolean;
}

/** Text in one style. */
type Piece = readonly [text: string, style?: Parameters<Paint>[0]];

/** Parts with no space between them. */
interface Word {
  readonly pieces: Piece[];
  readonly start: number;
  end: number;
}

const BARS = '▁▂▃▄▅▆▇█';
/** A longer stretch of lines that are equal on all hosts is counted. */
const LONGEST_EQUAL_STRETCH = 12;
const MAX_GROUP_LINES = 150;
/** For a group whose hosts are all outliers. */
const MAX_ODD_GROUP_LINES = 12;
const MAX_GROUPS = 12;
const MAX_REASONS = 40;
const REASONS_PER_SET = 4;
const WIDEST_HOSTS = 28;
const WIDEST_GROUP_NAME = 100;

/** `40 hosts, 3 stand out`. */
export function summaryHeadline({ hosts, outliers, groups, isJudged }: Summary): string {
  const roles = groups.length > 1 ? ` in ${groups.length} groups` : '';
  const verdict =
    outliers.size === 0 ? 'none stands out' : `${outliers.size} stand${outliers.size === 1 ? 's' : ''} out`;
  return `${counted(hosts.size, 'host')}${roles}${isJudged ? `, ${verdict}` : ''}`;
}

export function describeReason({ label, found, comparison }: Reason): string {
  return `${label} ${found}, ${comparison}`.trimStart();
}

/** Lines that hold no control sequence but hive's own colours. */
export function renderSummary(summary: Summary, { paint, width = Infinity, headline = true }: Options): string[] {
  const { groups, reasons, notes, outliers } = summary;
  const lines: Piece[][] = headline ? [[[summaryHeadline(summary), 'bold']]] : [];
  for (const group of groups.slice(0, MAX_GROUPS)) {
    if (groups.length > 1 || group.exit) lines.push(groupHeading(group));
    const most = group.hosts.minus(outliers).size === 0 ? MAX_ODD_GROUP_LINES : MAX_GROUP_LINES;
    lines.push(...groupLines(group, most, width - 2).map((pieces): Piece[] => [['  '], ...pieces]));
  }
  if (groups.length > MAX_GROUPS)
    lines.push([[`… ${counted(groups.length - MAX_GROUPS, 'smaller group')} left out`, 'dim']]);
  lines.push(...reasonLines(reasons), ...notes.map((note): Piece[] => [[`(${note})`, 'dim']]));
  return lines
    .flatMap((pieces) => wrap(pieces, Math.max(10, width)))
    .map((pieces) =>
      pieces
        .map(([text, style]) => (style ? paint(style, plainText(text)) : plainText(text)))
        .join('')
        .trimEnd(),
    );
}

function groupHeading({ hosts, exit }: Group): Piece[] {
  return [
    [
      `== ${clip(String(hosts), WIDEST_GROUP_NAME)} (${hosts.size})${exit ? `: exit ${exit}` : ''}`,
      exit ? 'red' : 'cyan',
    ],
  ];
}

function groupLines({ lines, rareLines }: Group, most: number, width: number): Piece[][] {
  if (lines.length === 0 && rareLines === 0) return [[['(no output)', 'dim']]];
  const entries = withStretchesCounted(lines);
  const shown = entries.slice(0, most);
  const plain = shown.filter((entry) => typeof entry !== 'number');
  // Histograms go where there is no room for them, before lines are broken.
  const tried = [Infinity, 1, 0].map((histograms) => layOut(plain, histograms));
  const laidOut = plain
    .map((_, at) => tried.find((layout) => layout.widths[at] !== undefined && layout.widths[at] <= width) ?? tried[1])
    .map((layout, at) => layout?.lines[at] ?? []);
  const rendered = shown.map((entry): Piece[] =>
    typeof entry === 'number'
      ? [[`… ${entry} more lines, equal on all`, 'dim']]
      : [...(laidOut.shift() ?? []), ...remarks(entry)],
  );
  const hidden = entries.slice(most).reduce((sum: number, entry) => sum + (typeof entry === 'number' ? entry : 1), 0);
  if (hidden > 0) rendered.push([[`… ${counted(hidden, 'more line')} left out`, 'dim']]);
  if (rareLines > 0) rendered.push([[`… ${counted(rareLines, 'more line')} that few hosts have`, 'dim']]);
  return rendered;
}

/** A number stands for so many equal lines. */
function withStretchesCounted(lines: readonly SummaryLine[]): (SummaryLine | number)[] {
  const entries: (SummaryLine | number)[] = [];
  let stretch: SummaryLine[] = [];
  const endStretch = (): void => {
    entries.push(
      ...(stretch.length > LONGEST_EQUAL_STRETCH
        ? [...stretch.slice(0, 3), stretch.length - 4, ...stretch.slice(-1)]
        : stretch),
    );
    stretch = [];
  };
  for (const line of lines) {
    const isEqual =
      !line.hosts && line.repeats?.[0] === line.repeats?.[1] && line.parts.every(({ kind }) => kind === 'text');
    if (!isEqual) endStretch();
    (isEqual ? stretch : entries).push(line);
  }
  endStretch();
  return entries;
}

function remarks({ hosts, repeats }: SummaryLine): Piece[] {
  const where = hosts && (hosts.size <= 3 ? `on ${hosts}` : `on ${hosts.size} hosts`);
  const times = repeats && `${[...new Set(repeats)].join('–')} times`;
  return where || times ? [[`  (${[times, where].filter(Boolean).join(' ')})`, 'dim']] : [];
}

/** Lines that stood in columns do so again. For each line, `widths` has the width of the widest line of its table. */
function layOut(lines: readonly SummaryLine[], histograms: number): { lines: Piece[][]; widths: number[] } {
  const words = lines.map(({ parts }) => wordsOf(parts, histograms));
  const result: { lines: Piece[][]; widths: number[] } = { lines: [], widths: [] };
  for (let from = 0; from < words.length; ) {
    let to = from + 1;
    while (to < words.length && isTable(words.slice(from, to + 1))) to++;
    const block = words.slice(from, to);
    const varies = lines.slice(from, to).some(({ parts }) => parts.some(({ kind }) => kind !== 'text'));
    const laidOut = block.length > 1 && varies ? inColumns(block) : block.map((line) => spaced(line, 0));
    const widest = Math.max(...laidOut.map(widthOfPieces));
    result.lines.push(...laidOut);
    result.widths.push(...laidOut.map(() => widest));
    from = to;
  }
  return result;
}

function wordsOf(parts: readonly PlacedPart[], histograms: number): Word[] {
  // A percentage has the first claim to a histogram.
  const ranges = parts.filter((part) => part.kind === 'range' && part.histogram.length > 0);
  const isShare = (part: PlacedPart): number => Number(describePart(part).endsWith('%'));
  const drawn = ranges.sort((a, b) => isShare(b) - isShare(a)).slice(0, histograms);
  const words: Word[] = [];
  for (const [at, part] of parts.entries()) {
    const pieces = piecesOf(part, drawn.includes(part));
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
  if (!withHistogram) return [[`‹${part.text}›`, 'cyan']];
  const tallest = Math.max(...part.histogram);
  const bars = part.histogram.map((count) =>
    count === 0 ? '·' : BARS[Math.ceil((count / tallest) * (BARS.length - 1)) - 1],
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

function isTable(block: readonly Word[][]): boolean {
  const isPadded = (line: readonly Word[]): boolean =>
    line.some(({ start }, at) => start - (line[at - 1]?.end ?? start) > 1);
  const longest = Math.max(...block.map(({ length }) => length));
  const columns = columnStarts(block).length;
  return (
    columns >= 3 &&
    columns >= longest * 0.6 &&
    block.every((line) => line.length >= 3) &&
    block.filter(isPadded).length * 2 > block.length
  );
}

function inColumns(block: readonly Word[][]): Piece[][] {
  const starts = columnStarts(block);
  const cells = block.map((line) =>
    starts.map((from, at) => {
      const inside = line.filter(({ start }) => start >= from && start < (starts[at + 1] ?? Infinity));
      return spaced(inside, inside[0]?.start ?? 0);
    }),
  );
  const widths = starts.map((_, at) => Math.max(...cells.map((row) => widthOfPieces(row[at] ?? []))));
  // Two words that are always one space apart stay so: `Mounted on`.
  const gaps = starts.map((_, at) => {
    const next = block.filter((line) =>
      line.some(({ start }) => start >= (starts[at + 1] ?? 0) && start < (starts[at + 2] ?? Infinity)),
    );
    return next.length === 1 && block.length > 2 ? 1 : 2;
  });
  return cells.map((row) =>
    row
      .flatMap((cell, at): Piece[] => [
        ...cell,
        [' '.repeat((widths[at] ?? 0) - widthOfPieces(cell) + (gaps[at] ?? 2))],
      ])
      .slice(0, -1),
  );
}

/** With the spaces that the host had, from the place `from` on. */
function spaced(words: readonly Word[], from: number): Piece[] {
  return words.flatMap(({ pieces, start }, at): Piece[] => [
    [' '.repeat(Math.max(0, start - (words[at - 1]?.end ?? from)))],
    ...pieces,
  ]);
}

function reasonLines(reasons: readonly Reason[]): Piece[][] {
  const bySet = new Map<string, Reason[]>();
  for (const reason of reasons) {
    const name = String(reason.hosts);
    bySet
      .set(name, bySet.get(name) ?? [])
      .get(name)
      ?.push(reason);
  }
  const sets = [...bySet].slice(0, MAX_REASONS);
  const nameWidth = Math.max(0, ...sets.map(([name]) => widthOf(name)).filter((width) => width <= WIDEST_HOSTS));
  const lines = sets.flatMap(([name, own]) => {
    const texts = own
      .slice(0, own.length > REASONS_PER_SET + 1 ? REASONS_PER_SET : undefined)
      .map(({ label, found, comparison }): Piece[] => [
        [label && `${label} `],
        [found, 'bold'],
        [`, ${comparison}`, 'dim'],
      ]);
    if (texts.length < own.length) texts.push([[`and ${own.length - texts.length} more differences`, 'dim']]);
    const padding = ' '.repeat(Math.max(0, nameWidth - widthOf(name)) + 2);
    return texts.map((text, at): Piece[] =>
      at === 0 ? [[`≠ ${name}`, 'red'], [padding], ...text] : [[' '.repeat(nameWidth + 4)], ...text],
    );
  });
  const rest = new Set([...bySet.values()].slice(MAX_REASONS).flatMap((own) => [...(own[0]?.hosts ?? [])]));
  return rest.size > 0
    ? [...lines, [[`… reasons for ${counted(rest.size, 'host')} left out; @outliers has them all`, 'dim']]]
    : lines;
}

function widthOfPieces(pieces: readonly Piece[]): number {
  return pieces.reduce((sum, [text]) => sum + widthOf(text), 0);
}

/** Breaks a line at spaces where it can, and indents what follows. */
function wrap(pieces: readonly Piece[], width: number): Piece[][] {
  if (widthOfPieces(pieces) <= width) return [[...pieces]];
  const indent = 4;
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
