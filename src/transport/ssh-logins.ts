import { setMaxListeners } from 'node:events';
import { existsSync } from 'node:fs';
import type { Host } from '../hosts/host.js';
import { causeOf, HiveError, LoginError } from '../text/errors.js';
import type { SshConfig } from './config/ssh-config.js';
import { expandHome } from './config/tokens.js';
import type { SshConnection } from './connection/ssh-connection.js';
import { KnownHosts } from './known-hosts/known-hosts.js';
import { HostKeyReview } from './known-hosts/review.js';
import { Dialogue, type Sources } from './login/dialogue.js';
import { Login } from './login/login.js';
import { NeedsOpenssh } from './login/login-errors.js';
import { LoginLimiter } from './login/login-limiter.js';
import { Passphrases } from './login/passphrases.js';
import { Passwords } from './login/passwords.js';
import { Questions } from './login/questions.js';
import { JumpHosts } from './ssh2/jump-hosts.js';
import { Ssh2Transport } from './ssh2/ssh2-transport.js';
import type { ConnectorOptions } from './transport.js';
import { TransportChoice } from './transport-choice.js';

/** Made once: an error's stack is costly, and nobody sees this one. */
const FINISHED = new LoginError('the login is over');

/** Logs in over SSH with whichever transport suits each host, and holds what the logins share. */
export class SshLogins {
  readonly #options: ConnectorOptions;
  readonly #config: SshConfig;
  readonly #closing: AbortSignal;
  readonly #limiter: LoginLimiter;
  readonly #sources: Sources;
  readonly #review: HostKeyReview;
  readonly #knownHosts: KnownHosts;
  readonly #choice: TransportChoice;
  readonly #ssh2: Ssh2Transport;
  readonly #logins = new Set<Login>();
  readonly #connections = new Set<SshConnection>();

  constructor(options: ConnectorOptions, config: SshConfig, closing: AbortSignal) {
    this.#options = options;
    this.#config = config;
    this.#closing = closing;
    this.#limiter = new LoginLimiter(options.concurrency);
    const questions = new Questions(options.asker, this.#limiter);
    const passwords = new Passwords(questions, options.password);
    this.#sources = { questions, passwords, passphrases: new Passphrases(questions) };
    this.#review = new HostKeyReview(questions);
    const knownHosts = new KnownHosts((message) => options.warn?.(message));
    this.#knownHosts = knownHosts;
    this.#choice = new TransportChoice(knownHosts);
    const hops = new JumpHosts(config, (hop, signal) => this.connect(hop, signal, true));
    this.#ssh2 = new Ssh2Transport({ knownHosts, review: this.#review, closing, hops });
  }

  async connect(host: Host, signal: AbortSignal | undefined, isHop = false): Promise<SshConnection> {
    const settings = await this.#limiter.expect(this.#config.settingsFor(host));
    for (const file of host.identities ?? []) {
      if (!existsSync(expandHome(file))) this.#options.warn?.(`the key file ${file} does not exist`);
    }
    const login = new Login(host, settings, isHop, this.#options, this.#limiter);
    const cancel = (): void => login.end(new LoginError('the login was cancelled'));
    if (signal) setMaxListeners(0, signal);
    signal?.addEventListener('abort', cancel);
    if (signal?.aborted || this.#closing.aborted) cancel();
    this.#logins.add(login);
    try {
      await login.run();
      const connection = await this.#logIn(login);
      this.#keep(connection);
      login.explain('logged in');
      return connection;
    } catch (error) {
      const failure =
        error instanceof HiveError ? error : new LoginError(`cannot log in: ${causeOf(error)}`, { cause: error });
      login.explain(`failed: ${failure.message}`);
      throw failure;
    } finally {
      signal?.removeEventListener('abort', cancel);
      this.#logins.delete(login);
      login.end(FINISHED);
    }
  }

  async close(): Promise<void> {
    for (const login of this.#logins) login.end(new LoginError('the login was cancelled'));
    // Hosts go before the jump hosts that carry them.
    await Promise.all([...this.#connections].reverse().map((connection) => connection.close()));
  }

  #keep(connection: SshConnection): void {
    if (this.#closing.aborted) {
      void connection.close();
      throw new LoginError('the login was cancelled');
    }
    this.#connections.add(connection);
    connection.onLoss(() => this.#connections.delete(connection));
  }

  async #logIn(login: Login): Promise<SshConnection> {
    const { user, hostname, port } = login.settings;
    const wanted = login.host.transport ?? 'auto';
    const dialogue = new Dialogue(login, this.#sources);
    let reason =
      wanted === 'openssh' ? 'it was asked for' : await login.during(this.#choice.beyondSsh2(login.settings));
    try {
      if (reason && wanted === 'ssh2') throw new NeedsOpenssh(reason);
      if (!reason) {
        login.explain(`using ssh2 for ${user}@${hostname} port ${port}`);
        return await this.#ssh2.logIn(login, dialogue);
      }
    } catch (error) {
      if (!(error instanceof NeedsOpenssh)) throw error;
      if (wanted === 'ssh2') throw new LoginError(`${error.message}; use -R openssh or -R auto`);
      reason = error.reason;
    }
    login.explain(`using openssh for ${user}@${hostname} port ${port}, because ${reason}`);
    const { logInWithOpenssh } = await import('./openssh/openssh-transport.js');
    return logInWithOpenssh({
      login,
      dialogue,
      review: this.#review,
      knownHosts: this.#knownHosts,
      configFile: this.#options.configFile,
    });
  }
}
