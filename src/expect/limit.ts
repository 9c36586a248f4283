import { HiveError, UsageError } from '../text/errors.js';
import type { WaitOptions } from './patterns.js';

/** As in pexpect. */
export const DEFAULT_TIMEOUT_MS = 30_000;
/** Node runs a longer timer at once. It is 24 days, so we take it for no limit. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Calls back once the time is up or the signal aborts, unless the returned function is called first. */
export function limitWait(
  { timeoutMs = DEFAULT_TIMEOUT_MS, signal }: WaitOptions,
  onTimeout: (event: string) => void,
  onAbort: (reason: unknown) => void,
): () => void {
  const timer =
    timeoutMs > MAX_TIMER_MS ? undefined : setTimeout(() => onTimeout(`timed out after ${timeoutMs} ms`), timeoutMs);
  const abort = (): void => onAbort(signal?.reason);
  signal?.addEventListener('abort', abort, { once: true });
  return () => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  };
}

/** Throws for a wait that cannot start. */
export function checkWait({ timeoutMs, signal }: WaitOptions): void {
  signal?.throwIfAborted();
  if (timeoutMs === undefined || (typeof timeoutMs === 'number' && timeoutMs >= 0)) return;
  throw new UsageError(`timeoutMs cannot be ${timeoutMs}: give 0 or more milliseconds, or Infinity for no limit`);
}

/** `work`, unless the time is up first or the signal aborts. */
export function within<Value>(
  work: Promise<Value>,
  options: WaitOptions,
  timeoutError: (event: string) => Error = (event) => new HiveError(event),
): Promise<Value> {
  let stopLimit: (() => void) | undefined;
  return new Promise<Value>((resolve, reject) => {
    work.then(resolve, reject);
    checkWait(options);
    stopLimit = limitWait(options, (event) => reject(timeoutError(event)), reject);
  }).finally(() => stopLimit?.());
}

export function settlesWithin(work: Promise<unknown>, timeoutMs: number): Promise<boolean> {
  return new Promise((resolve) => {
    const late = (): void => resolve(false);
    const stopLimit = limitWait({ timeoutMs }, late, late);
    const settled = (): void => {
      stopLimit();
      resolve(true);
    };
    work.then(settled, settled);
  });
}
