import { LONGEST_TIMER_MS } from './waits.js';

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
