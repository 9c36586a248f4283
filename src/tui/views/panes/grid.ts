import type { TerminalSize } from '../../../transport/transport.js';

export interface Grid {
  readonly columns: number;
  readonly rows: number;
  /** The inside of the smallest pane. */
  readonly inner: TerminalSize;
}

// With its border: a name and an exit code in the title, and a command with three rows of answer.
const SMALLEST: TerminalSize = { cols: 26, rows: 6 };
// What programs are written for. More than this adds little.
const AMPLE: TerminalSize = { cols: 80, rows: 24 };
export const BORDER = 2;

/** The grid that gives `count` panes the most useful size; where they do not all fit, the grid of one page. */
export function gridFor(count: number, area: TerminalSize): Grid {
  const maxColumns = Math.max(1, Math.floor(area.cols / SMALLEST.cols));
  const maxRows = Math.max(1, Math.floor(area.rows / SMALLEST.rows));
  const panes = Math.max(1, Math.min(count, maxColumns * maxRows));
  const grids = Array.from({ length: Math.min(panes, maxColumns) }, (_, index) =>
    gridOf(index + 1, Math.ceil(panes / (index + 1)), area),
  );
  return grids.filter(({ rows }) => rows <= maxRows).reduce((best, grid) => (worth(grid) > worth(best) ? grid : best));
}

/** `total` in `parts` whole shares that differ by one at most. */
export function shares(total: number, parts: number): number[] {
  return Array.from({ length: parts }, (_, index) => Math.floor(total / parts) + (index < total % parts ? 1 : 0));
}

function gridOf(columns: number, rows: number, area: TerminalSize): Grid {
  const inner = {
    cols: Math.max(2, Math.floor(area.cols / columns) - BORDER),
    rows: Math.max(1, Math.floor(area.rows / rows) - BORDER),
  };
  return { columns, rows, inner };
}

/** Width counts for more than height: a wrapped table is harder to read than a short one. */
function worth({ inner }: Grid): number {
  return Math.min(inner.cols, AMPLE.cols) ** 2 * Math.min(inner.rows, AMPLE.rows) + inner.rows / AMPLE.rows;
}
