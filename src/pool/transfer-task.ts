import type { EventEmitter } from 'node:events';
import type { Outcome, Output } from '../shell/outcome.js';
import { causeOf, codeOf } from '../text/errors.js';
import { encodeName } from '../text/file-names.js';
import { CommandFailed, INCOMPLETE, LOST, UNCONFIRMED } from '../transfer/file-system.js';
import type { TransferPlan } from '../transfer/plan.js';
import type { HiveEvents } from './events.js';
import { failureStatus, startClock } from './one-shot-task.js';
import type { SharedSudoPassword } from './sudo-password.js';
import type { StartTask } from './task.js';

/** Copies files to or from a host, relative to its shell's directory. The summary is the result's output. */
export function transferTask(
  events: EventEmitter<HiveEvents>,
  plan: TransferPlan,
  timeoutMs: number | undefined,
  password?: SharedSudoPassword,
): StartTask {
  return (worker, { connection, shell, env }, run) => {
    const abort = new AbortController();
    let stoppedAs: Outcome | undefined;
    const stop = (end: Outcome): void => {
      stoppedAs ??= end;
      abort.abort();
    };
    const { sudo, end: stopClock } = startClock({ timeoutMs }, password, worker.name, stop);

    let hasChanged = false;
    const onChange = (): void => {
      hasChanged = true;
    };

    const print = (text: string): Output => {
      const bytes = encodeName(text && `${text}\n`);
      if (text) events.emit('output', worker.name, bytes, 'stdout', run);
      return { bytes, truncated: 0 };
    };

    const transfer = async (): Promise<Outcome> => {
      try {
        const summary = await plan.run(
          { name: worker.name, connection, directory: shell?.info.directory, env },
          {
            sudo,
            onChange,
            signal: abort.signal,
            onProgress: (progress) => events.emit('progress', worker.name, progress, run),
          },
        );
        return { status: 'ok', exit: 0, stdout: print(summary) };
      } catch (error) {
        const cause = causeOf(error);
        const leftTraces = codeOf(error) === UNCONFIRMED || codeOf(error) === INCOMPLETE;
        if (stoppedAs) return leftTraces ? { ...stoppedAs, error: `${stoppedAs.error}; ${cause}` } : stoppedAs;
        if (error instanceof CommandFailed)
          return { status: 'failed', exit: error.exit, error: cause, stdout: print(error.output) };
        const status = codeOf(error) === LOST ? 'disconnected' : failureStatus(error, connection);
        return { status, exit: status === 'failed' ? 1 : null, error: cause };
      } finally {
        stopClock();
      }
    };
    return {
      done: transfer().then((outcome) => (hasChanged ? { ...outcome, changed: true } : outcome)),
      interrupt: () => stop({ status: 'cancelled', exit: null, error: 'interrupted' }),
      hangUp: () => stop({ status: 'disconnected', exit: null, error: 'the session was closed' }),
    };
  };
}
