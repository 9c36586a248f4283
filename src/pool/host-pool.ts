import type { Host } from '../hosts/host.js';
import { HostSet } from '../hosts/host-set.js';
import { quote } from '../text/quote.js';
import { HostWorker, type PoolContext } from './host-worker.js';
import { enqueueChore } from './shell-work.js';

/** Who is in the hive. It keeps each host's `HIVE_INDEX` and `HIVE_COUNT` true as hosts come and go. */
export class HostPool {
  names = HostSet.EMPTY;
  readonly #workers = new Map<string, HostWorker>();
  readonly #around: PoolContext;

  constructor(around: PoolContext, hosts: readonly Host[]) {
    this.#around = around;
    this.#admit(hosts);
  }

  get(name: string): HostWorker | undefined {
    return this.#workers.get(name);
  }

  workersOf(names: Iterable<string>): HostWorker[] {
    return Array.from(names, (name) => this.#workers.get(name)).filter((worker) => worker !== undefined);
  }

  /** Logs in to those hosts that are new, and gives their names. */
  async add(hosts: readonly Host[]): Promise<HostSet> {
    const added = this.#admit(hosts);
    await Promise.all(this.workersOf(added).map((worker) => worker.connect()));
    return added;
  }

  async drop(names: HostSet): Promise<void> {
    const closing = this.workersOf(names).map((worker) => worker.disconnect('dropped from the hive'));
    for (const name of names) this.#workers.delete(name);
    this.#renumber();
    await Promise.all(closing);
  }

  /** A new login, in the directory of the last. Gives that directory if it could not be entered. */
  async reconnect(worker: HostWorker): Promise<string | undefined> {
    if (worker.state.kind !== 'down') await worker.disconnect('hive hung up, to reconnect');
    const { lastDirectory } = worker;
    await worker.connect();
    if (lastDirectory === undefined || !worker.shell) return undefined;
    const { status } = await enqueueChore(worker, `\\cd ${quote(lastDirectory)}`);
    return status === 'ok' ? undefined : lastDirectory;
  }

  #admit(hosts: readonly Host[]): HostSet {
    const fresh = hosts.filter(({ name }) => !this.#workers.has(name));
    for (const host of fresh) this.#workers.set(host.name, new HostWorker(host, this.#around));
    this.#renumber();
    return HostSet.from(fresh.map(({ name }) => name));
  }

  #renumber(): void {
    this.names = HostSet.from(this.#workers.keys());
    for (const [index, worker] of this.workersOf(this.names).entries()) {
      const { env } = worker;
      const numbers = { HIVE_INDEX: String(index), HIVE_COUNT: String(this.names.size) };
      const changed = env.HIVE_INDEX !== numbers.HIVE_INDEX || env.HIVE_COUNT !== numbers.HIVE_COUNT;
      Object.assign(env, numbers);
      if (changed) worker.shell?.setEnv(numbers);
    }
    this.#around.events.emit('settings');
  }
}
