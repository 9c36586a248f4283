import type { TerminalSize } from '../../../transport/transport.js';
import { type Point, pad, widthOf } from '../../draw/cells.js';
import { bold, dim, honey, inverse, type Style, underline } from '../../draw/style.js';

export interface Cell {
  readonly host: string;
  readonly sign: string;
  readonly paint: Style;
  /** Failed, down, asking or odd. */
  readonly notable: boolean;
  /** A word or two, for cells that are large enough. */
  readonly label: () => string;
}

export interface Honeycomb {
  readonly rows: string[];
  /** Cells in a row: the step from a host to the one below it. */
  readonly perRow: number;
  /** The middle of each cell that is drawn. */
  readonly places: ReadonlyMap<string, Point>;
}

// Room for a state such as `✗ exit 1`.
const HEXAGON = { leastInside: 8, mostInside: 20, height: 4 };
// Cells across for each cell down, for a honeycomb that has about the shape of a screen.
const WIDTH_PER_HEIGHT = 2.5;
const DOTS_WIDTH_PER_HEIGHT = 1.5;

/** Named hexagons where they fit, else one sign a host. */
export function honeycomb(
  cells: readonly Cell[],
  focus: string | undefined,
  area: TerminalSize,
  nameWidth: number,
): Honeycomb {
  const narrowest = Math.max(HEXAGON.leastInside, Math.min(HEXAGON.mostInside, nameWidth + 2));
  return (
    hexagons(cells, focus, area, narrowest + 2) ??
    hexagons(cells, focus, area, narrowest) ??
    dots(cells, focus, area, nameWidth)
  );
}

function hexagons(
  cells: readonly Cell[],
  focus: string | undefined,
  area: TerminalSize,
  inside: number,
): Honeycomb | undefined {
  const maxColumns = Math.floor((area.cols - 2) / inside);
  const maxRows = Math.floor((area.rows - 3) / HEXAGON.height);
  if (maxColumns < 1 || maxRows < 1 || cells.length > maxColumns * maxRows) return undefined;
  const preferred = Math.ceil(Math.sqrt(cells.length * WIDTH_PER_HEIGHT));
  const rowCount = Math.min(maxRows, Math.ceil(cells.length / Math.min(maxColumns, preferred)));
  const perRow = Math.ceil(cells.length / Math.max(1, rowCount));
  const left = Math.floor((area.cols - perRow * inside - 2) / 2);

  const canvas: string[][] = [];
  const put = (x: number, y: number, text: string): void => {
    canvas[y] ??= [];
    const row = canvas[y];
    for (let offset = 0; offset < widthOf(text); offset++) row[x + offset] = offset === 0 ? text : '';
  };
  const places = new Map<string, Point>();
  // The focused cell comes last, so that its walls are drawn over its neighbours'.
  const ordered = [...cells.entries()].sort(([, a], [, b]) => Number(a.host === focus) - Number(b.host === focus));
  for (const [index, { host, paint, label }] of ordered) {
    const column = index % perRow;
    const x = left + column * inside;
    const y = Math.floor(index / perRow) * HEXAGON.height + (column % 2) * 2;
    const wall = host === focus ? honey : dim;
    const floor = wall('_'.repeat(inside - 2));
    put(x + 2, y, floor);
    put(x + 2, y + 4, floor);
    for (const [dx, dy, slope] of [
      [1, 1, '╱'],
      [0, 2, '╱'],
      [0, 3, '╲'],
      [1, 4, '╲'],
    ] as const) {
      put(x + dx, y + dy, wall(slope));
      put(x + inside + 1 - dx, y + dy, wall(slope === '╱' ? '╲' : '╱'));
    }
    put(x + 1, y + 2, centred(host === focus ? inverse(bold(host)) : bold(host), inside));
    put(x + 1, y + 3, centred(paint(label()), inside));
    places.set(host, { x: x + Math.floor(inside / 2), y: y + 2 });
  }
  const rows = Array.from(canvas, (row = []) => Array.from(row, (text = ' ') => text).join(''));
  return { rows, perRow, places };
}

function dots(cells: readonly Cell[], focus: string | undefined, area: TerminalSize, nameWidth: number): Honeycomb {
  const height = Math.max(1, area.rows);
  const named = Math.min(nameWidth, Math.floor(area.cols / 5)) + 2;
  const capacity = (margin: number, step: number): number => Math.max(1, Math.floor((area.cols - margin - 1) / step));
  // Each row starts with its first host's name, and cells have a gap, for as long as every host still shows.
  const styles = [
    [named, 2],
    [1, 2],
    [named, 1],
  ] as const;
  const [margin, step] = styles.find((style) => capacity(style[0], style[1]) * height >= cells.length) ?? [1, 1];
  const least = Math.ceil(cells.length / height);
  const run = Math.ceil(Math.max(least, Math.sqrt(cells.length * DOTS_WIDTH_PER_HEIGHT)) / 10) * 10;
  const perRow = Math.min(capacity(margin, step), run);
  const left = Math.max(0, Math.floor((area.cols - margin - perRow * step) / 2));

  const perPage = perRow * height;
  const focused = cells.findIndex(({ host }) => host === focus);
  const page = cells.slice(Math.max(0, focused - (focused % perPage))).slice(0, perPage);
  const places = new Map<string, Point>();
  const rows = Array.from({ length: Math.ceil(page.length / perRow) }, (_, y) => {
    const row = page.slice(y * perRow, (y + 1) * perRow);
    const shift = (y % 2) * (step - 1);
    const signs = row.map(({ host, sign, paint, notable }, column) => {
      places.set(host, { x: left + margin + shift + column * step, y });
      if (host === focus) return honey(inverse(underline(sign)));
      return paint(notable ? inverse(bold(sign)) : sign === '⬢' ? dim(sign) : sign);
    });
    const name = margin > 1 ? dim(pad(row[0]?.host ?? '', margin - 2)) : '';
    return ' '.repeat(left) + pad(name, margin + shift) + signs.join(' '.repeat(step - 1));
  });
  return { rows, perRow, places };
}

function centred(text: string, width: number): string {
  return pad(' '.repeat(Math.max(0, Math.floor((width - widthOf(text)) / 2))) + text, width);
}
