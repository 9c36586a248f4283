import type { ResultSet } from '../../../results/result-set.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { dim } from '../../draw/style.js';
import type { HostViews } from '../host-views.js';
import { Pager } from '../pager.js';
import type { Searchable } from '../search.js';
import type { Frame, Hint, View } from '../view.js';
import type { Detail } from './run-entry.js';
import type { Timeline } from './timeline.js';

const EMPTY = ['', dim('  Type a command. Equal answers appear once, and the odd ones stand out.')];

/** The transcript, in a window that scrolls. */
export class FoldView implements View {
  readonly #timeline: Timeline;
  readonly #pager: Pager;
  #area: TerminalSize;
  #chosen: Detail = 'default';
  /** A search goes through the exact answers, since a summary leaves text out. */
  #isSearched = false;

  constructor(hostViews: HostViews, timeline: Timeline, area: TerminalSize) {
    this.#timeline = timeline;
    this.#area = area;
    this.#pager = new Pager('end', hostViews.changed);
    hostViews.session.on('runStart', (run) => {
      if (hostViews.isOwn(run)) this.#chosen = 'default';
    });
  }

  get scrolledBack(): boolean {
    return !this.#pager.following || this.#isSearched;
  }

  get hints(): Hint[] {
    const run = this.#timeline.lastRun;
    const toggle: Hint = ['F4', run?.isSummarised(this.#detail) ? 'exact answers' : 'summary'];
    return [...(run?.comparison.canBeSummarised ? [toggle] : []), ['Ctrl-S', 'search']];
  }

  /** Whether it shows this result as a summary. */
  summarises(results: ResultSet): boolean {
    const run = this.#timeline.lastRun;
    return run?.comparison.results === results && run.isSummarised(this.#detail);
  }

  draw(area: TerminalSize): Frame {
    this.#area = area;
    const sections = this.#timeline.sections(area, this.#detail);
    const rows = this.#pager.show(sections, area);
    return {
      rows: sections.length > 0 ? rows : EMPTY,
      position: this.scrolledBack ? this.#pager.position : '',
      spots: () => this.#pager.spots(),
      notices: this.#pager.inWindow.flatMap(({ notices = [] }) => notices),
    };
  }

  follow(): void {
    this.#isSearched = false;
    this.#pager.follow();
  }

  pager(): Pager {
    this.draw(this.#area);
    return this.#pager;
  }

  searchable(): Searchable {
    this.#isSearched = true;
    return this.pager();
  }

  /** For an older result too: with nothing to summarise in the last one, it shows every answer exactly. */
  toggle(): void {
    const run = this.#timeline.lastRun;
    const wantsSummary = run?.comparison.canBeSummarised ? !run.isSummarised(this.#detail) : this.#detail === 'exact';
    const isDefault = !run?.comparison.canBeSummarised || run.comparison.needsSummary;
    this.#chosen = !wantsSummary ? 'exact' : isDefault ? 'default' : 'summary';
    this.follow();
  }

  get #detail(): Detail {
    return this.#isSearched ? 'exact' : this.#chosen;
  }
}
