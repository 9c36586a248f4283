import { wrap } from '../draw/cells.js';
import { Pager, SECTION_LINES, type Section } from '../views/pager.js';
import { Memo } from '../views/view.js';

// A local command may print for ever; the oldest lines make way.
const KEPT = { lines: 20_000, characters: 2_000_000 };
// A report that is whole within this time is read from its start. One that keeps coming is followed.
const AT_ONCE_MS = 500;

interface LineSection extends Section {
  readonly lines: readonly string[];
  readonly characters: number;
}

/** Text that lies over the bottom of the view: a report, the help, the demo's welcome, or the details of a question. */
export class Overlay {
  readonly kind: 'report' | 'help' | 'welcome' | 'question';
  readonly title: string;
  readonly pager: Pager;
  readonly #layOut: ((width: number) => readonly string[]) | undefined;
  #followFrom = Date.now() + AT_ONCE_MS;
  #appended: readonly LineSection[] = [];
  readonly #laidOut = new Memo<readonly Section[]>();

  /** Its text comes either from `layOut`, for each width, or from `append`. `changed` asks for a new frame. */
  constructor(
    kind: Overlay['kind'],
    title: string,
    changed: () => void,
    layOut?: (width: number) => readonly string[],
  ) {
    this.kind = kind;
    this.title = title;
    this.pager = new Pager('start', changed);
    this.#layOut = layOut;
  }

  append(lines: readonly string[]): void {
    const sections = [...this.#appended];
    const rest = [...(sections.pop()?.lines ?? []), ...lines.slice(-KEPT.lines)];
    for (let at = 0; at < rest.length; at += SECTION_LINES)
      sections.push(sectionOf(rest.slice(at, at + SECTION_LINES)));
    let characters = 0;
    const tooOld = sections.findLastIndex((section, index) => {
      characters += section.characters;
      return characters > KEPT.characters && index < sections.length - 1;
    });
    this.#appended = sections.slice(tooOld + 1).slice(-KEPT.lines / SECTION_LINES);
    if (Date.now() < this.#followFrom) return;
    this.#followFrom = Number.POSITIVE_INFINITY;
    this.pager.follow();
  }

  sections(width: number): readonly Section[] {
    const layOut = this.#layOut;
    return layOut ? this.#laidOut.get([width], () => [sectionOf(layOut(width))]) : this.#appended;
  }
}

function sectionOf(lines: readonly string[]): LineSection {
  const characters = lines.reduce((sum, line) => sum + line.length, 0);
  return { lines, characters, rows: (width) => lines.flatMap((line) => wrap(line, width)) };
}
