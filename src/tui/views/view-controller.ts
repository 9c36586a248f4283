import { type TableRequest, VIEWS, type ViewName, type WatchDisplay } from '../../commands/frontend.js';
import type { HostSet } from '../../hosts/host-set.js';
import type { TerminalSize } from '../../transport/transport.js';
import type { Point } from '../draw/cells.js';
import { bytesFor, type Input, type Mouse } from '../terminal/decoder.js';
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
type ViewAction = Scroll | 'nextView' | 'zoom' | 'focusNext' | 'focusPrevious' | 'toggle' | 'back';

const DOUBLE_CLICK_MS = 500;

/** Draws the view that fills the middle of the screen, and passes keys and the mouse on to it. */
export class ViewController {
  readonly #hostViews: HostViews;
  readonly #timeline: Timeline;
  readonly #layout: Layout;
  readonly #views: { panes: PanesView; table: TableView } & Record<ViewName, View>;
  #frame: Frame = { rows: [] };
  #selection: Selection | undefined;
  #lastClick: { host: string; at: number } | undefined;

  /** `area` gives the room for a view while nothing covers it. */
  constructor(hostViews: HostViews, timeline: Timeline, area: () => TerminalSize) {
    this.#hostViews = hostViews;
    this.#timeline = timeline;
    const layout = new Layout(hostViews, area);
    this.#layout = layout;
    const table = new TableView(timeline, hostViews.changed);
    this.#views = {
      table,
      panes: new PanesView(hostViews, timeline, layout),
      fold: new FoldView(hostViews, timeline, area()),
      map: new MapView(hostViews, () => ({
        comparison: table.comparison ?? timeline.lastComparison,
        shading: table.shading,
        focus: layout.focus,
      })),
      stream: new StreamView(hostViews),
    };
    hostViews.session.on('runStart', (run) => {
      if (!hostViews.isOwn(run)) return;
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

  /** With no host: the focused one, or back out of a zoom. */
  zoom(host: string | undefined): void {
    if (host === undefined) this.#layout.isZoomed = !this.#layout.isZoomed;
    else this.#layout.zoomOn(host);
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
  async mouse({ action, ...point }: Mouse): Promise<string | undefined> {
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
    this.#frame = this.#current.draw(area);
    return { ...this.#frame, rows: exactly(area.rows, this.#frame.rows) };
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

  /** Moves the focus where the view has somewhere for it to go, and otherwise scrolls. */
  async #step(unit: 'row' | 'page', direction: -1 | 1): Promise<void> {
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

  /** A click focuses a host, and a second one zooms in on it, or out. */
  #click(point: Point): void {
    this.#current.click?.(point);
    const host = this.#frame.hostAt?.(point);
    const last = this.#lastClick;
    const isDouble = last !== undefined && last.host === host && performance.now() - last.at < DOUBLE_CLICK_MS;
    this.#lastClick = host === undefined || isDouble ? undefined : { host, at: performance.now() };
    if (isDouble) this.zoom(this.#layout.isZoomed ? undefined : host);
    else if (host !== undefined) this.#setFocus(host);
  }

  #back(): void {
    if (this.scrolledBack) this.follow();
    else if (this.#layout.isZoomed) this.zoom(undefined);
    else if (!this.#current.filter?.turnOff() && this.#layout.showsTable) this.#setTable(false);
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
