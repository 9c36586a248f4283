import type { EventEmitter } from 'node:events';
import { Capture } from '../shell/capture.js';
import { interrupt } from '../shell/interrupt.js';
import type { Job } from '../shell/job.js';
import type { Shell } from '../shell/shell.js';
import type { TranscriptSink } from '../shell/transcript.js';
import { HiveError } from '../text/errors.js';
import type { EngineEvents } from './events.js';
import type { Member } from './member.js';
import type { Work } from './round.js';
import type { Activity, Link, TaskEnd } from './task.js';

export interface Limits {
  readonly timeoutMs: number | undefined;
  readonly maxOutput: number;
}

/** A chore prints a few lines, and is quick unless a file system hangs. */
const CHORE_LIMITS = { timeoutMs: 10_000, maxOutput: 1024 * 1024 };

/** Runs the round's command in the host's lasting shell. */
export function shellWork(events: EventEmitter<EngineEvents>, { timeoutMs, maxOutput }: Limits): Work {
  return (member, { shell }, round) => {
    if (!shell) return noShell();
    member.keyboard.dropPending();
    const capture = new Capture(maxOutput);
    const sink: TranscriptSink = {
      onTerminal: (chunk) => events.emit('terminal', member.name, chunk),
      onOutput: (chunk) => {
        capture.push(chunk);
        events.emit('output', member.name, chunk, 'stdout', round);
      },
    };
    member.lastJob = shell.run(round.command, sink, { timeoutMs, readAhead: member.readAhead });
    return activityOf(shell, member.lastJob, capture);
  };
}

/** Queues work in the lasting shell that is no numbered command. Its output is shown, and belongs to no result. */
export function enqueueUnnumbered(
  events: EventEmitter<EngineEvents>,
  member: Member,
  command: string,
  start: (shell: Shell, sink: TranscriptSink) => Job,
): Promise<TaskEnd> {
  const sink: TranscriptSink = {
    onTerminal: (chunk) => events.emit('terminal', member.name, chunk),
    onOutput: (chunk) => events.emit('output', member.name, chunk, 'stdout', undefined),
  };
  return new Promise((finish) => {
    const begin = ({ shell }: Link): Activity => {
      if (!shell) return noShell();
      member.lastJob = start(shell, sink);
      return activityOf(shell, member.lastJob);
    };
    member.enqueue({ command, held: false, start: begin, finish });
  });
}

/** Queues a command of hive's own, which leaves no trace: not in the output, the history or `$?`. */
export function enqueueChore(member: Member, command: string): Promise<TaskEnd> {
  return new Promise((finish) => {
    const start = ({ shell }: Link): Activity => {
      if (!shell || shell.promptSync?.entered) return noShell();
      const capture = new Capture(CHORE_LIMITS.maxOutput);
      const sink: TranscriptSink = { onTerminal: () => {}, onOutput: (chunk) => capture.push(chunk) };
      return activityOf(shell, shell.run(command, sink, { own: true, timeoutMs: CHORE_LIMITS.timeoutMs }), capture);
    };
    member.enqueue({ command: undefined, held: false, start, finish });
  });
}

function activityOf(shell: Shell, job: Job, capture?: Capture): Activity {
  return {
    done: job.done.then(({ status, exit, error }) => ({ status, exit, error, stdout: capture?.finish() })),
    interrupt: () => interrupt(shell),
  };
}

function noShell(): Activity {
  return { done: Promise.reject(new HiveError('there is no shell to run it in')), interrupt: () => {} };
}
