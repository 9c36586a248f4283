import { type TableRequest, VIEWS, type ViewName, type WatchDisplay } from '../../commands/frontend.js';
import { HostSet } from '../../hosts/host-set.js';
import type { TerminalSize } from '../../transport/transport.js';
import type { Point } from '../draw/cells.js';
import { bytesFor } from '../input/forward.js';
import type { Input } from '../terminal/decoder.js';
import { FoldView } from './fold/fold-view.js';
import type { Timeline } from './fold/timeline.js';
import type { HostViews } from './host-views.js';
import { MapView } from './map/map-view.js';
import type { Pager } from './pager.js';
import { panesFit } from './panes/grid.js';
import { type PaneLayout, PanesView } from './panes/panes-view.js';
import type { Searchable } from './search.js';
import { Selection } from './selection.js';
import { StreamView } from './stream/stream-view.js';
import { TableView } from './table/table-view.js';
import { type Frame, type Hint, listOf, type View } from './view.js';

export type ViewAction =
  | 'nextView'
  | 'zoom'
  | 'focusNext'
  | 'focusPrevious'
  | 'lineUp'
  | 'lineDown'
  | 'pageUp'
  | 'pageDown'
  | 'top'
  | 'bottom'
  | 'toggle'
  | 'back';

/** `up` and `down` are the wheel. The point is within the view's area. */
export interface MouseEvent extends Point {
  readonly action: 'press' | 'drag' | 'release' | 'up' | 'down';
}

const WHEEL_ROWS = 3;
const DOUBLE_CLICK_MS = 500;

/** Chooses the view that fills the middle of the screen, and passes keys and the mouse on to it. */
export class ViewController {
  readonly #hostViews: HostViews;
  readonly #timeline: Timeline;
  readonly #area: () => TerminalSize;
  readonly #views: { panes: PanesView; table: TableView } & Record<ViewName, View>;
  #chosen: ViewName | undefined;
  /** The table lies over the chosen view until Esc or the next command. */
  #showsTable = false;
  /** The host that is zoomed in on. */
  #zoomed: HostSet | undefined;
  #focus: string | undefined;
  #frame: Frame = { rows: [] };
  #selection: Selection | undefined;
  #lastClick: { host: string; at: number } | undefined;
  /** The hosts whose terminals have a pane's size. */
  readonly #narrowed = new Map<string, TerminalSize>();

  /** `area` gives the room for a view while nothing covers it. */
  constructor(hostViews: HostViews, timeline: Timeline, area: () => TerminalSize) {
    this.#hostViews = hostViews;
    this.#timeline = timeline;
    this.#area = area;
    const table = new TableView(timeline, hostViews.changed);
    this.#views = {
      table,
      panes: new PanesView(hostViews, timeline, () => this.#paneLayout()),
      fold: new FoldView(hostViews, timeline, area()),
      map: new MapView(hostViews, () => ({
        comparison: table.comparison ?? timeline.lastComparison,
        shading: table.shading,
        focus: this.#focused(),
      })),
      stream: new StreamView(hostViews),
    };
    // Now, and not at the next frame: the next command must find the whole width again.
    hostViews.onFullScreen = (host) => this.#fitTerminal(host);
    hostViews.session
      .on('settings', () => this.fitTerminals())
      .on('runStart', (run) => {
        if (!hostViews.isOwn(run)) return;
        if (!table.isLive) this.#closeTable();
        this.fitTerminals();
      });
    this.fitTerminals();
  }

  get view(): ViewName | 'table' | 'zoom' {
    const { attached, shown, session } = this.#hostViews;
    if (attached) return attached.size === 1 ? 'zoom' : 'panes';
    if (this.#zoomed && session.hosts.has(this.#focus ?? '')) return 'zoom';
    if (this.#showsTable) return 'table';
    return this.#chosen ?? (panesFit(shown.size, this.#area()) ? 'panes' : 'fold');
  }

  get position(): string {
    return this.#frame.position ?? '';
  }

  get attached(): HostSet | undefined {
    return this.#hostViews.attached;
  }

  get scrolledBack(): boolean {
    return this.#current.scrolledBack === true;
  }

  /** The present view's own keys. */
  get hints(): readonly Hint[] {
    return this.#current.hints ?? [];
  }

  choose(view: ViewName): void {
    this.#chosen = view;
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

  /** With no host: the focused one, or back out of a zoom. */
  zoom(host: string | undefined): void {
    this.#setFocus(host ?? this.#focused());
    const zooms = this.#focus !== undefined && (host !== undefined || !this.#zoomed);
    this.#zoomed = zooms ? HostSet.from([this.#focus ?? '']) : undefined;
    this.#rearrange();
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
    if (!this.#views.table.isLive) this.#closeTable();
    this.#timeline.clear();
    this.#hostViews.clear();
    for (const view of Object.values<View>(this.#views)) view.clear?.();
    this.follow();
  }

  async act(action: ViewAction): Promise<void> {
    const current = this.#current;
    const actions: Record<ViewAction, () => void | Promise<void>> = {
      nextView: () => this.#nextView(),
      zoom: () => this.zoom(undefined),
      focusNext: () => (current.sideways ? current.sideways(1) : this.#moveFocus(1)),
      focusPrevious: () => (current.sideways ? current.sideways(-1) : this.#moveFocus(-1)),
      lineUp: () => this.#step('row', -1),
      lineDown: () => this.#step('row', 1),
      pageUp: () => this.#step('page', -1),
      pageDown: () => this.#step('page', 1),
      top: () => this.#scroll(-1, (pager) => pager.home()),
      bottom: () => this.#scroll(1, (pager) => pager.follow()),
      toggle: () => current.toggle?.(),
      back: () => this.#back(),
    };
    await actions[action]();
  }

  /** Resolves to the text to copy, at the end of a selection. */
  async mouse({ action, ...point }: MouseEvent): Promise<string | undefined> {
    const selection = this.#selection;
    if (action === 'press') this.#selection = new Selection(this.#frame, point);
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
    const searchable = current.searchable?.() ?? (await current.pager?.());
    if (searchable) return searchable;
    this.zoom(undefined);
    return this.#views.panes.pager();
  }

  /** What a host's program expects for this input. */
  keysFor(host: string, input: Input): string {
    return bytesFor(input, this.#views.panes.modesOf(host));
  }

  /** Every host gets the whole area, so that no result depends on the view. A full-screen program gets its pane. */
  fitTerminals(): void {
    const { session, fullScreen } = this.#hostViews;
    const whole = this.#wholeSize;
    if (!isSameSize(whole, session.size)) {
      session.resize(whole);
      this.#narrowed.clear();
    }
    for (const host of new Set([...this.#narrowed.keys(), ...fullScreen])) this.#fitTerminal(host);
  }

  /** Brings the panes up to date, and answers the programs that query their terminal. Call it before `draw`. */
  catchUp(): Promise<void> {
    const whole = this.#wholeSize;
    return this.#views.panes.catchUp(this.#showsPanes, (host) => this.#narrowed.get(host) ?? whole);
  }

  /** Exactly `area.rows` rows. */
  draw(area: TerminalSize): { rows: string[]; cursor?: Point } {
    const selection = this.#selection?.isDragged ? this.#selection : undefined;
    if (!selection) this.#frame = this.#current.draw(area);
    const { rows, cursor } = selection ? { rows: selection.rows, cursor: undefined } : this.#frame;
    return { rows: Array.from({ length: area.rows }, (_, y) => rows[y] ?? ''), cursor };
  }

  get #current(): View {
    const { view } = this;
    return this.#views[view === 'zoom' ? 'panes' : view];
  }

  get #showsPanes(): boolean {
    return this.#current === this.#views.panes;
  }

  /** A zoom's inside. */
  get #wholeSize(): TerminalSize {
    const { rows, cols } = this.#area();
    return { rows: Math.max(1, rows - 1), cols: Math.max(2, cols) };
  }

  #fitTerminal(host: string): void {
    const { session } = this.#hostViews;
    const isInPane = this.#hostViews.isFullScreen(host) && this.#showsPanes && this.#paneLayout().hosts.has(host);
    const size = isInPane ? this.#views.panes.paneSize : session.size;
    if (!isSameSize(size, this.#narrowed.get(host) ?? session.size)) session.resize(size, [host]);
    if (isInPane) this.#narrowed.set(host, size);
    else this.#narrowed.delete(host);
  }

  #paneLayout(): PaneLayout {
    const { attached, shown } = this.#hostViews;
    const isZoom = this.view === 'zoom';
    const hosts = attached ?? (isZoom ? this.#zoomed : undefined) ?? shown;
    return { hosts, isZoom, focus: this.#focused(), area: this.#area() };
  }

  #focusable(): HostSet {
    const { attached, shown, session } = this.#hostViews;
    return attached ?? (this.#zoomed || this.#chosen === 'map' ? session.hosts : shown);
  }

  #focused(): string | undefined {
    const hosts = this.#focusable();
    return this.#focus !== undefined && hosts.has(this.#focus) ? this.#focus : listOf(hosts).names[0];
  }

  #setFocus(host: string | undefined): void {
    if (host !== this.#focused()) this.#views.panes.follow();
    this.#focus = host;
    if (!this.#zoomed || host === undefined) return;
    this.#zoomed = HostSet.from([host]);
    this.fitTerminals();
  }

  /** A single step goes round at the ends. */
  #moveFocus(step: number): void {
    const { names, indexes } = listOf(this.#focusable());
    const to = (indexes.get(this.#focused() ?? '') ?? 0) + step;
    this.#setFocus(names.at(Math.abs(step) === 1 ? to % names.length : Math.max(0, Math.min(names.length - 1, to))));
  }

  /** Moves the focus where the view has somewhere for it to go, and otherwise scrolls. */
  async #step(unit: 'row' | 'page', direction: -1 | 1): Promise<void> {
    const distance = this.scrolledBack ? 0 : (this.#frame.steps?.[unit] ?? 0);
    if (distance > 0) this.#moveFocus(direction * distance);
    else await this.#scroll(direction, (pager) => (unit === 'row' ? pager.scroll(direction) : pager.page(direction)));
  }

  async #wheel(direction: -1 | 1, point: Point): Promise<void> {
    if (!this.#current.pager) return this.#step('row', direction);
    this.#setFocus(this.#frame.hostAt?.(point) ?? this.#focus);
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

  /** A click focuses a host, and a second one zooms in on it, or out. */
  #click(point: Point): void {
    this.#current.click?.(point);
    const host = this.#frame.hostAt?.(point);
    const last = this.#lastClick;
    const isDouble = last !== undefined && last.host === host && performance.now() - last.at < DOUBLE_CLICK_MS;
    this.#lastClick = host === undefined || isDouble ? undefined : { host, at: performance.now() };
    if (isDouble) this.zoom(this.#zoomed ? undefined : host);
    else if (host !== undefined) this.#setFocus(host);
  }

  #back(): void {
    if (this.scrolledBack) this.follow();
    else if (this.#zoomed) this.zoom(undefined);
    else if (!this.#current.back?.() && this.#showsTable) this.#setTable(false);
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
    this.#showsTable = shows;
    this.#zoomed = undefined;
    this.#rearrange();
    this.#hostViews.changed();
  }

  #closeTable(): void {
    this.#showsTable = false;
    this.#views.table.close();
  }

  #rearrange(): void {
    this.follow();
    this.fitTerminals();
  }
}

function isSameSize(a: TerminalSize, b: TerminalSize): boolean {
  return a.cols === b.cols && a.rows === b.rows;
}
