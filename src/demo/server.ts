import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import ssh2, { type AuthContext, type Connection, type ParsedKey } from 'ssh2';
import type { Piped } from '../transport/local/piped.js';
import type { Pty } from '../transport/local/pty.js';
import { type Account, serveSession } from './session.js';

export interface DemoServer {
  readonly address: string;
  readonly port: number;
  /** As a known_hosts line has it. */
  readonly hostKey: string;
  /** The private key that alone is let in. */
  readonly identity: string;
  /** Stops listening, and hangs up on every client and program. */
  close(): void;
}

const LOOPBACK = '127.0.0.1';

/** One SSH server for all the demo's hosts: the user name picks the account. */
export async function startServer(accounts: ReadonlyMap<string, Account>): Promise<DemoServer> {
  const [hostKey, userKey] = [generateKey(), generateKey()];
  const sockets = new Set<Socket>();
  const running = new Set<Pty | Piped>();
  const ssh = new ssh2.Server({ hostKeys: [hostKey.private] }, serveClient);
  const listener = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
    ssh.injectSocket(socket);
  });

  function serveClient(client: Connection): void {
    let account: Account | undefined;
    // A client's failure ends its own connection, and the client is the one to report it.
    client.on('error', () => client.end());
    client.on('authentication', (request) => {
      account = accounts.get(request.username);
      if (account && proves(request, userKey.parsed)) request.accept();
      else request.reject(['publickey']);
    });
    client.on('session', (accept, reject) => (account ? serveSession(accept(), account, running) : reject()));
  }

  await once(listener.listen(0, LOOPBACK).unref(), 'listening');
  return {
    address: LOOPBACK,
    port: (listener.address() as AddressInfo).port,
    hostKey: hostKey.public.trim(),
    identity: userKey.private,
    close(): void {
      listener.close();
      for (const socket of sockets) socket.destroy();
      for (const program of running) program.close();
    },
  };
}

/** With no signature the client only asks whether the key would do, and accepting that does not log it in. */
function proves(request: AuthContext, key: ParsedKey): boolean {
  if (request.method !== 'publickey' || !request.key.data.equals(key.getPublicSSH())) return false;
  if (request.signature === undefined) return true;
  // A failed check can also return an Error.
  return request.blob !== undefined && key.verify(request.blob, request.signature, request.hashAlgo) === true;
}

function generateKey(): { private: string; public: string; parsed: ParsedKey } {
  for (;;) {
    const pair = ssh2.utils.generateKeyPairSync('ed25519');
    const parsed = ssh2.utils.parseKey(pair.private);
    // ssh2 writes about one key in 256 in a form that it cannot read.
    if (!(parsed instanceof Error)) return { ...pair, parsed };
  }
}
