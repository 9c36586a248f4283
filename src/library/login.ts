import type { Child, ChildOptions, ForBytes, SendOptions } from '../expect/child.js';
import { DEFAULT_SIZE, fromTerminal } from '../expect/endpoint-child.js';
import { Expecter } from '../expect/expecter.js';
import type { ExpectOptions, Match, Pattern } from '../expect/patterns.js';
import type { HostWorker } from '../pool/host-worker.js';
import type { Result } from '../results/result.js';
import type { Session } from '../session/session.js';
import { controlCharacter } from '../text/control-key.js';
import { HiveError, LoginError, UsageError } from '../text/errors.js';
import { unlessAborted } from '../time/waits.js';
import type { SftpClient } from '../transfer/sftp-client.js';
import type { SftpCallOptions } from '../transfer/sftp-types.js';
import { checkSize } from '../transport/local/pty.js';
import type { Connection } from '../transport/transport.js';
import { runCommand } from './command.js';
import { connectSession } from './connect.js';
import type { CommandOptions, LoginOptions } from './options.js';
import { openLocalTunnel, openRemoteTunnel, openSocksTunnel } from './tunnel.js';
import type { RemoteTunnel, RemoteTunnelOptions, SocksTunnelOptions, Tunnel, TunnelOptions } from './tunnel-types.js';

/** The unmatched output that `expect` can look back on. Nobody may ever ask for it, so it has a modest bound. */
const EXPECT_CHARACTERS = 4 * 1024 * 1024;

type TerminalOptions = ChildOptions & { readonly rows?: number; readonly cols?: number; readonly signal?: AbortSignal };

/**
 * Logs in to one host, `[user@]name[:port]`. Rejects with a `LoginError` that names the cause.
 *
 * @example
 * await using shell = await login('ops@web01');
 * await shell.run('cd /etc');
 * const { stdout, exit } = await shell.run('ls');
 */
export async function login(host: string, options: LoginOptions = {}): Promise<RemoteShell> {
  if (typeof host !== 'string') throw new UsageError("give the host as a string, as in login('ops@web01')");
  const checkHosts = (count: number): void => {
    if (count !== 1) throw new UsageError(`login takes one host, not ${count}; Hive.connect takes any number`);
  };
  const { session, pool } = await connectSession(host, options, { checkHosts, remoteTunnels: true });
  const [worker] = pool.workersOf(pool.hosts) as [HostWorker];
  const { name, state } = worker;
  if (state.kind !== 'down') return new RemoteShell(session, worker);
  await session.close();
  throw new LoginError(`${name}: ${state.reason}`);
}

/** One persistent shell. */
export class RemoteShell implements AsyncDisposable {
  readonly #session: Session;
  readonly #worker: HostWorker;
  readonly #expecter = new Expecter({ maxBuffer: EXPECT_CHARACTERS });
  readonly #tunnels = new Set<Tunnel | RemoteTunnel>();
  /** While the shell is being taken back from its own prompt. Commands and keys wait for it, in the order of the calls. */
  #detaching: Promise<unknown> | undefined;
  #closing: Promise<void> | undefined;

  /** @internal */
  constructor(session: Session, worker: HostWorker) {
    this.#session = session;
    this.#worker = worker;
    session.on('terminal', (_, chunk) => this.#expecter.feed(chunk));
    session.on('state', (_, state) => {
      if (state.kind !== 'down') return;
      this.#expecter.end(state.reason);
      for (const tunnel of this.#tunnels) void tunnel.close();
    });
  }

  /** The host as it was given, less any password. */
  get host(): string {
    return this.#worker.name;
  }

  /** Runs a command, after any that is running. Directory, variables and `$?` carry over. */
  async run(command: string, options: CommandOptions = {}): Promise<Result> {
    if (this.#closing !== undefined) throw new UsageError(`cannot run a command on ${this.host}: the shell is closed`);
    const { input, isBusy } = this.#worker;
    if (!isBusy || input.isAttached) this.#forgetOutput();
    if (input.isAttached) this.#detaching = input.detach();
    if (this.#detaching !== undefined) {
      await this.#detaching;
      this.#detaching = undefined;
      if (!this.#worker.isBusy) this.#forgetOutput();
    }
    const [result] = await runCommand(this.#session, command, this.#session.hosts, options);
    return result as Result;
  }

  /** As a child's `expect`, on what the terminal has shown since the last match or the start of the last `run`. */
  expect(patterns: Pattern | readonly Pattern[], options?: ExpectOptions): Promise<Match> {
    return this.#expecter.expect(patterns, options);
  }

  /**
   * Types into the running command. If none runs, it types at the shell's own prompt, with echo, until the next `run`.
   * A `secret` is masked should the command print it, and is refused at the prompt, where it would run as a command.
   */
  send(text: string, { secret = false }: SendOptions = {}): void {
    this.#connection();
    const worker = this.#worker;
    const type = (): void => {
      if (secret) worker.input.hide(text.replace(/[\r\n]+$/, ''));
      worker.input.write(text);
    };
    if (this.#detaching !== undefined) {
      void this.#detaching.then(type);
      return;
    }
    if (secret && !worker.input.takesSecret) {
      throw new HiveError(`${this.host}: the secret was not sent, as no command is running to read it`);
    }
    if (!worker.isBusy) worker.input.attach();
    type();
  }

  /** Sends the text and Enter. */
  sendLine(text = '', options?: SendOptions): void {
    this.send(`${text}\r`, options);
  }

  /** Sends a control character: `a` to `z` in either case, or one of `@ [ \ ] ^ _ ?`. */
  sendControl(key: string): void {
    this.send(controlCharacter(key));
  }

  /** A second login shell whose output is read as bytes. */
  openTerminal(options: ForBytes<TerminalOptions>): Promise<Child<Buffer>>;
  /** A second login shell on the same connection, untouched by hive, with all of a child's methods. */
  openTerminal(options?: TerminalOptions): Promise<Child>;
  async openTerminal(options: TerminalOptions | ForBytes<TerminalOptions> = {}): Promise<Child<string | Buffer>> {
    const size = { rows: options.rows ?? DEFAULT_SIZE.rows, cols: options.cols ?? DEFAULT_SIZE.cols };
    checkSize(size);
    const terminal = await openUnlessAborted(() => this.#connection().openTerminal(size), options.signal);
    // hive cannot tell whether a command runs there, which hanging up on a silent host would kill.
    void terminal.ended.then(this.#worker.connection?.holdOpen?.());
    try {
      return fromTerminal(terminal, size, options);
    } catch (error) {
      terminal.close();
      throw error;
    }
  }

  /**
   * An SFTP session that starts in the shell's directory.
   *
   * @example
   * await using shell = await login('web01');
   * await using files = await shell.sftp();
   * await files.put('app.conf', '/tmp');
   */
  async sftp({ signal }: SftpCallOptions = {}): Promise<SftpClient> {
    const { openSftpClient } = await import('../transfer/sftp-client.js');
    return openUnlessAborted(
      () => openSftpClient(this.#connection(), this.#worker.shell?.info.directory, this.host),
      signal,
    );
  }

  /**
   * Opens a local port that leads through the host, as `ssh -L` does. It closes with the shell.
   *
   * @example
   * await using shell = await login('db1');
   * const { localPort } = await shell.forward({ remotePort: 5432 });
   * console.log(`psql -h 127.0.0.1 -p ${localPort}`);
   */
  forward(options: TunnelOptions): Promise<Tunnel> {
    return this.#openTunnel(openLocalTunnel, options);
  }

  /**
   * Opens a port on the host that leads to this machine, as `ssh -R` does. It closes with the shell.
   *
   * @example
   * await using shell = await login('web01');
   * const { remotePort } = await shell.forwardRemote({ localPort: 8080 });
   * await shell.run(`curl -O http://localhost:${remotePort}/app.tar`);
   */
  forwardRemote(options: RemoteTunnelOptions): Promise<RemoteTunnel> {
    return this.#openTunnel(openRemoteTunnel, options);
  }

  /**
   * Opens a local SOCKS proxy whose connections are made by the host, as `ssh -D` does. It closes with the shell.
   *
   * @example
   * await using shell = await login('bastion');
   * const { localPort } = await shell.forwardSocks();
   * await run('curl', ['--proxy', `socks5h://127.0.0.1:${localPort}`, 'http://web01/']);
   */
  forwardSocks(options: SocksTunnelOptions = {}): Promise<Tunnel> {
    return this.#openTunnel(openSocksTunnel, options);
  }

  /** Logs out, which also ends its terminals, SFTP sessions and tunnels. */
  close(): Promise<void> {
    this.#closing ??= this.#logOut();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #openTunnel<Options extends { readonly signal?: AbortSignal }, Opened extends Tunnel | RemoteTunnel>(
    open: (connection: Connection, options: Options) => Promise<Opened>,
    options: Options,
  ): Promise<Opened> {
    if (typeof options !== 'object' || options === null) {
      throw new UsageError('a tunnel takes options, as in { localPort: 8080, remotePort: 80 }');
    }
    const connection = this.#connection();
    const tunnel = await openUnlessAborted(() => open(connection, options), options.signal);
    this.#tunnels.add(tunnel);
    void tunnel.closed.then(() => this.#tunnels.delete(tunnel));
    // The host may have gone while the port was being opened.
    if (!this.#worker.connection) await tunnel.close();
    return tunnel;
  }

  async #logOut(): Promise<void> {
    await Promise.all([this.#session.close(), ...Array.from(this.#tunnels, ({ closed }) => closed)]);
  }

  /** An `expect` that is waiting has searched this text already, and keeps it as its `before`. */
  #forgetOutput(): void {
    if (!this.#expecter.isWaiting) this.#expecter.take();
  }

  #connection(): Connection {
    const { connection, state } = this.#worker;
    if (!connection) throw new HiveError(`${this.host}: ${state.kind === 'down' ? state.reason : 'not logged in'}`);
    return connection;
  }
}

/** What opens after the abort is closed again, since nobody has it. */
async function openUnlessAborted<Opened extends { close(): unknown }>(
  open: () => Promise<Opened>,
  signal: AbortSignal | undefined,
): Promise<Opened> {
  signal?.throwIfAborted();
  const opening = open();
  return unlessAborted(opening, signal).catch((error) => {
    void Promise.allSettled([opening.then((late) => late.close())]);
    throw error;
  });
}
