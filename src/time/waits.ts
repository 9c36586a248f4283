/** Node runs a longer timer at once. It is 24 days. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Whether `work` ends, in either way, before the time is up. */
export function settlesWithin(work: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = ms > LONGEST_TIMER_MS ? undefined : setTimeout(resolve, ms, false);
    const settled = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(settled, settled);
  });
}

/** As `work`, but an abort rejects with the signal's reason. The work itself is not stopped. */
export function unlessAborted<Value>(work: Promise<Value>, signal: AbortSignal | undefined): Promise<Value> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** A timer this late was not held up by work: the process was suspended, or the machine slept. */
const SUSPENDED_MS = 2000;

/**
 * Calls `expire` after `ms`, and returns a function that cancels it. After a suspension, timers fire before waiting
 * input is read, so the time starts again instead: the other side has had no fair chance.
 */
export function setDeadline(ms: number, expire: () => void): () => void {
  let due = performance.now() + ms;
  const timer = setTimeout(
    () => {
      if (performance.now() - due < SUSPENDED_MS) return expire();
      due = performance.now() + ms;
      timer.refresh();
    },
    Math.min(ms, LONGEST_TIMER_MS),
  );
  return () => clearTimeout(timer);
}

/** Resolves after `ms`, or as soon as the signal aborts. */
export function sleepUnlessAborted(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, signal.aborted ? 0 : Math.max(0, ms));
    signal.addEventListener('abort', end);
  });
}
