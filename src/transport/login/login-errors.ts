import { LoginError } from '../../text/errors.js';

/** The server hung up before it said who it is, as one does that has too many logins under way. */
export class DroppedBeforeGreeting extends LoginError {}

/** No connection came about. `ConnectionAttempts` says how often to try. */
export class ConnectFailed extends LoginError {}

/** The host's name gave no address. */
export class NameNotResolved extends LoginError {}

/** ssh2 cannot get in, but OpenSSH might. */
export class NeedsOpenssh extends LoginError {
  /** What ssh2 lacks. */
  readonly reason: string;

  constructor(reason: string, failure = `ssh2 cannot log in: ${reason}`) {
    super(failure);
    this.reason = reason;
  }
}

/** This connection is of no use, but another may be at once. */
export class ConnectAgain extends LoginError {}

/** The login was sure to fail, so no connection was made. */
export class NotAttempted extends LoginError {}

/** The host's key is changed, revoked or not trusted. Another try would end in the same way. */
export class HostKeyRefused extends LoginError {}

/** The server has not let this user in. Servers ban an address for a few such tries. */
export class UserRefused extends LoginError {}
