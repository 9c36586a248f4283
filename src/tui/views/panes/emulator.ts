import type { IModes, Terminal } from '@xterm/headless';
import { createEmulator } from '../../../expect/emulator.js';
import { ENTER_FULL_SCREEN, LEAVE_FULL_SCREEN } from '../../../text/screens.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { type Point, widthOf } from '../../draw/cells.js';
import type { HostViews } from '../host-views.js';
import { lastLines } from '../output-sections.js';
import { Memo } from '../view.js';
import { WRAP_MARK_WIDTH, wrapLine } from '../wrapping.js';
import { linesOf, rowOf } from './cell-rows.js';
import type { OutputBuffer } from './output-buffer.js';

// Enough to fill a pane that grows to the whole screen. Real scrollback is made from the backlog when it is wanted.
const LIVE_SCROLLBACK = 120;
// More than this between two frames is a flood, of which only the end would be seen.
const FLOOD_BYTES = 16 * 1024;
// A full-screen program draws on what it drew before, so much more of it is worth reading.
const FULL_SCREEN_FLOOD_BYTES = 128 * 1024;
// A program that waits for its answers asks a handful of things at once.
const REPLIES_PER_FRAME = 16;
// A terminal takes up to half a megabyte, so of a thousand hosts out of sight only some can have one.
const MAX_HIDDEN = 64;
/** Asks for the cursor's place or the terminal's kind, or starts a full-screen program. */
const NEEDS_TERMINAL = /\x1b\[(?:\??[56]n|>?0?c|\?1049h)/;

interface Picture {
  readonly rows: readonly string[];
  readonly cursor: Point;
}

/** A live terminal that follows a host's output, a frame at a time. */
export class Emulator {
  readonly #terminal: Terminal;
  #read = 0;
  #replies: string[] = [];
  #picture = new Memo<Picture>();
  readonly #output: OutputBuffer;
  readonly #liveFrom: number;

  /** What lies before `liveFrom` in the backlog is a replay. */
  constructor(output: OutputBuffer, size: TerminalSize, liveFrom: number) {
    this.#output = output;
    this.#liveFrom = liveFrom;
    this.#terminal = createEmulator(size, { scrollback: LIVE_SCROLLBACK });
    this.#terminal.onData((reply) => {
      if (this.#replies.length < REPLIES_PER_FRAME) this.#replies.push(reply);
    });
  }

  get modes(): IModes {
    return this.#terminal.modes;
  }

  /** Reads the new output. Resolves to the answers that the running program waits for. */
  async catchUp(size: TerminalSize): Promise<string> {
    const { backlog, answerFrom } = this.#output;
    const terminal = this.#terminal;
    if (terminal.cols !== size.cols || terminal.rows !== size.rows) terminal.resize(size.cols, size.rows);
    const from = this.#skipAhead();
    const liveFrom = Math.min(backlog.total, Math.max(from, this.#liveFrom, answerFrom));
    const [replay, live] = [backlog.slice(from, liveFrom), backlog.slice(liveFrom)];
    this.#read = backlog.total;
    await parse(terminal, replay);
    this.#replies = [];
    await parse(terminal, live);
    if (replay.length + live.length > 0) this.#picture = new Memo();
    return answerFrom === this.#output.answerFrom ? this.#replies.join('') : '';
  }

  /** The latest output, in at most `area`, and where the cursor is in it. */
  view(area: TerminalSize, withCursor: boolean): Picture {
    const { fullScreen } = this.#output;
    const key = [area.cols, area.rows, this.#terminal.cols, this.#terminal.rows, withCursor, fullScreen];
    return this.#picture.get(key, () => (fullScreen ? this.#screen(area) : this.#latestLines(area, withCursor)));
  }

  dispose(): void {
    this.#terminal.dispose();
  }

  /** The screen cell for cell, from its top unless that would hide the cursor of an editor. */
  #screen({ rows: height, cols }: TerminalSize): Picture {
    const buffer = this.#terminal.buffer.active;
    const first = this.#output.alternate ? Math.max(0, buffer.cursorY - height + 1) : 0;
    const scratch = buffer.getNullCell();
    const rows = Array.from({ length: Math.min(height, this.#terminal.rows) }, (_, y) =>
      rowOf(buffer.getLine(buffer.baseY + first + y), cols, scratch),
    );
    return { rows, cursor: { x: Math.min(buffer.cursorX, cols - 1), y: buffer.cursorY - first } };
  }

  /** The terminal is as wide as the whole screen, so its lines are wrapped again for a narrower pane. */
  #latestLines(area: TerminalSize, withCursor: boolean): Picture {
    const { cols, rows: screenRows, buffer: buffers } = this.#terminal;
    const buffer = buffers.active;
    const cursorRow = buffer.baseY + buffer.cursorY;
    let last = buffer.baseY + screenRows - 1;
    const lowest = withCursor || buffer.cursorX > 0 ? cursorRow : buffer.baseY;
    while (last > lowest && buffer.getLine(last)?.translateToString(true) === '') last--;
    // Once the screen has filled, the row that waits for more output is better spent on the row that scrolled off.
    const top = buffer.cursorY === screenRows - 1 ? 0 : buffer.baseY;
    const first = Math.max(top, last - area.rows + 1);
    const rows: string[] = [];
    const cursor = { x: 0, y: 0 };
    let cursorLine = cursorRow;
    while (cursorLine > first && buffer.getLine(cursorLine)?.isWrapped) cursorLine--;
    const linesAbove = withCursor ? linesOf(buffer, first, cursorLine - 1, cols).length : -1;
    for (const [index, line] of linesOf(buffer, first, last, cols).entries()) {
      const wrapped = wrapLine(line, area.cols);
      if (index === linesAbove) {
        const { x, y } = placeIn(wrapped, (cursorRow - cursorLine) * cols + buffer.cursorX);
        Object.assign(cursor, { x: Math.min(x, area.cols - 1), y: rows.length + y });
      }
      rows.push(...wrapped);
    }
    const hidden = Math.max(0, rows.length - area.rows);
    return { rows: rows.slice(hidden), cursor: { x: cursor.x, y: Math.max(0, cursor.y - hidden) } };
  }

  /** The offset in the backlog to read on from. After a flood it skips to the end, and resets the terminal's state. */
  #skipAhead(): number {
    const { backlog, fullScreen, alternate } = this.#output;
    const earliest = Math.max(backlog.start, backlog.total - (fullScreen ? FULL_SCREEN_FLOOD_BYTES : FLOOD_BYTES));
    if (this.#read >= earliest) return this.#read;
    const wasAlternate = this.#terminal.buffer.active.type === 'alternate';
    const switchScreen = alternate ? ENTER_FULL_SCREEN : LEAVE_FULL_SCREEN;
    this.#terminal.write(`\x18\x1b[0m${wasAlternate === alternate ? '' : switchScreen}\r`);
    return fullScreen ? earliest : backlog.total - lastLines(backlog.slice(earliest), LIVE_SCROLLBACK).length;
  }
}

export function parse(terminal: Terminal, bytes: Buffer): Promise<void> {
  return new Promise((resolve) => (bytes.length === 0 ? resolve() : terminal.write(bytes, resolve)));
}

/** Where a cell of a line is among the rows that it was wrapped into. */
function placeIn(rows: readonly string[], cell: number): Point {
  let x = cell;
  for (const [y, row] of rows.slice(0, -1).entries()) {
    if (x < widthOf(row)) return { x, y };
    x += WRAP_MARK_WIDTH - widthOf(row);
  }
  return { x, y: rows.length - 1 };
}

/** Keeps a live terminal for each host that is on the screen, or whose program needs one. */
export class Emulators {
  readonly #live = new Map<string, { emulator: Emulator; output: OutputBuffer }>();
  /** Where in its backlog each host began to need a terminal. */
  readonly #needed = new Map<string, number>();
  readonly #hostViews: HostViews;

  constructor(hostViews: HostViews) {
    this.#hostViews = hostViews;
    hostViews.session.on('terminal', (host, chunk) => {
      if (this.#needed.has(host) || this.#needed.size >= MAX_HIDDEN || !chunk.includes(0x1b)) return;
      if (!NEEDS_TERMINAL.test(chunk.toString('latin1'))) return;
      this.#needed.set(host, hostViews.outputOf(host).backlog.total - chunk.length);
    });
    hostViews.session.on('state', (host) => this.#needed.delete(host));
  }

  of(host: string): Emulator | undefined {
    return this.#live.get(host)?.emulator;
  }

  async catchUp(visible: readonly string[], sizeOf: (host: string) => TerminalSize): Promise<void> {
    const { session } = this.#hostViews;
    // A host that has printed nothing needs no terminal, which keeps the library out of the first frame.
    const wanted = new Set(
      [...visible, ...this.#needed.keys()].filter(
        (host) => session.hosts.has(host) && this.#hostViews.outputOf(host).backlog.total > 0,
      ),
    );
    for (const [host, { emulator, output }] of this.#live) {
      if (wanted.has(host) && output === this.#hostViews.outputOf(host)) continue;
      emulator.dispose();
      this.#live.delete(host);
    }
    for (const host of wanted) {
      const output = this.#hostViews.outputOf(host);
      const emulator =
        this.of(host) ?? new Emulator(output, sizeOf(host), this.#needed.get(host) ?? output.backlog.total);
      this.#live.set(host, { emulator, output });
    }
    await Promise.all(
      [...this.#live].map(async ([host, { emulator }]) => {
        const replies = await emulator.catchUp(sizeOf(host));
        if (replies !== '') session.input.write([host], replies);
      }),
    );
  }
}
