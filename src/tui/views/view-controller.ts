import { VIEWS, type ViewName } from '../../commands/frontend.js';
import type { HostSet } from '../../hosts/host-set.js';
import type { TerminalSize } from '../../transport/transport.js';
import { wrap } from '../draw/cells.js';
import { type Point, stripsOf } from '../draw/strips.js';
import { dim } from '../draw/style.js';
import { BODY_MARGIN } from './fold/run-rows.js';
import type { Timeline } from './fold/timeline.js';
import type { HostViews } from './host-views.js';
import { mapScene } from './map/map-scene.js';
import { Pager } from './pager.js';
import { scrollbackOf } from './panes/emulator.js';
import { Emulators } from './panes/emulators.js';
import { type Grid, gridFor } from './panes/grid.js';
import { pageOf, panesScene, type Scrollback, zoomScene } from './panes/panes-scene.js';
import type { Scene } from './scene.js';

type Layout =
  | { readonly view: 'panes'; readonly hosts: readonly string[]; readonly grid: Grid }
  | { readonly view: 'zoom'; readonly host: string }
  | { readonly view: 'fold' | 'map' };

/** Which view fills the middle of the screen, who has the focus, and how far it is scrolled. */
export class ViewController {
  readonly emulators: Emulators;
  readonly #timelinePager = new Pager('end');
  #chosen: ViewName | undefined;
  #zoomed = false;
  #attached: HostSet | undefined;
  #focus: string | undefined;
  #scrollback: Scrollback | undefined;
  #scene: Scene | undefined;
  #terminalSize: TerminalSize;
  readonly #hostViews: HostViews;
  readonly #timeline: Timeline;
  readonly #area: () => TerminalSize;

  /** `area` gives the room for a view while nothing covers it. */
  constructor(hostViews: HostViews, timeline: Timeline, area: () => TerminalSize) {
    this.#hostViews = hostViews;
    this.#timeline = timeline;
    this.#area = area;
    this.emulators = new Emulators(hostViews);
    this.#terminalSize = area();
    // Now, and not at the next frame: a command that is about to start must find the size that it will be shown at.
    hostViews.session.on('settings', () => this.fitTerminals()).on('runStart', () => this.fitTerminals());
    this.fitTerminals();
  }

  get view(): Layout['view'] {
    return this.#layout().view;
  }

  get position(): string {
    return this.#scene?.position ?? '';
  }

  get attached(): HostSet | undefined {
    return this.#attached;
  }

  get scrolledBack(): boolean {
    return this.view === 'fold' ? !this.#timelinePager.following : this.#scrollback !== undefined;
  }

  choose(view: ViewName): void {
    this.#chosen = view;
    this.#zoomed = false;
    this.#rearrange();
  }

  nextView(): void {
    const { view } = this;
    if (view === 'zoom') this.zoom(undefined);
    else this.choose(VIEWS[(VIEWS.indexOf(view) + 1) % VIEWS.length] ?? view);
  }

  zoom(host: string | undefined): void {
    this.#focus = host ?? this.#focused();
    this.#zoomed = host !== undefined || !this.#zoomed;
    this.#rearrange();
  }

  attach(hosts: HostSet | undefined): void {
    this.#attached = hosts;
    this.#rearrange();
  }

  /** Back to the live end of the output. */
  follow(): void {
    this.#scrollback = undefined;
    this.#timelinePager.follow();
  }

  back(): void {
    if (this.scrolledBack) this.follow();
    else if (this.#zoomed) this.zoom(undefined);
  }

  moveFocus(step: number): void {
    const hosts = [...this.#focusable()];
    const to = hosts.indexOf(this.#focused() ?? '') + step;
    this.#focus =
      Math.abs(step) === 1 ? hosts.at(to % hosts.length) : hosts[Math.max(0, Math.min(hosts.length - 1, to))];
    this.#scrollback = undefined;
  }

  focusAt(point: Point): void {
    const host = this.#scene?.hostAt?.(point);
    if (host === undefined || host === this.#focused()) return;
    this.#focus = host;
    this.#scrollback = undefined;
  }

  /** Moves the focus where the view has somewhere for it to go, and otherwise scrolls. */
  async step(unit: 'row' | 'page', direction: -1 | 1): Promise<void> {
    const distance = this.#scrollback ? 0 : (this.#scene?.steps?.[unit] ?? 0);
    if (distance > 0) this.moveFocus(direction * distance);
    else await this.#scroll(direction, (pager) => (unit === 'row' ? pager.scroll(direction) : pager.page(direction)));
  }

  async wheel(rows: number, point: Point): Promise<void> {
    if (this.view === 'map') return this.step('row', rows < 0 ? -1 : 1);
    this.focusAt(point);
    return this.#scroll(rows, (pager) => pager.scroll(rows));
  }

  /** What can be scrolled and searched here. The map has nothing, so it gives way to the focused host. */
  async pager(): Promise<Pager> {
    if (this.view === 'map') this.zoom(undefined);
    const host = this.#focused();
    if (this.view === 'fold' || host === undefined) return this.#timelinePager;
    if (this.#scrollback?.host === host) return this.#scrollback.pager;
    const rows = await scrollbackOf(this.#hostViews.tapeOf(host), this.#terminalSize);
    const pager = new Pager('end');
    pager.view(rows, this.#terminalSize.rows);
    this.#scrollback = { host, rows, pager };
    return pager;
  }

  fitTerminals(): void {
    const layout = this.#layout();
    const { rows, cols } = this.#area();
    const width = Math.max(2, layout.view === 'zoom' ? cols : cols - BODY_MARGIN);
    const size = layout.view === 'panes' ? layout.grid.inner : { rows: Math.max(1, rows - 1), cols: width };
    if (this.#scrollback && size.cols < this.#terminalSize.cols) {
      this.#scrollback = { ...this.#scrollback, rows: this.#scrollback.rows.flatMap((row) => wrap(row, size.cols)) };
    }
    this.#terminalSize = size;
    this.#hostViews.session.resize(size);
  }

  /** Brings the panes that show up to date. Call it before `scene`. */
  catchUp(): Promise<void> {
    const layout = this.#layout();
    const panes = layout.view === 'panes' ? pageOf(layout.hosts, this.#focused(), layout.grid) : [];
    return this.emulators.catchUp(layout.view === 'zoom' ? [layout.host] : panes, this.#terminalSize);
  }

  scene(area: TerminalSize): Scene {
    this.#scene = this.#compose(this.#layout(), area);
    return this.#scene;
  }

  #compose(layout: Layout, area: TerminalSize): Scene {
    const hostViews = this.#hostViews;
    const timeline = this.#timeline;
    const { emulators } = this;
    const focus = this.#focused();
    const odd = timeline.lastResult?.answers.filter((answer) => answer.odd) ?? [];
    const sources = {
      hostViews,
      emulators,
      focus,
      odd,
      attached: this.#attached !== undefined,
      scrollback: this.#scrollback,
    };
    if (layout.view === 'zoom') return zoomScene(layout.host, area, sources);
    if (layout.view === 'map') return mapScene(hostViews, timeline, focus, area);
    if (layout.view === 'panes' && layout.hosts.length > 0) return panesScene(layout.hosts, layout.grid, area, sources);
    if (layout.view === 'panes')
      return { strips: stripsOf(['', dim('  No host is a target.')], area.rows), position: '' };
    const rows = timeline.rows(area, hostViews);
    const empty = ['', dim('  Type a command. Equal answers appear once, and the odd ones stand out.')];
    const pager = this.#timelinePager;
    const strips = stripsOf(pager.view(rows.length > 0 ? rows : empty, area.rows), area.rows);
    return { strips, position: pager.following ? '' : pager.position };
  }

  #layout(): Layout {
    const hosts = this.#attached ?? this.#hostViews.shown;
    const host = this.#focus !== undefined && this.#hostViews.session.hosts.has(this.#focus) ? this.#focus : undefined;
    if (!this.#attached && this.#zoomed && host !== undefined) return { view: 'zoom', host };
    const [only] = hosts;
    if (this.#attached?.size === 1 && only !== undefined) return { view: 'zoom', host: only };
    const grid = gridFor(hosts.size, this.#area());
    const view = this.#attached
      ? 'panes'
      : (this.#chosen ?? (hosts.size <= grid.columns * grid.rows ? 'panes' : 'fold'));
    return view === 'panes' ? { view, hosts: [...hosts], grid } : { view };
  }

  #focusable(): HostSet {
    return (
      this.#attached ?? (this.#zoomed || this.#chosen === 'map' ? this.#hostViews.session.hosts : this.#hostViews.shown)
    );
  }

  #focused(): string | undefined {
    const hosts = this.#focusable();
    const [first] = hosts;
    return this.#focus !== undefined && hosts.has(this.#focus) ? this.#focus : first;
  }

  async #scroll(direction: number, move: (pager: Pager) => void): Promise<void> {
    if (direction > 0 && !this.scrolledBack) return;
    const pager = await this.pager();
    move(pager);
    if (pager.following) this.#scrollback = undefined;
  }

  #rearrange(): void {
    this.follow();
    this.fitTerminals();
  }
}
