import { setMaxListeners } from 'node:events';
import { existsSync } from 'node:fs';
import type { Host } from '../hosts/host.js';
import { excerpt } from '../text/clean.js';
import { causeChainOf, causeOf, codeOf, HiveError, LoginError } from '../text/errors.js';
import type { SshSettings } from './config/settings.js';
import type { SshConfig } from './config/ssh-config.js';
import { expandHome } from './config/tokens.js';
import { HostConnection } from './connection/host-connection.js';
import type { SshConnection } from './connection/ssh-connection.js';
import type { UsualAgent } from './keys/agent.js';
import { lapseOf, parseCertificate } from './keys/certificate.js';
import { Identities } from './keys/identities.js';
import { KnownHosts } from './known-hosts/known-hosts.js';
import { HostKeyReview } from './known-hosts/review.js';
import { CannotStart } from './local/program.js';
import { type AnswerSources, Dialogue } from './login/dialogue.js';
import { FirstLogins } from './login/first-logins.js';
import { furtherLogins, type LoggedIn, type UnattendedWayIn } from './login/further-logins.js';
import { Login, type LoginContext } from './login/login.js';
import { NeedsOpenssh, NotAttempted } from './login/login-errors.js';
import { LoginLimiter } from './login/login-limiter.js';
import { Passphrases } from './login/passphrases.js';
import { Passwords } from './login/passwords.js';
import { Questions } from './login/questions.js';
import { JumpHosts } from './ssh2/jump-hosts.js';
import { type Ssh2Context, Ssh2Transport } from './ssh2/ssh2-transport.js';
import type { Connection, ConnectorOptions } from './transport.js';
import { preferenceForOpenssh, TransportChoice } from './transport-choice.js';

/** Made once: an error's stack is costly, and nobody sees this one. */
const FINISHED = new LoginError('the login is over');
/** A login that starts this long after the last one ended is a new request, such as `:reconnect`. */
const NEW_REQUEST_MS = 2000;

class OutOfDescriptors extends LoginError {}

/** Descriptors can run out at any step of a login, and the remedy is the same. */
function withRemedy(error: unknown): HiveError {
  const message = error instanceof HiveError ? error.message : `cannot log in: ${causeOf(error)}`;
  const causes = causeChainOf(error);
  const hasRemedy = causes.some((cause) => cause instanceof OutOfDescriptors || cause instanceof CannotStart);
  if (!hasRemedy && causes.some((cause) => codeOf(cause) === 'EMFILE')) {
    return new OutOfDescriptors(
      `${message}; raise the hard limit (ulimit -n as root, or limits.conf), or use fewer hosts`,
      {
        cause: error,
      },
    );
  }
  return error instanceof HiveError ? error : new LoginError(message, { cause: error });
}

/** Logs in over SSH with whichever transport suits each host, and holds what the logins share. */
export class SshLogins {
  readonly #config: SshConfig;
  readonly #context: LoginContext;
  readonly #shared: Ssh2Context;
  readonly #sources: AnswerSources;
  readonly #first: FirstLogins;
  readonly #choice: TransportChoice;
  readonly #ssh2: Ssh2Transport;
  readonly #logins = new Set<Login>();
  readonly #connections = new Set<SshConnection>();
  #lastEnded = 0;

  constructor(options: ConnectorOptions, config: SshConfig, agent: UsualAgent, closing: AbortSignal) {
    this.#config = config;
    const limiter = new LoginLimiter(options.concurrency);
    this.#context = { options, limiter, shown: new Set() };
    const questions = new Questions(options, limiter);
    this.#first = new FirstLogins(questions);
    const passwords = new Passwords(questions, this.#first, options);
    this.#sources = { questions, passwords, passphrases: new Passphrases(questions) };
    const knownHosts = new KnownHosts((message) => options.warn?.(message));
    const identities = new Identities(agent, closing);
    this.#choice = new TransportChoice(knownHosts, identities);
    this.#shared = {
      knownHosts,
      review: new HostKeyReview(questions, this.#first),
      identities,
      agent,
      closing,
      jumpHosts: new JumpHosts(config, async (hop, signal) => (await this.#start(hop, signal, true)).connection),
    };
    this.#ssh2 = new Ssh2Transport(this.#shared);
  }

  async connect(host: Host, signal: AbortSignal | undefined): Promise<Connection> {
    const { settings, ...first } = await this.#start(host, signal, false);
    return new HostConnection(first.connection, furtherLogins(host, settings, first, this.#logInAgain.bind(this)));
  }

  async close(): Promise<void> {
    for (const login of this.#logins) login.end(new LoginError('the login was cancelled'));
    // Hosts go before the jump hosts that carry them.
    await Promise.all([...this.#connections].reverse().map((connection) => connection.close()));
  }

  async #start(
    host: Host,
    signal: AbortSignal | undefined,
    isHop: boolean,
  ): Promise<LoggedIn & { settings: SshSettings }> {
    const settings = await this.#context.limiter.expect(this.#config.settingsFor(host));
    if (this.#logins.size === 0 && performance.now() - this.#lastEnded > NEW_REQUEST_MS) {
      this.#sources.passphrases.allowNewTries();
      this.#context.shown.clear();
    }
    const login = new Login(host, settings, isHop, this.#context);
    const loggedIn = await this.#run(login, signal, async () => {
      this.#checkSettings(login);
      await login.run();
      const connection = await this.#borrowMaster(login);
      return connection ? { connection, wayIn: { kind: 'borrowed' } } : this.#logIn(login);
    });
    return { ...loggedIn, settings };
  }

  #logInAgain(host: Host, settings: SshSettings, signal: AbortSignal, like?: UnattendedWayIn): Promise<LoggedIn> {
    const login = new Login(host, settings, false, this.#context);
    login.explain('the host has refused another session, so hive logs in again');
    return this.#run(login, signal, async () => {
      await login.run();
      if (!like) return this.#logIn(login);
      if (like.key) await this.#checkStillUsable(login, like.key);
      return this.#overEither(login, new Dialogue(login, this.#sources), like.whyOpenssh);
    });
  }

  /** A kept session may outlast a certificate, or a key's time in the agent. */
  async #checkStillUsable(login: Login, key: Buffer): Promise<void> {
    const { identities } = await login.during(this.#shared.identities.offerFor(login));
    const wasCertificate = parseCertificate(key) !== undefined;
    const isUsable = identities.some(({ blob, signer }) => {
      const certificate = blob && parseCertificate(blob);
      // A certificate that has been renewed is another one, and often for another key.
      if (wasCertificate) return certificate !== undefined && !lapseOf(certificate);
      return blob?.equals(key) || (signer.kind === 'file' && signer.file.blob?.equals(key));
    });
    if (!isUsable)
      throw new NotAttempted(`the ${wasCertificate ? 'certificate' : 'key'} that got in has expired or gone`);
  }

  /** Does `work` for the login, which can be cancelled meanwhile and is over afterwards. */
  async #run(login: Login, signal: AbortSignal | undefined, work: () => Promise<LoggedIn>): Promise<LoggedIn> {
    const cancel = (): void => login.end(new LoginError('the login was cancelled'));
    if (signal) setMaxListeners(0, signal);
    signal?.addEventListener('abort', cancel);
    if (signal?.aborted || this.#shared.closing.aborted) cancel();
    this.#logins.add(login);
    try {
      const loggedIn = await work();
      this.#keep(loggedIn.connection);
      login.explain('logged in');
      return loggedIn;
    } catch (error) {
      const failure = withRemedy(error);
      login.explain(`failed: ${failure.message}`);
      throw failure;
    } finally {
      signal?.removeEventListener('abort', cancel);
      this.#logins.delete(login);
      this.#lastEnded = performance.now();
      login.end(FINISHED);
    }
  }

  #checkSettings(login: Login): void {
    const { host, settings, isHop } = login;
    const { options, shown } = this.#context;
    if (settings.refusal !== undefined) throw new LoginError(`ssh_config refuses it: ${excerpt(settings.refusal)}`);
    for (const file of host.identities ?? []) {
      if (!existsSync(expandHome(file))) options.warn?.(`the key file ${file} does not exist`);
    }
    // ssh does not use them for a jump host either.
    if (isHop || settings.unused.length === 0) return;
    login.explain(`not using ${settings.unused.map(({ name }) => name).join(', ')} from ssh_config`);
    for (const { name, matters } of settings.unused) {
      if (!matters || shown.has(name)) continue;
      shown.add(name);
      options.warn?.(`ssh_config sets ${name} for ${host.name}, and hive does not use that option`);
    }
  }

  #keep(connection: SshConnection): void {
    if (this.#shared.closing.aborted) {
      void connection.close();
      throw new LoginError('the login was cancelled');
    }
    this.#connections.add(connection);
    connection.onLoss(() => this.#connections.delete(connection));
  }

  async #borrowMaster(login: Login): Promise<SshConnection | undefined> {
    const path = login.settings.controlPath;
    if (path === undefined || !existsSync(path)) return undefined;
    return (await import('./openssh/control-client.js')).borrowMaster(login, path);
  }

  async #logIn(login: Login): Promise<LoggedIn> {
    const { host, settings } = login;
    const beyond = await login.during(this.#choice.beyondSsh2(login));
    if (beyond && host.transport === 'ssh2') throw onlyOpenssh(login, new NeedsOpenssh(beyond));
    const dialogue = new Dialogue(login, this.#sources);
    const hasOtherWay = /GSSAPI|PKCS11|Hostbased/.test(beyond ?? '') || settings.keychain;
    if (login.canAsk && !hasOtherWay && (host.password ?? this.#context.options.password) === undefined) {
      await login.during(this.#shared.identities.unlockOnlyKey(login, dialogue));
    }
    await this.#first.admit(login);
    const loggedIn = await this.#overEither(login, dialogue, preferenceForOpenssh(login) ?? beyond);
    // Where each host asks for a code of its own, more connections would only wait their turn.
    if (!dialogue.wasAskedForCode) this.#first.admitAll(login);
    return loggedIn;
  }

  async #overEither(login: Login, dialogue: Dialogue, whyOpenssh: string | undefined): Promise<LoggedIn> {
    const { user, hostname, port } = login.settings;
    const over = (connection: SshConnection): LoggedIn => {
      const need = login.userNeededFor;
      const key = dialogue.acceptedKey;
      return { connection, wayIn: need ? { kind: 'attended', need } : { kind: 'unattended', whyOpenssh, key } };
    };
    if (whyOpenssh !== undefined) {
      login.explain(`using openssh for ${user}@${hostname} port ${port}, because ${whyOpenssh}`);
      const { OpensshLogin } = await import('./openssh/openssh-transport.js');
      return new OpensshLogin(login, dialogue, this.#shared).run(this.#config.fileFor(login.host)).then(over);
    }
    login.explain(`using ssh2 for ${user}@${hostname} port ${port}`);
    return this.#ssh2.logIn(login, dialogue).then(over, (error: unknown) => {
      if (!(error instanceof NeedsOpenssh)) throw error;
      if (login.host.transport === 'ssh2') throw onlyOpenssh(login, error);
      return this.#overEither(login, dialogue, error.reason);
    });
  }
}

function onlyOpenssh({ vocabulary }: Login, { message }: NeedsOpenssh): LoginError {
  return new LoginError(`${message}; use ${vocabulary.transport('openssh')} or ${vocabulary.transport('auto')}`);
}
