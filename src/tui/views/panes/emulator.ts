import type { IModes, Terminal } from '@xterm/headless';
import { createEmulator } from '../../../expect/emulator.js';
import type { TerminalSize } from '../../../transport/transport.js';
import type { Point } from '../../draw/strips.js';
import { rowOf } from './cell-rows.js';
import { ENTER_FULL_SCREEN, LEAVE_FULL_SCREEN, type OutputBuffer } from './output-buffer.js';

// Enough to fill a pane that grows to the whole screen. Real scrollback is made from the tape when it is wanted.
const LIVE_SCROLLBACK = 120;
const SCROLLBACK = 10_000;
// More than this between two frames is a flood, of which only the end would be seen.
const FLOOD_BYTES = 16 * 1024;
// A full-screen program draws on what it drew before, so much more of it is worth reading.
const FULL_SCREEN_FLOOD_BYTES = 128 * 1024;
// A program that waits for its answers asks a handful of things at once.
const REPLIES_PER_FRAME = 16;

/** The rows that have scrolled by, as far back as the tape reaches. */
export async function scrollbackOf(tape: OutputBuffer, size: TerminalSize): Promise<string[]> {
  const terminal = createEmulator(size, { scrollback: SCROLLBACK });
  await parse(terminal, lastLines(tape.backlog.slice(0), SCROLLBACK));
  const { normal, active } = terminal.buffer;
  const rows = [...new Set([normal, active])].flatMap((buffer) => {
    const cell = buffer.getNullCell();
    const all = Array.from({ length: buffer.length }, (_, y) => rowOf(buffer.getLine(y), size.cols, cell));
    return all.slice(0, all.findLastIndex((row) => row !== '') + 1);
  });
  terminal.dispose();
  return rows;
}

/** A live terminal that follows a tape, a frame at a time. */
export class Emulator {
  readonly #terminal: Terminal;
  #read = 0;
  #replies: string[] = [];
  readonly #tape: OutputBuffer;
  readonly #liveFrom: number;

  /** What lies before `liveFrom` on the tape is a replay. */
  constructor(tape: OutputBuffer, size: TerminalSize, liveFrom: number) {
    this.#tape = tape;
    this.#liveFrom = liveFrom;
    this.#terminal = createEmulator(size, { scrollback: LIVE_SCROLLBACK });
    this.#terminal.onData((reply) => {
      if (this.#replies.length < REPLIES_PER_FRAME) this.#replies.push(reply);
    });
  }

  get modes(): IModes {
    return this.#terminal.modes;
  }

  /** Reads what is new on the tape. Resolves to the answers that the running program waits for. */
  async catchUp(size: TerminalSize): Promise<string> {
    const { backlog, answerFrom } = this.#tape;
    const terminal = this.#terminal;
    if (terminal.cols !== size.cols || terminal.rows !== size.rows) terminal.resize(size.cols, size.rows);
    const from = this.#skipAhead();
    const liveFrom = Math.min(backlog.total, Math.max(from, this.#liveFrom, answerFrom));
    const [replay, live] = [backlog.slice(from, liveFrom), backlog.slice(liveFrom)];
    this.#read = backlog.total;
    await parse(terminal, replay);
    this.#replies = [];
    await parse(terminal, live);
    return answerFrom === this.#tape.answerFrom ? this.#replies.join('') : '';
  }

  /** `height` rows that hold the latest output, and where the cursor is among them. */
  view(height: number, cursor: 'hidden' | 'drawn' | 'real'): { rows: string[]; cursor: Point } {
    const { cols, rows: screenRows, buffer: buffers } = this.#terminal;
    const buffer = buffers.active;
    const cursorRow = buffer.baseY + buffer.cursorY;
    const cursorX = Math.min(buffer.cursorX, cols - 1);
    let last = buffer.baseY + screenRows - 1;
    const lowest = cursor !== 'hidden' || cursorX > 0 ? cursorRow : buffer.baseY;
    while (last > lowest && buffer.getLine(last)?.translateToString(true) === '') last--;
    // Once the screen has filled, the row that waits for more output is better spent on the row that scrolled off.
    const top = buffer.cursorY === screenRows - 1 ? 0 : buffer.baseY;
    const first = Math.min(Math.max(top, last - height + 1), cursorRow);
    const cell = buffer.getNullCell();
    const rows = Array.from({ length: Math.min(height, last - first + 1) }, (_, y) =>
      rowOf(buffer.getLine(first + y), cols, cell, cursor === 'drawn' && first + y === cursorRow ? cursorX : -1),
    );
    return { rows, cursor: { x: cursorX, y: cursorRow - first } };
  }

  dispose(): void {
    this.#terminal.dispose();
  }

  /** Where to read on. */
  #skipAhead(): number {
    const { backlog, fullScreen } = this.#tape;
    const earliest = Math.max(backlog.start, backlog.total - (fullScreen ? FULL_SCREEN_FLOOD_BYTES : FLOOD_BYTES));
    if (this.#read >= earliest) return this.#read;
    const wasFullScreen = this.#terminal.buffer.active.type === 'alternate';
    const switchScreen = fullScreen ? ENTER_FULL_SCREEN : LEAVE_FULL_SCREEN;
    this.#terminal.write(`\x18\x1b[0m${wasFullScreen === fullScreen ? '' : switchScreen}\r`);
    return fullScreen ? earliest : backlog.total - lastLines(backlog.slice(earliest), LIVE_SCROLLBACK).length;
  }
}

function parse(terminal: Terminal, bytes: Buffer): Promise<void> {
  return new Promise((resolve) => (bytes.length === 0 ? resolve() : terminal.write(bytes, resolve)));
}

function lastLines(bytes: Buffer, count: number): Buffer {
  let at = bytes.length;
  for (let seen = 0; seen <= count; seen++) {
    at = at > 0 ? bytes.lastIndexOf(0x0a, at - 1) : -1;
    if (at < 0) return bytes;
  }
  return bytes.subarray(at + 1);
}
