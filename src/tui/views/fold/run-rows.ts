import { HostSet, hostsByText } from '../../../hosts/host-set.js';
import type { Run } from '../../../pool/events.js';
import { counted } from '../../../text/units.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { displayLines, fit, flow, hostsLabel, pad, spread, widthOf, wrap } from '../../draw/cells.js';
import { bold, dim, green, honey, magenta, red, type Style } from '../../draw/style.js';
import { CONDITIONS, type Condition, signed } from '../host-status.js';
import type { HostViews } from '../host-views.js';
import type { OutputBuffer } from '../panes/output-buffer.js';
import { transferRow } from '../progress.js';
import type { Answer } from './answers.js';

const INDENT = '  ';
/** The cells in front of each row of a host's output. */
export const BODY_MARGIN = 4;
const COMMAND_ROWS = 6;
// A folded set of scattered hosts can be very long; @N names it whole.
const HOST_ROWS = 3;
// From this many answers of one line each, a table reads better than blocks.
const TABLE_FROM = 4;
// More running hosts with output of their own than this make a table, as those that follow logs do.
const LIVE_BLOCKS = 5;
// However little of the screen is free, running hosts get this many rows.
const LEAST_LIVE_ROWS = 12;

export function commandRows({ command }: Run, summary: string, width: number): string[] {
  const room = width - 3;
  const all = displayLines(command.slice(0, room * COMMAND_ROWS + 1)).flatMap((line) => wrap(line, room));
  const kept = all.length > COMMAND_ROWS ? [...all.slice(0, COMMAND_ROWS - 1), '…'] : all;
  const rows = kept.map((row, index) => (index === 0 ? `${honey('❯')} ` : INDENT) + bold(row));
  const hasRoom = widthOf(rows.at(-1) ?? '') + widthOf(summary) + 3 <= width;
  const last = hasRoom ? (rows.pop() ?? '') : '';
  return [...rows, spread(last, dim(summary), width - 1)];
}

/** Only the last result's folds have an `@N` that still works. */
export function answerRows(answers: readonly Answer[], numbered: boolean, width: number): string[] {
  const tag = ({ number }: Answer): string => (numbered && number && answers.length > 1 ? dim(`@${number}`) : '');
  const asTable = answers.filter(({ lines, number }) => number && lines.length <= 1).length >= TABLE_FROM;
  const names = answers.map(({ hosts }) => String(hosts));
  const column = names.reduce((widest, name) => (name.length <= width / 3 ? Math.max(widest, name.length) : widest), 0);

  return answers.flatMap((answer, index) => {
    const { condition, ending, odd, lines, diff, hosts } = answer;
    const differs = odd && condition === 'ok';
    const paint = differs ? magenta : CONDITIONS[condition].paint;
    const sign = paint(differs ? '≠' : CONDITIONS[condition].sign);
    const name = names[index] ?? '';
    if (asTable && lines.length <= 1 && name.length <= column) {
      const row = `${INDENT}${sign} ${bold(pad(name, column))}  ${[lines[0], paint(ending)].filter(Boolean).join('  ')}`;
      if (widthOf(row) + widthOf(tag(answer)) + 2 <= width) return [spread(row, tag(answer), width - 1)];
    }
    const notes = [
      hostCount(hosts.size),
      paint(ending || (differs ? 'differs' : '')),
      answer.number && lines.length === 0 ? dim('no output') : '',
    ];
    const gutter = condition === 'ok' && !odd ? dim : paint;
    return [
      ...titleRows(sign, name, notes, tag(answer), width),
      ...bodyRows(diff ? diffLines(diff) : lines, gutter, width),
    ];
  });
}

/** Those of a run's hosts that have no result yet: who they are, and what they printed last. */
export function liveRows(run: Run, pending: readonly string[], hostViews: HostViews, area: TerminalSize): string[] {
  const width = area.cols;
  const running = pending.filter((host) => hostViews.isRunning(host, run));
  const waiting = pending.filter((host) => !hostViews.isRunning(host, run));
  const title = (condition: Condition, hosts: readonly string[], ...notes: string[]): string[] => {
    const count = hostCount(hosts.length);
    return titleRows(signed(condition, ''), String(HostSet.from(hosts)), [count, ...notes], '', width);
  };

  const groups = groupsByOutput(running, hostViews);
  const room = Math.max(LEAST_LIVE_ROWS, area.rows) - Math.min(1, waiting.length);
  const shown = groups.length > room ? groups.slice(0, room - 1) : groups;
  const others = groups.slice(shown.length).flatMap(([, hosts]) => hosts);
  const rowsEach = Math.floor(room / shown.length);
  const names = shown.map(([, hosts]) => hostsLabel(HostSet.from(hosts), Math.floor(width / 3)));
  const column = Math.max(0, ...names.map(widthOf));
  return [
    ...shown.flatMap(([text, hosts], index) => {
      const { condition, label, time } = hostViews.statusOf(hosts[0] ?? '');
      const { paint } = CONDITIONS[condition];
      const lines = [...displayLines(text), ...transferRows(hosts, hostViews, width - 8)];
      if (groups.length > LIVE_BLOCKS) {
        const margin = `${INDENT}${signed(condition, '')} ${bold(pad(names[index] ?? '', column))}  `;
        return (lines.length > 0 ? lines.slice(-rowsEach) : [paint(label)]).map((line) => fit(margin + line, width));
      }
      return [
        ...title(condition, hosts, paint(`${label} ${time}`.trim())),
        ...bodyRows(lines, paint, width).slice(1 - rowsEach),
      ];
    }),
    ...(others.length > 0 ? title('running', others, CONDITIONS.running.paint('running')) : []),
    ...(waiting.length > 0 ? title('waiting', waiting, dim('waiting')) : []),
  ];
}

function hostCount(count: number): string {
  return count > 1 ? dim(counted(count, 'host')) : '';
}

function groupsByOutput(hosts: readonly string[], hostViews: HostViews): [text: string, hosts: string[]][] {
  const latestOf = ({ fullScreen, latest }: OutputBuffer): string =>
    fullScreen ? dim('a full-screen program: :zoom shows it, :attach types into it') : latest;
  return hostsByText(hosts.map((host) => [host, latestOf(hostViews.outputOf(host))]))
    .sort(([, a], [, b]) => b.size - a.size)
    .map(([text, group]) => [text, [...group]]);
}

function transferRows(hosts: readonly string[], hostViews: HostViews, width: number): string[] {
  const transfers = hosts.flatMap((host) => hostViews.transferOf(host) ?? []);
  if (transfers.length === 0) return [];
  const bytes = transfers.reduce((sum, { progress }) => sum + progress.bytes, 0);
  const total = transfers.reduce((sum, { progress }) => sum + (progress.total ?? Number.NaN), 0);
  const startedAt = transfers.reduce((first, transfer) => Math.min(first, transfer.startedAt), Date.now());
  return [transferRow({ bytes, total: Number.isNaN(total) ? undefined : total }, startedAt, width)];
}

function titleRows(sign: string, hosts: string, notes: readonly string[], tag: string, width: number): string[] {
  const room = Math.max(10, width - 6 - widthOf(tag));
  const title = [bold(fit(hosts, room * (HOST_ROWS - 1))), ...notes].filter(Boolean).join('  ');
  const [first = '', ...rest] = flow(title, room);
  return [spread(`${INDENT}${sign} ${first}`, tag, width - 1), ...rest.map((row) => INDENT + INDENT + row)];
}

function bodyRows(lines: readonly string[], gutter: Style, width: number): string[] {
  const margin = `${INDENT}${gutter('│')} `;
  return lines.flatMap((line) => wrap(line, width - BODY_MARGIN)).map((row) => margin + row);
}

function diffLines(diff: readonly string[]): string[] {
  return diff.flatMap((line, index) => {
    const [mark, text] = [line.charAt(0), line.slice(1)];
    if (line.startsWith('@@')) return index === 0 && /^@@ -[01]\b/.test(line) ? [] : [dim('⋮')];
    if (mark === '-') return [red(`- ${text}`)];
    if (mark === '+') return [green(`+ ${text}`)];
    return [dim(mark === ' ' ? `  ${text}` : line)];
  });
}
