import { LoginError } from '../../text/errors.js';

/** The server hung up before it said who it is, as one does that has too many logins under way. */
export class DroppedBeforeGreeting extends LoginError {}

/** No connection came about. `ConnectionAttempts` says how often to try. */
export class ConnectFailed extends LoginError {}

/** ssh2 cannot get in, but OpenSSH might. */
export class NeedsOpenssh extends LoginError {
  /** What ssh2 lacks. */
  readonly reason: string;

  constructor(reason: string, failure = `ssh2 cannot log in: ${reason}`) {
    super(failure);
    this.reason = reason;
  }
}

/** The connection is given up, and another should be made once `prepare` has finished. */
export class ReconnectNeeded extends LoginError {
  readonly prepare: () => Promise<void>;

  constructor(reason: string, prepare: () => Promise<void>) {
    super(reason);
    this.prepare = prepare;
  }
}
