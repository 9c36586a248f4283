import { EventEmitter } from 'node:events';
import type { Host } from '../hosts/host.js';
import { HostSet, type NameScope } from '../hosts/host-set.js';
import { completePath } from '../pool/completion.js';
import type { HiveEvents, HostQuestion, HostResult, HostState } from '../pool/events.js';
import { execWork, type OneShotSettings } from '../pool/exec-work.js';
import { HostPool } from '../pool/host-pool.js';
import type { HostWorker, PoolContext } from '../pool/host-worker.js';
import type { Rolling } from '../pool/rolling.js';
import { ActiveRun, type Work } from '../pool/run.js';
import { shellWork } from '../pool/shell-work.js';
import { NOT_STARTED } from '../pool/task.js';
import { transferWork } from '../pool/transfer-work.js';
import { untilLoggedIn } from '../pool/watching.js';
import { UsageError } from '../text/errors.js';
import { formatBytes } from '../text/units.js';
import type { TransferPlan } from '../transfer/plan.js';
import type { Connector, TerminalSize } from '../transport/transport.js';
import { HostGroups } from './groups.js';

export interface SessionOptions {
  readonly connector: Connector;
  readonly hosts: readonly Host[];
  /** The inventory's groups. */
  readonly inventory?: NameScope;
  /** Where given, commands run without a terminal and no shell is kept. */
  readonly oneShot?: OneShotSettings & { readonly failFast: boolean };
  /** One-shot commands, or transfers, under way at once. */
  readonly concurrency: number;
  readonly loginTimeoutMs: number;
  /** The bytes kept of each host's output. */
  readonly maxOutput: number;
  /** The passwords that the user has given so far. The session adds those that it passes to commands. */
  readonly secrets?: Set<string>;
}

export const DEFAULTS = { concurrency: 64, loginTimeoutMs: 15_000, maxOutput: 16 * 1024 * 1024 } as const;
/** Wide, so that programs which fit their lines to the terminal cut few of them. The interface sets its own size. */
const DEFAULT_SIZE: TerminalSize = { rows: 50, cols: 200 };
/** 1 MiB of text, and as much again for the command around it. */
const LONGEST_COMMAND = 2 * 1024 * 1024;

/** Masking a shorter secret wherever it occurs would ruin a log, and show what it is. */
const SHORTEST_MASKED = 4;

/** Many hosts: who they are, which are the targets, and the rounds that run on them. */
export class Session extends EventEmitter<HiveEvents> {
  readonly pool: HostPool;
  readonly scope: HostGroups;
  mode: 'sync' | 'async' = 'sync';
  timeoutMs: number | undefined;
  rolling: Rolling | undefined;
  /** Undefined for every host, those added later too. */
  #chosen: HostSet | undefined;
  #lastRound: ActiveRun | undefined;
  readonly #around: PoolContext;
  readonly #secrets: Set<string>;

  constructor(readonly options: SessionOptions) {
    super();
    // The interface, logs and recordings each listen, to several events.
    this.setMaxListeners(0);
    const { connector, loginTimeoutMs } = options;
    this.#around = { events: this, connector, loginTimeoutMs, lasting: !options.oneShot, size: DEFAULT_SIZE };
    this.#secrets = options.secrets ?? new Set();
    this.pool = new HostPool(this.#around, options.hosts);
    this.scope = new HostGroups(this, options.inventory);
  }

  get hosts(): HostSet {
    return this.pool.names;
  }

  get targets(): HostSet {
    return this.#chosen ?? this.hosts;
  }

  get size(): TerminalSize {
    return this.#around.size;
  }

  /** The last command's outcomes, as far as they have come. Never an earlier command's. */
  get lastOutcomes(): readonly HostResult[] {
    return this.#lastRound?.outcomes ?? [];
  }

  /** Whether the last command has yet to end somewhere. */
  get isMidCommand(): boolean {
    return this.lastOutcomes.length < (this.#lastRound?.run.hosts.size ?? 0);
  }

  configure(settings: Partial<Pick<Session, 'mode' | 'timeoutMs' | 'rolling'>>): void {
    Object.assign(this, settings);
    this.emit('settings');
  }

  target(hosts: HostSet | 'all'): void {
    this.#chosen = hosts === 'all' ? undefined : hosts;
    this.emit('settings');
  }

  async drop(hosts: HostSet): Promise<void> {
    this.#chosen = this.#chosen?.minus(hosts);
    await this.pool.drop(hosts);
  }

  workers(hosts: Iterable<string> = this.hosts): HostWorker[] {
    return this.pool.workersOf(hosts);
  }

  stateOf(host: string): HostState {
    return this.pool.get(host)?.state ?? { kind: 'down', reason: 'dropped' };
  }

  questionOf(host: string): HostQuestion | undefined {
    return this.pool.get(host)?.keyboard.question;
  }

  /** What must stay out of logs, recordings and history, longest first. */
  secretsOf(hosts: Iterable<string>): string[] {
    return [...this.workers(hosts).map(({ host }) => host.password ?? ''), ...this.#secrets]
      .filter(({ length }) => length >= SHORTEST_MASKED)
      .sort((a, b) => b.length - a.length);
  }

  groupNames(): string[] {
    return this.scope.groupNames();
  }

  /** Logs in to every host. A failure becomes that host's state. */
  async connect(): Promise<void> {
    await Promise.all(this.workers().map((worker) => worker.connect()));
  }

  run(command: string, hosts: HostSet, timeoutMs = this.timeoutMs): ActiveRun {
    if (command.includes('\0')) throw new UsageError('a command cannot hold a NUL character');
    if (Buffer.byteLength(command) > LONGEST_COMMAND) {
      throw new UsageError(`a command cannot be longer than ${formatBytes(LONGEST_COMMAND)}; :put it in a file`);
    }
    const { oneShot, maxOutput, concurrency } = this.options;
    const limits = { timeoutMs, maxOutput };
    if (oneShot) return this.#startRound(command, hosts, execWork(this, limits, oneShot), concurrency);
    return this.#startRound(command, hosts, shellWork(this, limits), Number.POSITIVE_INFINITY);
  }

  transfer(command: string, hosts: HostSet, plan: TransferPlan): ActiveRun {
    return this.#startRound(command, hosts, transferWork(this, plan, this.timeoutMs), this.options.concurrency);
  }

  /** Ctrl-C: drops what waits and interrupts what runs. A second call kills what still runs. */
  interrupt(hosts: HostSet): void {
    for (const worker of this.workers(hosts)) {
      worker.withdraw(NOT_STARTED);
      worker.interrupt();
    }
  }

  /** Types text and Enter where a command runs; a secret, only where it has asked. Returns who got it. */
  answer(hosts: HostSet, text: string, { secret }: { secret: boolean }): HostSet {
    if (secret) this.#secrets.add(text);
    return hosts.filter((host) => this.pool.get(host)?.keyboard.answer(text, secret) === true);
  }

  /** Raw keys for running commands and attached shells. Idle hosts get nothing. */
  write(hosts: Iterable<string>, keys: Buffer | string): void {
    for (const { keyboard } of this.workers(hosts)) keyboard.write(keys);
  }

  async attach(hosts: HostSet): Promise<void> {
    const workers = this.workers(hosts);
    await untilLoggedIn(workers);
    for (const { keyboard } of workers) keyboard.attach();
  }

  async detach(hosts: HostSet): Promise<void> {
    const workers = this.workers(hosts);
    const inSync = await Promise.all(workers.map(({ keyboard }) => keyboard.detach()));
    const inside = HostSet.from(workers.filter((_, index) => !inSync[index]).map(({ name }) => name));
    if (inside.size === 0) return;
    const text = `${inside}: still inside a program; :attach again, press Ctrl-C, or use :prompt if it is a shell`;
    this.emit('notice', { level: 'warning', text });
  }

  completePath(prefix: string): Promise<string[]> {
    return completePath(this.workers(this.targets), prefix);
  }

  /** One size for every host, so that equal output folds whatever the layout. */
  resize(size: TerminalSize): void {
    if (size.rows === this.size.rows && size.cols === this.size.cols) return;
    this.#around.size = size;
    for (const { shell } of this.workers()) shell?.resize(size);
    this.emit('resize', size);
  }

  /** Stops reading from one host, or from all, until the returned function is called. */
  hold(host?: string): () => void {
    let held = this.workers(host === undefined ? this.hosts : [host]);
    for (const worker of held) worker.hold(1);
    return () => {
      for (const worker of held) worker.hold(-1);
      held = [];
    };
  }

  async close(): Promise<void> {
    await Promise.all(this.workers().map((worker) => worker.disconnect('hive has logged out')));
    await this.options.connector.close();
  }

  #startRound(command: string, hosts: HostSet, work: Work, concurrency: number): ActiveRun {
    const run = { seq: (this.#lastRound?.run.seq ?? 0) + 1, command, hosts };
    const pace = { rolling: this.rolling, concurrency, failFast: this.options.oneShot?.failFast === true };
    const active = new ActiveRun(this, run, this.workers(hosts), work, pace);
    this.#lastRound = active;
    active.start();
    return active;
  }
}
