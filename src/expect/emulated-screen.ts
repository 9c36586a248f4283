import type { Terminal } from '@xterm/headless';
import type { TerminalSize } from '../transport/transport.js';
import { createEmulator } from './emulator.js';

/** Hundreds of screens. Of the output before the first look, only this much of the end is replayed. */
const MAX_BACKLOG = 1024 * 1024;
/** What a step is counted as at least, which bounds their number too. */
const MIN_STEP_COST = 16;

type Step = Buffer | TerminalSize;
/** xterm's public `write` takes effect only later. */
type Emulator = Terminal & { readonly _core: { writeSync(data: Uint8Array): void } };

/** What a terminal would show. Emulating is slow, so none is done, or even loaded, until somebody looks. */
export class EmulatedScreen {
  #size: TerminalSize;
  #steps: Step[] = [];
  #cost = 0;
  #emulator: Emulator | undefined;
  readonly #convertEol: boolean;

  /** `convertEol` takes LF for CRLF, for output that has passed through no terminal driver. */
  constructor(size: TerminalSize, convertEol: boolean) {
    this.#convertEol = convertEol;
    this.#size = size;
  }

  record(step: Step): void {
    this.#steps.push(step);
    this.#cost += costOf(step);
    if (this.#cost < 2 * MAX_BACKLOG) return;
    if (this.#emulator) this.#replay();
    else this.#forgetOldest();
  }

  text(): string {
    const { buffer, rows } = this.#replay();
    const lineAt = (row: number): string => buffer.active.getLine(buffer.active.baseY + row)?.translateToString() ?? '';
    return Array.from({ length: rows }, (_, row) => lineAt(row).trimEnd())
      .join('\n')
      .trimEnd();
  }

  #replay(): Emulator {
    this.#emulator ??= createEmulator(this.#size, { convertEol: this.#convertEol, scrollback: 0 }) as Emulator;
    for (const step of this.#steps) {
      if (Buffer.isBuffer(step)) this.#emulator._core.writeSync(step);
      else this.#emulator.resize(step.cols, step.rows);
    }
    this.#steps = [];
    this.#cost = 0;
    return this.#emulator;
  }

  #forgetOldest(): void {
    let count = 0;
    for (const step of this.#steps) {
      if (this.#cost - costOf(step) < MAX_BACKLOG) break;
      this.#cost -= costOf(step);
      if (!Buffer.isBuffer(step)) this.#size = step;
      count++;
    }
    this.#steps = this.#steps.slice(count);
  }
}

function costOf(step: Step): number {
  return Math.max(MIN_STEP_COST, Buffer.isBuffer(step) ? step.length : 0);
}
