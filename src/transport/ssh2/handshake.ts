import type { Algorithms } from 'ssh2';
import { excerpt } from '../../text/clean.js';
import { causeOf, LoginError } from '../../text/errors.js';
import { type LoggedInClient, SshConnection } from '../connection/ssh-connection.js';
import { type Client, newClient } from '../connection/ssh2-internals.js';
import type { Identities } from '../keys/identities.js';
import type { Dialogue } from '../login/dialogue.js';
import type { Login } from '../login/login.js';
import { DroppedBeforeGreeting, NeedsOpenssh } from '../login/login-errors.js';
import { AuthExchange } from './auth-exchange.js';
import { Authenticator } from './authenticate.js';
import type { HostKeyCheck } from './host-key-check.js';
import type { ServerStream } from './server-stream.js';

interface Parties {
  readonly login: Login;
  readonly dialogue: Dialogue;
  readonly hostKeys: HostKeyCheck;
  readonly identities: Identities;
}

/** What stays of a login for as long as its connection lasts. It must not hold on to the login. */
class Ssh2Client implements LoggedInClient {
  readonly client: Client = newClient();
  readonly link: ServerStream['stream'];
  /** Judges the first host key. Any later one must be the same. */
  judge: ((key: Buffer) => boolean) | undefined;
  hostKey: Buffer | undefined;
  readonly #linkFailure: ServerStream['whyClosed'];
  #farewell: string | undefined;

  constructor(link: ServerStream) {
    this.link = link.stream;
    this.#linkFailure = link.whyClosed;
  }

  start(login: Login, serverHostKey: string[]): void {
    const { user, algorithms, compression, forwardedAgent } = login.settings;
    const { kex, cipher, hmac } = algorithms;
    const compress = compression ? ['zlib@openssh.com', 'zlib', 'none'] : ['none', 'zlib@openssh.com'];
    this.client.connect({
      sock: this.link,
      username: user,
      readyTimeout: 0,
      agent: forwardedAgent,
      algorithms: { kex, cipher, hmac, serverHostKey, compress } as Algorithms,
      // ssh2 refuses a key only for a literal false.
      hostVerifier: (key: Buffer): boolean => (this.hostKey?.equals(key) ?? this.judge?.(key)) === true,
    });
    this.client._agentFwdEnabled = forwardedAgent !== undefined;
    const handlers = this.client._protocol._handlers;
    // ssh2 would have the server prove each of its other host keys, and fails on a type that it does not know.
    handlers.GLOBAL_REQUEST = (protocol, _name, wantsReply) => wantsReply && protocol.requestFailure();
    handlers.DISCONNECT = (_protocol, code, description) => {
      this.#farewell = `the host said: ${excerpt(description) || `disconnect code ${code}`}`;
      this.link.destroy();
    };
  }

  whyClosed(): string | undefined {
    return this.#farewell ?? this.#linkFailure();
  }

  release(): Promise<void> {
    this.link.destroy();
    return Promise.resolve();
  }
}

function diagnose(carrier: Ssh2Client, authenticator: Authenticator, error: Error | undefined): LoginError {
  const told = carrier.whyClosed();
  const cause = told ?? (error && excerpt(causeOf(error)));
  if (/too many authentication failures/i.test(cause ?? '')) {
    return authenticator.failure('too many tries for the server (name the key, and set IdentitiesOnly yes)');
  }
  const lacking = /no matching (?:.->. )?(.*)/.exec(cause ?? '');
  if (lacking) return new NeedsOpenssh(`the server shares no ${lacking[1]} with ssh2`);
  if (carrier.client._protocol._remoteIdentRaw) {
    return new LoginError(`the connection closed during login${cause ? `: ${cause}` : ''}`);
  }
  if (told) return new LoginError(told);
  if (error && !('errno' in error) && !/before handshake/.test(error.message)) {
    return new LoginError(`what answers on that port is not an SSH server (${cause})`);
  }
  return new DroppedBeforeGreeting('the server closed the connection before its SSH greeting');
}

/** Resolves once the server has signed the key exchange, and will take a request to log in. */
async function readyForRequests(client: Client): Promise<void> {
  const protocol = client._protocol;
  const serviceAccepted = new Promise<unknown>((resolve) => {
    protocol._handlers.SERVICE_ACCEPT = resolve;
  });
  await new Promise((resolve) => client.once('handshake', resolve));
  // These are known to read requests in order, which saves a round trip.
  if (!/^SSH-2.0-(OpenSSH|dropbear)/.test(String(protocol._remoteIdentRaw))) await serviceAccepted;
}

/** Verifies the server and logs in, over a link that is destroyed if either fails. */
export async function handshake(
  link: ServerStream,
  { login, dialogue, hostKeys, identities }: Parties,
): Promise<SshConnection> {
  const carrier = new Ssh2Client(link);
  const { client } = carrier;
  let fail: (error: unknown) => void = () => undefined;
  const failed = new Promise<never>((_, reject) => {
    fail = reject;
  });
  let standing: 'trusted' | 'new' | undefined;
  carrier.judge = (key) => {
    try {
      standing = hostKeys.examine(key);
      carrier.hostKey = Buffer.from(key);
      return true;
    } catch (error) {
      fail(error);
      return false;
    }
  };

  try {
    login.setStage('waiting for the SSH greeting and key exchange');
    carrier.start(login, hostKeys.algorithms());
  } catch (error) {
    link.stream.destroy();
    throw new NeedsOpenssh(causeOf(error));
  }
  const exchange = new AuthExchange(client._protocol);
  const authenticator = new Authenticator(login, dialogue, exchange, identities);
  const broken = (error?: Error): void => fail(diagnose(carrier, authenticator, error));
  client.on('error', broken).on('end', broken).on('close', broken);
  dialogue.begin(() => fail(new LoginError('the connection was given up while waiting')));
  const forget = login.onEnd(fail);
  // A write is the costliest part of a login, so all that one read sets off goes out together.
  const gatherWrites = (): void => {
    link.stream.cork();
    setImmediate(() => link.stream.uncork());
  };
  link.stream.prependListener('data', gatherWrites);

  const logIn = async (): Promise<void> => {
    await readyForRequests(client);
    exchange.check();
    if (!standing || !carrier.hostKey) throw new LoginError('the server did not prove its host key');
    if (standing === 'new') hostKeys.admit(carrier.hostKey);
    login.explain('host key verified');
    login.advance('logging in');
    await authenticator.run();
  };

  try {
    await Promise.race([failed, logIn()]);
    if (link.stream.destroyed) throw diagnose(carrier, authenticator, undefined);
    client.off('error', broken).off('end', broken).off('close', broken);
    return new SshConnection(carrier, login.settings, login.timeoutMs);
  } catch (error) {
    exchange.fail(new LoginError('the connection has closed'));
    link.stream.destroy();
    throw error;
  } finally {
    carrier.judge = undefined;
    link.stream.off('data', gatherWrites);
    forget();
  }
}
