import { Box, type DOMElement, measureElement } from 'ink';
import { type ReactElement, type RefObject, useLayoutEffect, useRef, useState } from 'react';
import type { TerminalSize } from '../transport/transport.js';
import { AppContext, type AppScope } from './components/common.js';
import { Footer } from './components/footer.js';
import type { inputRows } from './components/input-rows.js';
import { MessageArea } from './components/message-area.js';
import { OVERLAY_MARGINS, OverlayPanel } from './components/overlay.js';
import { Rows } from './components/regions.js';
import { StatusBar } from './components/status-bar.js';
import type { Section } from './views/pager.js';
import type { Frame } from './views/view.js';

/** The status bar and the footer. */
const BARS = 2;

/** The room for a view while nothing covers it, above one row of messages and an input line of one row. */
export function viewAreaOf({ rows, cols }: TerminalSize): TerminalSize {
  return { cols, rows: Math.max(1, rows - BARS - 2) };
}

interface AppProps extends AppScope {
  readonly input: ReturnType<typeof inputRows>;
  readonly overlayText: readonly Section[];
}

/** The whole screen. The messages, the input line and an overlay take what they need, and the view gets the rest. */
export function App({ input, overlayText, ...scope }: AppProps): ReactElement {
  const { state, controls, size } = scope;
  const { overlay, views } = state;
  const [messages, neededByMessages] = useHeight();
  const messageHeight = Math.max(1, Math.min(Math.floor(size.rows / 3), neededByMessages));
  const free = Math.max(0, size.rows - BARS - messageHeight - input.rows.length);
  const overlayRows = overlay?.pager.show(overlayText, { cols: size.cols - OVERLAY_MARGINS, rows: free - 1 }) ?? [];
  const overlayHeight = overlay ? Math.min(free, overlay.kind === 'help' ? free : overlayRows.length + 1) : 0;
  const viewHeight = free - overlayHeight;
  const view: Frame = viewHeight > 0 ? views.draw({ cols: size.cols, rows: viewHeight }) : { rows: [] };
  return (
    <AppContext value={scope}>
      <Box flexDirection="column">
        <StatusBar />
        <Rows
          rows={view.rows}
          cursor={input.cursor ? undefined : view.cursor}
          onMouse={(mouse) => controls.mouseInView(mouse)}
        />
        {overlay && overlayHeight > 0 && <OverlayPanel overlay={overlay} rows={overlayRows} height={overlayHeight} />}
        <Box height={messageHeight} flexDirection="column" justifyContent="flex-end" overflowY="hidden">
          <Box ref={messages} flexDirection="column" flexShrink={0}>
            <MessageArea inView={view.notices} />
          </Box>
        </Box>
        <Rows {...input} />
        <Footer />
      </Box>
    </AppContext>
  );
}

/** A ref for a `Box`, and the height that its content needs. A change renders again before the frame is painted. */
function useHeight(): [RefObject<DOMElement | null>, number] {
  const ref = useRef<DOMElement>(null);
  const [height, setHeight] = useState(0);
  useLayoutEffect(() => setHeight(ref.current ? measureElement(ref.current).height : 0));
  return [ref, height];
}
