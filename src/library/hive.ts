import { HostSet } from '../hosts/host-set.js';
import type { Result } from '../results/result.js';
import type { Session } from '../session/session.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import { runCommand } from './command.js';
import { connectSession } from './connect.js';
import type { CommandOptions, ConnectOptions } from './options.js';

/** Persistent shells on many hosts. */
export class Hive implements AsyncDisposable {
  readonly #session: Session;
  #closing: Promise<void> | undefined;

  private constructor(session: Session) {
    this.#session = session;
  }

  /**
   * Logs in to a set such as `web[01-20]`. A host that cannot be reached is no error: its results say `unreachable`.
   *
   * @example
   * await using hive = await Hive.connect('web[01-20]', { user: 'ops' });
   * for (const { host, stdout } of await hive.run('uptime')) console.log(host, stdout);
   */
  static async connect(hosts: string | Iterable<string>, options: ConnectOptions = {}): Promise<Hive> {
    return new Hive((await connectSession(setText(hosts), options)).session);
  }

  /** Every host of the hive, those that are down too. */
  get hosts(): HostSet {
    return this.#session.hosts;
  }

  /**
   * Runs a command in each shell, after any that is running there, and gives a result for each host, in host order.
   * `hosts` narrows it to a set, which may use the last command's groups, such as `@failed` or `@odd`.
   *
   * @example
   * await using hive = await Hive.connect('web[01-20]');
   * await hive.run('systemctl is-active nginx', { timeoutMs: 10_000 });
   * const logs = await hive.run('journalctl -u nginx -n 5', { hosts: '@failed' });
   */
  async run(
    command: string,
    options: CommandOptions & { readonly hosts?: string | Iterable<string> } = {},
  ): Promise<Result[]> {
    if (this.#closing !== undefined) throw new UsageError('cannot run a command: the hive is closed');
    const session = this.#session;
    const misspelt = Object.keys(options).find((key) => didYouMean(key, ['hosts']));
    if (misspelt && !('hosts' in options)) throw new UsageError(`there is no option ${misspelt}; did you mean hosts?`);
    // A `hosts` that is there but undefined is most likely a lookup that missed, and must not mean every host.
    const text = 'hosts' in options ? setText(options.hosts) : 'all';
    return runCommand(session, command, text === '' ? HostSet.EMPTY : session.groups.choose(text), options);
  }

  /** Logs out everywhere. Commands that are still running end as `disconnected`. */
  close(): Promise<void> {
    this.#closing ??= this.#session.close();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function setText(hosts: string | Iterable<string> | undefined): string {
  if (typeof hosts === 'string') return hosts;
  const names: unknown[] | undefined = hosts?.[Symbol.iterator] && [...hosts];
  if (names?.every((name) => typeof name === 'string')) return names.join(',');
  throw new UsageError("give the hosts as a set such as 'web[01-20]', a list of names, or a HostSet");
}
