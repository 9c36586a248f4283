import type { TerminalSize } from '../../transport/transport.js';
import { fit, wrap } from '../draw/cells.js';
import { type Strip, stripsOf } from '../draw/strips.js';
import { bold, dim } from '../draw/style.js';
import { Pager } from '../views/pager.js';

// A local command may print for ever; the oldest lines make way.
const KEPT = { lines: 20_000, characters: 2_000_000 };
// A report that is whole within this time is read from its start. One that keeps coming is followed.
const AT_ONCE_MS = 500;

/** Text that lies over the bottom of the view: a report, the help, or the details of a question. */
export class Overlay {
  readonly pager = new Pager('start');
  #followFrom = Date.now() + AT_ONCE_MS;
  #lines: string[] = [];
  #drawn: { width: number; rows: string[] } | undefined;
  readonly #title: string;
  readonly #layOut: (width: number) => readonly string[];

  /** `layOut` gives lines that depend on the width; `append` adds lines that are merely wrapped. */
  constructor(
    readonly kind: 'report' | 'help' | 'welcome' | 'question',
    title: string,
    layOut: (width: number) => readonly string[] = () => [],
  ) {
    this.#title = title;
    this.#layOut = layOut;
  }

  append(lines: readonly string[]): void {
    const all = this.#lines.concat(lines).slice(-KEPT.lines);
    let characters = 0;
    const tooOld = all.findLastIndex((line) => {
      characters += line.length;
      return characters > KEPT.characters;
    });
    this.#lines = all.slice(tooOld + 1);
    this.#drawn = undefined;
    if (Date.now() < this.#followFrom) return;
    this.#followFrom = Number.POSITIVE_INFINITY;
    this.pager.follow();
  }

  /** As high as its text needs, within `area`. */
  draw(area: TerminalSize): { strips: Strip[]; height: number } {
    const width = area.cols - 2;
    if (this.#drawn?.width !== width) {
      this.#drawn = { width, rows: [...this.#layOut(width), ...this.#lines].flatMap((line) => wrap(line, width)) };
    }
    const height = Math.max(0, Math.min(area.rows, this.kind === 'help' ? area.rows : this.#drawn.rows.length + 1));
    const rows = this.pager.view(this.#drawn.rows, height - 1).map((row) => ` ${row}`);
    const { position } = this.pager;
    const title = fit(this.#title, area.cols - position.length - 8);
    const note = position === '' ? '' : ` ${position} ─`;
    const [rule = ''] = wrap(`${dim('─')} ${bold(title)} ${dim('─'.repeat(area.cols))}`, area.cols - note.length, 1);
    return { strips: stripsOf([rule + dim(note), ...rows], height), height };
  }
}
