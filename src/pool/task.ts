import type { Host } from '../hosts/host.js';
import type { Outcome } from '../shell/outcome.js';
import type { Execution } from '../shell/persistent/execution.js';
import type { Shell } from '../shell/persistent/shell.js';
import type { Connection } from '../transport/transport.js';
import type { HostState, Run, ShellInfo } from './events.js';

/** What a task works with, on a host that is logged in. */
export interface TaskContext {
  readonly connection: Connection;
  /** A task on a channel of its own has no shell. */
  readonly shell: Shell | undefined;
  /** The host's own variables, and hive's. */
  readonly env: Readonly<Record<string, string>>;
  readonly readAhead: Backpressure['readAhead'];
}

export const NOT_STARTED: Outcome = {
  status: 'cancelled',
  exit: null,
  error: 'interrupted before it started',
  reason: 'not-started',
};

/** A task that has started. */
export interface RunningTask {
  /** A rejection is the task's failure. */
  readonly done: Promise<Outcome>;
  /** The task logs in again by itself, and a hang-up kills nothing. So a silent host is given up as soon as an idle one is. */
  readonly survivesHangUp?: boolean;
  /** The task takes the host down on purpose and logs in again, so the lines behind it wait for its end. */
  readonly keepsQueue?: boolean;
  /** Interrupts the command, as Ctrl-C does. A second call kills it. */
  interrupt(): void;
  /** Pauses the output for a slow reader. Only work that has a channel of its own needs this. */
  setPaused?(paused: boolean): void;
  /** Gives up on the task: it closes its own channels and stops waiting, and signals nothing. */
  hangUp?(): void;
}

/** One piece of work in a host's queue. */
export interface Task {
  /** What the host's state shows while it runs. Undefined for hive's own commands, which show nothing. */
  readonly command: string | undefined;
  readonly run?: Run;
  /** A held task waits for its batch, and so does everything behind it in the shell's queue. */
  held: boolean;
  /** The task starts even where the shell went with a lost link, on the closed connection, and logs in again itself. */
  readonly logsInAgain?: boolean;
  start(context: TaskContext): RunningTask;
  /** The worker calls this exactly once, whether or not the task started. */
  finish(outcome: Outcome): void;
}

/** What work and typing need of a host's worker. */
export interface TaskHost {
  readonly host: Host;
  readonly name: string;
  readonly state: HostState;
  readonly shell: Shell | undefined;
  readonly connection: Connection | undefined;
  /** What was known of the shell when the host last went down. */
  readonly previousShell: ShellInfo | undefined;
  /** Aborts when the host is dropped or the pool is closed. */
  readonly removed: AbortSignal;
  readonly isBusy: boolean;
  readonly input: { dropPending(): void };
  /** The user's latest command in the persistent shell, running or ended. */
  lastExecution: Execution | undefined;
  /** A further login to the host, which the caller must close or give to `takeOver`. */
  openConnection(signal: AbortSignal): Promise<Connection>;
  /** Hangs up, and goes on with this login and a new shell. A failure becomes the host's state. */
  takeOver(connection: Connection): Promise<void>;
  disconnect(reason: string): Promise<void>;
  enqueue(task: Task): void;
  /** Interrupts the task that runs in the shell, as Ctrl-C does. */
  interrupt(): void;
  /** Resolves once `holds` is true. It is tried whenever a task starts or ends. */
  until(holds: () => boolean): Promise<void>;
}

/** What a run does on one host. */
export type StartTask = (worker: TaskHost, context: TaskContext, run: Run) => RunningTask;

/** Counts the readers that want a stream paused. */
export class Backpressure {
  readonly #apply: (paused: boolean) => void;
  #holds = 0;
  #readsAhead = false;

  constructor(apply: (paused: boolean) => void) {
    this.#apply = apply;
  }

  get isPaused(): boolean {
    return this.#holds > 0 && !this.#readsAhead;
  }

  hold(change: 1 | -1): void {
    this.#holds += change;
    this.#apply(this.isPaused);
  }

  /** Lets the stream flow for this long although readers want it paused. Returns false if none does. */
  readonly readAhead = (ms: number): boolean => {
    const set = (readsAhead: boolean): void => {
      this.#readsAhead = readsAhead;
      this.#apply(this.isPaused);
    };
    if (this.#holds === 0) return false;
    set(true);
    setTimeout(set, ms, false);
    return true;
  };
}
