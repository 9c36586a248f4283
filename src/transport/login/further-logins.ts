import type { Host } from '../../hosts/host.js';
import { LoginError } from '../../text/errors.js';
import type { SshSettings } from '../config/settings.js';
import type { LogInAgain } from '../connection/host-connection.js';
import type { Peer, SshConnection } from '../connection/ssh-connection.js';
import { ConnectFailed, NotAttempted } from './login-errors.js';

/** How a login got in, which tells whether and how it can be repeated. */
export type WayIn =
  /** It used a ControlMaster of the user's, so nothing is known about logging in. */
  | { readonly kind: 'borrowed' }
  /** It needed a one-time code, an approval or a touch. */
  | { readonly kind: 'attended'; readonly need: string }
  | UnattendedWayIn;

export interface UnattendedWayIn {
  readonly kind: 'unattended';
  /** Set where OpenSSH logged in. */
  readonly whyOpenssh: string | undefined;
  /** The public key or certificate that got in, where that is known. */
  readonly key: Buffer | undefined;
}

export interface LoggedIn {
  readonly connection: SshConnection;
  readonly wayIn: WayIn;
}

type LogIn = (host: Host, settings: SshSettings, signal: AbortSignal, like?: UnattendedWayIn) => Promise<LoggedIn>;

/** A name may stand for several machines, and a command's signal or file must not go to another than its shell's. */
function isSameMachine(one: Peer, other: Peer): boolean {
  return (['address', 'hostKey'] as const).every((fact) => !one[fact] || !other[fact] || one[fact] === other[fact]);
}

/**
 * Logs in again to a host that has refused a session. Servers ban an address for failed logins, so this repeats only
 * what has worked without the user, and stops for good once the server has turned it down.
 */
export function furtherLogins(host: Host, settings: SshSettings, first: LoggedIn, logIn: LogIn): LogInAgain {
  let { wayIn } = first;
  let { peer } = first.connection;
  let failure: unknown;
  return async (signal) => {
    if (failure) throw failure;
    if (wayIn.kind === 'attended') throw new NotAttempted(`that would need ${wayIn.need} again`);
    // The first connection already has the ports that ssh_config forwards.
    const again = { ...host, sshOptions: ['ClearAllForwardings=yes', ...(host.sshOptions ?? [])] };
    const own = { ...settings, controlPath: undefined, fixedAddress: peer.address };
    try {
      const next = await (wayIn.kind === 'borrowed'
        ? logIn(again, own, signal)
        : logIn(again, { ...own, batchMode: true, passwordPrompts: 1 }, signal, wayIn));
      if (!isSameMachine(peer, next.connection.peer)) {
        await next.connection.close();
        throw new LoginError('its name led to another machine than the first time');
      }
      ({ wayIn } = next);
      ({ peer } = next.connection);
      return next.connection;
    } catch (error) {
      if (!(error instanceof ConnectFailed || error instanceof NotAttempted)) failure = error;
      throw error;
    }
  };
}
