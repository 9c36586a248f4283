import type { ViewChoice, ViewName } from '../../commands/frontend.js';
import { HostSet } from '../../hosts/host-set.js';
import type { HostResult, Run } from '../../pool/events.js';
import { simpleCommands } from '../../shell/syntax/simple-commands.js';
import { plainText } from '../../text/clean.js';
import { LEAVE_FULL_SCREEN } from '../../text/screens.js';
import type { TerminalSize } from '../../transport/transport.js';
import type { HostViews } from './host-views.js';
import { type Grid, gridFor, panesFit } from './panes/grid.js';
import { listOf } from './view.js';

// A longer line is not read, and counts as several commands.
const LONGEST_READ = 4096;

/** Which view shows, which host has the focus, and what size that gives the hosts' terminals. */
export class Layout {
  /** The room for a view while nothing covers it. */
  readonly area: () => TerminalSize;
  /** Undefined leaves the choice to the number of hosts. */
  chosen: ViewName | undefined;
  /** The table lies over the chosen view until Esc or the next command. */
  showsTable = false;
  /** The board lies over the chosen view, from the start of a rollout until the next command. */
  showsBoard = false;
  readonly #hostViews: HostViews;
  #focus: string | undefined;
  /** The focused host as a set, while it fills the screen. */
  #zoomed: HostSet | undefined;
  /** The terminals that have a pane's size. */
  readonly #narrowed = new Map<string, TerminalSize>();
  /** The hosts whose full-screen program is one of several commands on its line. */
  readonly #needWholeWidth = new Set<string>();
  /** For each run, the hosts that had less than the whole width at some time. */
  readonly #wereNarrow = new WeakMap<Run, Set<string>>();

  constructor(hostViews: HostViews, area: () => TerminalSize) {
    this.#hostViews = hostViews;
    this.area = area;
    // Now, and not at the next frame: the next command must find the whole width again.
    hostViews.onFullScreen = (host) => this.#onFullScreen(host);
    hostViews.session.on('runEnd', (run, results) => this.#warnOfNarrowOutput(run, results));
    hostViews.session.on('settings', () => {
      if (!hostViews.session.hosts.has(this.#focus ?? '')) this.#zoomed = undefined;
      this.fitTerminals();
    });
    this.fitTerminals();
  }

  get view(): ViewChoice | 'table' | 'zoom' {
    const { attached, shown } = this.#hostViews;
    if (attached) return attached.size === 1 ? 'zoom' : 'panes';
    if (this.#zoomed) return 'zoom';
    if (this.showsTable) return 'table';
    if (this.showsBoard) return 'board';
    return this.chosen ?? (panesFit(shown.size, this.area()) ? 'panes' : 'fold');
  }

  /** A zoom is a single pane. */
  get showsPanes(): boolean {
    return this.view === 'panes' || this.view === 'zoom';
  }

  get paneHosts(): HostSet {
    return this.#hostViews.attached ?? this.#zoomed ?? this.#hostViews.shown;
  }

  /** A new size reaches a host one round trip late, so in `less log; ps` only panes of the whole width keep `ps` right. */
  get grid(): Grid {
    return gridFor(this.paneHosts.size, this.area(), this.#needWholeWidth.size > 0);
  }

  get isZoomed(): boolean {
    return this.#zoomed !== undefined;
  }

  set isZoomed(isZoomed: boolean) {
    const { focus } = this;
    if (isZoomed) this.#focus = focus;
    this.#zoomed = isZoomed && focus !== undefined ? HostSet.from([focus]) : undefined;
  }

  get focus(): string | undefined {
    const hosts = this.#focusable;
    return this.#focus !== undefined && hosts.has(this.#focus) ? this.#focus : listOf(hosts).names[0];
  }

  set focus(host: string | undefined) {
    this.#focus = host;
    if (!this.#zoomed || host === undefined) return;
    this.zoomOn(host);
    this.fitTerminals();
  }

  /** The host need not be a target. */
  zoomOn(host: string): void {
    this.#focus = host;
    this.#zoomed = HostSet.from([host]);
  }

  /** The host so many places from the focus. A single step goes round at the ends. */
  hostAfter(step: number): string | undefined {
    const { names, indexes } = listOf(this.#focusable);
    const to = (indexes.get(this.focus ?? '') ?? 0) + step;
    return names.at(Math.abs(step) === 1 ? to % names.length : Math.max(0, Math.min(names.length - 1, to)));
  }

  terminalSizeOf(host: string): TerminalSize {
    return this.#narrowed.get(host) ?? this.#hostViews.session.client.shells.size;
  }

  /** Every host gets the size of a zoom, so that no result depends on the view. A full-screen program gets its pane's. */
  fitTerminals(): void {
    const { session, fullScreen } = this.#hostViews;
    const whole = gridFor(1, this.area()).inner;
    if (!isSameSize(whole, session.client.shells.size)) {
      session.client.shells.resize(whole);
      this.#narrowed.clear();
    }
    for (const host of new Set([...this.#narrowed.keys(), ...fullScreen])) this.#fitTerminal(host);
  }

  get #focusable(): HostSet {
    const { attached, shown, session } = this.#hostViews;
    return attached ?? (this.#zoomed || this.chosen === 'map' ? session.hosts : shown);
  }

  #onFullScreen(host: string): void {
    const hostViews = this.#hostViews;
    const { columns, rows } = this.grid;
    const run = hostViews.fullScreen.has(host) ? hostViews.runOf(host) : undefined;
    if (run && hasSeveralCommands(run.command)) this.#needWholeWidth.add(host);
    else this.#needWholeWidth.delete(host);
    if (this.grid.columns !== columns || this.grid.rows !== rows) this.fitTerminals();
    else this.#fitTerminal(host);
  }

  /** A script or a function may go on after its full-screen program, which its line does not show. */
  #warnOfNarrowOutput(run: Run, results: readonly HostResult[]): void {
    const narrow = this.#wereNarrow.get(run);
    const hosts = narrow && results.filter(({ host, stdout }) => narrow.has(host) && hasTextAfterScreen(stdout.bytes));
    if (!hosts?.length) return;
    const names = HostSet.from(hosts.map(({ host }) => host));
    const text = `on ${names}, the output after the full-screen program may have been fitted to a pane's width`;
    this.#hostViews.session.notify('warning', text);
  }

  #fitTerminal(host: string): void {
    const { session } = this.#hostViews;
    const isInPane = this.#hostViews.fullScreen.has(host) && this.showsPanes && this.paneHosts.has(host);
    const size = isInPane ? this.grid.inner : session.client.shells.size;
    const run = size.cols < session.client.shells.size.cols ? this.#hostViews.runOf(host) : undefined;
    if (run) this.#wereNarrow.set(run, (this.#wereNarrow.get(run) ?? new Set<string>()).add(host));
    if (!isSameSize(size, this.terminalSizeOf(host))) session.client.shells.resize(size, [host]);
    if (isInPane) this.#narrowed.set(host, size);
    else this.#narrowed.delete(host);
  }
}

/** A pipeline counts as one command, and `cd` as none. */
function hasSeveralCommands(line: string): boolean {
  if (line.length > LONGEST_READ) return true;
  return simpleCommands(line).commands.filter(({ words, isCaptured }) => !isCaptured && words[0] !== 'cd').length > 1;
}

function hasTextAfterScreen(output: Buffer): boolean {
  const end = output.lastIndexOf(LEAVE_FULL_SCREEN);
  return end >= 0 && plainText(output.toString('utf8', end, end + LONGEST_READ)).trim() !== '';
}

function isSameSize(a: TerminalSize, b: TerminalSize): boolean {
  return a.cols === b.cols && a.rows === b.rows;
}
