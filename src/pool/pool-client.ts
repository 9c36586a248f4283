import type { EventEmitter } from 'node:events';
import type { Host } from '../hosts/host.js';
import { HostSet } from '../hosts/host-set.js';
import { ClientInput } from './client-input.js';
import { completePath } from './completion.js';
import type { HiveEvents, HostState, Notice, Role, Run, ShellInfo } from './events.js';
import type { HostPool } from './host-pool.js';
import { ActiveRun, type RunOptions } from './run.js';
import { ShellAccess } from './shell-access.js';
import { NOT_STARTED } from './task.js';

export interface ClientOptions {
  readonly role: Role;
  /** The hosts that it may use. By default those are all, the ones that are added later too. */
  readonly hosts?: HostSet;
  /** This is called when the client has taken shells. The questions of any later login then go to this client's user. */
  readonly onShells?: () => void;
}

/** One caller's way to the pool. It starts and stops that caller's runs, and passes on the events that concern it. */
export class PoolClient {
  readonly role: Role;
  readonly onShells: ClientOptions['onShells'];
  readonly shells: ShellAccess;
  readonly input: ClientInput;
  readonly #events: EventEmitter<HiveEvents>;
  readonly #runs = new Map<Run, ActiveRun>();
  readonly #unsubscribe: (() => void)[] = [];
  #subset: HostSet | undefined;

  /** The events that concern this caller are emitted on `events`. */
  constructor(
    readonly pool: HostPool,
    events: EventEmitter<HiveEvents>,
    options: ClientOptions,
  ) {
    ({ role: this.role, onShells: this.onShells, hosts: this.#subset } = options);
    this.#events = events;
    this.shells = new ShellAccess(pool, this);
    this.input = new ClientInput(pool, this);
    this.#listen();
  }

  get hosts(): HostSet {
    return this.#subset ?? this.pool.hosts;
  }

  /** This client's runs that have not ended, oldest first. */
  get runs(): ActiveRun[] {
    return [...this.#runs.values()];
  }

  notify(level: Notice['level'], text: string): void {
    this.#events.emit('notice', { level, text });
  }

  stateOf(host: string): HostState {
    return this.pool.get(host)?.state ?? { kind: 'down', reason: 'dropped' };
  }

  /** Whether the host's shell has work, running or queued. */
  isBusy(host: string): boolean {
    return this.pool.get(host)?.isBusy === true;
  }

  settingsOf(host: string): Host | undefined {
    return this.pool.get(host)?.host;
  }

  shellOf(host: string): ShellInfo | undefined {
    return this.pool.get(host)?.shell?.info;
  }

  latestOutputOf(host: string): string {
    return this.pool.get(host)?.input.latestOutput.toString() ?? '';
  }

  /** Logs in where that has not been tried. A failure becomes that host's state. */
  async connect(hosts: Iterable<string> = this.hosts): Promise<void> {
    this.#renumber();
    const untried = this.pool.workersOf(hosts).filter(({ state }) => state.kind === 'connecting');
    await Promise.all(untried.map((worker) => worker.connect()));
  }

  /** Logs in to those hosts that are new to the pool, and gives those that are new to this client. */
  async add(hosts: readonly Host[]): Promise<HostSet> {
    const added = HostSet.from(hosts.map(({ name }) => name)).minus(this.hosts);
    const fresh = added.minus(this.pool.hosts);
    this.#subset = this.#subset?.union(added);
    this.pool.add(hosts);
    this.pool.number(this.hosts, fresh);
    this.onShells?.();
    await this.connect(fresh);
    return added;
  }

  async drop(hosts: HostSet): Promise<void> {
    const closing = this.pool.drop(hosts);
    this.#renumber();
    await closing;
  }

  /** `options` gets the run, so that a place for its results can be made before the first one comes. */
  start(run: Omit<Run, 'caller'>, options: (run: Run) => Omit<RunOptions, 'among'>): ActiveRun {
    const own = { ...run, caller: this.role };
    const workers = this.pool.workersOf(run.hosts);
    const active = new ActiveRun(this.pool, own, workers, { ...options(own), among: this.hosts });
    this.#runs.set(own, active);
    active.start();
    return active;
  }

  /** Drops the lines that wait and interrupts those that run, as Ctrl-C does. A second call kills what still runs. */
  interruptOn(hosts: HostSet): void {
    for (const active of this.runs) if (active.run.channel === 'own') active.interrupt();
    const workers = this.shells.workersOf(hosts);
    for (const worker of workers)
      worker.withdraw(NOT_STARTED, ({ run, command }) => run?.channel !== 'own' && command !== undefined);
    for (const worker of workers) worker.interrupt();
  }

  /** Gives up on all its work: closes its channels, and those shells that are still busy. */
  hangUp(reason: string): void {
    for (const run of this.runs) run.hangUp(reason);
    for (const worker of this.shells.workersOf(this.hosts)) if (worker.isBusy) void worker.hangUp(reason);
  }

  async untilLoggedIn(hosts: Iterable<string> = this.hosts): Promise<void> {
    await Promise.all(this.pool.workersOf(hosts).map((worker) => worker.loggedIn));
  }

  /** Resolves when its work has ended: everywhere, or in the shells of these hosts. */
  async untilIdle(hosts?: HostSet): Promise<void> {
    const shells = this.shells.workersOf(hosts ?? this.hosts).map((worker) => worker.until(() => !worker.isBusy));
    await Promise.all([...shells, ...(hosts ? [] : this.runs.map(({ done }) => done))]);
  }

  completePath(hosts: HostSet, prefix: string, kind: 'paths' | 'commands'): Promise<string[]> {
    return completePath(this.pool.workersOf(hosts.filter((host) => this.shells.isFree(host))), prefix, kind);
  }

  /** Stops reading its own output from one host, or from all, until the returned function is called. */
  hold(host?: string): () => void {
    let held = [
      ...this.runs.flatMap((run) => run.backpressures(host)),
      ...this.shells.workersOf(host === undefined ? this.hosts : [host]).map(({ backpressure }) => backpressure),
    ];
    for (const backpressure of held) backpressure.hold(1);
    return () => {
      for (const backpressure of held) backpressure.hold(-1);
      held = [];
    };
  }

  /** Leaves the pool, and closes it unless it is kept. */
  async close(): Promise<void> {
    if (!this.pool.isKept) return this.pool.close();
    this.shells.release();
    for (const unsubscribe of this.#unsubscribe.splice(0)) unsubscribe();
  }

  #renumber(): void {
    this.pool.number(this.hosts, this.shells.among(this.hosts));
  }

  #listen(): void {
    const hearsAll = this.role.kind === 'owner';
    const ofRun = (run: Run): boolean => hearsAll || this.#runs.has(run);
    const ofShell = (host: string): boolean => hearsAll || this.shells.holds(host);
    const ofAnyShell = (): boolean => hearsAll || this.shells.among(this.hosts).size > 0;
    // The types of emit and on cannot follow a name that is a type parameter.
    const [from, to]: EventEmitter[] = [this.pool, this.#events];
    const forward = <Name extends keyof HiveEvents>(
      name: Name,
      wanted: (...args: HiveEvents[Name]) => boolean,
    ): void => {
      const listener = (...args: HiveEvents[Name]): void => void (wanted(...args) && to?.emit(name, ...args));
      from?.on(name, listener);
      this.#unsubscribe.push(() => from?.off(name, listener));
    };
    forward('runStart', ofRun);
    forward('start', (_, run) => ofRun(run));
    forward('output', (host, _, __, run) => (run ? ofRun(run) : ofShell(host)));
    forward('terminal', ofShell);
    forward('answer', ofShell);
    forward('silence', (host, _, run) => (run ? ofRun(run) : ofShell(host)));
    forward('note', ofShell);
    forward('progress', (_, __, run) => ofRun(run));
    forward('stage', (_, __, run) => ofRun(run));
    forward('result', ({ run }) => ofRun(run));
    forward('runEnd', (run) => this.#runs.delete(run) || hearsAll);
    forward('state', (host) => this.hosts.has(host));
    forward('resize', ofAnyShell);
    forward('notice', ({ host }) => (host === undefined ? ofAnyShell() : ofShell(host)));
    forward('settings', () => {
      this.#subset = this.#subset?.intersect(this.pool.hosts);
      return true;
    });
  }
}
