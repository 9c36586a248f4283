import type { TerminalSize } from '../../transport/transport.js';
import type { Point } from '../draw/cells.js';
import { RESET, withoutColour } from '../draw/style.js';
import type { TerminalDevice } from './device.js';

// Presses, releases and drags, in the form that has no limit on the column.
const MOUSE_ON = '\x1b[?1000h\x1b[?1002h\x1b[?1006h';
const MOUSE_OFF = '\x1b[?1006l\x1b[?1002l\x1b[?1000l';
// The alternate screen, bracketed paste, and no wrapping: a row that is too wide must not push the others down.
const TAKE = '\x1b[?1049h\x1b[?2004h\x1b[?7l';
export const RESTORE = `${RESET}${MOUSE_OFF}\x1b[?7h\x1b[?2004l\x1b[?1049l\x1b[?25h`;
const BEGIN_FRAME = '\x1b[?2026h\x1b[?25l';
const END_FRAME = '\x1b[?2026l';
// No layout fits in less. A terminal that is smaller still shows a corner of this.
const SMALLEST: TerminalSize = { rows: 5, cols: 20 };

export interface ScreenFrame {
  readonly rows: readonly string[];
  readonly cursor: Point | undefined;
  /** Whether the terminal reports the mouse, or keeps it for its own selection. */
  readonly mouse: boolean;
}

/** The alternate screen of one terminal. Every control sequence that the interface sends is written here. */
export class AlternateScreen {
  readonly #device: TerminalDevice;
  /** What the terminal shows. Undefined while the screen is not ours. */
  #shown: ScreenFrame | undefined;

  constructor(device: TerminalDevice) {
    this.#device = device;
  }

  get size(): TerminalSize {
    const { rows, cols } = this.#device.size;
    return { rows: Math.max(SMALLEST.rows, rows), cols: Math.max(SMALLEST.cols, cols) };
  }

  get canPaint(): boolean {
    return this.#shown !== undefined && !this.#device.isBacklogged;
  }

  take(): void {
    this.#device.setRawMode(true);
    if (!this.#shown) this.#device.write(TAKE);
    this.#shown = { rows: [], cursor: undefined, mouse: false };
  }

  release(): void {
    if (!this.#shown) return;
    this.#shown = undefined;
    this.#device.write(RESTORE);
    this.#device.setRawMode(false);
  }

  /** Makes the next frame write every row. */
  invalidate(): void {
    this.#shown &&= { ...this.#shown, rows: [] };
  }

  /** Writes only what differs from the last frame. */
  paint(frame: ScreenFrame): void {
    const shown = this.#shown;
    if (!shown) return;
    const { rows, cursor, mouse } = frame;
    let changes = mouse === shown.mouse ? '' : mouse ? MOUSE_ON : MOUSE_OFF;
    for (const [y, row] of rows.entries()) {
      if (row !== shown.rows[y])
        changes += `\x1b[${y + 1}H${RESET}\x1b[K${this.#device.colour ? row : withoutColour(row)}`;
    }
    this.#shown = frame;
    if (changes === '' && cursor?.x === shown.cursor?.x && cursor?.y === shown.cursor?.y) return;
    const place = cursor ? `\x1b[${cursor.y + 1};${cursor.x + 1}H\x1b[?25h` : '';
    this.#device.write(BEGIN_FRAME + changes + place + END_FRAME);
  }

  /** Asks the terminal to put text on the clipboard (OSC 52). */
  copy(text: string): void {
    this.#device.write(`\x1b]52;c;${Buffer.from(text).toString('base64')}\x07`);
  }
}
