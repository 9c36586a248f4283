import { Box, Transform } from 'ink';
import type { ReactElement } from 'react';
import { fit, widthOf } from './cells.js';
import { dim, honey, magenta, red, type Style } from './style.js';

/** Ink caches every text that it measures for good, so rows go in through a transform over a constant placeholder. */
export function Rows({ rows, width }: { rows: readonly string[]; width: number }): ReactElement {
  return (
    <Box width={width} height={rows.length} flexShrink={0}>
      <Transform transform={(_, index) => rows[index] ?? ''}>{rows.map(() => ' ').join('\n')}</Transform>
    </Box>
  );
}

const BORDERS = { quiet: dim, focus: honey, alarm: red, odd: magenta } satisfies Record<string, Style>;

export interface PanelProps {
  readonly width: number;
  readonly height: number;
  readonly border: keyof typeof BORDERS;
  readonly title: string;
  /** At the right of the top edge. */
  readonly state: string;
  /** At the right of the bottom edge. */
  readonly note: string;
  readonly rows: readonly string[];
}

/** A titled box. The focused one has heavy lines, which show without colour. */
export function Panel({ width, height, border, title, state, note, rows }: PanelProps): ReactElement {
  const paint = BORDERS[border];
  const [across = '', down = '', ...corners] = border === 'focus' ? '━┃┏┓┗┛' : '─│╭╮╰╯';
  const inner = Math.max(0, width - 2);
  const side = Array.from({ length: Math.max(0, height - 2) }, () => paint(down));
  const edge = (left: string, right: string, corner: number): string => {
    const end = right === '' ? '' : ` ${fit(right, inner - 4 - Math.min(widthOf(left), Math.floor(inner / 2)))} `;
    const start = left === '' ? '' : ` ${fit(left, inner - widthOf(end) - 2)} `;
    const line = across.repeat(Math.max(0, inner - widthOf(start) - widthOf(end)));
    return paint(corners[corner] ?? '') + start + paint(line) + end + paint(corners[corner + 1] ?? '');
  };
  return (
    <Box flexDirection="column" width={width} flexShrink={0}>
      <Rows rows={[edge(title, state, 0)]} width={width} />
      <Box>
        <Rows rows={side} width={1} />
        <Rows rows={rows.slice(0, side.length)} width={inner} />
        <Rows rows={side} width={1} />
      </Box>
      <Rows rows={[edge('', note, 2)]} width={width} />
    </Box>
  );
}
