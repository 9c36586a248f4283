import { constants } from 'node:os';
import type { Readable, Writable } from 'node:stream';
import type { EditFile } from '../commands/frontend.js';
import { causeOf, codeOf, HiveError } from '../text/errors.js';
import type { Asker } from '../transport/asker.js';
import type { TerminalDevice } from '../tui/terminal/device.js';

export const EXIT = { ok: 0, failed: 1, usage: 2, unreachable: 3 } as const;
/** The signals that a call handles. */
export const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export type CallerOutput = Writable & { readonly isTTY?: boolean; readonly columns?: number };

export type CallerTerminal = TerminalDevice & { close(): void };

/** Whoever runs `hive`: this process, or a client at the other end of a kept session's socket. */
export interface Caller {
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly pid: number;
  /** Only a client has one here. Any other caller's umask is that of this process. */
  readonly umask?: number;
  /** Both its input and its output are terminals. */
  readonly isOnTerminal: boolean;
  readonly stdout: CallerOutput;
  /** The same object as `stdout` where both lead to one place, since two writers would cut into each other's lines. */
  readonly stderr: CallerOutput;
  /** This is undefined where there is no terminal to ask questions on. */
  readonly asker: Asker | undefined;
  /** Nothing is read until this is called. */
  stdin(): Readable;
  /** Takes over the caller's terminal, for the interface. */
  openTerminal(colour: boolean): Promise<CallerTerminal>;
  /** The caller's editor, which has the terminal to itself while it runs. Throws a `UsageError` if it cannot run one. */
  editor(): EditFile;
  /** From now on, signals go to the listener. `SIGKILL` means that the caller has gone. */
  onSignal(listener: (signal: NodeJS.Signals) => void): void;
}

/** The status that a shell would report for a program that this signal ended. */
export function exitStatusFor(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}

/** Resolves once the text has been taken. A reader that has gone is no error. */
export function print(stream: CallerOutput, text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    const settle = (error?: Error | null): void =>
      error && codeOf(error) !== 'EPIPE'
        ? reject(new HiveError(`cannot write the output: ${causeOf(error)}`))
        : resolve();
    stream.once('error', settle).write(text, settle);
  });
}
