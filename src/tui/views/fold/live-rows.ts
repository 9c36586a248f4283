import { HostSet, hostsByText } from '../../../hosts/host-set.js';
import type { Run } from '../../../pool/events.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { displayLines, fit, hostsLabel, pad, widthOf } from '../../draw/cells.js';
import { bold, dim } from '../../draw/style.js';
import { CONDITIONS, type Condition, signed } from '../host-status.js';
import type { HostViews } from '../host-views.js';
import { transferRow } from '../labels.js';
import type { HostRow } from '../pager.js';
import { bodyRows, INDENT, titleRows } from './run-rows.js';

// More running hosts with output of their own than this make a table, as those that follow logs do.
const BLOCKS = 5;
// However little of the screen is free, running hosts get this many rows.
const LEAST_ROWS = 12;
// The output of more running hosts than this is not compared.
const COMPARED_HOSTS = 1000;

/** The hosts of a run that have no result yet. */
interface Pending {
  readonly running: HostSet;
  readonly waiting: HostSet;
}

/** Who has yet to answer, and what they printed last. */
export function liveRows(run: Run, { running, waiting }: Pending, hostViews: HostViews, area: TerminalSize): HostRow[] {
  const width = area.cols;
  const title = (condition: Condition, hosts: HostSet, words: string = condition): HostRow[] =>
    hosts.size === 0 ? [] : titleRows(signed(condition, ''), hosts, [CONDITIONS[condition].paint(words)], '', width);

  const groups = groupsByOutput(run, running, hostViews);
  const room = Math.max(LEAST_ROWS, area.rows) - Math.min(1, waiting.size);
  const shown = groups.length > room ? groups.slice(0, room - 1) : groups;
  const others = running.minus(HostSet.from(shown.flatMap(([, hosts]) => [...hosts])));
  const rowsEach = Math.floor(room / shown.length);
  const names = shown.map(([, hosts]) => hostsLabel(hosts, Math.floor(width / 3)));
  const column = Math.max(0, ...names.map(widthOf));
  return [
    ...shown.flatMap(([text, hosts], index): HostRow[] => {
      const [first = ''] = hosts;
      const { condition, label, time } = hostViews.statusOf(first);
      const { paint } = CONDITIONS[condition];
      const lines = [...displayLines(text), ...transferRows(hosts, hostViews, width - 8)];
      if (groups.length > BLOCKS) {
        const margin = `${INDENT}${signed(condition, '')} ${bold(pad(names[index] ?? '', column))}  `;
        return (lines.length > 0 ? lines.slice(-rowsEach) : [paint(label)]).map((line) => ({
          text: fit(margin + line, width),
          hosts,
        }));
      }
      const body = bodyRows(lines.slice(-rowsEach), paint, width).slice(1 - rowsEach);
      return [...title(condition, hosts, `${label} ${time}`.trim()), ...body];
    }),
    ...title('running', others),
    ...title('waiting', waiting),
  ];
}

function groupsByOutput(run: Run, hosts: HostSet, hostViews: HostViews): [text: string, hosts: HostSet][] {
  const latestOf = (host: string): [string, string] => {
    const output = hostViews.outputOf(host);
    return [host, output.fullScreen ? dim('a full-screen program: F3 shows it') : output.latest];
  };
  const inShells = [...hosts].slice(0, COMPARED_HOSTS).filter((host) => hostViews.runOf(host) === run);
  // A group shows the status of its first host, so hosts that are silent or at another stage stand apart.
  const byStatus = hostsByText(inShells.map((host) => [host, hostViews.statusOf(host).label]));
  return byStatus
    .flatMap(([, some]) => hostsByText(Array.from(some, latestOf)))
    .sort(([, a], [, b]) => b.size - a.size);
}

function transferRows(hosts: HostSet, hostViews: HostViews, width: number): string[] {
  const transfers = [...hosts].flatMap((host) => hostViews.transferOf(host) ?? []);
  if (transfers.length === 0) return [];
  const bytes = transfers.reduce((sum, { progress }) => sum + progress.bytes, 0);
  const total = transfers.reduce((sum, { progress }) => sum + (progress.total ?? Number.NaN), 0);
  const startedAt = transfers.reduce((first, transfer) => Math.min(first, transfer.startedAt), Date.now());
  return [transferRow({ bytes, total: Number.isNaN(total) ? undefined : total }, startedAt, width)];
}
