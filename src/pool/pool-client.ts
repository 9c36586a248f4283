import { EventEmitter } from 'node:events';
import type { Host } from '../hosts/host.js';
import { HostSet, hostsByText } from '../hosts/host-set.js';
import { nameOfShell } from '../shell/persistent/shell.js';
import type { TerminalSize } from '../transport/transport.js';
import { ClientInput } from './client-input.js';
import { completePath } from './completion.js';
import type { HiveEvents, HostState, Notice, Run, ShellInfo } from './events.js';
import { DEFAULT_SIZE, type HostPool } from './host-pool.js';
import type { HostWorker } from './host-worker.js';
import { ActiveRun, type RunOptions } from './run.js';
import { NOT_STARTED } from './task.js';

export interface ClientOptions {
  /** Who this is, to other callers of a kept pool: `pid 4242`. The interface has none, and hears of all their runs. */
  readonly caller?: string;
  /** The hosts that it may use. By default all, those added later too. */
  readonly hosts?: HostSet;
  /** Called when the shells become this client's. Any login from then on is its doing. */
  readonly onShells?: () => void;
}

/** One caller's way to the pool. It starts and stops that caller's runs, and passes on only the events of those. */
export class PoolClient extends EventEmitter<HiveEvents> {
  readonly name: string;
  readonly input: ClientInput;
  size = DEFAULT_SIZE;
  readonly #options: ClientOptions;
  readonly #runs = new Map<Run, ActiveRun>();
  readonly #unsubscribe: (() => void)[] = [];
  #subset: HostSet | undefined;

  constructor(
    protected readonly pool: HostPool,
    options: ClientOptions,
  ) {
    super();
    // The interface, logs and recordings each listen, to several events.
    this.setMaxListeners(0);
    this.#options = options;
    this.#subset = options.hosts;
    this.name = options.caller === undefined ? 'the interface' : `the script of ${options.caller}`;
    this.input = new ClientInput(pool, this);
    if (!pool.isKept) pool.shellLock.take(this);
    this.#listen();
  }

  get hosts(): HostSet {
    return this.#subset ?? this.pool.hosts;
  }

  /** Its runs that have not ended, oldest first. */
  get runs(): ActiveRun[] {
    return [...this.#runs.values()];
  }

  get hasShells(): boolean {
    return this.pool.shellLock.holder === this;
  }

  notify(level: Notice['level'], text: string): void {
    this.emit('notice', { level, text });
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

  get secrets(): { readonly size: number } {
    return this.pool.secrets;
  }

  secretsOf(hosts: Iterable<string>): string[] {
    return this.pool.secretsOf(hosts);
  }

  /** Logs in where that has not been tried. A failure becomes that host's state. */
  async connect(hosts: Iterable<string> = this.hosts): Promise<void> {
    if (this.hasShells) this.pool.number(this.hosts);
    const untried = this.pool.workersOf(hosts).filter(({ state }) => state.kind === 'connecting');
    await Promise.all(untried.map((worker) => worker.connect()));
  }

  /** Logs in to those hosts that are new to the pool, and gives those that are new to this client. */
  async add(hosts: readonly Host[]): Promise<HostSet> {
    const added = HostSet.from(hosts.map(({ name }) => name)).minus(this.hosts);
    const fresh = added.minus(this.pool.hosts);
    this.#subset = this.#subset?.union(added);
    this.pool.add(hosts);
    await this.connect(fresh);
    return added;
  }

  async drop(hosts: HostSet): Promise<void> {
    const closing = this.pool.drop(hosts);
    this.pool.number(this.hosts);
    await closing;
  }

  reconnect(host: string): ReturnType<HostPool['reconnect']> {
    return this.pool.reconnect(host);
  }

  /** Waits until no other caller has the shells, and gives them this one's size and numbers. */
  async takeShells(signal: AbortSignal): Promise<void> {
    const { holder } = this.pool.shellLock;
    if (holder === this) return;
    if (holder) this.notify('info', `waiting for ${holder.name}, which is using the shells`);
    await this.pool.shellLock.wait(this, signal);
    this.#options.onShells?.();
    this.pool.resize(this.size);
    this.pool.number(this.hosts);
    // The interface's prompt shows it.
    if (this.#options.caller !== undefined) this.#warnOfInnerShells();
  }

  releaseShells(): void {
    if (this.pool.isKept) this.pool.shellLock.release(this);
  }

  start(run: Omit<Run, 'caller'>, options: (run: Run) => Omit<RunOptions, 'among'>): ActiveRun {
    const own = { ...run, caller: this.#options.caller };
    const active = new ActiveRun(this.pool, own, this.pool.workersOf(run.hosts), {
      ...options(own),
      among: this.hosts,
    });
    this.#runs.set(own, active);
    active.start();
    return active;
  }

  /** Ctrl-C: drops what waits and interrupts what runs. A second call kills what still runs. */
  interruptOn(hosts: HostSet): void {
    for (const active of this.runs) if (active.run.ownChannel) active.interrupt();
    const workers = this.#shells(hosts);
    for (const worker of workers)
      worker.withdraw(NOT_STARTED, ({ run, command }) => !run?.ownChannel && command !== undefined);
    for (const worker of workers) worker.interrupt();
  }

  /** Gives up on all its work: closes its channels, and those shells that are still busy. */
  hangUp(reason: string): void {
    for (const run of this.runs) run.hangUp(reason);
    for (const worker of this.#shells(this.hosts)) if (worker.isBusy) void worker.hangUp(reason);
  }

  async untilLoggedIn(hosts: Iterable<string> = this.hosts): Promise<void> {
    await Promise.all(this.pool.workersOf(hosts).map((worker) => worker.loggedIn));
  }

  /** Resolves when its work has ended: everywhere, or in the shells of these hosts. */
  async untilIdle(hosts?: HostSet): Promise<void> {
    const shells = this.#shells(hosts ?? this.hosts).map((worker) => worker.until(() => !worker.isBusy));
    await Promise.all([...shells, ...(hosts ? [] : this.runs.map(({ done }) => done))]);
  }

  async completePath(hosts: HostSet, prefix: string, kind: 'paths' | 'commands'): Promise<string[]> {
    return this.#othersHaveShells ? [] : completePath(this.pool.workersOf(hosts), prefix, kind);
  }

  /** The size of every host's terminal, or with `hosts` of those alone. */
  resize(size: TerminalSize, hosts?: Iterable<string>): void {
    if (!hosts) this.size = size;
    if (!this.#othersHaveShells) this.pool.resize(size, hosts);
  }

  /** Stops reading its own output from one host, or from all, until the returned function is called. */
  hold(host?: string): () => void {
    let held = [
      ...this.runs.flatMap((run) => run.backpressures(host)),
      ...this.#shells(host === undefined ? this.hosts : [host]).map(({ backpressure }) => backpressure),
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
    this.releaseShells();
    for (const unsubscribe of this.#unsubscribe.splice(0)) unsubscribe();
  }

  get #othersHaveShells(): boolean {
    return this.pool.shellLock.holder !== undefined && !this.hasShells;
  }

  #warnOfInnerShells(): void {
    const places = Array.from(this.hosts, (host) => {
      const { atProgram, depth = 1, startedBy = '' } = this.shellOf(host) ?? {};
      return [host, atProgram ? "another program's prompt" : depth > 1 ? nameOfShell(startedBy) : ''] as const;
    });
    for (const [place, hosts] of hostsByText(places))
      if (place !== '') this.notify('warning', `${hosts}: lines go to ${place}, which an earlier caller left open`);
  }

  #shells(hosts: Iterable<string>): HostWorker[] {
    return this.hasShells ? this.pool.workersOf(hosts) : [];
  }

  #listen(): void {
    const hearsAll = this.#options.caller === undefined;
    const ofRun = (run: Run): boolean => hearsAll || this.#runs.has(run);
    const ofShell = (host: string): boolean => hearsAll || (this.hasShells && this.hosts.has(host));
    // The types of emit and on cannot follow a name that is a type parameter.
    const [from, to]: EventEmitter[] = [this.pool, this];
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
    forward('progress', (_, __, run) => ofRun(run));
    forward('result', ({ run }) => ofRun(run));
    forward('runEnd', (run) => this.#runs.delete(run) || hearsAll);
    forward('state', (host) => this.hosts.has(host));
    forward('resize', () => hearsAll || this.hasShells);
    forward('notice', () => hearsAll || this.hasShells);
    forward('settings', () => {
      this.#subset = this.#subset?.intersect(this.pool.hosts);
      return true;
    });
  }
}
