import { EventEmitter } from 'node:events';
import type { Catalog } from '../hosts/catalog.js';
import type { Environment } from '../hosts/files.js';
import type { Host } from '../hosts/host.js';
import { HostSet } from '../hosts/host-set.js';
import type { ClientInput } from '../pool/client-input.js';
import type { HiveEvents, HostState, Notice, ShellInfo } from '../pool/events.js';
import type { HostPool } from '../pool/host-pool.js';
import { type ClientOptions, PoolClient } from '../pool/pool-client.js';
import type { ActiveRun } from '../pool/run.js';
import type { AskFurther } from '../pool/sudo-password.js';
import type { ResultSet } from '../results/result-set.js';
import type { Rolling } from '../rollout/pace.js';
import { Waits } from './barrier.js';
import { HostGroups } from './groups.js';
import { Guard } from './guard.js';
import { LineQueue } from './line-queue.js';
import { RecentResults } from './recent-results.js';
import { Rollouts } from './rollouts.js';
import { Runner, type RunnerOptions } from './runner.js';
import { sharedStateOf } from './shared-state.js';
import { Silences } from './silences.js';
import { Sudo } from './sudo.js';
import { HostValues } from './values.js';

interface SessionOptions extends ClientOptions, RunnerOptions {
  readonly catalog: Catalog;
  readonly cwd: string;
  readonly env: Environment;
  /** The caller's umask, in a kept session. */
  readonly umask?: number;
  /** The hosts are the demo's, and so really this machine. */
  readonly isDemo?: boolean;
  /** Rejects if the pool would take one of these names to another machine than the caller means. */
  readonly checkAdded?: (hosts: readonly Host[], catalog: Catalog) => Promise<void>;
  /** The password from this caller's own `--password-file`. */
  readonly filePassword?: string;
  /** Gives the password for sudo, asking for it if need be. */
  readonly askSudo?: () => Promise<string | undefined>;
  /** Asks the user a further question of one host's sudo, such as for a one-time code. */
  readonly askSudoFurther?: AskFurther;
}

export const DEFAULTS = { concurrency: 64, loginTimeoutMs: 15_000, maxOutput: 16 * 1024 * 1024 } as const;

/** One caller: its targets, mode and limits, and the parts that work with them. It emits the events that concern it. */
export class Session extends EventEmitter<HiveEvents> {
  readonly client: PoolClient;
  readonly input: ClientInput;
  readonly groups: HostGroups;
  readonly rollouts: Rollouts;
  readonly queue = new LineQueue(this);
  readonly results = new RecentResults();
  readonly values = new HostValues(this);
  readonly runner = new Runner(this);
  readonly guard = new Guard(this);
  readonly waits = new Waits();
  readonly silences = new Silences(this);
  readonly sudo: Sudo;
  readonly cwd: string;
  readonly env: Environment;
  catalog: Catalog;
  mode: 'sync' | 'async' = 'sync';
  timeoutMs: number | undefined;
  rolling: Rolling | undefined;
  /** Undefined stands for every host, those that are added later too. */
  #chosen: HostSet | undefined;

  constructor(
    pool: HostPool,
    readonly options: SessionOptions,
  ) {
    super();
    // The interface, logs and recordings each listen, to several events.
    this.setMaxListeners(0);
    ({ catalog: this.catalog, cwd: this.cwd, env: this.env } = options);
    this.client = new PoolClient(pool, this, options);
    this.input = this.client.input;
    this.groups = new HostGroups(this, sharedStateOf(pool).groups);
    this.sudo = new Sudo(pool, async () => options.askSudo?.(), options.askSudoFurther);
    this.rollouts = new Rollouts(this);
    this.on('state', (host) => this.waits.check(host));
    this.on('result', ({ host }) => this.waits.check(host));
    this.on('settings', () => {
      this.#chosen = this.#chosen?.intersect(this.hosts);
    });
    this.on('queue', () => this.queue.isEmpty && this.guard.noteQueueEmpty());
    // The interface of a kept session has shells only while it has work for them.
    if (pool.isKept && options.role.kind === 'owner') this.on('queue', () => void this.#releaseWhenIdle());
  }

  get hosts(): HostSet {
    return this.client.hosts;
  }

  get targets(): HostSet {
    return this.#chosen ?? this.hosts;
  }

  get lastResult(): ResultSet | undefined {
    return this.results.last;
  }

  /** The lines that wait: for a login, in some host's own queue, or for their turn. */
  get queued(): string[] {
    return [...this.#queuedRuns.map(({ run }) => run.command), ...this.queue.lines];
  }

  /** The hosts that `leaveBehind` would go on without. A rollout's window never leaves a host behind. */
  get slow(): HostSet {
    if (this.rollouts.active) return HostSet.EMPTY;
    const slow = (this.waits.pending ?? this.targets).filter((host) => {
      const { kind } = this.stateOf(host);
      return kind === 'connecting' || (kind === 'running' && this.client.shells.holds(host));
    });
    return this.targets.minus(slow).size === 0 ? HostSet.EMPTY : slow;
  }

  stateOf(host: string): HostState {
    return this.client.stateOf(host);
  }

  shellOf(host: string): ShellInfo | undefined {
    return this.client.shellOf(host);
  }

  /** What logs and recordings must mask. */
  get secrets(): { readonly size: number } {
    return this.client.pool.secrets;
  }

  secretsOf(hosts: Iterable<string>): string[] {
    return this.client.pool.secretsOf(hosts);
  }

  notify(level: Notice['level'], text: string): void {
    this.client.notify(level, text);
  }

  configure(settings: Partial<Pick<Session, 'mode' | 'timeoutMs' | 'rolling'>>): void {
    Object.assign(this, settings);
    if (settings.mode === 'async') this.waits.end();
    this.emit('settings');
  }

  /** Narrowing the targets to some hosts of the awaited command stops the wait for the others. */
  target(hosts: HostSet | 'all'): void {
    this.#chosen = hosts === 'all' ? undefined : hosts;
    const { targets } = this;
    const awaited = this.waits.current?.hosts;
    if (awaited && targets.size > 0 && targets.minus(awaited).size === 0)
      this.waits.goOnWithout(awaited.minus(targets));
    this.emit('settings');
  }

  /** Stops waiting for the slow hosts and drops them from the targets. Their command runs on. */
  leaveBehind(): HostSet {
    const { slow } = this;
    if (slow.size === 0) return slow;
    this.#chosen = this.targets.minus(slow);
    this.waits.current?.onLeft?.(slow);
    this.waits.goOnWithout(slow);
    this.emit('settings');
    return slow;
  }

  /** Removes the last queued line, and gives it. */
  takeBack(): string | undefined {
    const line = this.queue.takeBack();
    const active = line === undefined ? this.#queuedRuns.at(-1) : undefined;
    if (!active) return line;
    const started = active.run.hosts.minus(active.unstarted);
    active.withdraw({ status: 'cancelled', exit: null, error: 'taken back before it started' }, 'at once');
    if (started.size > 0) this.notify('warning', `that line had already started on ${started}`);
    this.emit('queue');
    return active.run.command;
  }

  /**
   * Ctrl-C: clears the queue, and interrupts the targets and whoever is awaited. A second call kills. In a rollout, a
   * first call only keeps further hosts from starting.
   */
  interrupt(): void {
    const hosts = this.waits.current?.hosts.union(this.targets) ?? this.targets;
    const rollout = this.rollouts.active;
    this.queue.clear();
    if (rollout) rollout.pressCtrlC();
    else this.client.interruptOn(hosts);
  }

  /** Leaves the pool, and closes it unless it is kept. */
  close(): Promise<void> {
    this.rollouts.close();
    return this.client.close();
  }

  get #queuedRuns(): ActiveRun[] {
    return this.client.runs.filter((active) => active.run.kind === 'command' && active.isQueued);
  }

  async #releaseWhenIdle(): Promise<void> {
    const { client, queue } = this;
    if (!queue.isEmpty) return;
    await client.untilIdle();
    if (queue.isEmpty && client.runs.length === 0) client.shells.release();
  }
}
