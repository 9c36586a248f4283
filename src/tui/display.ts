import type { TerminalSize } from '../transport/transport.js';
import { DOCK_ROWS, dock } from './components/input-area.js';
import { LOGO, statusBar } from './components/status-bar.js';
import { PieceRenderer, type Point, type Strip, stripsOf } from './draw/strips.js';
import type { AppState } from './state/app-state.js';
import type { Tty } from './terminal/tty.js';

// The longest that drawing goes on before keys get a turn.
const SLICE_MS = 5;
// When others take long turns, as a thousand logins do, the frame is finished in one go after this time.
const PATIENCE_MS = 150;

/** Puts the workbench on the terminal: the status bar, the view, a overlay, and the dock. */
export class Display {
  readonly #renderer = new PieceRenderer();
  #upper: { rows: readonly string[]; cursor?: Point } = { rows: [] };
  #closed = false;
  readonly #tty: Tty;
  readonly #bench: AppState;

  constructor(tty: Tty, bench: AppState) {
    this.#tty = tty;
    this.#bench = bench;
  }

  /** The room for a view while nothing covers it. */
  readonly viewArea = (): TerminalSize => {
    const { rows, cols } = this.#tty.size;
    return { cols, rows: Math.max(1, rows - 1 - DOCK_ROWS) };
  };

  /** Echoes typing at once, under the view as it was last drawn. */
  drawDock(): void {
    if (this.#closed) return;
    const { size } = this.#tty;
    const { rows, cursor } = dock(this.#bench.dockContent, size);
    const lower = this.#renderer.render({ rows }, size.cols);
    const top = size.rows - lower.length;
    const frame = Array.from({ length: size.rows }, (_, y) => (y < top ? this.#upper.rows[y] : lower[y - top]) ?? '');
    this.#tty.paint(frame, cursor ? { x: cursor.x, y: Math.max(0, top + cursor.y) } : this.#upper.cursor);
  }

  /** Everything above the dock, for the next `drawDock`. */
  async prepareView(): Promise<void> {
    const { cols } = this.#tty.size;
    const { strips, cursor } = this.#compose();
    const rows: string[] = [];
    const start = performance.now();
    let sliceStart = start;
    for (const strip of strips) {
      const top = rows.length;
      for (const piece of strip) {
        if (performance.now() - sliceStart > SLICE_MS && sliceStart - start < PATIENCE_MS) {
          await new Promise(setImmediate);
          sliceStart = performance.now();
        }
        if (this.#closed) return;
        for (const [y, row] of this.#renderer.render(piece, cols).entries())
          rows[top + y] = (rows[top + y] ?? '') + row;
      }
    }
    this.#upper = { rows, cursor };
  }

  close(): void {
    this.#closed = true;
    this.#renderer.close();
  }

  #compose(): { strips: Strip[]; cursor?: Point } {
    const { size } = this.#tty;
    const { link, dockContent } = this.#bench;
    const free = Math.max(0, size.rows - 1 - dock(dockContent, size).rows.length);
    const overlay = dockContent.overlay?.draw({ cols: size.cols, rows: free }) ?? { strips: [], height: 0 };
    const area = { cols: size.cols, rows: free - overlay.height };
    const scene = area.rows > 0 ? link?.views.draw(area) : undefined;
    const status = link ? statusBar(link.hostViews, link.views, size.cols) : LOGO;
    return {
      strips: [...stripsOf([status]), ...stripsOf(scene?.rows ?? [], area.rows), ...overlay.strips],
      cursor: scene?.cursor && { x: scene.cursor.x, y: scene.cursor.y + 1 },
    };
  }
}
