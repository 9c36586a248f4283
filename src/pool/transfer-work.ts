import type { EventEmitter } from 'node:events';
import type { Outcome } from '../shell/outcome.js';
import { startTimeLimit } from '../shell/time-limit.js';
import { causeOf, codeOf } from '../text/errors.js';
import { LOST } from '../transfer/file-system.js';
import type { TransferPlan } from '../transfer/plan.js';
import type { HiveEvents } from './events.js';
import type { Work } from './task.js';

/** Copies files to or from a host, relative to its shell's directory. The summary is the result's output. */
export function transferWork(
  events: EventEmitter<HiveEvents>,
  plan: TransferPlan,
  timeoutMs: number | undefined,
): Work {
  return (worker, { connection, shell }, run) => {
    const abort = new AbortController();
    let verdict: Outcome | undefined;
    const stop = (end: Outcome): void => {
      verdict ??= end;
      abort.abort();
    };
    const timer = startTimeLimit({ timeoutMs }, stop);

    const transfer = async (): Promise<Outcome> => {
      try {
        const summary = await plan.run(
          { name: worker.name, connection, directory: shell?.info.directory },
          { signal: abort.signal, onProgress: (progress) => events.emit('progress', worker.name, progress, run) },
        );
        const bytes = Buffer.from(`${summary}\n`);
        events.emit('output', worker.name, bytes, 'stdout', run);
        return { status: 'ok', exit: 0, stdout: { bytes, truncated: 0 } };
      } catch (error) {
        if (verdict) return verdict;
        const lost = shell?.closedBecause ?? (codeOf(error) === LOST ? causeOf(error) : undefined);
        return lost
          ? { status: 'disconnected', exit: null, error: lost }
          : { status: 'failed', exit: 1, error: causeOf(error) };
      } finally {
        clearTimeout(timer);
      }
    };
    return { done: transfer(), interrupt: () => stop({ status: 'cancelled', exit: null, error: 'interrupted' }) };
  };
}
