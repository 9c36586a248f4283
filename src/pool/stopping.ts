import { settlesWithin } from '../time/waits.js';

/** Time for an interrupted command to tidy up, before it is killed. */
const TIDY_UP_MS = 1000;

/** Ctrl-C, and a second one for what outlasts it. False if `ended` has still not come `killMs` after that. */
export async function interruptThenKill(
  interrupt: () => void,
  ended: Promise<unknown>,
  killMs: number,
): Promise<boolean> {
  interrupt();
  if (await settlesWithin(ended, TIDY_UP_MS)) return true;
  interrupt();
  return settlesWithin(ended, killMs);
}
