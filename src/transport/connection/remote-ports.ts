import type { Duplex } from 'node:stream';
import { HiveError } from '../../text/errors.js';
import type { Listener } from '../transport.js';
import type { Client } from './ssh2-internals.js';

/** Asks the server to listen, as `ssh -R` does. It sets no time limit. */
export type ListenRemotely = (hostname: string, port: number, accept: (stream: Duplex) => void) => Promise<Listener>;

/** A server gives no reason for refusing to listen, so this names the usual ones. */
export const LISTEN_REFUSED =
  'the host refused; the port may be in use or privileged, or see its AllowTcpForwarding and PermitListen';

/** The remote ports of a connection that ssh2 made itself. */
export function remotePortsOf(client: Client): ListenRemotely {
  const acceptors = new Map<string, (stream: Duplex) => void>();
  client.on('tcp connection', ({ destIP, destPort }, open, refuse) => {
    const accept = acceptors.get(`${destIP}:${destPort}`);
    if (accept) accept(open());
    else refuse();
  });
  return (hostname, wanted, accept) =>
    new Promise((resolve, reject) => {
      client.forwardIn(hostname, wanted, (error, port) => {
        if (error) return reject(new HiveError(LISTEN_REFUSED, { cause: error }));
        const key = `${hostname}:${port}`;
        acceptors.set(key, accept);
        const close = (): Promise<void> =>
          new Promise((closed) => {
            acceptors.delete(key);
            client.unforwardIn(hostname, port, () => closed());
          });
        resolve({ port, close });
      });
    });
}
