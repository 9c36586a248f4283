import { fit, pad, widthOf } from '../../draw/cells.js';
import { bold, dim, honey, magenta, red, type Style } from '../../draw/style.js';
import { type HostStatus, signed } from '../host-status.js';
import { exactly } from '../view.js';

const BORDERS = { quiet: dim, focus: honey, alarm: red, odd: magenta } satisfies Record<string, Style>;

export interface Pane {
  /** Its name, after its mark if it has one. */
  readonly host: string;
  readonly status: HostStatus;
  readonly border: keyof typeof BORDERS;
  /** Such as the place in the scrollback. */
  readonly note: string;
  /** Stays in the title where the note and the status have no room. */
  readonly warning?: string;
  /** No wider than the inside, and no more than it holds. */
  readonly rows: readonly string[];
}

/** A pane in a box. The focused one has heavy lines, which show without colour. */
export function boxed({ host, status, border, note, rows }: Pane, width: number, height: number): string[] {
  const paint = BORDERS[border];
  const [across = '', down = '', ...corners] = border === 'focus' ? '━┃┏┓┗┛' : '─│╭╮╰╯';
  const inner = Math.max(0, width - 2);
  const edge = (left: string, right: string, corner: number): string =>
    paint(corners[corner] ?? '') + rule(left, right, across, paint, inner) + paint(corners[corner + 1] ?? '');
  // The time goes to the bottom edge where the top has no room for it.
  const hasRoom = widthOf(host) + widthOf(caption(status)) + 6 <= width;
  return [
    edge(bold(host), caption(hasRoom ? status : { ...status, time: '' }), 0),
    ...exactly(height - 2, rows).map((row) => paint(down) + pad(row, inner) + paint(down)),
    edge('', note || (hasRoom ? '' : dim(status.time)), 2),
  ];
}

/** A pane with only a title, so that its text has the whole width. */
export function titled(
  { host, status, border, note, warning = '', rows }: Pane,
  width: number,
  height: number,
): string[] {
  const paint = BORDERS[border];
  const across = border === 'focus' ? '━' : '─';
  const state = caption(status);
  const right =
    [
      [warning, note, state],
      [warning, state],
    ]
      .map((parts) => parts.filter(Boolean).join('  '))
      .find((text) => widthOf(host) + widthOf(text) + 6 <= width) ??
    (warning || state);
  const title = paint(across) + rule(bold(host), right, across, paint, width - 2) + paint(across);
  return [title, ...exactly(height - 1, rows)];
}

function caption({ condition, label, time }: HostStatus): string {
  return [signed(condition, label), dim(time)].filter(Boolean).join(' ');
}

/** A line of exactly `width` cells, with words at both ends. The left ones keep up to half of it. */
function rule(left: string, right: string, across: string, paint: Style, width: number): string {
  const spaced = (text: string, room: number): string => (text === '' || room < 3 ? '' : ` ${fit(text, room - 2)} `);
  const end = spaced(right, width - 2 - Math.min(widthOf(left), Math.floor(width / 2)));
  const start = spaced(left, width - widthOf(end));
  return start + paint(across.repeat(Math.max(0, width - widthOf(start) - widthOf(end)))) + end;
}
