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
const HEXAGON = { leastInside: 8, mostInside: 20, height: 4 };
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
  return (
    hexagons(cells, emphasis, area, narrowest + 4) ??
    hexagons(cells, emphasis, area, narrowest + 2) ??
    hexagons(cells, emphasis, area, narrowest) ??
    (valueWidth === 0
      ? tiles(cells, emphasis, area, nameWidth, ({ host }) => host)
      : (tiles(cells, emphasis, area, nameWidth + 1 + valueWidth, both) ??
        tiles(cells, emphasis, area, valueWidth, ({ value = '' }) => value.padStart(valueWidth)))) ??
    dots(cells, emphasis, area, nameWidth)
  );
}

function hexagons(
  cells: readonly Cell[],
  { pointed, marked }: Emphasis,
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
  const places = new Map(cells.map(({ host }): [string, Point] => [host, { x: 0, y: 0 }]));
  // Neighbours share walls, so the cells whose walls have a colour are drawn last.
  const layerOf = ({ host, notable }: Cell): number => (host === pointed ? 2 : Number(notable));
  const ordered = [...cells.entries()].sort(([, a], [, b]) => layerOf(a) - layerOf(b));
  for (const [index, { host, paint, notable, label }] of ordered) {
    const column = index % perRow;
    const x = left + column * inside;
    const y = Math.floor(index / perRow) * HEXAGON.height + (column % 2) * 2;
    const wall: Style = host === pointed ? (text) => honey(bold(text)) : notable ? paint : dim;
    const fill: Style = notable ? (text) => paint(inverse(bold(text))) : String;
    const floor = wall('_'.repeat(inside - 2));
    if (!cells[index - perRow]?.notable) put(x + 2, y, floor);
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
    const mark = notable ? MARKED : honey(MARKED);
    put(x + 2, y + 1, fill(centred(marked.has(host) ? mark : '', inside - 2)));
    const name =
      host === pointed ? honey(inverse(bold(centred(`▸${host}`, inside)))) : fill(bold(centred(host, inside)));
    put(x + 1, y + 2, name);
    put(x + 1, y + 3, notable ? fill(centred(label(), inside)) : centred(paint(label()), inside));
    if (notable) put(x + 2, y + 4, fill(' '.repeat(inside - 2)));
    places.set(host, { x: x + Math.floor(inside / 2), y: y + 2 });
  }
  const rows = Array.from(canvas, (row = []) => Array.from(row, (text = ' ') => text).join(''));
  return { rows, places };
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
