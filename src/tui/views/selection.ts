import { type Point, unstyled } from '../draw/cells.js';
import { highlighted, indexAt } from './search.js';
import type { Frame, TextArea } from './view.js';
import { markLength } from './wrapping.js';

/** The rule at the left of a host's output in the fold view. */
const GUTTER = /^ {0,2}│ /;

/** Text that is being selected with the mouse. It keeps the frame that it started on, so the text stands still. */
export class Selection {
  readonly #frame: Frame;
  readonly #area: TextArea;
  readonly #start: Point;
  #end: Point | undefined;

  constructor(frame: Frame, start: Point) {
    const whole = { x: 0, y: 0, width: Number.POSITIVE_INFINITY, rows: frame.rows };
    const holds = ({ x, y, width, rows }: TextArea): boolean =>
      start.x >= x && start.x < x + width && start.y >= y && start.y < y + rows.length;
    this.#frame = frame;
    this.#area = frame.textAreas?.find(holds) ?? whole;
    this.#start = start;
  }

  /** False until the mouse has moved: so far it is a click. */
  get isDragged(): boolean {
    return this.#end !== undefined;
  }

  get rows(): string[] {
    const { x: left, width } = this.#area;
    return this.#frame.rows.map((row, y) => {
      const span = this.#spanAt(y);
      if (!span) return row;
      const plain = unstyled(row);
      return highlighted(row, [[indexAt(plain, left + span.from), indexAt(plain, left + Math.min(width, span.to))]]);
    });
  }

  /** With wrapped lines joined again, and without hive's own margins. */
  get text(): string {
    const lines: string[] = [];
    for (const [y, row] of this.#area.rows.entries()) {
      const span = this.#spanAt(this.#area.y + y);
      if (!span) continue;
      const plain = unstyled(row);
      const mark = markLength(plain);
      const margin = mark || (GUTTER.exec(plain)?.[0].length ?? 0);
      const start = mark > 0 ? (lines.pop() ?? '') : '';
      lines.push(start + plain.slice(Math.max(margin, indexAt(plain, span.from)), indexAt(plain, span.to)));
    }
    return lines
      .map((line) => line.trimEnd())
      .join('\n')
      .trimEnd();
  }

  extendTo(point: Point): void {
    if (this.#end || point.x !== this.#start.x || point.y !== this.#start.y) this.#end = point;
  }

  /** The selected cells of a row of the frame, counted from the area's left edge. */
  #spanAt(y: number): { from: number; to: number } | undefined {
    const { x: left, y: top, rows } = this.#area;
    const [first, last] = [this.#start, this.#end]
      .flatMap((point) => point ?? [])
      .sort((a, b) => a.y - b.y || a.x - b.x);
    if (!first || !last || y < Math.max(top, first.y) || y > Math.min(top + rows.length - 1, last.y)) return undefined;
    const from = y === first.y ? Math.max(0, first.x - left) : 0;
    return { from, to: y === last.y ? Math.max(from, last.x + 1 - left) : Number.POSITIVE_INFINITY };
  }
}
