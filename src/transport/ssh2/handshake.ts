import type { Duplex } from 'node:stream';
import { excerpt } from '../../text/clean.js';
import { causeOf, LoginError } from '../../text/errors.js';
import { preferredKex } from '../config/algorithms.js';
import { type LoggedInClient, type Peer, SshConnection } from '../connection/ssh-connection.js';
import {
  type Client,
  greetingOf,
  type KeyExchange,
  serveAgent,
  sessionIdOf,
  startClient,
} from '../connection/ssh2-internals.js';
import { connectForHost, type SshSession, type UsualAgent } from '../keys/agent.js';
import type { Identities } from '../keys/identities.js';
import type { Dialogue } from '../login/dialogue.js';
import type { Login } from '../login/login.js';
import { DroppedBeforeGreeting, NeedsOpenssh } from '../login/login-errors.js';
import { howToAllow, offerIn } from '../login/old-algorithms.js';
import { fingerprintOf } from '../wire-format.js';
import { AuthExchange } from './auth-exchange.js';
import { Authenticator } from './authenticate.js';
import type { HostKeyCheck, Standing } from './host-key-check.js';
import type { ServerStream } from './server-stream.js';

/** A server's greeting and its lists of algorithms take far less than this. */
const MOST_OPENING_BYTES = 64 * 1024;

interface HandshakeContext {
  readonly login: Login;
  readonly dialogue: Dialogue;
  readonly hostKeys: HostKeyCheck;
  readonly identities: Identities;
  readonly agent: UsualAgent;
}

/** What stays of a login for as long as its connection lasts. It must not hold on to the login. */
class Ssh2Client implements LoggedInClient {
  readonly client: Client;
  readonly stream: Duplex;
  readonly forwardsAgent: () => boolean;
  peer: Peer = {};
  /** Judges the first host key. Any later one must be the same. */
  judge: ((exchange: KeyExchange) => boolean) | undefined;
  #first: Pick<KeyExchange, 'hostKey' | 'signature'> | undefined;
  readonly #streamFailure: ServerStream['whyClosed'];
  #farewell: string | undefined;
  /** What the server has sent before its host key. ssh2 does not say what was offered when they share no algorithm. */
  readonly opening: Buffer[] = [];

  constructor({ stream, whyClosed }: ServerStream, { login, hostKeys, agent }: HandshakeContext) {
    const { algorithms, compression, forwardedAgent } = login.settings;
    const { kex, cipher, hmac } = algorithms;
    const compress = compression ? ['zlib@openssh.com', 'zlib', 'none'] : ['none', 'zlib@openssh.com'];
    this.stream = stream;
    this.#streamFailure = whyClosed;
    this.forwardsAgent = agent.isThere(forwardedAgent);
    this.client = startClient(stream, {
      algorithms: { kex, cipher, hmac, serverHostKey: hostKeys.algorithms(), compress },
      trusts: (exchange) => this.#trusts(exchange),
      disconnected: (code, description) => {
        this.#farewell = `the host said: ${excerpt(description) || `disconnect code ${code}`}`;
        stream.destroy();
      },
    });
    if (forwardedAgent !== undefined) serveAgent(this.client, () => this.#openAgent(agent.pathOf(forwardedAgent)));
  }

  session(): SshSession {
    const id = sessionIdOf(this.client);
    if (!id || !this.#first) throw new LoginError('the server did not prove its host key');
    return { id, ...this.#first };
  }

  whyClosed(): string | undefined {
    return this.#farewell ?? this.#streamFailure();
  }

  sayGoodbye(): void {
    this.client.end();
  }

  async release(): Promise<void> {
    this.stream.destroy();
  }

  #trusts(exchange: KeyExchange): boolean {
    const { hostKey, signature } = exchange;
    if (this.#first) return this.#first.hostKey.equals(hostKey);
    if (this.judge?.(exchange) !== true) return false;
    this.#first = { hostKey, signature };
    return true;
  }

  async #openAgent(path: string | undefined): Promise<Duplex> {
    if (path === undefined) throw new Error('there is no agent');
    return connectForHost(path, this.session());
  }
}

/** ssh2 must not settle for a method that ssh_config ranks below one which the server has and ssh2 lacks. */
function checkMethod(login: Login, { method, serversMethods }: KeyExchange): void {
  const { algorithms } = login.settings;
  const preferred = preferredKex(algorithms, serversMethods);
  if (preferred !== undefined && !algorithms.kex.includes(preferred) && login.host.transport !== 'ssh2') {
    throw new NeedsOpenssh(`KexAlgorithms prefers ${excerpt(preferred)}, which ssh2 lacks`);
  }
  login.explain(`the key exchange is ${method}`);
}

function diagnose(login: Login, ssh2: Ssh2Client, authenticator: Authenticator, error: Error | undefined): LoginError {
  const told = ssh2.whyClosed();
  const cause = told ?? (error && excerpt(causeOf(error)));
  if (/too many authentication failures/i.test(cause ?? '')) {
    return authenticator.failure('too many tries for the server (name the key, and set IdentitiesOnly yes)');
  }
  const lacking = /no matching (?:.->. )?(.*)/.exec(cause ?? '')?.[1];
  if (lacking) {
    const remedy = howToAllow(login.vocabulary, lacking, offerIn(Buffer.concat(ssh2.opening), lacking));
    return new NeedsOpenssh(`the server shares no ${lacking} with ssh2${remedy ? ` (${remedy})` : ''}`);
  }
  if (greetingOf(ssh2.client) !== undefined) return authenticator.closed(cause);
  if (told) return new LoginError(told);
  if (error && !('errno' in error) && !/before handshake/.test(error.message)) {
    return new LoginError(`what answers on that port is not an SSH server (${cause})`);
  }
  return new DroppedBeforeGreeting('the server closed the connection before its SSH greeting');
}

/** Verifies the server and logs in, over a stream that is destroyed if either fails. */
export async function handshake(server: ServerStream, context: HandshakeContext): Promise<SshConnection> {
  const { login, dialogue, hostKeys, identities } = context;
  const { stream } = server;
  login.setStage('waiting for the SSH greeting and key exchange');
  let ssh2: Ssh2Client;
  try {
    ssh2 = new Ssh2Client(server, context);
  } catch (error) {
    stream.destroy();
    throw error instanceof LoginError ? error : new NeedsOpenssh(causeOf(error));
  }
  const { client } = ssh2;
  let fail: (error: unknown) => void = () => undefined;
  const failed = new Promise<never>((_, reject) => {
    fail = reject;
  });
  let standing: Standing | undefined;
  ssh2.judge = (keyExchange) => {
    try {
      checkMethod(login, keyExchange);
      standing = hostKeys.examine(keyExchange.hostKey);
      return true;
    } catch (error) {
      fail(error);
      return false;
    }
  };

  const exchange = new AuthExchange(client, ssh2.session.bind(ssh2));
  const authenticator = new Authenticator(login, dialogue, exchange, identities);
  const broken = (error?: Error): void => fail(diagnose(login, ssh2, authenticator, error));
  const banner = (text: string): void => authenticator.takeMessage(text);
  client.on('error', broken).on('end', broken).on('close', broken).on('banner', banner);
  dialogue.begin(() => fail(new LoginError('the connection was given up while waiting')));
  const forget = login.onEnd(fail);
  let openingBytes = 0;
  const onData = (chunk: Buffer): void => {
    if (!standing && openingBytes < MOST_OPENING_BYTES) ssh2.opening.push(chunk);
    openingBytes += chunk.length;
    // A write is the costliest part of a login, so all that one read sets off goes out together.
    stream.cork();
    setImmediate(() => stream.uncork());
  };
  stream.prependListener('data', onData);

  const logIn = async (): Promise<void> => {
    client.once('handshake', () => login.advance('starting the login'));
    await exchange.ready;
    exchange.check();
    const shown = standing;
    if (!shown) throw new LoginError('the server did not prove its host key');
    if (shown.kind === 'new') await dialogue.wait(() => hostKeys.admit(shown));
    exchange.check();
    ssh2.peer = { address: server.address, hostKey: fingerprintOf(shown.key) };
    login.explain('host key verified');
    login.setStage('logging in');
    await authenticator.run();
  };

  try {
    await Promise.race([failed, logIn()]);
    if (stream.destroyed) throw diagnose(login, ssh2, authenticator, undefined);
    client.off('error', broken).off('end', broken).off('close', broken).off('banner', banner);
    return new SshConnection(ssh2, login.settings, login.timeoutMs);
  } catch (error) {
    exchange.fail(new LoginError('the connection has closed'));
    stream.destroy();
    throw error;
  } finally {
    ssh2.judge = undefined;
    stream.off('data', onData);
    ssh2.opening.length = 0;
    forget();
  }
}
