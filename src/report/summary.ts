import type { HostSet } from '../hosts/host-set.js';
import { groupBy } from '../results/grouping.js';
import type { Group, Reason, Summary, SummaryLine } from '../results/summary/summary.js';
import { plainText } from '../text/clean.js';
import { counted } from '../text/units.js';
import { clip, widthOf } from '../text/width.js';
import type { Paint } from './paint.js';
import { layOut, type Piece, wrap } from './summary-layout.js';

export interface Options {
  readonly paint: Paint;
  /** Longer lines are wrapped. */
  readonly width?: number;
  /** False leaves out the first line, for a caller that shows `summaryHeadline` itself. */
  readonly headline?: boolean;
}

/** A longer stretch of lines that are equal on all hosts is counted. */
const LONGEST_EQUAL_STRETCH = 12;
const MAX_GROUP_LINES = 150;
/** For a group whose hosts are all outliers. */
const MAX_ODD_GROUP_LINES = 12;
/** The width where no other is known, as in a pipe. A word that is longer, such as a set of hosts, stays whole. */
const USUAL_WIDTH = 120;
const MAX_GROUPS = 12;
const MAX_SETS = 40;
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
export function renderSummary(summary: Summary, options: Options): string[] {
  const { width = USUAL_WIDTH, headline = true } = options;
  const { groups, reasons, outliers } = summary;
  const notes = [...summary.notes, ...summary.unanswered.map(({ hosts, status }) => `${hosts}: left out (${status})`)];
  const lines: Piece[][] = headline ? [[[summaryHeadline(summary), 'bold']]] : [];
  for (const group of groups.slice(0, MAX_GROUPS)) {
    if (groups.length > 1 || group.hasFailed) lines.push(groupHeading(group));
    const most = group.hosts.minus(outliers).size === 0 ? MAX_ODD_GROUP_LINES : MAX_GROUP_LINES;
    lines.push(...groupLines(group, most, width - 2).map((pieces): Piece[] => [['  '], ...pieces]));
  }
  if (groups.length > MAX_GROUPS)
    lines.push([[`… ${counted(groups.length - MAX_GROUPS, 'smaller group')} left out`, 'dim']]);
  lines.push(...reasonLines(reasons), ...notes.map((note): Piece[] => [[`(${note})`, 'dim']]));
  return finishLines(lines, options);
}

/** Wraps and paints lines. What follows `≠ hosts` hangs under its own start. */
export function finishLines(lines: readonly Piece[][], { paint, width }: Options): string[] {
  const hanging = (pieces: Piece[]): number =>
    (pieces[0]?.[0].startsWith('≠')
      ? Math.min(WIDEST_HOSTS + 4, widthOf(pieces[0][0] + pieces[1]?.[0]))
      : widthOf(/^ */.exec(pieces[0]?.[0] ?? '')?.[0] ?? '')) + 2;
  const painted = ([text, style]: Piece): string =>
    style && text !== '' ? paint(style, plainText(text)) : plainText(text);
  return lines
    .flatMap((pieces) => wrap(pieces, Math.max(10, width ?? USUAL_WIDTH), hanging(pieces), width !== undefined))
    .map((pieces) => pieces.map(painted).join('').trimEnd());
}

function groupHeading({ hosts, exit, hasFailed }: Group): Piece[] {
  return [
    [
      `== ${clip(String(hosts), WIDEST_GROUP_NAME)} (${hosts.size})${hasFailed ? `: ${exit === null ? 'failed' : `exit ${exit}`}` : ''}`,
      hasFailed ? 'red' : 'cyan',
    ],
  ];
}

function groupLines({ lines, rareLines }: Group, most: number, width: number): Piece[][] {
  if (lines.length === 0 && rareLines === 0) return [[['(no output)', 'dim']]];
  const entries = withStretchesCounted(lines);
  const shown = entries.slice(0, most);
  const plain = shown.filter((entry) => typeof entry !== 'number');
  const laidOut = layOut(plain, width, remarks);
  const rendered = shown.map((entry): Piece[] =>
    typeof entry === 'number' ? [[`… ${entry} more lines, equal on all`, 'dim']] : (laidOut.shift() ?? []),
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

function reasonLines(reasons: readonly Reason[]): Piece[][] {
  const entries = reasons.map(({ hosts, label, found, comparison }) => ({
    hosts,
    pieces: [[label && `${label} `], [found, 'bold'], [`, ${comparison}`, 'dim']] satisfies Piece[],
  }));
  return linesByHosts(entries, '@outliers');
}

/** The entries of each set of hosts, after `≠` and its name. `group` is where the hosts that are left out can be found. */
export function linesByHosts(
  entries: readonly { readonly hosts: HostSet; readonly pieces: Piece[] }[],
  group: string,
  most = REASONS_PER_SET,
): Piece[][] {
  // Two rows of a table may give the same words.
  const distinct = new Map(
    entries.map((entry) => [`${entry.hosts} ${entry.pieces.map(([text]) => text).join('')}`, entry]),
  );
  const bySet = groupBy(distinct.values(), ({ hosts }) => String(hosts));
  const sets = [...bySet].slice(0, MAX_SETS);
  const nameWidth = Math.max(0, ...sets.map(([name]) => widthOf(name)).filter((width) => width <= WIDEST_HOSTS));

  const lines = sets.flatMap(([name, own]) => {
    const texts = own.slice(0, own.length > most + 1 ? most : undefined).map(({ pieces }) => pieces);
    if (texts.length < own.length) texts.push([[`and ${own.length - texts.length} more differences`, 'dim']]);
    const padding = ' '.repeat(Math.max(0, nameWidth - widthOf(name)) + 2);
    return texts.map((text, at): Piece[] =>
      at === 0 ? [[`≠ ${name}`, 'red'], [padding], ...text] : [[' '.repeat(nameWidth + 4)], ...text],
    );
  });
  const rest = new Set([...bySet.values()].slice(MAX_SETS).flatMap((own) => [...(own[0]?.hosts ?? [])]));
  return rest.size > 0
    ? [...lines, [[`… reasons for ${counted(rest.size, 'host')} left out; ${group} has them all`, 'dim']]]
    : lines;
}
