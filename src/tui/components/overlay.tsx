import { Box, Text } from 'ink';
import type { ReactElement } from 'react';
import type { Overlay } from '../state/overlay.js';
import type { Mouse } from '../terminal/decoder.js';
import { WHEEL_ROWS } from '../views/pager.js';
import { exactly } from '../views/view.js';
import { Line } from './common.js';
import { Rows } from './regions.js';

/** A column on each side. */
export const OVERLAY_MARGINS = 2;

interface OverlayProps {
  readonly overlay: Overlay;
  readonly rows: readonly string[];
  readonly height: number;
}

/** A titled rule, and under it the rows that the overlay's pager shows. */
export function OverlayPanel({ overlay: { title, pager }, rows, height }: OverlayProps): ReactElement {
  const onMouse = ({ action }: Mouse): void => {
    if (action === 'up' || action === 'down') pager.scroll(action === 'up' ? -WHEEL_ROWS : WHEEL_ROWS);
  };
  return (
    <>
      <Box height={1}>
        <Rule width={1} />
        <Box paddingX={1}>
          <Line bold>{title}</Line>
        </Box>
        <Rule />
        {pager.position !== '' && (
          <Box flexShrink={0}>
            <Text dimColor>{` ${pager.position} ─`}</Text>
          </Box>
        )}
      </Box>
      <Rows rows={exactly(height - 1, rows).map((row) => ` ${row}`)} onMouse={onMouse} />
    </>
  );
}

/** With no width, it fills what is left of the row. */
function Rule({ width }: { width?: number }): ReactElement {
  const topOnly = { borderLeft: false, borderRight: false, borderBottom: false };
  return <Box width={width} minWidth={1} flexGrow={width ? 0 : 1} borderStyle="single" borderDimColor {...topOnly} />;
}
