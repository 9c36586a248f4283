import type { Engine } from '../hive/engine.js';
import type { Result } from '../hive/result.js';
import { HostSet } from '../hosts/host-set.js';
import { HiveError } from '../text/errors.js';
import { connectEngine, runCommand } from './connect.js';
import type { CommandOptions, ConnectOptions } from './options.js';

/** Lasting shells on many hosts. */
export class Hive implements AsyncDisposable {
  readonly #engine: Engine;
  #closing: Promise<void> | undefined;

  private constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Logs in to a set such as `web[01-20]`. A host that cannot be reached is no error: its results say `unreachable`. */
  static async connect(hosts: string | Iterable<string>, options: ConnectOptions = {}): Promise<Hive> {
    return new Hive(await connectEngine(setText(hosts), options));
  }

  get hosts(): HostSet {
    return this.#engine.hosts;
  }

  /**
   * Runs a command in each shell, after any that is running there, and gives a result for each host, in host order.
   * `hosts` narrows it to a set, which may use the last command's groups, such as `@failed` or `@odd`.
   */
  async run(
    command: string,
    options: CommandOptions & { readonly hosts?: string | Iterable<string> } = {},
  ): Promise<Result[]> {
    if (this.#closing !== undefined) throw new HiveError('the hive is closed');
    const engine = this.#engine;
    const text = options.hosts === undefined ? 'all' : setText(options.hosts);
    return runCommand(engine, command, text === '' ? HostSet.EMPTY : engine.scope.choose(text), options);
  }

  /** Logs out everywhere. Commands that are still running end as `disconnected`. */
  close(): Promise<void> {
    this.#closing ??= this.#engine.close();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function setText(hosts: string | Iterable<string>): string {
  return typeof hosts === 'string' ? hosts : [...hosts].join(',');
}
