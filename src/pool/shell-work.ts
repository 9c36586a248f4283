import type { EventEmitter } from 'node:events';
import { Capture } from '../shell/capture.js';
import type { Job } from '../shell/lasting/job.js';
import type { Shell } from '../shell/lasting/shell.js';
import type { TranscriptSink } from '../shell/lasting/transcript.js';
import type { Outcome } from '../shell/outcome.js';
import { HiveError } from '../text/errors.js';
import type { HiveEvents } from './events.js';
import type { Activity, TaskContext, TaskHost, Work } from './task.js';

export interface Limits {
  readonly timeoutMs: number | undefined;
  readonly maxOutput: number;
}

/** A command of hive's own prints a few lines, and is quick unless a file system hangs. */
const OWN_LIMITS = { timeoutMs: 10_000, maxOutput: 1024 * 1024 };

/** Runs the run's command in the host's lasting shell. */
export function shellWork(events: EventEmitter<HiveEvents>, { timeoutMs, maxOutput }: Limits): Work {
  return (worker, { shell, readAhead }, run) => {
    if (!shell) return noShell();
    worker.input.dropPending();
    const capture = new Capture(maxOutput);
    const sink: TranscriptSink = {
      onTerminal: (chunk) => events.emit('terminal', worker.name, chunk),
      onOutput: (chunk) => {
        capture.push(chunk);
        events.emit('output', worker.name, chunk, 'stdout', run);
      },
    };
    worker.lastJob = shell.run(run.command, sink, { timeoutMs, readAhead });
    return activityOf(shell, worker.lastJob, capture);
  };
}

/** Queues work in the lasting shell that is no numbered command. Its output is shown, and belongs to no result. */
export function enqueueUnnumbered(
  events: EventEmitter<HiveEvents>,
  worker: TaskHost,
  command: string,
  start: (shell: Shell, sink: TranscriptSink) => Job,
): Promise<Outcome> {
  const sink: TranscriptSink = {
    onTerminal: (chunk) => events.emit('terminal', worker.name, chunk),
    onOutput: (chunk) => events.emit('output', worker.name, chunk, 'stdout', undefined),
  };
  return new Promise((finish) => {
    const begin = ({ shell }: TaskContext): Activity => {
      if (!shell) return noShell();
      worker.lastJob = start(shell, sink);
      return activityOf(shell, worker.lastJob);
    };
    worker.enqueue({ command, held: false, start: begin, finish });
  });
}

/** Queues a command of hive's own, which leaves no trace: not in the output, the history or `$?`. */
export function enqueueOwn(worker: TaskHost, command: string): Promise<Outcome> {
  return new Promise((finish) => {
    const start = ({ shell }: TaskContext): Activity => {
      if (!shell || shell.info.atProgram) return noShell();
      const capture = new Capture(OWN_LIMITS.maxOutput);
      const sink: TranscriptSink = { onTerminal: () => {}, onOutput: (chunk) => capture.push(chunk) };
      return activityOf(shell, shell.run(command, sink, { own: true, timeoutMs: OWN_LIMITS.timeoutMs }), capture);
    };
    worker.enqueue({ command: undefined, held: false, start, finish });
  });
}

function activityOf(shell: Shell, job: Job, capture?: Capture): Activity {
  return {
    done: job.done.then(({ status, exit, error }) => ({ status, exit, error, stdout: capture?.finish() })),
    interrupt: () => shell.interrupt(),
  };
}

function noShell(): Activity {
  return { done: Promise.reject(new HiveError('there is no shell to run it in')), interrupt: () => {} };
}
