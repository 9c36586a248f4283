import type { HostSet } from '../hosts/host-set.js';
import type { Outcome, Output } from '../shell/outcome.js';
import type { Question } from '../shell/persistent/last-line.js';
import type { ShellInfo } from '../shell/persistent/shell.js';

/**
 * Who uses a pool. The `owner` is the only user of a pool that is not kept, or the interface of a kept session, and
 * hears of every run. A `guest` is a script or a one-shot that has called into a kept session.
 */
export type Role = { readonly kind: 'owner' } | { readonly kind: 'guest'; readonly pid: number };

export const OWNER: Role = { kind: 'owner' };

/** One command, given to a set of hosts. */
export interface Run {
  readonly seq: number;
  readonly command: string;
  readonly hosts: HostSet;
  /** Whether it runs in each host's persistent shell, or on a channel of its own. */
  readonly channel: 'shell' | 'own';
  /**
   * A `watch` is one turn of a `:watch`, which the interface shows only in its table. A `step` is part of a rollout,
   * and a `local-step` is one that runs on this machine. A `rollout` never runs: it stands for the way each host ended.
   */
  readonly kind: 'command' | 'watch' | 'step' | 'local-step' | 'rollout';
  readonly caller: Role;
}

/** A run for results that exist already, such as those from a file. */
export function recordedRun(seq: number, command: string, hosts: HostSet): Run {
  return { seq, command, hosts, channel: 'shell', kind: 'command', caller: OWNER };
}

/** A `Result` whose output is still bytes. */
export interface HostResult extends Outcome {
  readonly host: string;
  readonly run: Run;
  readonly stdout: Output;
  readonly stderr: Output;
  readonly ms: number;
}

export type HostState =
  | { readonly kind: 'connecting' }
  | { readonly kind: 'ready' }
  /** `startedAt` is a `Date.now()`. */
  | { readonly kind: 'running'; readonly command: string; readonly startedAt: number }
  | { readonly kind: 'down'; readonly reason: string; readonly cause?: 'unresolved-name' };

export type HostQuestion = Question;
export type { ShellInfo };

export interface Notice {
  readonly level: 'info' | 'warning' | 'error';
  /** The text may hold a host's words, so whoever shows it must clean it. */
  readonly text: string;
  /** A notice about one host's shell names the host, so that only the caller who has that shell is told. */
  readonly host?: string;
}

export interface TransferProgress {
  readonly bytes: number;
  /** The total is undefined until every file's size is known. */
  readonly total?: number;
}

/** Everything that front ends, logs and recordings learn from a pool or a session. */
export interface HiveEvents {
  /** A command was given. Each of its hosts will have exactly one `result`, and then comes `runEnd`. */
  runStart: [run: Run];
  /** The command starts on this host. A host that is down or skipped has a result without a start. */
  start: [host: string, run: Run];
  /**
   * A piece of a result, never cut; from a terminal, with CRLF as LF. `run` is undefined for what a host prints
   * between commands.
   */
  output: [host: string, chunk: Buffer, stream: 'stdout' | 'stderr', run: Run | undefined];
  /** What a host's terminal would show: control sequences and CRs as they came, less hive's marks and secrets. */
  terminal: [host: string, chunk: Buffer];
  /** The user has typed a line at a running command. `text` is undefined for a secret. */
  answer: [host: string, question: string | undefined, text: string | undefined];
  progress: [host: string, progress: TransferProgress, run: Run];
  /** What a command of several parts is doing now, such as `waiting for a login`. */
  stage: [host: string, text: string, run: Run];
  /** A host has stopped answering while work runs there. `since` is a `Date.now()`, or undefined once it answers again. */
  silence: [host: string, since: number | undefined, run: Run | undefined];
  /** A line of hive's own for this host's log. */
  note: [host: string, text: string];
  result: [result: HostResult];
  /** The results are in host order. */
  runEnd: [run: Run, results: readonly HostResult[]];
  state: [host: string, state: HostState];
  /** Every host's terminal has a new size. */
  resize: [size: { readonly rows: number; readonly cols: number }];
  /** The hosts, the targets, the mode, the time limit or the rolling plan changed. */
  settings: [];
  /** A session's queue of lines changed. */
  queue: [];
  notice: [notice: Notice];
}
