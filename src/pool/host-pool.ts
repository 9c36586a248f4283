import { EventEmitter } from 'node:events';
import type { Host } from '../hosts/host.js';
import { HostSet } from '../hosts/host-set.js';
import type { Vocabulary } from '../text/vocabulary.js';
import type { Connector, TerminalSize } from '../transport/transport.js';
import type { HiveEvents } from './events.js';
import { HostWorker, type PoolContext } from './host-worker.js';
import { ShellLock } from './shell-lock.js';

export interface PoolOptions {
  readonly connector: Connector;
  readonly logins: PoolContext['logins'];
  readonly loginTimeoutMs: number;
  readonly vocabulary?: Vocabulary;
}

/** Terminals are wide, so that programs which fit their lines to them cut few. The interface sets its own size. */
export const DEFAULT_SIZE: TerminalSize = { rows: 50, cols: 200 };
/** Masking a shorter secret wherever it occurs would ruin a log, and show what it is. */
const SHORTEST_MASKED = 4;

/** The logged-in hosts, which every session shares. It emits the events of all their runs. */
export class HostPool extends EventEmitter<HiveEvents> {
  hosts = HostSet.EMPTY;
  /** The passwords that users have given so far. */
  readonly secrets = new Set<string>();
  readonly shellLock = new ShellLock();
  readonly #workers = new Map<string, HostWorker>();
  readonly #context: PoolContext;

  constructor(options: PoolOptions) {
    super();
    // Every session listens, and so do logs and recordings.
    this.setMaxListeners(0);
    this.#context = { ...options, events: this, size: DEFAULT_SIZE };
  }

  get isKept(): boolean {
    return this.#context.logins === 'kept';
  }

  get isBusy(): boolean {
    return [...this.#workers.values()].some(({ isBusy }) => isBusy);
  }

  /** Whether the logins are over, and one has succeeded. */
  get isLoggedIn(): boolean {
    const workers = [...this.#workers.values()];
    return workers.every(({ loggedIn }) => loggedIn === undefined) && workers.some(({ connection }) => connection);
  }

  get size(): TerminalSize {
    return this.#context.size;
  }

  get(name: string): HostWorker | undefined {
    return this.#workers.get(name);
  }

  workersOf(names: Iterable<string>): HostWorker[] {
    return Array.from(names, (name) => this.#workers.get(name)).filter((worker) => worker !== undefined);
  }

  /** What must stay out of logs, recordings and history, longest first. */
  secretsOf(hosts: Iterable<string>): string[] {
    return [...this.workersOf(hosts).map(({ host }) => host.password ?? ''), ...this.secrets]
      .filter(({ length }) => length >= SHORTEST_MASKED)
      .sort((a, b) => b.length - a.length);
  }

  /** Takes in those hosts that are new, without logging in. */
  add(hosts: readonly Host[]): void {
    for (const host of hosts) {
      if (!this.#workers.has(host.name)) this.#workers.set(host.name, new HostWorker(host, this.#context));
    }
    this.hosts = HostSet.from(this.#workers.keys());
    this.emit('settings');
  }

  async drop(names: HostSet): Promise<void> {
    const closing = this.workersOf(names).map((worker) => worker.remove('dropped from the hive'));
    for (const name of names) this.#workers.delete(name);
    this.hosts = this.hosts.minus(names);
    this.emit('settings');
    await Promise.all(closing);
  }

  /** Makes `HIVE_INDEX` and `HIVE_COUNT` count `hosts`, in the shells of `only`. */
  number(hosts: HostSet, only = hosts): void {
    for (const [index, worker] of this.workersOf(hosts).entries()) {
      if (!only.has(worker.name)) continue;
      const numbers = { HIVE_INDEX: String(index), HIVE_COUNT: String(hosts.size) };
      if (worker.env.HIVE_INDEX === numbers.HIVE_INDEX && worker.env.HIVE_COUNT === numbers.HIVE_COUNT) continue;
      Object.assign(worker.env, numbers);
      worker.shell?.setEnv(numbers);
    }
  }

  /** Sets the size of every terminal, so that equal output folds. With `hosts`, of those alone. */
  resize(size: TerminalSize, hosts?: Iterable<string>): void {
    for (const worker of this.workersOf(hosts ?? this.hosts)) worker.resize(size);
    if (hosts || (size.rows === this.size.rows && size.cols === this.size.cols)) return;
    this.#context.size = size;
    this.emit('resize', size);
  }

  async close(): Promise<void> {
    await Promise.all(this.workersOf(this.hosts).map((worker) => worker.remove('hive has logged out')));
    await this.#context.connector.close();
  }
}
