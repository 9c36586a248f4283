import { EventEmitter } from 'node:events';
import type { TerminalSize } from '../../transport/transport.js';
import type { Point } from '../draw/strips.js';
import { RESET, withoutColour } from '../draw/style.js';

const MOUSE_ON = '\x1b[?1000h\x1b[?1006h';
const MOUSE_OFF = '\x1b[?1006l\x1b[?1000l';
// The alternate screen, bracketed paste, and no wrapping: a row that is too wide must not push the others down.
const TAKE = '\x1b[?1049h\x1b[?2004h\x1b[?7l';
const RESTORE = `${RESET}${MOUSE_OFF}\x1b[?7h\x1b[?2004l\x1b[?1049l\x1b[?25h`;
const BEGIN_FRAME = '\x1b[?2026h\x1b[?25l';
const END_FRAME = '\x1b[?2026l';
const UNKNOWN_SIZE: TerminalSize = { rows: 24, cols: 80 };
// No layout fits in less. A terminal that is smaller still shows a corner of this.
const SMALLEST: TerminalSize = { rows: 5, cols: 20 };
// These end Node without an `exit` event. Those that ask for an orderly end are the program's to handle.
const FATAL_SIGNALS = ['SIGQUIT', 'SIGABRT', 'SIGALRM', 'SIGUSR2', 'SIGVTALRM', 'SIGXCPU'] as const;

interface TtyEvents {
  data: [chunk: Buffer];
  /** The screen has a new size, or has lost what was drawn. */
  redraw: [];
  hangup: [];
}

/** The user's real terminal. Nothing else in the interface touches it. */
export class Tty extends EventEmitter<TtyEvents> {
  #taken = false;
  #mouse = true;
  #painted: readonly string[] = [];
  #cursor = '';
  readonly #colour: boolean;

  constructor(colour: boolean) {
    super();
    this.#colour = colour;
    this.#take();
    process.stdin.on('data', this.#onData).on('end', this.#onHangup).on('error', this.#onHangup);
    process.stdout.on('resize', this.refresh).on('error', this.#onHangup);
    process.on('SIGTSTP', this.#onStop).on('SIGCONT', this.#onContinue);
    for (const signal of FATAL_SIGNALS) process.on(signal, this.#onFatal);
  }

  get size(): TerminalSize {
    return {
      rows: Math.max(SMALLEST.rows, process.stdout.rows || UNKNOWN_SIZE.rows),
      cols: Math.max(SMALLEST.cols, process.stdout.columns || UNKNOWN_SIZE.cols),
    };
  }

  /** Writes only the rows that differ from the last frame. */
  paint(rows: readonly string[], cursor: Point | undefined): void {
    if (!this.#taken) return;
    let changes = '';
    for (const [y, row] of rows.entries()) {
      if (row !== this.#painted[y]) changes += `\x1b[${y + 1}H${RESET}\x1b[K${this.#colour ? row : withoutColour(row)}`;
    }
    const place = cursor ? `\x1b[${cursor.y + 1};${cursor.x + 1}H\x1b[?25h` : '';
    if (changes !== '' || place !== this.#cursor) process.stdout.write(BEGIN_FRAME + changes + place + END_FRAME);
    this.#painted = rows;
    this.#cursor = place;
  }

  readonly refresh = (): void => {
    this.#painted = [];
    this.emit('redraw');
  };

  reportMouse(on: boolean): void {
    this.#mouse = on;
    if (this.#taken) process.stdout.write(on ? MOUSE_ON : MOUSE_OFF);
  }

  /** Stops the whole job, as Ctrl-Z does outside raw mode, and returns when it is continued. */
  suspend(): void {
    this.#stop(0);
  }

  /** `lastWords` stay on the user's own screen. */
  close(lastWords: readonly string[] = []): void {
    this.#restore();
    for (const line of lastWords) process.stdout.write(`${line}\n`);
    // The error listeners stay: a terminal that has gone away reports the last write later.
    process.stdin.off('data', this.#onData).pause();
    process.stdout.off('resize', this.refresh);
    process.off('SIGTSTP', this.#onStop).off('SIGCONT', this.#onContinue);
    for (const signal of FATAL_SIGNALS) process.off(signal, this.#onFatal);
  }

  readonly #onData = (chunk: Buffer): void => void this.emit('data', chunk);
  readonly #onHangup = (): void => void this.emit('hangup');
  readonly #onStop = (): void => this.#stop(process.pid);

  readonly #onFatal = (signal: NodeJS.Signals): void => {
    this.close();
    process.kill(process.pid, signal);
  };

  readonly #onContinue = (): void => {
    // After SIGSTOP the shell has put its own modes back, while Node still believes in raw mode.
    process.stdin.setRawMode(false);
    this.#take();
    // A resize while hive was stopped was told to the shell alone.
    process.kill(process.pid, 'SIGWINCH');
    this.refresh();
  };

  #stop(pid: number): void {
    this.#restore();
    process.off('SIGTSTP', this.#onStop);
    process.kill(pid, 'SIGTSTP');
    process.on('SIGTSTP', this.#onStop);
    // With no job control the signal is ignored, and no SIGCONT follows.
    this.#take();
    this.refresh();
  }

  #take(): void {
    process.stdin.setRawMode(true);
    if (!this.#taken) process.stdout.write(TAKE + (this.#mouse ? MOUSE_ON : ''));
    this.#taken = true;
  }

  #restore(): void {
    if (!this.#taken) return;
    this.#taken = false;
    process.stdout.write(RESTORE);
    process.stdin.setRawMode(false);
  }
}
