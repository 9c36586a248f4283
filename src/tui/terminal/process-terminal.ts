import { EventEmitter } from 'node:events';
import type { TerminalSize } from '../../transport/transport.js';
import type { TerminalDevice, TerminalEvents } from './device.js';

// These end Node without an `exit` event. Those that ask for an orderly end are the program's to handle.
const FATAL_SIGNALS = ['SIGQUIT', 'SIGABRT', 'SIGALRM', 'SIGUSR2', 'SIGVTALRM', 'SIGXCPU'] as const;

/** The terminal on this process's standard input and output, with the signals that concern it. */
export class ProcessTerminal extends EventEmitter<TerminalEvents> implements TerminalDevice {
  readonly colour: boolean;
  #isClosed = false;

  constructor(colour: boolean) {
    super();
    this.colour = colour;
    process.stdin.on('end', this.#onHangup).on('error', this.#onHangup);
    process.stdout.on('resize', this.#onResize).on('drain', this.#onDrain).on('error', this.#onHangup);
    process.on('exit', this.close);
    this.#take();
  }

  get size(): TerminalSize {
    return { rows: process.stdout.rows || 24, cols: process.stdout.columns || 80 };
  }

  get isBacklogged(): boolean {
    return process.stdout.writableNeedDrain;
  }

  write(text: string): void {
    process.stdout.write(text);
  }

  setRawMode(on: boolean): void {
    process.stdin.setRawMode(on);
  }

  suspend(): void {
    this.#stop(0);
  }

  /** Leaves the terminal to another program, such as an editor, for as long as `work` takes. */
  async lend(work: () => Promise<void>): Promise<void> {
    this.#release();
    try {
      await work();
    } finally {
      if (!this.#isClosed) {
        this.#take();
        this.#onContinue();
      }
    }
  }

  readonly close = (): void => {
    this.#isClosed = true;
    this.#release();
    // The error listeners stay: a terminal that has gone away reports the last write later.
    process.stdout.off('resize', this.#onResize).off('drain', this.#onDrain);
    process.off('exit', this.close);
  };

  #take(): void {
    process.stdin.on('data', this.#onData).resume();
    process.on('SIGTSTP', this.#onStop).on('SIGCONT', this.#onContinue);
    for (const signal of FATAL_SIGNALS) process.on(signal, this.#onFatal);
  }

  #release(): void {
    this.emit('release');
    process.stdin.off('data', this.#onData).pause();
    process.off('SIGTSTP', this.#onStop).off('SIGCONT', this.#onContinue);
    for (const signal of FATAL_SIGNALS) process.off(signal, this.#onFatal);
  }

  readonly #onData = (chunk: Buffer): void => void this.emit('data', chunk);
  readonly #onResize = (): void => void this.emit('resize');
  readonly #onDrain = (): void => void this.emit('drain');
  readonly #onHangup = (): void => void this.emit('hangup');
  readonly #onStop = (): void => this.#stop(process.pid);

  readonly #onFatal = (signal: NodeJS.Signals): void => {
    this.close();
    process.kill(process.pid, signal);
  };

  readonly #onContinue = (): void => {
    // After SIGSTOP the shell has put its own modes back, while Node still believes in raw mode.
    process.stdin.setRawMode(false);
    // A resize while hive was stopped was told to the shell alone.
    process.kill(process.pid, 'SIGWINCH');
    this.emit('resume');
  };

  #stop(pid: number): void {
    this.emit('release');
    process.off('SIGTSTP', this.#onStop);
    process.kill(pid, 'SIGTSTP');
    process.on('SIGTSTP', this.#onStop);
    // With no job control the signal is ignored, and no SIGCONT follows.
    this.emit('resume');
  }
}
