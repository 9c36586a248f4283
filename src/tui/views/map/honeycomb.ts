import type { TerminalSize } from '../../../transport/transport.js';
import { type Point, pad, widthOf } from '../../draw/cells.js';
import { bold, dim, honey, inverse, type Style, underline } from '../../draw/style.js';
import { MARKED } from '../cursor.js';

export interface Cell {
  readonly host: string;
  readonly sign: string;
  readonly paint: Style;
  /** Failed, down, asking or odd. Such a cell is filled with its colour. */
  readonly notable: boolean;
  /** Its value in the field that shades the map. */
  readonly value?: string;
  /** A word or two, for cells that are large enough. */
  readonly label: () => string;
}

/** The hosts that are drawn in a way of their own. */
export interface Emphasis {
  /** Its page is shown, where the hosts need several. */
  readonly focus: string | undefined;
  readonly pointed: string | undefined;
  readonly marked: { has(host: string): boolean };
}

export interface Honeycomb {
  readonly rows: string[];
  /** The middle of each cell that is drawn, in the hosts' order. */
  readonly places: ReadonlyMap<string, Point>;
}

// Room for a state such as `✗ exit 1`.
const HEXAGON = { leastInside: 8, mostInside: 20 };
/** Largest first. `slope` is the number of rows in each half, and `padding` widens the cell. */
const HEXAGON_SIZES = [
  { slope: 4, padding: 12 },
  { slope: 3, padding: 8 },
  { slope: 2, padding: 4 },
  { slope: 2, padding: 2 },
  { slope: 2, padding: 0 },
];
// Cells across for each cell down, for a honeycomb that has about the shape of a screen.
const WIDTH_PER_HEIGHT = 2.5;
const DOTS_WIDTH_PER_HEIGHT = 1.5;
const LONGEST_VALUE = 8;

/** The largest cells that fit: hexagons, then tiles with a name or a value, and last one sign a host. */
export function honeycomb(
  cells: readonly Cell[],
  emphasis: Emphasis,
  area: TerminalSize,
  nameWidth: number,
): Honeycomb {
  const narrowest = Math.max(HEXAGON.leastInside, Math.min(HEXAGON.mostInside, nameWidth + 2));
  const longest = cells.reduce((most, { value = '' }) => Math.max(most, value.length), 0);
  const valueWidth = Math.min(LONGEST_VALUE, longest);
  const both = ({ host, value = '' }: Cell): string => `${pad(host, nameWidth)} ${value.padStart(valueWidth)}`;
  for (const { slope, padding } of HEXAGON_SIZES) {
    const comb = hexagons(cells, emphasis, area, slope, narrowest + padding);
    if (comb) return comb;
  }
  return (
    (valueWidth === 0
      ? tiles(cells, emphasis, area, nameWidth, ({ host }) => host)
      : (tiles(cells, emphasis, area, nameWidth + 1 + valueWidth, both) ??
        tiles(cells, emphasis, area, valueWidth, ({ value = '' }) => value.padStart(valueWidth)))) ??
    dots(cells, emphasis, area, nameWidth)
  );
}

/** `step` is the distance from one column of hexagons to the next. */
function hexagons(
  cells: readonly Cell[],
  emphasis: Emphasis,
  area: TerminalSize,
  slope: number,
  step: number,
): Honeycomb | undefined {
  const maxColumns = Math.floor((area.cols - slope) / step);
  const maxRows = Math.floor((area.rows - slope - 1) / (2 * slope));
  if (maxColumns < 1 || maxRows < 1 || cells.length > maxColumns * maxRows) return undefined;
  const preferred = Math.ceil(Math.sqrt(cells.length * WIDTH_PER_HEIGHT));
  const rowCount = Math.min(maxRows, Math.ceil(cells.length / Math.min(maxColumns, preferred)));
  const perRow = Math.ceil(cells.length / Math.max(1, rowCount));
  const left = Math.floor((area.cols - perRow * step - slope) / 2);
  const placed = cells.map((cell, index) => {
    const column = index % perRow;
    return { cell, index, x: left + column * step, y: (2 * Math.floor(index / perRow) + (column % 2)) * slope };
  });

  const canvas: string[][] = [];
  const put = (x: number, y: number, text: string): void => {
    canvas[y] ??= [];
    const row = canvas[y];
    for (let offset = widthOf(text) - 1; offset >= 0; offset--) row[x + offset] = offset === 0 ? text : '';
  };
  // Neighbours share walls, so the cells whose walls have a colour are drawn last.
  const layerOf = ({ host, notable }: Cell): number => (host === emphasis.pointed ? 2 : Number(notable));
  for (const { cell, index, x, y } of placed.toSorted((a, b) => layerOf(a.cell) - layerOf(b.cell))) {
    for (const [dy, { indent, parts }] of hexagonRows(cell, emphasis, slope, step).entries()) {
      // The roof is the floor of the cell above, which stays filled.
      if (dy === 0 && cells[index - perRow]?.notable) continue;
      let at = x + indent;
      for (const part of parts) {
        put(at, y + dy, part);
        at += widthOf(part);
      }
    }
  }
  const rows = Array.from(canvas, (row = []) => Array.from(row, (text = ' ') => text).join(''));
  const middle = Math.floor((step + slope) / 2);
  return { rows, places: new Map(placed.map(({ cell, x, y }) => [cell.host, { x: x + middle, y: y + slope }])) };
}

/** The roof, and then each row as its left wall, its inside and its right wall. */
function hexagonRows(
  { host, paint, notable, label }: Cell,
  { pointed, marked }: Emphasis,
  slope: number,
  step: number,
): { indent: number; parts: string[] }[] {
  const isPointed = host === pointed;
  const wall: Style = isPointed ? (text) => honey(bold(text)) : notable ? paint : dim;
  const fill: Style = notable ? (text) => paint(inverse(bold(text))) : String;
  const inside = (row: number, width: number): string => {
    if (row === slope && isPointed) return honey(inverse(bold(centred(`▸${host}`, width))));
    if (row === slope) return fill(bold(centred(host, width)));
    if (row === slope + 1) return notable ? fill(centred(label(), width)) : centred(paint(label()), width);
    if (row === slope - 1 && marked.has(host)) return fill(centred(notable ? MARKED : honey(MARKED), width));
    return row === 2 * slope && !notable ? wall('_'.repeat(width)) : fill(' '.repeat(width));
  };
  const rows = Array.from({ length: 2 * slope }, (_, at) => {
    const isUpper = at < slope;
    const indent = isUpper ? slope - 1 - at : at - slope;
    const [left = '', right = ''] = notable ? (isUpper ? '▟▙' : '▜▛') : isUpper ? '╱╲' : '╲╱';
    return { indent, parts: [wall(left), inside(at + 1, step + slope - 2 - 2 * indent), wall(right)] };
  });
  return [{ indent: slope, parts: [(notable && !isPointed ? dim : wall)('_'.repeat(step - slope))] }, ...rows];
}

/** One row a cell: its sign, and a text of `textWidth` cells. */
function tiles(
  cells: readonly Cell[],
  { pointed, marked }: Emphasis,
  area: TerminalSize,
  textWidth: number,
  textOf: (cell: Cell) => string,
): Honeycomb | undefined {
  const step = textWidth + 4;
  const maxColumns = Math.floor((area.cols - 1) / step);
  if (maxColumns < 1 || cells.length > maxColumns * area.rows) return undefined;
  // Rows of ten keep numbered hosts in columns.
  const tens = maxColumns - (maxColumns % 10);
  const perRow = tens * area.rows >= cells.length ? tens : maxColumns;
  const rowCount = Math.ceil(cells.length / perRow);
  const pitch = 2 * rowCount <= area.rows ? 2 : 1;
  const left = Math.ceil((area.cols - Math.min(perRow, cells.length) * step) / 2);
  const rows = Array<string>((rowCount - 1) * pitch + 1).fill(' '.repeat(left));
  const places = new Map<string, Point>();
  for (const [index, cell] of cells.entries()) {
    const { host, sign, paint, notable } = cell;
    const y = Math.floor(index / perRow) * pitch;
    const text = `${pad(textOf(cell), textWidth)} `;
    const isMarked = marked.has(host);
    const shown = isMarked ? MARKED : sign;
    if (host === pointed) rows[y] += honey(inverse(bold(underline(`${shown} ${text}`))));
    else if (notable) rows[y] += paint(inverse(bold(`${shown} ${text}`)));
    else rows[y] += `${(isMarked ? honey : paint)(shown)} ${text}`;
    rows[y] += ' ';
    places.set(host, { x: left + (index % perRow) * step + Math.floor(step / 2), y });
  }
  return { rows, places };
}

function dots(
  cells: readonly Cell[],
  { focus, pointed, marked }: Emphasis,
  area: TerminalSize,
  nameWidth: number,
): Honeycomb {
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
      const isMarked = marked.has(host);
      // A filled cell takes the gap after it too, which makes it a square.
      const text = (isMarked ? MARKED : sign).padEnd(step);
      if (host === pointed) return honey(inverse(underline(text)));
      return notable ? paint(inverse(bold(text))) : (isMarked ? honey : paint)(text);
    });
    const name = margin > 1 ? dim(pad(row[0]?.host ?? '', margin - 2)) : '';
    return ' '.repeat(left) + pad(name, margin + shift) + signs.join('');
  });
  return { rows, places };
}

function centred(text: string, width: number): string {
  return pad(' '.repeat(Math.max(0, Math.floor((width - widthOf(text)) / 2))) + text, width);
}
