// The board's hosts against its steps. Where the hosts do not all fit, those that need no attention are folded first.
import { HostSet } from '../../../hosts/host-set.js';
import { counted, formatDuration } from '../../../text/units.js';
import { fit, hostsLabel, pad, widthOf } from '../../draw/cells.js';
import { bold, cyan, dim, magenta, red } from '../../draw/style.js';
import { type Condition, elapsed, signed } from '../host-status.js';
import { oneLine } from '../labels.js';
import type { HostRow } from '../pager.js';
import type { Board, HostPlace } from './board.js';

/** Hosts that share a row. The first stands for them all. */
export type Group = readonly [HostPlace, ...HostPlace[]];

interface Columns {
  readonly name: number;
  /** The width of a cell, and how many steps it stands for. */
  readonly cell: number;
  readonly stepsEach: number;
}

/** The widths from which a cell has room for a time, and its heading for the start of the step. */
const CELL = { withTime: 9, withTitle: 12, most: 22 };
/** The words about each host keep this many columns or this share of the row, unless the cells then get too few. */
const WORDS = { columns: 40, share: 0.45 };
const LEAST_FOR_CELLS = 10;
const CONDITION_OF = {
  done: 'ok',
  failed: 'failed',
  running: 'running',
  waiting: 'waiting',
  untouched: 'stopped',
} as const satisfies Record<HostPlace['standing']['kind'], Condition>;

/** As few folds as bring the rows down to `room`. There may still be more, where hosts are at that many steps. */
export function groupsOf(board: Board, places: readonly HostPlace[], room: number): Group[] {
  if (places.length <= room) return places.map((place) => [place]);
  const where = ({ standing, passed, marks }: HostPlace): string =>
    `${standing.kind} ${passed} ${standing.kind === 'done' ? [...marks.keys()] : ''}`;
  const why = (place: HostPlace): string =>
    where(place) +
    (place.standing.kind === 'failed' ? board.failureOf(place.host, place.passed) : [...place.marks.values()]);
  const running = places.filter(({ standing }) => standing.kind === 'running');
  const resting = places.filter(({ standing }) => standing.kind !== 'running');
  const steps = groupBy(running, where);
  const byReason = groupBy(resting, why);
  const folds = byReason.length + steps.length <= room ? byReason : groupBy(resting, where);
  // The hosts that ask, stand out or have been longest in their step keep a row of their own.
  const urgency = ({ host, marks, standing }: HostPlace): number =>
    board.isAsking(host) ? 0 : marks.size > 0 ? 1 : 'since' in standing ? standing.since : 0;
  const spare = room - folds.length;
  const count = running.length <= spare ? spare : Math.max(0, spare - steps.length);
  const alone = new Set(running.toSorted((a, b) => urgency(a) - urgency(b)).slice(0, count));
  const furthestFirst = [
    ...running.filter((place) => alone.has(place)),
    ...running.filter((place) => !alone.has(place)).sort((a, b) => b.passed - a.passed),
  ];
  const underWay = groupBy(furthestFirst, (place) => (alone.has(place) ? place.host : where(place)));
  const rank = ([{ standing, marks }, second]: Group): number =>
    ({ done: marks.size > 0 ? 1 : 0, failed: 2, running: second ? 4 : 3, waiting: 5, untouched: 5 })[standing.kind];
  return [...folds, ...underWay].sort((a, b) => rank(a) - rank(b));
}

function groupBy(places: readonly HostPlace[], keyOf: (place: HostPlace) => string): Group[] {
  const groups = new Map<string, [HostPlace, ...HostPlace[]]>();
  for (const place of places) {
    const key = keyOf(place);
    const group = groups.get(key);
    if (group) group.push(place);
    else groups.set(key, [place]);
  }
  return [...groups.values()];
}

/** The heading, and then a row for each group. */
export function gridRows(board: Board, groups: readonly Group[], width: number): [string, ...HostRow[]] {
  const { steps, hosts: all } = board.rollout.progress;
  const sets = groups.map((group) => {
    const names = new Set(group.map(({ host }) => host));
    // Filtering keeps the order, and so spares a large set the sorting.
    return names.size === 1 ? HostSet.from(names) : all.filter((host) => names.has(host));
  });
  // A set that is too long gives way to its count, unless its hosts need attention.
  const names = sets.map((hosts, index) => {
    const [place] = groups[index] ?? [];
    const matters = place?.standing.kind === 'failed' || place?.marks.size !== 0;
    return matters ? fit(String(hosts), Math.floor(width / 4)) : hostsLabel(hosts, Math.floor(width / 5));
  });
  const columns = columnsFor(Math.max(0, ...names.map(widthOf)), steps.length, width);
  const rows = groups.map((group, index): HostRow => {
    const [place] = group;
    const { host, standing, marks } = place;
    const condition = board.isAsking(host) && standing.kind === 'running' ? 'asking' : CONDITION_OF[standing.kind];
    const sign = condition === 'ok' && marks.size > 0 ? magenta('≠') : signed(condition, '');
    const name = pad(names[index] ?? '', columns.name);
    const isResting = condition === 'waiting' || condition === 'stopped';
    const text = `  ${sign} ${isResting ? dim(name) : bold(name)}  ${cellsOf(board, group, columns)} ${wordsOf(board, group, names[index])}`;
    return { text: fit(text, width - 1), hosts: sets[index] ?? HostSet.EMPTY };
  });
  return [fit(dim(`    ${pad('', columns.name)}  ${headingOf(board, columns)}`), width), ...rows];
}

function columnsFor(name: number, steps: number, width: number): Columns {
  const free = width - name - 6;
  const room = Math.max(LEAST_FOR_CELLS, free - Math.max(WORDS.columns, Math.ceil(free * WORDS.share)));
  const each = Math.floor(room / steps);
  if (each >= CELL.withTime) return { name, cell: Math.min(each, CELL.most), stepsEach: 1 };
  return { name, cell: Math.max(1, Math.min(each, 3)), stepsEach: Math.ceil(steps / room) };
}

function headingOf({ rollout }: Board, { cell, stepsEach }: Columns): string {
  const { steps } = rollout.progress;
  if (cell >= CELL.withTitle)
    return steps.map(({ command }, step) => `${pad(`${step + 1} ${oneLine(command, cell)}`, cell - 1)} `).join('');
  // Narrow cells get a number only where it has room.
  const every = cell > String(steps.length).length ? 1 : 5;
  const count = Math.ceil(steps.length / stepsEach / every);
  return Array.from({ length: count }, (_, at) => String(at * every * stepsEach + 1).padEnd(every * cell)).join('');
}

function cellsOf(board: Board, group: Group, { cell, stepsEach }: Columns): string {
  const { progress } = board.rollout;
  const [{ host, standing, passed, marks }] = group;
  const hasTimes = cell >= CELL.withTime && group.length === 1;
  const cellAt = (step: number): string => {
    const holds = (other: number): boolean => other >= step && other < step + stepsEach;
    const ms = hasTimes ? progress.resultOf(host, step)?.ms : undefined;
    const time = ms === undefined ? '' : ` ${dim(ms < 60_000 ? formatDuration(ms) : elapsed(Date.now() - ms))}`;
    if (holds(passed) && standing.kind === 'failed') return signed('failed', '') + time;
    if (holds(passed) && standing.kind === 'running') return signed(board.isAsking(host) ? 'asking' : 'running', '');
    if (step >= passed) return dim('·');
    const differs = [...marks.keys()].some((marked) => holds(marked) && group.every((one) => one.marks.has(marked)));
    return (differs ? magenta('≠') : signed('ok', '')) + time;
  };
  const count = Math.ceil(progress.steps.length / stepsEach);
  return Array.from({ length: count }, (_, at) => pad(cellAt(at * stepsEach), cell)).join('');
}

/** What the hosts are doing, or how they ended. */
function wordsOf(board: Board, group: Group, name: string | undefined): string {
  const { progress } = board.rollout;
  const [{ host, standing, marks, passed }] = group;
  const isAlone = group.length === 1;
  const size = counted(group.length, 'host');
  const count = isAlone || name === size ? '' : dim(size);
  const [marked] = marks;
  const same = (textOf: (place: HostPlace) => string | undefined): string => {
    const first = textOf(group[0]) ?? '';
    return group.every((place) => textOf(place) === first) ? first : 'in several ways';
  };
  const differs = marked ? magenta(`step ${marked[0] + 1}: ${same((place) => place.marks.get(marked[0]))}`) : '';
  const words = (...parts: string[]): string => [count, ...parts].filter(Boolean).join('  ');
  switch (standing.kind) {
    case 'failed':
      return words(red(same((place) => board.failureOf(place.host, passed))));
    case 'running': {
      const sinceOf = (place: HostPlace): number => ('since' in place.standing ? place.standing.since : 0);
      const longest = group.reduce((first, place) => (sinceOf(place) < sinceOf(first) ? place : first));
      const time = cyan((elapsed(sinceOf(longest)) || '0s').padStart(isAlone ? 3 : 0));
      const activity = board.activityOf(longest.host, passed);
      return isAlone ? words(time, activity, differs) : words(`${dim('up to')} ${time}`, activity);
    }
    case 'done': {
      const ms = progress.steps.reduce((sum, _, step) => sum + (progress.resultOf(host, step)?.ms ?? 0), 0);
      return words(differs || dim(isAlone ? `done in ${formatDuration(ms)}` : 'done'));
    }
    default:
      return words(dim(standing.kind));
  }
}
