import type { EventEmitter } from 'node:events';
import { startTimeLimit } from '../shell/time-limit.js';
import { causeOf, codeOf } from '../text/errors.js';
import { LOST } from '../transfer/file-system.js';
import type { TransferPlan } from '../transfer/plan.js';
import type { EngineEvents } from './events.js';
import type { Work } from './round.js';
import type { TaskEnd } from './task.js';

/** Copies files to or from a host, relative to its shell's directory. The summary is the result's output. */
export function transferWork(
  events: EventEmitter<EngineEvents>,
  plan: TransferPlan,
  timeoutMs: number | undefined,
): Work {
  return (member, { connection, shell }, round) => {
    const abort = new AbortController();
    let verdict: TaskEnd | undefined;
    const stop = (end: TaskEnd): void => {
      verdict ??= end;
      abort.abort();
    };
    const timer = startTimeLimit({ timeoutMs }, stop);

    const transfer = async (): Promise<TaskEnd> => {
      try {
        const summary = await plan.run(
          { name: member.name, connection, directory: shell?.directory },
          { signal: abort.signal, onProgress: (progress) => events.emit('progress', member.name, progress, round) },
        );
        const bytes = Buffer.from(`${summary}\n`);
        events.emit('output', member.name, bytes, 'stdout', round);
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
