import type { Child, ChildOptions } from '../expect/child.js';
import { DEFAULT_SIZE } from '../expect/dialogue.js';
import { Expecter } from '../expect/expecter.js';
import { fromTerminal } from '../expect/from-terminal.js';
import type { ExpectOptions, Match, Pattern } from '../expect/patterns.js';
import type { Engine } from '../hive/engine.js';
import type { Member } from '../hive/member.js';
import type { Result } from '../hive/result.js';
import { controlCharacter } from '../text/control-key.js';
import { HiveError, LoginError, UsageError } from '../text/errors.js';
import type { SftpClient } from '../transfer/sftp-client.js';
import type { Connection } from '../transport/transport.js';
import { connectEngine, runCommand } from './connect.js';
import type { CommandOptions, LoginOptions } from './options.js';
import { openTunnel, type Tunnel, type TunnelOptions } from './tunnel.js';

/** The unmatched output that `expect` can look back on. Nobody may ever ask for it, so it has a modest bound. */
const EXPECT_CHARACTERS = 4 * 1024 * 1024;

/** Logs in to one host, `[user@]name[:port]`. Rejects with a `LoginError` that names the cause. */
export async function login(host: string, options: LoginOptions = {}): Promise<RemoteShell> {
  const engine = await connectEngine(host, options, 1);
  const [member] = engine.members();
  if (member && member.state.kind !== 'down') return new RemoteShell(engine, member);
  const error =
    member?.state.kind === 'down'
      ? new LoginError(`${member.name}: ${member.state.reason}`)
      : new UsageError('login was given no host');
  await engine.close();
  throw error;
}

/** One lasting shell. */
export class RemoteShell implements AsyncDisposable {
  readonly #engine: Engine;
  readonly #member: Member;
  readonly #expecter = new Expecter({ maxBuffer: EXPECT_CHARACTERS });
  readonly #tunnels = new Set<Tunnel>();
  #detaching: Promise<unknown> | undefined;

  /** @internal */
  constructor(engine: Engine, member: Member) {
    this.#engine = engine;
    this.#member = member;
    engine.on('terminal', (_, chunk) => this.#expecter.feed(chunk));
    engine.on('state', (_, state) => {
      if (state.kind !== 'down') return;
      this.#expecter.end();
      for (const tunnel of this.#tunnels) void tunnel.close();
    });
  }

  get host(): string {
    return this.#member.name;
  }

  /** Runs a command, after any that is running. Directory, variables and `$?` carry over. */
  async run(command: string, options: CommandOptions = {}): Promise<Result> {
    const { keyboard } = this.#member;
    if (keyboard.isAttached) this.#detaching = keyboard.detach();
    // Commands must start in the order of the calls, so all wait for the same thing or none does.
    if (this.#detaching !== undefined) await this.#detaching;
    this.#detaching = undefined;
    if (!this.#member.isBusy) this.#expecter.take();
    const [result] = await runCommand(this.#engine, command, this.#engine.hosts, options);
    return result as Result;
  }

  /** As a child's `expect`, on what the terminal has shown since the last match or the start of the last `run`. */
  expect(patterns: Pattern | readonly Pattern[], options?: ExpectOptions): Promise<Match> {
    return this.#expecter.expect(patterns, options);
  }

  /** Types into the running command. If none runs, it types at the shell's own prompt, with echo, until the next `run`. */
  send(text: string, { secret = false }: { readonly secret?: boolean } = {}): void {
    this.#connection();
    const { keyboard, isBusy } = this.#member;
    if (!isBusy) keyboard.attach();
    if (secret) this.#member.lastJob?.transcript.hide(text.replace(/[\r\n]+$/, ''));
    keyboard.write(text);
  }

  /** Sends the text and Enter. A `secret` is masked, should the command print it. */
  sendLine(text = '', options?: { readonly secret?: boolean }): void {
    this.send(`${text}\r`, options);
  }

  /** Sends a control character: `a` to `z` in either case, or one of `@ [ \ ] ^ _ ?`. */
  sendControl(key: string): void {
    this.send(controlCharacter(key));
  }

  /** A second login shell on the same connection, untouched by hive, with all of a child's methods. */
  async openTerminal(options: ChildOptions & { readonly rows?: number; readonly cols?: number } = {}): Promise<Child> {
    const size = { rows: options.rows ?? DEFAULT_SIZE.rows, cols: options.cols ?? DEFAULT_SIZE.cols };
    return fromTerminal(await this.#connection().openTerminal(size), size, options);
  }

  /** An SFTP session that starts in the shell's directory. */
  async sftp(): Promise<SftpClient> {
    const { openSftpClient } = await import('../transfer/sftp-client.js');
    return openSftpClient(this.#connection(), this.#member.shell?.directory, this.host);
  }

  /** Opens a local port that leads through the host. It closes with the shell. */
  async forward(options: TunnelOptions): Promise<Tunnel> {
    const connection = this.#connection();
    const tunnel = await openTunnel((host, port) => connection.openTunnel(host, port), options);
    this.#tunnels.add(tunnel);
    void tunnel.closed.then(() => this.#tunnels.delete(tunnel));
    if (!this.#member.connection) await tunnel.close();
    return tunnel;
  }

  /** Logs out, which also ends its terminals, SFTP sessions and tunnels. */
  close(): Promise<void> {
    return this.#engine.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #connection(): Connection {
    const { connection, state } = this.#member;
    if (!connection) throw new HiveError(`${this.host}: ${state.kind === 'down' ? state.reason : 'not logged in'}`);
    return connection;
  }
}
