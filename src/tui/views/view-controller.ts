import { type TableRequest, VIEW_CHOICES, VIEWS, type ViewChoice, type WatchDisplay } from '../../commands/frontend.js';
import type { HostSet } from '../../hosts/host-set.js';
import { painter } from '../../report/paint.js';
import { type Report, summaryReport } from '../../report/report.js';
import type { ResultSet } from '../../results/result-set.js';
import { UsageError } from '../../text/errors.js';
import type { TerminalSize } from '../../transport/transport.js';
import { bytesFor, type Input, type Mouse } from '../terminal/decoder.js';
import { BoardView } from './board/board-view.js';
import { Cursor } from './cursor.js';
import { FoldView } from './fold/fold-view.js';
import type { Timeline } from './fold/timeline.js';
import type { HostViews } from './host-views.js';
import { Layout } from './layout.js';
import { MapView } from './map/map-view.js';
import { Navigation } from './navigation.js';
import { PanesView } from './panes/panes-view.js';
import type { Searchable } from './search.js';
import { StreamView } from './stream/stream-view.js';
import { TableView } from './table/table-view.js';
import type { Frame, Hint, View } from './view.js';

export type Scroll = 'lineUp' | 'lineDown' | 'pageUp' | 'pageDown' | 'top' | 'bottom';
type ViewAction = Scroll | 'nextView' | 'zoom' | 'focusNext' | 'focusPrevious' | 'toggle' | 'mark' | 'back';

/** Holds the views, decides which one fills the middle of the screen, and passes keys and the mouse on to it. */
export class ViewController {
  readonly navigation: Navigation;
  readonly #hostViews: HostViews;
  readonly #timeline: Timeline;
  readonly #layout: Layout;
  readonly #views: { panes: PanesView; fold: FoldView; table: TableView; board: BoardView } & Record<ViewChoice, View>;
  /** The report that a command showed last, until a view shows the result in another form. */
  #latest: { report: Report; lastResult: ResultSet | undefined } | undefined;

  /** `area` gives the room for a view while nothing covers it. */
  constructor(hostViews: HostViews, timeline: Timeline, area: () => TerminalSize) {
    this.#hostViews = hostViews;
    this.#timeline = timeline;
    const layout = new Layout(hostViews, area);
    this.#layout = layout;
    const cursor = new Cursor();
    this.navigation = new Navigation(layout, cursor, {
      current: () => this.#current,
      hosts: () => hostViews.session.hosts,
      zoom: (host) => this.zoom(host),
    });
    const table = new TableView(timeline, hostViews.changed);
    this.#views = {
      table,
      panes: new PanesView(hostViews, timeline, layout, cursor),
      fold: new FoldView(hostViews, timeline, area()),
      map: new MapView(hostViews, cursor, () => ({
        comparison: table.comparison ?? timeline.lastComparison,
        shading: table.shading,
        focus: layout.focus,
      })),
      stream: new StreamView(hostViews),
      board: new BoardView(hostViews, () => this.#openBoard()),
    };
    hostViews.session.on('runStart', (run) => {
      if (!hostViews.isOwn(run) || run.kind !== 'command') return;
      layout.showsBoard = false;
      this.#latest = undefined;
      this.navigation.putCursorAway();
      this.#closeTable();
      this.fitTerminals();
    });
  }

  get view(): Layout['view'] {
    return this.#layout.view;
  }

  /** The views that F2 goes round. */
  get choices(): readonly ViewChoice[] {
    return this.#views.board.hasRollout ? VIEW_CHOICES : VIEWS;
  }

  get position(): string {
    return this.navigation.position;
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

  noteReport(report: Report): void {
    this.#latest = { report, lastResult: this.#hostViews.session.lastResult };
  }

  /** The last result in the form that it was shown in last. Undefined means its exact answers. */
  async shown(results: ResultSet, signal?: AbortSignal): Promise<Report | undefined> {
    const { table, fold } = this.#views;
    if (this.#latest?.lastResult === results) return this.#latest.report;
    if (this.view === 'board') return this.#views.board.report();
    if (this.view === 'table' || (this.view === 'map' && table.isOpen)) return table.report;
    if (this.view !== 'fold' && this.view !== 'map') return undefined;
    await this.#timeline.comparisonOf(results).settled;
    return fold.summarises(results) ? summaryReport(results, painter(false), signal) : undefined;
  }

  choose(view: ViewChoice): void {
    if (!this.choices.includes(view)) throw new UsageError('there is no board until a :roll has started');
    this.#layout.showsBoard = view === 'board';
    if (view === 'board') this.#latest = undefined;
    else this.#layout.chosen = view;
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
    const [pointed] = this.#layout.isZoomed ? [] : (this.navigation.underCursor ?? []);
    const wanted = host ?? pointed;
    const absent = this.navigation.absentUnderCursor;
    if (wanted === undefined && absent.size > 0) {
      this.#hostViews.session.notify('warning', `${absent}: not in the hive, so there is no pane to zoom in on`);
      return;
    }
    if (wanted === undefined) this.#layout.isZoomed = !this.#layout.isZoomed;
    else this.#layout.zoomOn(wanted);
    this.navigation.endSelection();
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
    this.navigation.endSelection();
    for (const view of Object.values<View>(this.#views)) view.follow?.();
  }

  clear(): void {
    this.#latest = undefined;
    this.#layout.showsBoard &&= this.#hostViews.session.rollouts.active !== undefined;
    this.#closeTable();
    this.#timeline.clear();
    this.#hostViews.clear();
    for (const view of Object.values<View>(this.#views)) view.clear?.();
    this.follow();
  }

  async act(action: ViewAction): Promise<void> {
    const [current, navigation] = [this.#current, this.navigation];
    navigation.endSelection();
    const actions: Record<ViewAction, () => void | Promise<void>> = {
      nextView: () => this.#nextView(),
      zoom: () => this.zoom(undefined),
      focusNext: () => (current.sideways ? current.sideways(1) : navigation.moveAlong(1)),
      focusPrevious: () => (current.sideways ? current.sideways(-1) : navigation.moveAlong(-1)),
      lineUp: () => navigation.step('row', -1),
      lineDown: () => navigation.step('row', 1),
      pageUp: () => navigation.step('page', -1),
      pageDown: () => navigation.step('page', 1),
      top: () => navigation.scroll(-1, (pager) => pager.home()),
      bottom: () => navigation.scroll(1, (pager) => pager.follow()),
      toggle: () => {
        this.#latest = undefined;
        current.toggle?.();
      },
      mark: () => navigation.mark(),
      back: () => this.#back(),
    };
    await actions[action]();
  }

  /** A view with nothing to search, as the map, gives way to the focused host. */
  async searchable(): Promise<Searchable> {
    const current = this.#current;
    const searchable = current.searchable?.() ?? current.filter ?? (await current.pager?.());
    if (searchable) return searchable;
    if (this.navigation.underCursor?.size === 0) this.navigation.putCursorAway();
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
    return this.navigation.draw(area);
  }

  /** Resolves to the text to copy, at the end of a selection. */
  mouse(mouse: Mouse): Promise<string | undefined> {
    return this.navigation.mouse(mouse);
  }

  get #current(): View {
    const { view } = this;
    return this.#views[view === 'zoom' ? 'panes' : view];
  }

  #back(): void {
    if (this.scrolledBack || this.navigation.isPointing) {
      if (!this.#layout.isZoomed) this.navigation.putCursorAway();
      this.#current.follow?.();
    } else if (this.#layout.isZoomed) this.zoom(undefined);
    else if (this.#current.filter?.turnOff()) return;
    else if (this.#layout.showsTable) this.#setTable(false);
    else if (this.view !== 'board' || !this.#views.board.closeDetails()) this.navigation.clearChoice();
  }

  /** An open table comes before the map, which it shades. */
  #nextView(): void {
    const { view, choices } = this;
    const next =
      view === 'table' || view === 'zoom' ? 'map' : (choices[(choices.indexOf(view) + 1) % choices.length] ?? view);
    if (view === 'zoom') this.zoom(undefined);
    else if (next === 'map' && view !== 'table' && this.#views.table.isOpen) this.#setTable(true);
    else this.choose(next);
  }

  #openBoard(): void {
    this.navigation.putCursorAway();
    this.#closeTable();
    this.choose('board');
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
