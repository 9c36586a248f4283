import { wrap } from '../draw/cells.js';
import { Pager } from '../views/pager.js';

// A local command may print for ever; the oldest lines make way.
const KEPT = { lines: 20_000, characters: 2_000_000 };
// A report that is whole within this time is read from its start. One that keeps coming is followed.
const AT_ONCE_MS = 500;

/** Text that lies over the bottom of the view: a report, the help, the demo's welcome, or the details of a question. */
export class Overlay {
  readonly kind: 'report' | 'help' | 'welcome' | 'question';
  readonly title: string;
  readonly pager = new Pager('start');
  readonly #layOut: (width: number) => readonly string[];
  #followFrom = Date.now() + AT_ONCE_MS;
  #lines: string[] = [];
  #wrapped: { width: number; rows: string[] } | undefined;

  /** `layOut` gives lines that depend on the width; `append` adds lines that are merely wrapped. */
  constructor(kind: Overlay['kind'], title: string, layOut: (width: number) => readonly string[] = () => []) {
    this.kind = kind;
    this.title = title;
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
    this.#wrapped = undefined;
    if (Date.now() < this.#followFrom) return;
    this.#followFrom = Number.POSITIVE_INFINITY;
    this.pager.follow();
  }

  rows(width: number): readonly string[] {
    if (this.#wrapped?.width !== width) {
      this.#wrapped = { width, rows: [...this.#layOut(width), ...this.#lines].flatMap((line) => wrap(line, width)) };
    }
    return this.#wrapped.rows;
  }
}
