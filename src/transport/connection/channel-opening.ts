import { excerpt } from '../../text/clean.js';
import { causeOf, HiveError } from '../../text/errors.js';
import { setDeadline } from '../../time/waits.js';

/** The server would not open a session on this connection. It has not been told what the session was for. */
export class SessionRefused extends HiveError {}

export interface Opening<T> {
  /** A channel that opens after the caller was told otherwise is given to `abandon`. */
  done(opened: T, abandon: () => void): void;
  fail(why: string, kind?: typeof HiveError): void;
  isWanted(): boolean;
}

/** Bounds the opening of a channel by a time limit, and by the loss of its connection. */
export function openWithin<T>(
  action: string,
  limitMs: number,
  onLoss: (listener: (reason: string) => void) => () => void,
  start: (opening: Opening<T>) => void,
): Promise<T> {
  return new Promise((resolve, reject) => {
    let wanted = true;
    const settle = (): void => {
      wanted = false;
      cancel();
      forget();
    };
    const fail = (why: string, kind = HiveError): void => {
      if (!wanted) return;
      settle();
      reject(new kind(`cannot ${action}: ${why}`));
    };
    const done = (opened: T, abandon: () => void): void => {
      if (wanted) resolve(opened);
      else abandon();
      settle();
    };
    const cancel = setDeadline(limitMs, () => fail(`timed out: no answer in ${limitMs / 1000} s`));
    const forget = onLoss(fail);
    try {
      start({ done, fail, isWanted: () => wanted });
    } catch (error) {
      fail(causeOf(error));
    }
  });
}

/** The server's words for refusing a channel. */
export function refusalIn(error: Error): string {
  return excerpt(error.message.replace('(SSH) Channel open failure: ', '')).toLowerCase() || 'no reason given';
}
