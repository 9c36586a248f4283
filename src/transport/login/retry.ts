import { LoginError } from '../../text/errors.js';
import type { Dialogue } from './dialogue.js';
import type { Login } from './login.js';
import { ConnectAgain, ConnectFailed, DroppedBeforeGreeting } from './login-errors.js';

/** A login takes about this long, so the server has room again by then. It doubles up to the second. */
const FIRST_BACKOFF_MS = 100;
const LONGEST_BACKOFF_MS = 1600;
/** As ssh waits between ConnectionAttempts. */
const ATTEMPT_GAP_MS = 1000;
/** Bounds the logins to a server that hangs up on a question every time. */
const MAX_RESTARTS = 10;

function sleep(login: Login, ms: number): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const over = new Promise<void>((resolve) => {
    timer = setTimeout(resolve, ms);
  });
  return login.during(over).finally(() => clearTimeout(timer));
}

/** Makes connections until one gets in, or fails in a way that another would too. */
export async function withRetries<T>(login: Login, dialogue: Dialogue, connect: () => Promise<T>): Promise<T> {
  let backoffMs = FIRST_BACKOFF_MS;
  let attempts = 1;
  for (let restarts = 0; ; ) {
    try {
      return await connect();
    } catch (error) {
      if (!(error instanceof LoginError)) throw error;
      const wasWaiting = await login.during(dialogue.interrupted());
      if (wasWaiting || error instanceof ConnectAgain) {
        if (++restarts > MAX_RESTARTS) throw error;
      } else if (error instanceof DroppedBeforeGreeting) {
        login.setStage(`retrying: ${error.message}; the server may be limiting logins (MaxStartups)`);
        // The connections that wait for an answer may be what fills the server.
        if (await dialogue.waitForUser()) backoffMs = FIRST_BACKOFF_MS;
        await sleep(login, backoffMs * (0.5 + Math.random()));
        backoffMs = Math.min(backoffMs * 2, LONGEST_BACKOFF_MS);
      } else if (error instanceof ConnectFailed && attempts++ < login.settings.connectionAttempts) {
        login.setStage(`retrying: ${error.message}`);
        await sleep(login, ATTEMPT_GAP_MS);
      } else {
        throw error;
      }
    }
  }
}
