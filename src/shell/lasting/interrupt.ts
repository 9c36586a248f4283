// When a lasting shell's command is interrupted, and when it is stopped by force.

import { CTRL_C } from '../../text/control-key.js';
import { startTimeLimit, type TimeLimit } from '../time-limit.js';
import type { CommandEnd, Job } from './job.js';
import type { Shell } from './shell.js';
import { stopCommand } from './stop.js';

// An interrupt that comes while a shell is forking reaches the shell alone, and the program then runs on. So a command
// is given a moment to start, and one that was young and shows no sign of having noticed is interrupted once more.
const START_MS = 50;
const YOUNG_MS = 2000;
const UNNOTICED_MS = 2000;

/** Ctrl-C. A second one, with no other key between, kills the command. */
export function interrupt(shell: Shell): void {
  const { job } = shell;
  if (!job) return;
  if (job.interrupted) stop(shell, job, { status: 'cancelled', exit: null, error: 'interrupted and killed' });
  else pressCtrlC(shell, job);
  job.interrupted = job.transcript.holdsEmptyLine = true;
}

export function limitTime(shell: Shell, job: Job, limit: TimeLimit): void {
  job.timer = startTimeLimit(limit, (verdict) => stop(shell, job, verdict));
}

function pressCtrlC(shell: Shell, job: Job): void {
  if (shell.job !== job || job.stop) return;
  const age = job.begunAt === undefined ? 0 : performance.now() - job.begunAt;
  if (age < START_MS) {
    setTimeout(() => pressCtrlC(shell, job), START_MS - age);
    return;
  }
  shell.send(CTRL_C);
  job.gotCtrlC = true;
  if (age > YOUNG_MS) return;
  const { size } = job.transcript;
  const unnoticed = (): boolean => shell.job === job && job.interrupted && !job.stop && job.transcript.size === size;
  setTimeout(() => unnoticed() && shell.send(CTRL_C), UNNOTICED_MS).unref();
}

function stop(shell: Shell, job: Job, verdict: CommandEnd): void {
  if (job.stop || shell.job !== job) return;
  let noteEnd = (): void => {};
  const ended = new Promise<void>((resolve) => {
    noteEnd = resolve;
  });
  job.gotKeys = job.transcript.holdsEmptyLine = true;
  const { wire } = shell;
  const finished = stopCommand(
    {
      ended,
      sideChannel: wire.sideChannel(() => shell.job === job),
      // At another program's prompt, the line is that program's, and the shell has no part in it.
      isCompound: !shell.promptSync?.entered && /[;&|\n]/.test(job.command),
      isPaused: () => wire.terminal.stdout.isPaused(),
      type: (keys) => wire.type(keys),
      recall: () => wire.sendRecall(),
      hangUp: (why) => shell.close(`${why}, so hive hung up`),
    },
    verdict.status === 'timeout' || !job.gotCtrlC,
  );
  job.stop = { verdict, finished, noteEnd };
}
