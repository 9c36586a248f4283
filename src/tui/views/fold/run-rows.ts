// The rows of one command in the fold view: its heading, and its answers, exact or summarised.
import { HostSet } from '../../../hosts/host-set.js';
import type { Run } from '../../../pool/events.js';
import { describeEnding } from '../../../report/folds.js';
import { type Paint, painter } from '../../../report/paint.js';
import { renderSummary } from '../../../report/summary.js';
import { answered, type ResultFold } from '../../../results/result-set.js';
import { isStep } from '../../../rollout/step.js';
import { excerpt } from '../../../text/clean.js';
import { withoutScreens } from '../../../text/screens.js';
import { counted } from '../../../text/units.js';
import { displayLines, fit, pad, spread, unstyled, widthOf, wrapWords } from '../../draw/cells.js';
import { bold, cyan, dim, green, honey, magenta, red, type Style } from '../../draw/style.js';
import type { Comparison } from '../comparison.js';
import { CONDITIONS, conditionOf, signed } from '../host-status.js';
import { outputSections } from '../output-sections.js';
import { type HostRow, hostSection, SECTION_LINES, type Section } from '../pager.js';
import { WRAP_MARK, withMargins, wrapLine } from '../wrapping.js';

export const INDENT = '  ';
const BODY_MARGIN = 4;
const COMMAND_ROWS = 6;
// A folded set of scattered hosts can be very long; @N names it whole.
const HOST_ROWS = 3;
// From this many answers of one line each, a table reads better than blocks.
const TABLE_FROM = 4;
// The answers that decide on a table and its first column. There may be thousands more.
const SAMPLED_FOLDS = 200;
// Small answers share a section, up to this size.
const SECTION = { bytes: 8 * 1024, folds: 50 };

/** As in the other views: outliers are magenta, and the palette's yellow cannot be read on white. */
const summaryPaint: Paint = (style, text) =>
  text.startsWith('≠') ? magenta(text) : style === 'yellow' ? honey(text) : painter(true)(style, text);

export function commandRows({ command, caller }: Run, facts: readonly string[], width: number): string[] {
  const summary = facts.filter(Boolean).join(' · ');
  const room = width - 3;
  const lines = displayLines(command.slice(0, room * COMMAND_ROWS + 1));
  if (caller.kind === 'guest') lines[0] = `${cyan(`[pid ${caller.pid}]`)} ${lines[0] ?? ''}`;
  const all = lines.flatMap((line) => wrapLine(bold(line), room));
  const kept = all.length > COMMAND_ROWS ? [...all.slice(0, COMMAND_ROWS - 1), '…'] : all;
  const sign = caller.kind === 'owner' ? honey('❯') : cyan('›');
  const rows = kept.map((row, index) => (index === 0 ? `${sign} ` : INDENT) + row);
  const hasRoom = widthOf(rows.at(-1) ?? '') + widthOf(summary) + 3 <= width;
  const last = hasRoom ? (rows.pop() ?? '') : '';
  return [...rows, spread(last, dim(summary), width - 1)];
}

/** Each distinct answer, whole. Only the last result's folds have an `@N` that still works. */
export function answerSections(comparison: Comparison, isNumbered: boolean): Section[] {
  const folds = comparison.folds.slice(0, comparison.answerCount);
  if (comparison.holdsScreens) return foldSections(foldedWithoutScreens(folds), () => ({ tag: '' }));
  const sections = foldSections(folds, (fold, index) => {
    const mark = comparison.markOf(fold.result.host);
    return {
      tag: isNumbered && comparison.folds.length > 1 ? dim(`@${index + 1}`) : '',
      mark: comparison.majority && mark ? 'differs' : mark && excerpt(mark),
      diff: comparison.diffs.get(fold),
    };
  });
  const { summary, isLong } = comparison;
  const why = isLong && summary?.isJudged === false ? summary.notes : [];
  return [
    ...sections,
    ...why.map((note) => ({ rows: (width: number) => wrapLine(dim(`${INDENT}(${excerpt(note)})`), width) })),
  ];
}

/** What full-screen programs drew is not shown, so answers that differ only in that would look the same. */
function foldedWithoutScreens(folds: readonly ResultFold[]): ResultFold[] {
  const byLook = new Map<string, { fold: ResultFold; names: string[] }>();
  for (const fold of folds) {
    const { exit, stdout } = fold.result;
    const look = `${exit} ${Buffer.concat(withoutScreens(stdout.bytes)).toString('latin1')}`;
    const found = byLook.get(look) ?? { fold, names: [] };
    for (const host of fold.hosts) found.names.push(host);
    byLook.set(look, found);
  }
  return Array.from(byLook.values(), ({ fold, names }) => ({ ...fold, hosts: HostSet.from(names) }));
}

export function summarySections({ summary, answerCount }: Comparison): Section[] {
  const rows = (width: number): HostRow[] => {
    if (!summary) return [dim(`${INDENT}comparing ${counted(answerCount, 'answer')}…`)];
    const lines = renderSummary(
      // The hosts that did not answer have rows of their own.
      { ...summary, unanswered: [] },
      { paint: summaryPaint, width: width - INDENT.length - 1, headline: false },
    );
    const hint = `${dim('a summary:')} ${bold('F4')} ${dim(`shows the ${answerCount} exact answers`)}`;
    const sets = byName([...summary.groups, ...summary.reasons].map(({ hosts }) => hosts));
    return reportRows([...displayLines(lines.join('\n')), hint], sets, width);
  };
  return [hostSection(rows)];
}

export function reportSections(lines: readonly string[], sets: readonly HostSet[]): Section[] {
  const named = byName(sets);
  return Array.from({ length: Math.ceil(lines.length / SECTION_LINES) }, (_, at) =>
    hostSection((width) => reportRows(lines.slice(at * SECTION_LINES, (at + 1) * SECTION_LINES), named, width)),
  );
}

function byName(sets: readonly HostSet[]): Map<string, HostSet> {
  return new Map(sets.map((set) => [String(set), set]));
}

/** A report's lines, indented. One that starts with `==` or `≠` and names one of the sets stands for that set. */
function reportRows(lines: readonly string[], sets: ReadonlyMap<string, HostSet>, width: number): HostRow[] {
  // As in `bodyRows`, lines that a program has fitted to the screen go without the margin rather than wrap.
  const needsWidth = lines.some((line) => widthOf(line) > width - INDENT.length && widthOf(line) <= width);
  return lines.flatMap((line) => {
    const hosts = sets.get(/^(?:==|≠) (\S+)/.exec(unstyled(line))?.[1] ?? '');
    const [first = '', ...rest] = wrapLine(needsWidth && !hosts ? line : INDENT + line, width);
    return [hosts ? { text: first, hosts } : first, ...rest];
  });
}

/** The hosts that gave no answer. Those in `knownDown` have said why before, and share one line. */
export function unansweredSections({ folds, answerCount }: Comparison, knownDown: ReadonlySet<string>): Section[] {
  const down: string[] = [];
  const others = folds.slice(answerCount).flatMap((fold) => {
    if (fold.result.status === 'skipped' && isStep(fold.result.run)) return [];
    if (fold.result.status !== 'unreachable') return [fold];
    for (const host of fold.hosts) if (knownDown.has(host)) down.push(host);
    const hosts = fold.hosts.filter((host) => !knownDown.has(host));
    return hosts.size > 0 ? [{ ...fold, hosts }] : [];
  });
  const downRow = (width: number): HostRow[] => {
    const notes = [hostCount(down.length), red('down'), width >= 70 ? dim(':hosts says why') : '']
      .filter(Boolean)
      .join('  ');
    const hosts = HostSet.from(down);
    const names = fit(String(hosts), width - 7 - widthOf(notes));
    return [{ text: fit(`${INDENT}${signed('down', '')} ${bold(names)}  ${notes}`, width), hosts }];
  };
  return [...foldSections(others, () => ({ tag: '' })), ...(down.length > 0 ? [hostSection(downRow)] : [])];
}

function hostCount(count: number): string {
  return count > 1 ? dim(counted(count, 'host')) : '';
}

export function titleRows(
  sign: string,
  hosts: HostSet,
  notes: readonly string[],
  tag: string,
  width: number,
): HostRow[] {
  const room = Math.max(10, width - 6 - widthOf(tag));
  const title = [bold(fit(String(hosts), room * (HOST_ROWS - 1))), hostCount(hosts.size), ...notes];
  const [first = '', ...rest] = wrapWords(title.filter(Boolean).join('  '), room);
  return [
    { text: spread(`${INDENT}${sign} ${first}`, tag, width - 1), hosts },
    ...rest.map((row) => INDENT + INDENT + row),
  ];
}

/** Lines that a program has fitted to the screen, as `ps` does, go without the margin rather than wrap. */
export function bodyRows(lines: readonly string[], gutter: Style, width: number): string[] {
  const room = width - BODY_MARGIN;
  const widest = lines.reduce((most, line) => (line.length * 2 > room ? Math.max(most, widthOf(line)) : most), 0);
  if (widest > room && widest <= width) return [...lines];
  const [first, further] = [`${INDENT}${gutter('│')} `, `${INDENT}${gutter(WRAP_MARK)} `];
  return lines.flatMap((line) => withMargins(line, room, first, further));
}

interface Labels {
  readonly tag: string;
  /** Why it stands out, if it does. */
  readonly mark?: string;
  readonly diff?: readonly string[];
}

/** What stands around a fold's output. */
interface Margins {
  readonly sign: string;
  readonly ending: string;
  readonly gutter: Style;
  title(width: number): HostRow[];
}

function foldSections(folds: readonly ResultFold[], labelsOf: (fold: ResultFold, index: number) => Labels): Section[] {
  const sample = folds.slice(0, SAMPLED_FOLDS).filter((fold) => answered(fold.result) && isOneLine(fold));
  const names = sample.length >= TABLE_FROM ? sample.map(({ hosts }) => widthOf(String(hosts))) : [];
  const sections: Section[] = [];
  let small: [ResultFold, number][] = [];
  let bytes = Number.POSITIVE_INFINITY;
  for (const [index, fold] of folds.entries()) {
    const size = sizeOf(fold);
    if (size > SECTION.bytes) {
      for (const section of largeFoldSections(fold, labelsOf(fold, index))) sections.push(section);
    } else {
      if (bytes + size > SECTION.bytes || small.length >= SECTION.folds) {
        const group: typeof small = [];
        const rows = (width: number): HostRow[] => {
          const column = Math.max(0, ...names.filter((name) => name <= width / 3));
          return group.flatMap(([one, at]) => smallFoldRows(one, labelsOf(one, at), column, width));
        };
        sections.push(hostSection(rows));
        [small, bytes] = [group, 0];
      }
      small.push([fold, index]);
    }
    bytes += size;
  }
  return sections;
}

function largeFoldSections(fold: ResultFold, labels: Labels): Section[] {
  const { title, gutter } = marginsOf(fold, labels);
  const body = (lines: readonly string[], width: number): string[] => bodyRows(lines, gutter, width);
  const { diff } = labels;
  if (diff) return [hostSection((width) => [...title(width), ...body(diffLines(diff), width)])];
  return [hostSection(title), ...outputSections(fold.result.stdout, body), ...outputSections(fold.result.stderr, body)];
}

/** An answer of one line is a row of a table, where there is a `column` for its hosts. */
function smallFoldRows(fold: ResultFold, labels: Labels, column: number, width: number): HostRow[] {
  const name = column > 0 && isOneLine(fold) ? String(fold.hosts) : undefined;
  if (name !== undefined && widthOf(name) <= column) {
    const { sign, ending } = marginsOf(fold, labels);
    const [line] = displayLines(Buffer.concat(withoutScreens(fold.result.stdout.bytes)).toString());
    const row = `${INDENT}${sign} ${bold(pad(name, column))}  ${[line, ending].filter(Boolean).join('  ')}`;
    if (widthOf(row) + widthOf(labels.tag) + 2 <= width)
      return [{ text: spread(row, labels.tag, width - 1), hosts: fold.hosts }];
  }
  const [first = '', ...rest] = largeFoldSections(fold, labels).flatMap((section) => section.rows(width));
  return [{ text: first, hosts: fold.hosts }, ...rest];
}

function marginsOf(fold: ResultFold, { tag, mark }: Labels): Margins {
  const { result, hosts } = fold;
  const condition = conditionOf(result);
  const differs = mark !== undefined && condition === 'ok';
  const paint = differs ? magenta : CONDITIONS[condition].paint;
  const sign = paint(differs ? '≠' : CONDITIONS[condition].sign);
  const ending = paint(condition === 'ok' ? (mark ?? '') : excerpt(describeEnding(result)));
  const notes = [ending, answered(result) && sizeOf(fold) === 0 ? dim('no output') : ''];
  const title = (width: number): HostRow[] => titleRows(sign, hosts, notes, tag, width);
  return { sign, ending, title, gutter: condition === 'ok' && !differs ? dim : paint };
}

function sizeOf({ result }: ResultFold): number {
  return result.stdout.bytes.length + result.stderr.bytes.length;
}

function isOneLine({ result: { stdout, stderr } }: ResultFold): boolean {
  const end = stdout.bytes.indexOf(0x0a);
  return stderr.bytes.length === 0 && stdout.truncated === 0 && (end < 0 || end === stdout.bytes.length - 1);
}

function diffLines(diff: readonly string[]): string[] {
  return diff.flatMap((line, index) => {
    const [mark, text] = [line.charAt(0), line.slice(1)];
    if (line.startsWith('@@')) return index === 0 && /^@@ -[01]\b/.test(line) ? [] : [dim('…')];
    if (mark === '-') return [red(`- ${text}`)];
    if (mark === '+') return [green(`+ ${text}`)];
    return [dim(mark === ' ' ? `  ${text}` : line)];
  });
}
