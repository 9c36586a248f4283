import type { EventEmitter } from 'node:events';
import type { TerminalSize } from '../../transport/transport.js';

export interface TerminalEvents {
  data: [chunk: Buffer];
  resize: [];
  hangup: [];
  /** It is no longer backlogged. */
  drain: [];
  /** The screen must be put back at once, because the program on this terminal is about to stop or end. */
  release: [];
  /** The program goes on after a stop, and may take the screen again. */
  resume: [];
}

/** A user's terminal: the process's own, or one at the other end of a socket. */
export interface TerminalDevice extends EventEmitter<TerminalEvents> {
  readonly size: TerminalSize;
  readonly colour: boolean;
  /** Frames are skipped while earlier writes wait to be read. */
  readonly isBacklogged: boolean;
  write(text: string): void;
  setRawMode(on: boolean): void;
  /** Ctrl-Z: emits `release`, stops the job, and emits `resume` when the job is continued. */
  suspend(): void;
}
