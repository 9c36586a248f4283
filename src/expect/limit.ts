import { UsageError } from '../text/errors.js';
import { LONGEST_TIMER_MS } from '../time/waits.js';
import type { WaitOptions } from './patterns.js';

/** As in pexpect. */
export const DEFAULT_TIMEOUT_MS = 30_000;

/** Calls back once the time is up or the signal aborts, unless the returned function is called first. */
export function limitWait(
  { timeoutMs = DEFAULT_TIMEOUT_MS, signal }: WaitOptions,
  onTimeout: (event: string) => void,
  onAbort: (reason: unknown) => void,
): () => void {
  const timer =
    timeoutMs > LONGEST_TIMER_MS
      ? undefined
      : setTimeout(() => onTimeout(`timed out after ${timeoutMs} ms`), timeoutMs);
  const abort = (): void => onAbort(signal?.reason);
  signal?.addEventListener('abort', abort, { once: true });
  return () => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  };
}

/** Throws for a wait that cannot start. */
export function checkWait({ timeoutMs, signal }: WaitOptions): void {
  if (signal && typeof signal.throwIfAborted !== 'function') {
    throw new UsageError("signal takes an AbortSignal, such as an AbortController's signal");
  }
  signal?.throwIfAborted();
  if (timeoutMs === undefined || (typeof timeoutMs === 'number' && timeoutMs >= 0)) return;
  throw new UsageError(`timeoutMs cannot be ${timeoutMs}: give 0 or more milliseconds, or Infinity for no limit`);
}

/** `work`, unless the time is up first or the signal aborts. */
export function withinLimit<Value>(
  work: Promise<Value>,
  options: WaitOptions,
  timeoutError: (event: string) => Error,
): Promise<Value> {
  let stopLimit: (() => void) | undefined;
  return new Promise<Value>((resolve, reject) => {
    work.then(resolve, reject);
    checkWait(options);
    stopLimit = limitWait(options, (event) => reject(timeoutError(event)), reject);
  }).finally(() => stopLimit?.());
}
