import type { TerminalSize } from '../../../transport/transport.js';
import { dim } from '../../draw/style.js';
import type { HostViews } from '../host-views.js';
import { Pager } from '../pager.js';
import type { Frame, View } from '../view.js';
import type { Timeline } from './timeline.js';

const EMPTY = ['', dim('  Type a command. Equal answers appear once, and the odd ones stand out.')];

/** The transcript, in a window that scrolls. */
export class FoldView implements View {
  readonly #hostViews: HostViews;
  readonly #timeline: Timeline;
  readonly #pager: Pager;

  constructor(hostViews: HostViews, timeline: Timeline) {
    this.#hostViews = hostViews;
    this.#timeline = timeline;
    this.#pager = new Pager('end', hostViews.changed);
  }

  get scrolledBack(): boolean {
    return !this.#pager.following;
  }

  draw(area: TerminalSize): Frame {
    const all = this.#timeline.rows(area, this.#hostViews);
    const rows = this.#pager.view(all.length > 0 ? all : EMPTY, area.rows);
    return { rows, position: this.scrolledBack ? this.#pager.position : '' };
  }

  follow(): void {
    this.#pager.follow();
  }

  pager(): Pager {
    return this.#pager;
  }
}
