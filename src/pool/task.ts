import type { Status } from '../results/result.js';
import type { Shell } from '../shell/lasting/shell.js';
import type { Output } from '../shell/output.js';
import type { Connection } from '../transport/transport.js';

/** A host that is logged in. One-shot runs have no shell. */
export interface Link {
  readonly connection: Connection;
  readonly shell: Shell | undefined;
}

export interface TaskEnd {
  readonly status: Status;
  readonly exit: number | null;
  readonly error?: string;
  readonly stdout?: Output;
  readonly stderr?: Output;
}

export const NOT_STARTED: TaskEnd = { status: 'cancelled', exit: null, error: 'interrupted before it started' };

export interface Activity {
  /** A rejection is the task's failure. */
  readonly done: Promise<TaskEnd>;
  /** Ctrl-C. A second call does not take no for an answer. */
  interrupt(): void;
  /** Backpressure, for work that has a channel of its own. */
  setPaused?(paused: boolean): void;
}

/** One piece of work in a host's queue. */
export interface Task {
  /** What the host's state shows while it runs. Undefined for hive's own chores, which show nothing. */
  readonly command: string | undefined;
  /** The number of its run, if it has one. */
  readonly seq?: number;
  /** It waits for its batch, and so does everything behind it. */
  held: boolean;
  start(link: Link): Activity;
  /** Called exactly once, whether or not the task started. */
  finish(end: TaskEnd): void;
}
