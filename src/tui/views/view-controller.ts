import { type TableRequest, VIEWS, type ViewName, type WatchDisplay } from '../../commands/frontend.js';
import { HostSet } from '../../hosts/host-set.js';
import { painter } from '../../report/paint.js';
import { type Report, summaryReport } from '../../report/report.js';
import type { ResultSet } from '../../results/result-set.js';
import type { TerminalSize } from '../../transport/transport.js';
import { hostsLabel, type Point } from '../draw/cells.js';
import { bytesFor, type Input, type Mouse } from '../terminal/decoder.js';
import { Cursor, type Direction, GUTTER_WIDTH, type Spot, spotAt, spotBeyond } from './cursor.js';
import { FoldView } from './fold/fold-view.js';
import type { Timeline } from './fold/timeline.js';
import type { HostViews } from './host-views.js';
import { Layout } from './layout.js';
import { MapView } from './map/map-view.js';
import { type Pager, WHEEL_ROWS } from './pager.js';
import { PanesView } from './panes/panes-view.js';
import type { Searchable } from './search.js';
import { Selection } from './selection.js';
import { StreamView } from './stream/stream-view.js';
import { TableView } from './table/table-view.js';
import { exactly, type Frame, type Hint, type View } from './view.js';

export type Scroll = 'lineUp' | 'lineDown' | 'pageUp' | 'pageDown' | 'top' | 'bottom';
type ViewAction = Scroll | 'nextView' | 'zoom' | 'focusNext' | 'focusPrevious' | 'toggle' | 'mark' | 'back';

const DOUBLE_CLICK_MS = 500;

/** Draws the view that fills the middle of the screen, and passes keys and the mouse on to it. */
export class ViewController {
  readonly #hostViews: HostViews;
  readonly #timeline: Timeline;
  readonly #layout: Layout;
  readonly #views: { panes: PanesView; fold: FoldView; table: TableView } & Record<ViewName, View>;
  readonly #cursor = new Cursor();
  #frame: Frame = { rows: [] };
  /** The size of the last frame. */
  #area: TerminalSize;
  /** The spot of the last frame that the cursor is on. */
  #pointed: Spot | undefined;
  /** The report that a command showed last, until a view shows the result in another form. */
  #latest: { report: Report; lastResult: ResultSet | undefined } | undefined;
  #selection: Selection | undefined;
  #lastClick: { host: string; at: number } | undefined;

  /** `area` gives the room for a view while nothing covers it. */
  constructor(hostViews: HostViews, timeline: Timeline, area: () => TerminalSize) {
    this.#hostViews = hostViews;
    this.#timeline = timeline;
    const layout = new Layout(hostViews, area);
    this.#layout = layout;
    this.#area = area();
    const table = new TableView(timeline, hostViews.changed);
    this.#views = {
      table,
      panes: new PanesView(hostViews, timeline, layout, this.#cursor),
      fold: new FoldView(hostViews, timeline, area()),
      map: new MapView(hostViews, this.#cursor, () => ({
        comparison: table.comparison ?? timeline.lastComparison,
        shading: table.shading,
        focus: layout.focus,
      })),
      stream: new StreamView(hostViews),
    };
    hostViews.session.on('runStart', (run) => {
      if (!hostViews.isOwn(run)) return;
      this.#latest = undefined;
      this.#pointAt(undefined);
      this.#closeTable();
      this.fitTerminals();
    });
  }

  get view(): Layout['view'] {
    return this.#layout.view;
  }

  get position(): string {
    return this.#frame.position ?? '';
  }

  get isWatching(): boolean {
    return this.#views.table.isLive;
  }

  get scrolledBack(): boolean {
    return this.#current.scrolledBack === true;
  }

  /** The present view's own keys. */
  get hints(): readonly Hint[] {
    return this.#current.hints ?? [];
  }

  get marked(): HostSet {
    return this.#cursor.marked.intersect(this.#hostViews.session.hosts);
  }

  /** The keys of the cursor and the marks while either is in use, and otherwise none. */
  get cursorHints(): readonly Hint[] {
    const { chosen, marked } = this;
    const target: Hint = ['F6', `target ${hostsLabel(chosen, 14)}`];
    if (this.view === 'zoom') return [this.#markHint, target];
    if (!this.#pointed) return marked.size > 0 ? [target, ...(this.#underCursor ? [this.#markHint] : [])] : [];
    return [['Shift-↑↓', 'move'], ['F3', 'zoom'], this.#markHint, target, ['Esc', 'done']];
  }

  get isPointing(): boolean {
    return this.#pointed !== undefined;
  }

  /** Whether the present view has a cursor. */
  get hasCursor(): boolean {
    return this.#frame.spots !== undefined;
  }

  /** The marked hosts, or with no marks those under the cursor. One of several panes always has the focus, so that is no choice. */
  get chosen(): HostSet {
    const { marked } = this;
    return marked.size > 0 || this.view === 'panes' ? marked : (this.#underCursor ?? marked);
  }

  /** Puts the cursor away, and takes the marks off. */
  clearChoice(): void {
    this.#pointAt(undefined);
    this.#cursor.marked = HostSet.EMPTY;
  }

  noteReport(report: Report): void {
    this.#latest = { report, lastResult: this.#hostViews.session.lastResult };
  }

  /** The last result in the form that it was shown in last. Undefined means its exact answers. */
  async shown(results: ResultSet, signal?: AbortSignal): Promise<Report | undefined> {
    const { table, fold } = this.#views;
    if (this.#latest?.lastResult === results) return this.#latest.report;
    if (this.view === 'table' || (this.view === 'map' && table.isOpen)) return table.report;
    if (this.view !== 'fold' && this.view !== 'map') return undefined;
    await this.#timeline.comparisonOf(results).settled;
    return fold.summarises(results) ? summaryReport(results, painter(false), signal) : undefined;
  }

  choose(view: ViewName): void {
    this.#layout.chosen = view;
    this.#setTable(false);
  }

  /** Rejects, and changes nothing, where a field or the condition is wrong. */
  async table(request: TableRequest): Promise<void> {
    await this.#views.table.open(request);
    this.#setTable(true);
  }

  watch(line: string): WatchDisplay {
    const display = this.#views.table.watch(line);
    this.#setTable(true);
    return display;
  }

  /** With no host: the first one under the cursor, or back out of a zoom. The view below keeps its place. */
  zoom(host: string | undefined): void {
    const [pointed] = this.#layout.isZoomed ? [] : (this.#underCursor ?? []);
    const wanted = host ?? pointed;
    if (wanted === undefined) this.#layout.isZoomed = !this.#layout.isZoomed;
    else this.#layout.zoomOn(wanted);
    this.#pointed = this.#selection = undefined;
    this.#views.panes.follow();
    this.fitTerminals();
    this.#hostViews.changed();
  }

  /** Shows the hosts that get the keys, whatever the view was. */
  attach(hosts: HostSet | undefined): void {
    this.#hostViews.attached = hosts;
    this.#rearrange();
  }

  /** Back to the live end of the output. */
  follow(): void {
    this.#selection = undefined;
    for (const view of Object.values<View>(this.#views)) view.follow?.();
  }

  clear(): void {
    this.#latest = undefined;
    this.#closeTable();
    this.#timeline.clear();
    this.#hostViews.clear();
    for (const view of Object.values<View>(this.#views)) view.clear?.();
    this.follow();
  }

  async act(action: ViewAction): Promise<void> {
    const current = this.#current;
    this.#selection = undefined;
    const actions: Record<ViewAction, () => void | Promise<void>> = {
      nextView: () => this.#nextView(),
      zoom: () => this.zoom(undefined),
      focusNext: () => (current.sideways ? current.sideways(1) : this.#moveAlong(1)),
      focusPrevious: () => (current.sideways ? current.sideways(-1) : this.#moveAlong(-1)),
      lineUp: () => this.#step('row', -1),
      lineDown: () => this.#step('row', 1),
      pageUp: () => this.#step('page', -1),
      pageDown: () => this.#step('page', 1),
      top: () => this.#scroll(-1, (pager) => pager.home()),
      bottom: () => this.#scroll(1, (pager) => pager.follow()),
      toggle: () => {
        this.#latest = undefined;
        current.toggle?.();
      },
      mark: () => this.#mark(),
      back: () => this.#back(),
    };
    await actions[action]();
  }

  /** Resolves to the text to copy, at the end of a selection. */
  async mouse({ action, ...point }: Mouse): Promise<string | undefined> {
    const selection = this.#selection;
    if (action === 'press') this.#selection = new Selection(this.#frame, point);
    else if (action === 'rightPress') this.#rightClick(point);
    else if (action === 'drag') selection?.extendTo(point);
    else if (action === 'release') {
      this.#selection = undefined;
      if (selection?.isDragged) return selection.text || undefined;
      if (selection) this.#click(point);
    } else await this.#wheel(action === 'up' ? -1 : 1, point);
    return undefined;
  }

  /** A view with nothing to search, as the map, gives way to the focused host. */
  async searchable(): Promise<Searchable> {
    const current = this.#current;
    const searchable = current.searchable?.() ?? current.filter ?? (await current.pager?.());
    if (searchable) return searchable;
    this.zoom(undefined);
    return this.#views.panes.pager();
  }

  /** What a host's program expects for this input. */
  keysFor(host: string, input: Input): string {
    return bytesFor(input, this.#views.panes.modesOf(host));
  }

  /** Gives the hosts' terminals their sizes, after the area has changed. */
  fitTerminals(): void {
    this.#layout.fitTerminals();
  }

  /** Brings the panes up to date, and answers the programs that query their terminal. Call it before `draw`. */
  catchUp(): Promise<void> {
    return this.#views.panes.catchUp();
  }

  /** Exactly `area.rows` rows. */
  draw(area: TerminalSize): Frame {
    const selection = this.#selection?.isDragged ? this.#selection : undefined;
    if (selection) return { rows: exactly(area.rows, selection.rows), notices: this.#frame.notices };
    const cursor = this.#cursor;
    this.#area = area;
    this.#frame = this.#current.draw(area);
    const spots = cursor.hosts || cursor.marked.size > 0 ? this.#spots() : [];
    this.#pointed = cursor.findIn(spots);
    return { ...this.#frame, rows: exactly(area.rows, cursor.paint(this.#frame.rows, spots, area.cols)) };
  }

  #spots(): readonly Spot[] {
    return this.#frame.spots?.().filter(({ y }) => y < this.#area.rows) ?? [];
  }

  /** In panes and in a zoom, the focus serves as the cursor. */
  get #underCursor(): HostSet | undefined {
    const { showsPanes, focus } = this.#layout;
    if (showsPanes) return focus === undefined ? undefined : HostSet.from([focus]);
    return this.#pointed?.hosts.intersect(this.#hostViews.session.hosts);
  }

  get #markHint(): Hint {
    return ['F5', this.#underCursor?.minus(this.#cursor.marked).size === 0 ? 'unmark' : 'mark'];
  }

  #pointAt(spot: Spot | undefined): void {
    this.#pointed = spot;
    this.#cursor.pointAt(spot);
  }

  /** With no cursor on the screen, the key brings it up, so that nothing is marked unseen. */
  #mark(): void {
    const hosts = this.#underCursor;
    if (hosts) this.#cursor.toggleMark(hosts);
    else if (this.hasCursor) this.#moveAlong(1);
  }

  /** To the next spot in reading order, or the next pane. */
  #moveAlong(direction: Direction): void {
    this.draw(this.#area);
    if (!this.hasCursor) {
      this.#moveFocus(direction);
      return;
    }
    const spots = this.#spots();
    const from = this.#cursor.findIn(spots);
    this.#pointAt(spots.at(from ? (spots.indexOf(from) + direction) % spots.length : Math.min(0, direction)));
  }

  /** To the next spot above or below. The view scrolls to bring one into sight, by at most half of its height. */
  async #moveCursor(direction: Direction): Promise<void> {
    const pager = await this.#current.pager?.();
    const { x, y = direction > 0 ? -1 : this.#area.rows } = this.#pointed ?? {};
    for (let scrolled = 0; ; scrolled++) {
      const spot = spotBeyond(this.#spots(), { x, y: y - scrolled * direction }, direction);
      if (spot) return this.#pointAt(spot);
      if (!pager || scrolled >= this.#area.rows / 2) return;
      const before = pager.first;
      await this.#scroll(direction, () => pager.scroll(direction));
      if (before.index === pager.first.index && before.row === pager.first.row) return;
      this.draw(this.#area);
    }
  }

  get #current(): View {
    const { view } = this;
    return this.#views[view === 'zoom' ? 'panes' : view];
  }

  #setFocus(host: string | undefined): void {
    if (host === undefined || host === this.#layout.focus) return;
    this.#views.panes.follow();
    this.#layout.focus = host;
  }

  #moveFocus(step: number): void {
    this.#setFocus(this.#layout.hostAfter(step));
  }

  /** Moves the cursor or the focus where the view has somewhere for it to go, and otherwise scrolls. */
  async #step(unit: 'row' | 'page', direction: -1 | 1): Promise<void> {
    // Keys may come faster than frames, and the view may have changed since the last one.
    this.draw(this.#area);
    if (unit === 'row' && this.hasCursor) return this.#moveCursor(direction);
    const distance = this.scrolledBack ? 0 : (this.#frame.steps?.[unit] ?? 0);
    if (distance > 0) this.#moveFocus(direction * distance);
    else await this.#scroll(direction, (pager) => (unit === 'row' ? pager.scroll(direction) : pager.page(direction)));
  }

  async #wheel(direction: -1 | 1, point: Point): Promise<void> {
    if (!this.#current.pager) return this.#step('row', direction);
    this.#setFocus(this.#frame.hostAt?.(point));
    return this.#scroll(direction, (pager) => pager.scroll(direction * WHEEL_ROWS));
  }

  async #scroll(direction: -1 | 1, move: (pager: Pager) => void): Promise<void> {
    const current = this.#current;
    if (direction > 0 && current.scrolledBack === false) return;
    const pager = await current.pager?.();
    if (!pager) return;
    move(pager);
    if (pager.following) current.follow?.();
  }

  /** Moves the cursor or the focus to what is under the mouse, and gives its first host. */
  #pointWithMouse(point: Point): string | undefined {
    const spot = spotAt(this.#spots(), point);
    const [host = this.#frame.hostAt?.(point)] = spot?.hosts.intersect(this.#hostViews.session.hosts) ?? [];
    if (this.hasCursor) this.#pointAt(spot);
    else this.#setFocus(host);
    return host;
  }

  #rightClick(point: Point): void {
    if (this.#pointWithMouse(point) !== undefined) this.#mark();
  }

  /** A click points, and a second one zooms in, or out. A click in front of a row marks it. */
  #click(point: Point): void {
    this.#current.click?.(point);
    const host = this.#pointWithMouse(point);
    if (this.#pointed && this.#pointed.x === undefined && point.x < GUTTER_WIDTH) {
      this.#mark();
      return;
    }
    const last = this.#lastClick;
    const isDouble = last !== undefined && last.host === host && performance.now() - last.at < DOUBLE_CLICK_MS;
    this.#lastClick = host === undefined || isDouble ? undefined : { host, at: performance.now() };
    if (isDouble) this.zoom(this.#layout.isZoomed ? undefined : host);
  }

  #back(): void {
    if (this.scrolledBack || this.#pointed) {
      if (!this.#layout.isZoomed) this.#pointAt(undefined);
      this.#current.follow?.();
    } else if (this.#layout.isZoomed) this.zoom(undefined);
    else if (this.#current.filter?.turnOff()) return;
    else if (this.#layout.showsTable) this.#setTable(false);
    else this.clearChoice();
  }

  /** An open table comes before the map, which it shades. */
  #nextView(): void {
    const { view } = this;
    const next =
      view === 'table' || view === 'zoom' ? 'map' : (VIEWS[(VIEWS.indexOf(view) + 1) % VIEWS.length] ?? view);
    if (view === 'zoom') this.zoom(undefined);
    else if (next === 'map' && view !== 'table' && this.#views.table.isOpen) this.#setTable(true);
    else this.choose(next);
  }

  #setTable(shows: boolean): void {
    if (shows) this.#latest = undefined;
    this.#layout.showsTable = shows;
    this.#layout.isZoomed = false;
    this.#rearrange();
  }

  #closeTable(): void {
    if (this.isWatching) return;
    this.#layout.showsTable = false;
    this.#views.table.close();
  }

  #rearrange(): void {
    this.follow();
    this.fitTerminals();
    this.#hostViews.changed();
  }
}
