import { checkWait } from '../expect/limit.js';
import type { HostSet } from '../hosts/host-set.js';
import { interruptThenKill } from '../pool/run.js';
import type { Result } from '../results/result.js';
import { checkCommand } from '../session/runner.js';
import type { Session } from '../session/session.js';
import { UsageError } from '../text/errors.js';
import { LIBRARY } from '../text/vocabulary.js';
import { LONGEST_TIMER_MS, unlessAborted } from '../time/waits.js';
import { foldableResult } from './fold.js';
import type { CommandOptions } from './options.js';

/** A kill takes a few round trips. A host that is silent for longer must not hold up the caller who gave up on it. */
const KILL_MS = 3000;

/** The command is queued on its hosts before this returns, so commands keep the order of the calls. */
export async function runCommand(
  session: Session,
  command: string,
  hosts: HostSet,
  options: CommandOptions,
): Promise<Result[]> {
  const { timeoutMs = Number.POSITIVE_INFINITY, signal } = options;
  if (typeof command !== 'string') throw new UsageError("give the command as one string, as in run('ls -l')");
  checkCommand(command, LIBRARY);
  checkWait(options);
  const { runner } = session;
  const limits = { ...runner.limits, timeoutMs: timeoutMs <= LONGEST_TIMER_MS ? timeoutMs : undefined };
  const run = runner.start(runner.shellStep(command, limits), hosts);
  try {
    return (await unlessAborted(run.done, signal)).map(foldableResult);
  } catch (error) {
    // The caller's next step is often close(), which alone would leave a stubborn command running.
    await interruptThenKill(() => run.interrupt(), run.done, KILL_MS);
    throw error;
  }
}
