import type { EventEmitter } from 'node:events';
import { Capture } from '../shell/capture.js';
import type { Outcome } from '../shell/outcome.js';
import type { Execution } from '../shell/persistent/execution.js';
import type { Shell } from '../shell/persistent/shell.js';
import { feedsSudo, type SudoAnswering } from '../shell/persistent/sudo-prompts.js';
import type { TranscriptSink } from '../shell/persistent/transcript.js';
import { HiveError } from '../text/errors.js';
import type { HiveEvents, Run } from './events.js';
import type { SharedSudoPassword } from './sudo-password.js';
import type { RunningTask, StartTask, TaskContext, TaskHost } from './task.js';

export interface Limits {
  readonly timeoutMs: number | undefined;
  readonly maxOutput: number;
}

export interface SudoSettings {
  readonly password: SharedSudoPassword;
  /** The hosts of one command share it, so that output which shows the environment still folds. */
  readonly token: string;
}

export interface ShellSettings extends Limits {
  /** This is called as the command starts on a host, since `:sudo` may have been given after a rollout was planned. */
  sudo?(): SudoSettings | undefined;
}

/** A command of hive's own prints a few lines, and is quick unless a file system hangs. */
const OWN_LIMITS = { timeoutMs: 10_000, maxOutput: 1024 * 1024 };

/** Runs the run's command in the host's persistent shell. */
export function shellTask(events: EventEmitter<HiveEvents>, settings: ShellSettings): StartTask {
  return (worker, context, run) => runInShell(events, worker, context, run.command, settings, run);
}

/** Runs a line of the user's. The terminal always shows its output, which is also streamed as that of `run`, if given. */
export function runInShell(
  events: EventEmitter<HiveEvents>,
  worker: TaskHost,
  { shell, readAhead }: TaskContext,
  command: string,
  { timeoutMs, maxOutput, sudo }: ShellSettings,
  run?: Run,
): RunningTask {
  if (!shell) return noShell();
  if (shell.closedBecause !== undefined)
    return endedAs({ status: 'disconnected', exit: null, error: shell.closedBecause });
  worker.input.dropPending();
  const capture = new Capture(maxOutput);
  const sink: TranscriptSink = {
    onTerminal: (chunk) => events.emit('terminal', worker.name, chunk),
    onOutput: (chunk) => {
      capture.push(chunk);
      if (run) events.emit('output', worker.name, chunk, 'stdout', run);
    },
  };
  return withSudo(worker.name, feedsSudo(command) ? undefined : sudo?.(), (answering) => {
    worker.lastExecution = shell.run(command, sink, { timeoutMs, readAhead, sudo: answering });
    return runningTaskOf(shell, worker.lastExecution, capture);
  });
}

/** Queues work in the persistent shell that is no numbered command. Its output is shown, and belongs to no result. */
export function enqueueUnnumbered(
  events: EventEmitter<HiveEvents>,
  worker: TaskHost,
  command: string,
  start: (shell: Shell, sink: TranscriptSink) => Execution,
): Promise<Outcome> {
  const sink: TranscriptSink = {
    onTerminal: (chunk) => events.emit('terminal', worker.name, chunk),
    onOutput: (chunk) => events.emit('output', worker.name, chunk, 'stdout', undefined),
  };
  return new Promise((finish) => {
    const begin = ({ shell }: TaskContext): RunningTask => {
      if (!shell) return noShell();
      worker.lastExecution = start(shell, sink);
      return runningTaskOf(shell, worker.lastExecution);
    };
    worker.enqueue({ command, held: false, start: begin, finish });
  });
}

/** Runs a command of hive's own in a shell that is ready. It leaves no trace in the output, the history or `$?`. */
export function runOwn(shell: Shell | undefined, command: string, sudo?: SudoAnswering): RunningTask {
  if (shell?.info.prompt.kind !== 'shell' || shell.closedBecause !== undefined) return noShell();
  const capture = new Capture(OWN_LIMITS.maxOutput);
  const sink: TranscriptSink = { onTerminal: () => {}, onOutput: (chunk) => capture.push(chunk) };
  return runningTaskOf(shell, shell.run(command, sink, { own: true, sudo, timeoutMs: OWN_LIMITS.timeoutMs }), capture);
}

/** Runs a command as `runOwn` does, once its turn in the shell's queue has come. */
export function enqueueOwn(worker: TaskHost, command: string, sudo?: SudoSettings): Promise<Outcome> {
  return new Promise((finish) =>
    worker.enqueue({
      command: undefined,
      held: false,
      start: ({ shell }) => withSudo(worker.name, sudo, (answering) => runOwn(shell, command, answering)),
      finish,
    }),
  );
}

/**
 * For a line that is expected to fail at times. Under `set -e` that would end the shell, so the line then becomes a
 * condition, as it would be in the shell's own `until`. The shell must be ready, and is ready again afterwards.
 */
export async function allowedToFail(shell: Shell | undefined, line: string): Promise<string> {
  if (shell?.info.prompt.kind !== 'shell' || shell.closedBecause !== undefined) return line;
  const { stdout } = await runOwn(shell, 'case $- in *e*) echo errexit;; esac').done;
  await untilReady(shell);
  return stdout?.bytes.includes('errexit') ? `{ ${line}\n} && :` : line;
}

/** Resolves once the shell can take a command. After an interrupt that is later than the end of the last one. */
export async function untilReady(shell: Shell | undefined): Promise<void> {
  while (shell?.busyUntil !== undefined) await shell.busyUntil;
}

function withSudo(
  host: string,
  sudo: SudoSettings | undefined,
  start: (answering?: SudoAnswering) => RunningTask,
): RunningTask {
  if (!sudo) return start();
  const password = sudo.password.forHost(host, () => {});
  const task = start({ token: sudo.token, password, acceptedOn: () => sudo.password.acceptedOn(host) });
  return { ...task, done: task.done.finally(password.done) };
}

function endedAs(outcome: Outcome): RunningTask {
  return { done: Promise.resolve(outcome), interrupt: () => {} };
}

function runningTaskOf(shell: Shell, execution: Execution, capture?: Capture): RunningTask {
  return {
    done: execution.done.then(({ status, exit, error }) => ({ status, exit, error, stdout: capture?.finish() })),
    interrupt: () => shell.interrupt(),
  };
}

function noShell(): RunningTask {
  return { done: Promise.reject(new HiveError('there is no shell to run it in')), interrupt: () => {} };
}
