import { closeSync, constants, openSync } from 'node:fs';
import { constants as system } from 'node:os';
import { resolve } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { UsageError } from '../../text/errors.js';
import { type Ending, TERMINAL_TYPE, type Terminal, type TerminalSize } from '../transport.js';
import { forkOnTerminal, resizeTerminal } from './native.js';
import { CLOSED, cannotStart, checkProgram, HANGUP_GRACE_MS, type ProgramOptions, sendSignal } from './program.js';
import { PtyMaster } from './pty-master.js';

/** A local program on a terminal of its own. */
export interface Pty extends Terminal {
  readonly pid: number;
  /** The terminal's path, such as `/dev/pts/3`. */
  readonly device: string;
  /** How the program ended, as soon as it has: unlike `ended` this waits for no reader, and outlasts `close()`. */
  readonly exited: Promise<Ending>;
  /** Does nothing once the program has ended. */
  kill(signal: NodeJS.Signals): void;
}

export interface PtyOptions extends ProgramOptions {
  readonly size: TerminalSize;
  /** The default is hive's own `TERMINAL_TYPE`. */
  readonly term?: string;
}

/** These describe the terminal that we run in, and would mislead a program on another one. */
const OUTER_TERMINAL = ['COLUMNS', 'LINES', 'TERMCAP', 'TMUX', 'TMUX_PANE', 'STY', 'WINDOW', 'WINDOWID'];
/** The kernel keeps each dimension in 16 bits. */
const MAX_DIMENSION = 0xffff;

export function spawnPty(file: string, args: readonly string[], options: PtyOptions): Pty {
  checkSize(options.size);
  checkProgram(file, args, options);
  return new LocalPty(file, args, options);
}

export function checkSize({ rows, cols }: TerminalSize): void {
  if ([rows, cols].every((length) => Number.isInteger(length) && length > 0 && length <= MAX_DIMENSION)) return;
  throw new UsageError(`a terminal cannot have ${rows} rows and ${cols} columns: give 1 to ${MAX_DIMENSION} of each`);
}

class LocalPty implements Pty {
  readonly pid: number;
  readonly device: string;
  readonly stdin: Writable;
  readonly stdout: Readable;
  readonly exited: Promise<Ending>;
  readonly ended: Promise<Ending>;
  readonly #master: PtyMaster;
  /** The program's side. While we hold it open, the program's exit cannot discard what it wrote last. */
  #held: number | undefined;
  #running = true;
  #killer: NodeJS.Timeout | undefined;
  #end: (ending: Ending) => void = () => {};

  constructor(file: string, args: readonly string[], options: PtyOptions) {
    let exit: (ending: Ending) => void;
    this.exited = new Promise((settle) => {
      exit = settle;
    });
    const setting = { env: environmentFor(options), cwd: options.cwd ?? '', size: options.size };
    const { fd, pid, pty } = forkOnTerminal(file, args, setting, (code, signal) => {
      this.#running = false;
      clearTimeout(this.#killer);
      exit(signal === 0 ? { kind: 'exit', code } : { kind: 'signal', signal: nameOf(signal) });
      this.#master.drain();
      this.#release();
    });
    this.pid = pid;
    this.device = pty;
    this.#master = new PtyMaster(fd);
    this.stdin = this.#master.input;
    this.stdout = this.#master.output;
    this.ended = new Promise((settle) => {
      this.#end = settle;
      this.stdout.once('close', () => void this.exited.then(settle));
    });
    try {
      this.#held = openSync(pty, constants.O_RDWR | constants.O_NOCTTY);
    } catch (error) {
      this.close();
      throw cannotStart(file, error);
    }
  }

  resize(size: TerminalSize): void {
    checkSize(size);
    if (this.#master.isOpen) resizeTerminal(this.#master.fd, size);
  }

  kill(signal: NodeJS.Signals): void {
    if (this.#running) sendSignal(this.pid, signal);
  }

  close(): void {
    // Closing our side hangs up only if no other process has inherited it, so hive signals too. The program is stopped
    // meanwhile, or the second hang-up could land in the middle of its clean-up.
    this.kill('SIGSTOP');
    this.kill('SIGHUP');
    this.#release();
    if (!this.#running) {
      void this.exited.then(this.#end);
      return;
    }
    this.#end(CLOSED);
    this.kill('SIGCONT');
    this.#killer ??= setTimeout(() => sendSignal(-this.pid, 'SIGKILL'), HANGUP_GRACE_MS);
  }

  #release(): void {
    this.#master.close();
    if (this.#held !== undefined) closeSync(this.#held);
    this.#held = undefined;
  }
}

function environmentFor({ env, cwd, term = TERMINAL_TYPE }: PtyOptions): NodeJS.ProcessEnv {
  const base =
    env ?? Object.fromEntries(Object.entries(process.env).filter(([name]) => !OUTER_TERMINAL.includes(name)));
  return { ...base, TERM: term, ...(cwd === undefined ? {} : { PWD: resolve(cwd) }) };
}

function nameOf(signal: number): string {
  const entry = Object.entries(system.signals).find(([, number]) => number === signal);
  return entry ? entry[0].slice('SIG'.length) : String(signal);
}
