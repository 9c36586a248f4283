import type { TerminalSize } from '../../../transport/transport.js';

export interface Grid {
  readonly columns: number;
  readonly rows: number;
  /** The inside of the smallest pane. */
  readonly inner: TerminalSize;
}

// These two sizes include the border. In less than the first, output is hard to read.
const READABLE: TerminalSize = { cols: 50, rows: 10 };
// For a user who has asked for panes, and would rather see more of them.
const SMALLEST: TerminalSize = { cols: 40, rows: 6 };
// What programs are written for. More than this adds little.
const AMPLE: TerminalSize = { cols: 80, rows: 24 };
export const BORDER = 2;

/** Whether `count` panes are all large enough to read. */
export function panesFit(count: number, area: TerminalSize): boolean {
  const most = mostPanes(area, READABLE);
  return count <= most.cols * most.rows;
}

/** The grid that gives `count` panes the most useful size; where they do not all fit, the grid of one page. */
export function gridFor(count: number, area: TerminalSize, inOneColumn = false): Grid {
  const least = panesFit(count, area) ? READABLE : SMALLEST;
  const most = mostPanes(area, inOneColumn ? { cols: area.cols, rows: SMALLEST.rows } : least);
  const panes = Math.max(1, Math.min(count, most.cols * most.rows));
  const grids = Array.from({ length: Math.min(panes, most.cols) }, (_, index) =>
    gridOf(index + 1, Math.ceil(panes / (index + 1)), area),
  );
  return grids
    .filter(({ rows }) => rows <= most.rows)
    .reduce((best, grid) => (usefulness(grid) > usefulness(best) ? grid : best));
}

/** `total` in `parts` whole shares that differ by one at most. */
export function shares(total: number, parts: number): number[] {
  return Array.from({ length: parts }, (_, index) => Math.floor(total / parts) + (index < total % parts ? 1 : 0));
}

function mostPanes(area: TerminalSize, pane: TerminalSize): TerminalSize {
  return { cols: Math.max(1, Math.floor(area.cols / pane.cols)), rows: Math.max(1, Math.floor(area.rows / pane.rows)) };
}

/** Panes in one column have only a title, so that a line as wide as the screen fits. */
function gridOf(columns: number, rows: number, area: TerminalSize): Grid {
  const inner = {
    cols: Math.max(2, columns > 1 ? Math.floor(area.cols / columns) - BORDER : area.cols),
    rows: Math.max(1, Math.floor(area.rows / rows) - (columns > 1 ? BORDER : 1)),
  };
  return { columns, rows, inner };
}

/** Width counts for more than height: a wrapped table is harder to read than a short one. */
function usefulness({ inner }: Grid): number {
  return Math.min(inner.cols, AMPLE.cols) ** 2 * Math.min(inner.rows, AMPLE.rows) + inner.rows / AMPLE.rows;
}
