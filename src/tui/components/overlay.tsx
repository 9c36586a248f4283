import { Box, Text } from 'ink';
import type { ReactElement } from 'react';
import type { Overlay } from '../state/overlay.js';
import type { Mouse } from '../terminal/decoder.js';
import { Line } from './common.js';
import { Rows } from './regions.js';

const WHEEL_ROWS = 3;

interface OverlayProps {
  readonly overlay: Overlay;
  readonly rows: readonly string[];
  readonly height: number;
}

/** A titled rule, and under it as many of the rows as fit. */
export function OverlayPanel({ overlay: { title, pager }, rows, height }: OverlayProps): ReactElement {
  const shown = pager.view(rows, height - 1);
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
      <Rows rows={Array.from({ length: height - 1 }, (_, y) => ` ${shown[y] ?? ''}`)} onMouse={onMouse} />
    </>
  );
}

/** With no width, it fills what is left of the row. */
function Rule({ width }: { width?: number }): ReactElement {
  const topOnly = { borderLeft: false, borderRight: false, borderBottom: false };
  return <Box width={width} minWidth={1} flexGrow={width ? 0 : 1} borderStyle="single" borderDimColor {...topOnly} />;
}
