import type { EventEmitter } from 'node:events';
import { NO_OUTPUT, type Outcome } from '../shell/outcome.js';
import { formatDuration } from '../text/units.js';
import { sleepUnlessAborted } from '../time/waits.js';
import type { HiveEvents } from './events.js';
import { allowedToFail, runInShell, type ShellSettings, untilReady } from './shell-task.js';
import type { RunningTask, StartTask } from './task.js';

export interface UntilSettings {
  readonly line: string;
  /** The line must begin to succeed within this time. */
  readonly withinMs: number;
  /** The line must then go on succeeding for this long. */
  readonly forMs: number;
}

/** The time from the start of one try to the start of the next. */
const EVERY_MS = 1000;

/** Runs a line in the persistent shell again and again, until it succeeds. The result is that of the last try. */
export function untilTask(events: EventEmitter<HiveEvents>, limits: ShellSettings, settings: UntilSettings): StartTask {
  const { withinMs, forMs } = settings;
  return (worker, context, run) => {
    const abort = new AbortController();
    const deadline = performance.now() + withinMs;
    const tell = (text: string): void => void events.emit('stage', worker.name, text, run);
    let current: RunningTask | undefined;

    const tryOnce = async (line: string, endsAt: number): Promise<Outcome> => {
      await untilReady(context.shell);
      if (abort.signal.aborted) return { status: 'cancelled', exit: null, error: 'interrupted' };
      // Even the first try of `--within 0` must have the time to answer.
      const leftMs = Math.max(EVERY_MS, Math.ceil(endsAt - performance.now()));
      const timeoutMs = Math.min(leftMs, limits.timeoutMs ?? leftMs);
      current = runInShell(events, worker, context, line, { ...limits, timeoutMs });
      return current.done.finally(() => {
        current = undefined;
      });
    };

    const keepTrying = async (): Promise<Outcome> => {
      const line = await allowedToFail(context.shell, settings.line);
      let healthySince: number | undefined;
      let lastFailure: Outcome | undefined;
      for (let tries = 1; ; tries++) {
        const startedAt = performance.now();
        const outcome = await tryOnce(
          line,
          healthySince === undefined ? deadline : Math.max(deadline, healthySince + forMs) + EVERY_MS,
        );
        const now = performance.now();
        if (outcome.status === 'cancelled' || outcome.status === 'disconnected') return outcome;
        if (outcome.status === 'ok') {
          healthySince ??= now;
          if (now - healthySince >= forMs) return outcome;
          tell(`ok for ${Math.floor((now - healthySince) / 1000)} of ${formatDuration(forMs)}`);
        } else {
          healthySince = undefined;
          // A try that the deadline has cut short says less than the last one that came to its end.
          if (outcome.status === 'failed' || now < deadline || !lastFailure) lastFailure = outcome;
          if (Math.max(now, startedAt + EVERY_MS) >= deadline) return lastFailure;
          tell(`try ${tries} failed`);
        }
        await sleepUnlessAborted(startedAt + EVERY_MS - now, abort.signal);
        if (abort.signal.aborted) return { ...outcome, status: 'cancelled', exit: null, error: 'interrupted' };
      }
    };

    const done = keepTrying().then((outcome) => {
      const { bytes } = outcome.stdout ?? NO_OUTPUT;
      if (bytes.length > 0) events.emit('output', worker.name, bytes, 'stdout', run);
      return outcome;
    });
    return {
      done,
      interrupt: () => {
        abort.abort();
        current?.interrupt();
      },
      hangUp: () => abort.abort(),
    };
  };
}
