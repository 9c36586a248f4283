import { counted } from '../../../text/units.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { fit, spread, widthOf } from '../../draw/cells.js';
import type { PanelProps } from '../../draw/components.js';
import { type Point, stripsOf } from '../../draw/strips.js';
import { bold, dim, honey, magenta } from '../../draw/style.js';
import type { Answer } from '../fold/answers.js';
import { type HostStatus, signed } from '../host-status.js';
import type { HostViews } from '../host-views.js';
import type { Pager } from '../pager.js';
import { transferRow } from '../progress.js';
import type { Scene } from '../scene.js';
import type { Emulators } from './emulators.js';
import { BORDER, type Grid, shares } from './grid.js';

/** A still copy of one host's output. It does not move while it is read. */
export interface Scrollback {
  readonly host: string;
  readonly rows: readonly string[];
  readonly pager: Pager;
}

interface PaneSources {
  readonly hostViews: HostViews;
  readonly emulators: Emulators;
  readonly focus: string | undefined;
  readonly attached: boolean;
  /** The last result's folds that stand against a larger one. */
  readonly odd: readonly Answer[];
  readonly scrollback: Scrollback | undefined;
}

/** The hosts on the page that holds the focus. */
export function pageOf(hosts: readonly string[], focus: string | undefined, grid: Grid): string[] {
  const perPage = grid.columns * grid.rows;
  const first = Math.floor(Math.max(0, hosts.indexOf(focus ?? '')) / perPage) * perPage;
  return hosts.slice(first, first + perPage);
}

/** `area` may be lower than the grid was made for, under a report: the panes then show fewer of their rows. */
export function panesScene(hosts: readonly string[], grid: Grid, area: TerminalSize, sources: PaneSources): Scene {
  const page = pageOf(hosts, sources.focus, grid);
  const widths = shares(area.cols, grid.columns);
  const rowCount = Math.min(grid.rows, Math.floor(area.rows / (BORDER + 1)));
  const heights = shares(area.rows, rowCount);
  const boxes: { host: string; x: number; y: number; width: number; height: number }[] = [];
  let cursor: Point | undefined;

  const strips = heights.flatMap((height, row) => {
    const panels = page.slice(row * grid.columns, (row + 1) * grid.columns).map((host, column): PanelProps => {
      const width = widths[column] ?? 0;
      const [x, y] = [sum(widths.slice(0, column)), sum(heights.slice(0, row))];
      const content = contentOf(host, { cols: width - BORDER, rows: height - BORDER }, sources);
      const look = lookOf(host, sources);
      const focused = host === sources.focus && hosts.length > 1;
      const alarming = look.condition === 'failed' || look.condition === 'down';
      const odd = sources.odd.find((answer) => answer.hosts.has(host));
      boxes.push({ host, x, y, width, height });
      if (content.cursor) cursor = { x: x + 1 + content.cursor.x, y: y + 1 + content.cursor.y };
      return {
        width,
        height,
        border: focused ? 'focus' : alarming ? 'alarm' : odd ? 'odd' : 'quiet',
        title: bold(host),
        ...captions(
          look,
          dim(content.note) || (odd ? magenta(`≠ differs @${odd.number}`) : ''),
          width - widthOf(host) - 6,
        ),
        rows: content.rows,
      };
    });
    return panels.length > 0 ? [panels.map((panel) => ({ panel }))] : stripsOf([], height);
  });

  const perPage = grid.columns * grid.rows;
  const pages = Math.ceil(hosts.length / perPage);
  return {
    strips: rowCount > 0 ? strips : stripsOf([], area.rows),
    cursor,
    position: pages > 1 ? `${hosts.indexOf(page[0] ?? '') / perPage + 1}/${pages}` : '',
    steps: { row: grid.columns, page: pages > 1 ? perPage : 0 },
    hostAt: (at) =>
      boxes.find(({ x, y, width, height }) => at.x >= x && at.x < x + width && at.y >= y && at.y < y + height)?.host,
  };
}

/** One host with no side walls, so that its text has the whole width and can be copied as it is. */
export function zoomScene(host: string, area: TerminalSize, sources: PaneSources): Scene {
  const { rows, cursor, note } = contentOf(host, { cols: area.cols, rows: area.rows - 1 }, sources);
  const { state } = captions(lookOf(host, sources), '', area.cols);
  const { targets } = sources.hostViews.session;
  // One host on the screen must not suggest that a line goes to it alone.
  const reach = targets.size > 1 && !sources.attached ? honey(`lines go to ${counted(targets.size, 'host')}`) : '';
  // The host's name gives way last.
  const right =
    [
      [reach, dim(note), state],
      [reach, state],
    ]
      .map((parts) => parts.filter(Boolean).join('  '))
      .find((text) => widthOf(host) + widthOf(text) + 6 <= area.cols) ??
    (reach || state);
  const rule = dim('─'.repeat(Math.max(0, area.cols - widthOf(host) - widthOf(right) - 6)));
  const title = spread(`${dim('─')} ${bold(host)} ${rule}`, `${right} ${dim('─')}`, area.cols);
  return {
    strips: stripsOf([title, ...rows], area.rows),
    position: '',
    cursor: cursor && { x: cursor.x, y: cursor.y + 1 },
  };
}

function lookOf(host: string, { hostViews, attached }: PaneSources): HostStatus {
  const look = hostViews.lookOf(host);
  const atShell = attached && look.condition === 'running' && !hostViews.hasCommand(host);
  return atShell ? { ...look, label: 'attached', time: '' } : look;
}

/** The time goes to the bottom edge where the top has no room for it. */
function captions({ condition, label, time }: HostStatus, note: string, room: number): { state: string; note: string } {
  const state = signed(condition, label);
  const whole = time === '' ? state : `${state} ${dim(time)}`;
  return widthOf(whole) <= room ? { state: whole, note } : { state, note: note || dim(time) };
}

function contentOf(
  host: string,
  size: TerminalSize,
  sources: PaneSources,
): { rows: string[]; note: string; cursor?: Point } {
  const { hostViews, emulators, scrollback, attached, focus } = sources;
  if (scrollback?.host === host) {
    const rows = scrollback.pager.view(scrollback.rows, size.rows);
    return { rows: rows.map((row) => fit(row, size.cols)), note: scrollback.pager.position || 'paused' };
  }
  const cursorKind = !attached ? 'hidden' : host === focus ? 'real' : 'drawn';
  const transfer = hostViews.transferOf(host);
  const view = emulators.of(host)?.view(size.rows - (transfer ? 1 : 0), cursorKind);
  return {
    rows: [...(view?.rows ?? []), ...(transfer ? [transferRow(transfer.progress, transfer.startedAt, size.cols)] : [])],
    note: hostViews.session.targets.has(host) ? '' : 'not a target',
    cursor: cursorKind === 'real' ? view?.cursor : undefined,
  };
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
