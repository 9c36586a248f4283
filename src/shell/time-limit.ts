import { formatDuration } from '../text/units.js';
import type { CommandEnd } from './job.js';

/** A timer that is later than this means that hive was suspended. */
const SUSPENDED_MS = 1000;
/** Time to read the results that came in meanwhile: on waking, timers run before any socket is read. */
const CATCH_UP_MS = 250;

/** `onTimeout` may be called just after the command has ended. Without a limit there is no timer. */
export function startTimeLimit(
  ms: number | undefined,
  onTimeout: (verdict: CommandEnd) => void,
): NodeJS.Timeout | undefined {
  if (ms === undefined) return undefined;
  const due = performance.now() + ms;
  const timeOut = (): void =>
    onTimeout({ status: 'timeout', exit: null, error: `timed out after ${formatDuration(ms)}` });
  return setTimeout(() => (performance.now() - due > SUSPENDED_MS ? setTimeout(timeOut, CATCH_UP_MS) : timeOut()), ms);
}
