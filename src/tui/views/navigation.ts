import { HostSet } from '../../hosts/host-set.js';
import type { TerminalSize } from '../../transport/transport.js';
import { hostsLabel, type Point } from '../draw/cells.js';
import type { Mouse } from '../terminal/decoder.js';
import { type Cursor, type Direction, GUTTER_WIDTH, type Spot, spotAt, spotBeyond } from './cursor.js';
import type { Layout } from './layout.js';
import { type Pager, WHEEL_ROWS } from './pager.js';
import { Selection } from './selection.js';
import { exactly, type Frame, type Hint, type View } from './view.js';

interface NavigationOwner {
  current(): View;
  /** The hive's hosts. An old result may name others, which have been dropped since. */
  hosts(): HostSet;
  zoom(host: string | undefined): void;
}

const DOUBLE_CLICK_MS = 500;

/** Moving about within the view that shows: the cursor, the focus, scrolling and the mouse. */
export class Navigation {
  readonly #layout: Layout;
  readonly #cursor: Cursor;
  readonly #owner: NavigationOwner;
  #frame: Frame = { rows: [] };
  /** The size of the last frame. */
  #area: TerminalSize;
  /** The spot of the last frame that the cursor is on. */
  #pointed: Spot | undefined;
  #selection: Selection | undefined;
  #lastClick: { host: string; at: number } | undefined;

  constructor(layout: Layout, cursor: Cursor, owner: NavigationOwner) {
    this.#layout = layout;
    this.#cursor = cursor;
    this.#owner = owner;
    this.#area = layout.area();
  }

  get position(): string {
    return this.#frame.position ?? '';
  }

  get marked(): HostSet {
    return this.#cursor.marked.intersect(this.#owner.hosts());
  }

  /** The keys of the cursor and the marks while either is in use, and otherwise none. */
  get cursorHints(): readonly Hint[] {
    const { chosen, marked } = this;
    const target: Hint = ['F6', `target ${hostsLabel(chosen, 14)}`];
    if (this.#layout.view === 'zoom') return [this.#markHint, target];
    if (!this.#pointed) return marked.size > 0 ? [target, ...(this.underCursor ? [this.#markHint] : [])] : [];
    return [['Shift-↑↓', 'move'], ['F3', 'zoom'], this.#markHint, target, ['Esc', 'done']];
  }

  get isPointing(): boolean {
    return this.#pointed !== undefined;
  }

  /** Whether the present view has a cursor. */
  get hasCursor(): boolean {
    return this.#frame.spots !== undefined;
  }

  /** The marked hosts, or else those under the cursor. Some pane always has the focus, so there only marks count. */
  get chosen(): HostSet {
    const { marked } = this;
    return marked.size > 0 || this.#layout.view === 'panes' ? marked : (this.underCursor ?? marked);
  }

  /** In panes and in a zoom, the focus serves as the cursor. */
  get underCursor(): HostSet | undefined {
    const { showsPanes, focus } = this.#layout;
    if (showsPanes) return focus === undefined ? undefined : HostSet.from([focus]);
    return this.#pointed?.hosts.intersect(this.#owner.hosts());
  }

  /** The hosts under the cursor that are not in the hive, as those of a loaded result may be. */
  get absentUnderCursor(): HostSet {
    const hosts = this.#layout.showsPanes ? undefined : this.#pointed?.hosts;
    return hosts?.minus(this.#owner.hosts()) ?? HostSet.EMPTY;
  }

  putCursorAway(): void {
    this.#pointAt(undefined);
  }

  /** Drops a selection that is under way, which would keep the frame still. */
  endSelection(): void {
    this.#selection = undefined;
  }

  /** Puts the cursor away, and takes the marks off. */
  clearChoice(): void {
    this.#pointAt(undefined);
    this.#cursor.marked = HostSet.EMPTY;
  }

  /** Exactly `area.rows` rows. */
  draw(area: TerminalSize): Frame {
    const selection = this.#selection?.isDragged ? this.#selection : undefined;
    if (selection) return { rows: exactly(area.rows, selection.rows), notices: this.#frame.notices };
    const cursor = this.#cursor;
    this.#area = area;
    this.#frame = this.#owner.current().draw(area);
    const spots = cursor.hosts || cursor.marked.size > 0 ? this.#spots() : [];
    this.#pointed = cursor.findIn(spots);
    return { ...this.#frame, rows: exactly(area.rows, cursor.paint(this.#frame.rows, spots, area.cols)) };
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

  /** With no cursor on the screen, the key brings it up, so that nothing is marked unseen. */
  mark(): void {
    const hosts = this.underCursor;
    if (hosts) this.#cursor.toggleMark(hosts);
    else if (this.hasCursor) this.moveAlong(1);
  }

  /** To the next spot in reading order, or the next pane. */
  moveAlong(direction: Direction): void {
    this.draw(this.#area);
    if (!this.hasCursor) {
      this.#moveFocus(direction);
      return;
    }
    const spots = this.#spots();
    const from = this.#cursor.findIn(spots);
    this.#pointAt(spots.at(from ? (spots.indexOf(from) + direction) % spots.length : Math.min(0, direction)));
  }

  /** Moves the cursor or the focus where the view has somewhere for it to go, and otherwise scrolls. */
  async step(unit: 'row' | 'page', direction: Direction): Promise<void> {
    // Keys may come faster than frames, and the view may have changed since the last one.
    this.draw(this.#area);
    if (unit === 'row' && this.hasCursor) return this.#moveCursor(direction);
    const distance = this.#owner.current().scrolledBack ? 0 : (this.#frame.steps?.[unit] ?? 0);
    if (distance > 0) this.#moveFocus(direction * distance);
    else await this.scroll(direction, (pager) => (unit === 'row' ? pager.scroll(direction) : pager.page(direction)));
  }

  async scroll(direction: Direction, move: (pager: Pager) => void): Promise<void> {
    const current = this.#owner.current();
    if (direction > 0 && current.scrolledBack === false) return;
    const pager = await current.pager?.();
    if (!pager) return;
    move(pager);
    if (pager.following) current.follow?.();
  }

  #spots(): readonly Spot[] {
    return this.#frame.spots?.().filter(({ y }) => y < this.#area.rows) ?? [];
  }

  get #markHint(): Hint {
    return ['F5', this.underCursor?.minus(this.#cursor.marked).size === 0 ? 'unmark' : 'mark'];
  }

  #pointAt(spot: Spot | undefined): void {
    this.#pointed = spot;
    this.#cursor.pointAt(spot);
  }

  /** To the next spot above or below. The view scrolls to bring one into sight, by at most half of its height. */
  async #moveCursor(direction: Direction): Promise<void> {
    const pager = await this.#owner.current().pager?.();
    const { x, y = direction > 0 ? -1 : this.#area.rows } = this.#pointed ?? {};
    for (let scrolled = 0; ; scrolled++) {
      const spot = spotBeyond(this.#spots(), { x, y: y - scrolled * direction }, direction);
      if (spot) return this.#pointAt(spot);
      if (!pager || scrolled >= this.#area.rows / 2) return;
      const before = pager.first;
      await this.scroll(direction, () => pager.scroll(direction));
      if (before.index === pager.first.index && before.row === pager.first.row) return;
      this.draw(this.#area);
    }
  }

  #setFocus(host: string | undefined): void {
    if (host === undefined || host === this.#layout.focus) return;
    this.#owner.current().follow?.();
    this.#layout.focus = host;
  }

  #moveFocus(step: number): void {
    this.#setFocus(this.#layout.hostAfter(step));
  }

  async #wheel(direction: Direction, point: Point): Promise<void> {
    if (!this.#owner.current().pager) return this.step('row', direction);
    this.#setFocus(this.#frame.hostAt?.(point));
    return this.scroll(direction, (pager) => pager.scroll(direction * WHEEL_ROWS));
  }

  /** Moves the cursor or the focus to what is under the mouse, and gives its first host. */
  #pointWithMouse(point: Point): string | undefined {
    const spot = spotAt(this.#spots(), point);
    const [host = this.#frame.hostAt?.(point)] = spot?.hosts.intersect(this.#owner.hosts()) ?? [];
    if (this.hasCursor) this.#pointAt(spot);
    else this.#setFocus(host);
    return host;
  }

  #rightClick(point: Point): void {
    if (this.#pointWithMouse(point) !== undefined) this.mark();
  }

  /** A click points, and a second one zooms in, or out. A click in front of a row marks it. */
  #click(point: Point): void {
    this.#owner.current().click?.(point);
    const host = this.#pointWithMouse(point);
    if (this.#pointed && this.#pointed.x === undefined && point.x < GUTTER_WIDTH) {
      this.mark();
      return;
    }
    const last = this.#lastClick;
    const isDouble = last !== undefined && last.host === host && performance.now() - last.at < DOUBLE_CLICK_MS;
    this.#lastClick = host === undefined || isDouble ? undefined : { host, at: performance.now() };
    if (isDouble) this.#owner.zoom(this.#layout.isZoomed ? undefined : host);
  }
}
