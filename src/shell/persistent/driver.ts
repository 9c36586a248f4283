import type { TimeLimit } from '../outcome.js';
import type { Execution } from './execution.js';
import type { Mark } from './marks.js';
import type { SudoAnswering } from './sudo-prompts.js';
import type { TranscriptSink } from './transcript.js';

/** Once an outcome is known, it waits no longer than this for the host to be ready again, since the host may be silent. */
export const OUTCOME_MS = 3000;

/** What reads the next line that is typed at a terminal. */
export type PromptInfo =
  /** A POSIX shell that hive has set up, and that reports exit codes. */
  | { readonly kind: 'shell' }
  /** Another program, or a device. */
  | {
      readonly kind: 'program';
      /** The prompt is one such as Python's `...`, where an empty line ends the block. */
      readonly isMidBlock: boolean;
      /** There is an error pattern. Without one, every reply counts as a success. */
      readonly seesFailures: boolean;
    };

export interface RunOptions extends TimeLimit {
  /** The command is hive's own, and must leave the history and `$?` as they were. */
  readonly own?: boolean;
  /** Has sudo's prompts answered, if the shell is the login user's own. */
  readonly sudo?: SudoAnswering;
}

/** What a driver needs from the `Shell` that holds it. */
export interface DriverOwner {
  /** Receives what the host printed outside any command. */
  showIdle(chunk: Buffer): void;
  notify(text: string): void;
  hangUp(reason: string): void;
}

/**
 * One way to run commands on a terminal and to tell when each has ended. `GatedShell` goes by the marks that a POSIX
 * shell prints, and `PromptedProgram` by the text of a prompt. A driver runs one execution at a time.
 */
export interface Driver {
  readonly prompt: PromptInfo;
  /** The execution whose command may still read keys. */
  readonly execution: Execution | undefined;
  /** Settles when the driver may be ready for a command. It is undefined if the driver is ready now. */
  readonly busyUntil: Promise<unknown> | undefined;
  /** Types a command. The driver must be ready. */
  run(command: string, sink: TranscriptSink, options: RunOptions): Execution;
  /** Takes charge of an execution that this driver did not type. */
  adopt(execution: Execution): void;
  /** Gives up the current execution without ending it, so that another driver can adopt it. */
  release(): Execution | undefined;
  /** Ends the current execution, because the caller knows that the terminal is ready for the next command. */
  endExecution(): void;
  interrupt(): void;
  onText(chunk: Buffer): void;
  /** Returns false for a mark that is part of a command's output. */
  onMark(mark: Mark): boolean;
  /** The terminal is gone. This ends the execution that was under way. */
  onClose(reason: string): void;
}
