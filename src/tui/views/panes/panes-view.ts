import type { IModes } from '@xterm/headless';
import { HostSet } from '../../../hosts/host-set.js';
import { excerpt } from '../../../text/clean.js';
import { counted } from '../../../text/units.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { type Point, pad, unstyled, widthOf } from '../../draw/cells.js';
import { dim, honey, magenta } from '../../draw/style.js';
import { type Cursor, MARKED } from '../cursor.js';
import type { Timeline } from '../fold/timeline.js';
import type { HostViews } from '../host-views.js';
import { transferRow } from '../labels.js';
import type { Layout } from '../layout.js';
import { Pager, type Section } from '../pager.js';
import { highlighted, indexAt } from '../search.js';
import { exactly, type Frame, listOf, type TextArea, type View } from '../view.js';
import { Emulators } from './emulator.js';
import { BORDER, type Grid, shares } from './grid.js';
import { boxed, type Pane, titled } from './pane-frame.js';
import { scrollbackOf } from './scrollback.js';

/** A live terminal for each host, in a grid that pages. */
export class PanesView implements View {
  readonly #hostViews: HostViews;
  readonly #timeline: Timeline;
  readonly #layout: Layout;
  readonly #cursor: Cursor;
  readonly #emulators: Emulators;
  #scrollback: { host: string; sections: readonly Section[]; pager: Pager } | undefined;

  constructor(hostViews: HostViews, timeline: Timeline, layout: Layout, cursor: Cursor) {
    this.#hostViews = hostViews;
    this.#timeline = timeline;
    this.#layout = layout;
    this.#cursor = cursor;
    this.#emulators = new Emulators(hostViews);
  }

  get scrolledBack(): boolean {
    return this.#scrollback !== undefined;
  }

  modesOf(host: string): IModes | undefined {
    return this.#emulators.of(host)?.modes;
  }

  /** Reads new output into the terminals that show, and into those whose programs wait for an answer from one. */
  catchUp(): Promise<void> {
    const layout = this.#layout;
    return this.#emulators.catchUp(layout.showsPanes ? this.#page().hosts : [], (host) => layout.terminalSizeOf(host));
  }

  /** `area` may be lower than the grid was made for, under a report: the panes then show fewer of their rows. */
  draw(area: TerminalSize): Frame {
    const { hosts, grid, number, count } = this.#page();
    if (hosts.length === 0) return { rows: ['', dim('  No host is a target.')] };
    const isBoxed = grid.columns > 1;
    const [side, edges] = isBoxed ? [1, BORDER] : [0, 1];
    const widths = shares(area.cols, grid.columns);
    const rows: string[] = [];
    const boxes: (TextArea & { host: string; height: number })[] = [];
    let cursor: Point | undefined;
    for (const [row, height] of shares(area.rows, Math.min(grid.rows, Math.floor(area.rows / (edges + 1)))).entries()) {
      const y = rows.length;
      let x = 0;
      for (const [column, width] of widths.entries()) {
        const host = hosts[row * grid.columns + column];
        if (host === undefined) break;
        const pane = this.#pane(host, { cols: width - 2 * side, rows: height - edges });
        for (const [dy, text] of (isBoxed ? boxed : titled)(pane, width, height).entries()) {
          rows[y + dy] = (rows[y + dy] ?? '') + text;
        }
        const inside = exactly(height - edges, pane.rows);
        boxes.push({ host, height, x: x + side, y: y + 1, width: width - 2 * side, rows: inside });
        if (pane.cursor) cursor = { x: x + side + pane.cursor.x, y: y + 1 + pane.cursor.y };
        x += width;
      }
    }
    const hostAt = (at: Point): string | undefined =>
      boxes.find(({ x, y, width, height }) => at.x < x + width + side && at.y < y - 1 + height && at.y >= y - 1)?.host;
    const steps = { row: grid.columns, page: count > 1 ? grid.columns * grid.rows : 0 };
    return {
      rows,
      cursor,
      hostAt,
      textAreas: boxes,
      position: count > 1 ? `${number}/${count}` : '',
      steps: this.#layout.paneHosts.size > 1 && !this.#scrollback ? steps : undefined,
    };
  }

  follow(): void {
    this.#scrollback = undefined;
  }

  /** The focused pane stands still from now on, while its host runs on. */
  async pager(): Promise<Pager> {
    const { focus = '' } = this.#layout;
    if (this.#scrollback?.host === focus) return this.#scrollback.pager;
    const sections = await scrollbackOf(focus, this.#hostViews);
    const pager = new Pager('end', this.#hostViews.changed);
    pager.show(sections, this.#page().grid.inner);
    this.#scrollback = { host: focus, sections, pager };
    return pager;
  }

  /** The page that holds the focus. */
  #page(): { hosts: readonly string[]; grid: Grid; number: number; count: number } {
    const { paneHosts: hosts, focus = '' } = this.#layout;
    const { names, indexes } = listOf(hosts);
    const { grid } = this.#layout;
    const perPage = grid.columns * grid.rows;
    const page = Math.floor((indexes.get(focus) ?? 0) / perPage);
    const count = Math.ceil(hosts.size / perPage);
    return { hosts: names.slice(page * perPage, (page + 1) * perPage), grid, number: page + 1, count };
  }

  #pane(host: string, size: TerminalSize): Pane & { cursor?: Point } {
    const { paneHosts: hosts, focus, isZoomed } = this.#layout;
    const { session, attached = HostSet.EMPTY } = this.#hostViews;
    const status = this.#hostViews.statusOf(host);
    const last = this.#timeline.lastComparison;
    const mark = last?.results.isComplete ? last.markOf(host) : undefined;
    const isAlarming = status.condition === 'failed' || status.condition === 'down';
    const border = host === focus && hosts.size > 1 ? 'focus' : isAlarming ? 'alarm' : mark ? 'odd' : 'quiet';
    // One host on the screen must not suggest that a line goes to it alone.
    const warns = isZoomed && session.targets.size > 1 && attached.size === 0;
    const warning = warns ? honey(`lines go to ${counted(session.targets.size, 'host')}`) : '';
    const name = this.#cursor.marked.has(host) ? `${honey(MARKED)} ${host}` : host;
    const pane = { host: name, status, border, warning } as const;
    if (this.#scrollback?.host === host) {
      const { pager, sections } = this.#scrollback;
      return { ...pane, rows: pager.show(sections, size), note: dim(pager.position || 'paused') };
    }
    // A box has its bottom edge for the note, while a title shares its row with the name and the state.
    const room = this.#layout.grid.columns > 1 ? size.cols - 8 : size.cols / 2;
    const note = session.targets.has(host)
      ? magenta(mark ? `≠ ${excerpt(mark, Math.max(12, room))}` : '')
      : dim('not a target');
    const transfer = this.#hostViews.transferOf(host);
    const inside = { ...size, rows: size.rows - (transfer ? 1 : 0) };
    const { rows: output = [], cursor } = this.#emulators.of(host)?.view(inside, attached.has(host)) ?? {};
    const rows = transfer ? [...output, transferRow(transfer.progress, transfer.startedAt, size.cols)] : output;
    if (!cursor || !attached.has(host)) return { ...pane, note, rows };
    if (host === focus) return { ...pane, note, rows, cursor };
    // The real cursor can be in one pane only.
    return { ...pane, note, rows: rows.map((row, y) => (y === cursor.y ? withCursor(row, cursor.x) : row)) };
  }
}

function withCursor(row: string, x: number): string {
  const plain = unstyled(pad(row, Math.max(widthOf(row), x + 1)));
  return highlighted(plain, [[indexAt(plain, x), indexAt(plain, x + 1)]]);
}
