import { EventEmitter } from 'node:events';
import type { Host } from '../hosts/host.js';
import { HostSet, type NameScope } from '../hosts/host-set.js';
import { UsageError } from '../text/errors.js';
import { formatBytes } from '../text/units.js';
import type { TransferPlan } from '../transfer/plan.js';
import type { Connector, TerminalSize } from '../transport/transport.js';
import { completePath } from './completion.js';
import type { EngineEvents, HostQuestion, HostState, Outcome } from './events.js';
import type { Member, Surroundings } from './member.js';
import { type OneShotSettings, oneShotWork } from './one-shot-work.js';
import type { Rolling } from './rolling.js';
import { Roster } from './roster.js';
import { RoundRun, type Work } from './round.js';
import { Scope } from './scope.js';
import { shellWork } from './shell-work.js';
import { NOT_STARTED } from './task.js';
import { transferWork } from './transfer-work.js';
import { untilLoggedIn } from './watching.js';

export interface EngineOptions {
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
  /** The passwords that the user has given so far. The engine adds those that it passes to commands. */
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
export class Engine extends EventEmitter<EngineEvents> {
  readonly roster: Roster;
  readonly scope: Scope;
  mode: 'sync' | 'async' = 'sync';
  timeoutMs: number | undefined;
  rolling: Rolling | undefined;
  /** Undefined for every host, those added later too. */
  private chosen: HostSet | undefined;
  private lastRound: RoundRun | undefined;
  private readonly around: Surroundings;
  private readonly secrets: Set<string>;

  constructor(readonly options: EngineOptions) {
    super();
    // The interface, logs and recordings each listen, to several events.
    this.setMaxListeners(0);
    const { connector, loginTimeoutMs } = options;
    this.around = { events: this, connector, loginTimeoutMs, lasting: !options.oneShot, size: DEFAULT_SIZE };
    this.secrets = options.secrets ?? new Set();
    this.roster = new Roster(this.around, options.hosts);
    this.scope = new Scope(this, options.inventory);
  }

  get hosts(): HostSet {
    return this.roster.names;
  }

  get targets(): HostSet {
    return this.chosen ?? this.hosts;
  }

  get size(): TerminalSize {
    return this.around.size;
  }

  /** The last command's outcomes, as far as they have come. Never an earlier command's. */
  get lastOutcomes(): readonly Outcome[] {
    return this.lastRound?.outcomes ?? [];
  }

  /** Whether the last command has yet to end somewhere. */
  get isMidCommand(): boolean {
    return this.lastOutcomes.length < (this.lastRound?.round.hosts.size ?? 0);
  }

  configure(settings: Partial<Pick<Engine, 'mode' | 'timeoutMs' | 'rolling'>>): void {
    Object.assign(this, settings);
    this.emit('settings');
  }

  target(hosts: HostSet | 'all'): void {
    this.chosen = hosts === 'all' ? undefined : hosts;
    this.emit('settings');
  }

  async drop(hosts: HostSet): Promise<void> {
    this.chosen = this.chosen?.minus(hosts);
    await this.roster.drop(hosts);
  }

  members(hosts: Iterable<string> = this.hosts): Member[] {
    return this.roster.membersOf(hosts);
  }

  stateOf(host: string): HostState {
    return this.roster.get(host)?.state ?? { kind: 'down', reason: 'dropped' };
  }

  questionOf(host: string): HostQuestion | undefined {
    return this.roster.get(host)?.keyboard.question;
  }

  /** What must stay out of logs, recordings and history, longest first. */
  secretsOf(hosts: Iterable<string>): string[] {
    return [...this.members(hosts).map(({ host }) => host.password ?? ''), ...this.secrets]
      .filter(({ length }) => length >= SHORTEST_MASKED)
      .sort((a, b) => b.length - a.length);
  }

  groupNames(): string[] {
    return this.scope.groupNames();
  }

  /** Logs in to every host. A failure becomes that host's state. */
  async connect(): Promise<void> {
    await Promise.all(this.members().map((member) => member.connect()));
  }

  run(command: string, hosts: HostSet, timeoutMs = this.timeoutMs): RoundRun {
    if (command.includes('\0')) throw new UsageError('a command cannot hold a NUL character');
    if (Buffer.byteLength(command) > LONGEST_COMMAND) {
      throw new UsageError(`a command cannot be longer than ${formatBytes(LONGEST_COMMAND)}; :put it in a file`);
    }
    const { oneShot, maxOutput, concurrency } = this.options;
    const limits = { timeoutMs, maxOutput };
    if (oneShot) return this.startRound(command, hosts, oneShotWork(this, limits, oneShot), concurrency);
    return this.startRound(command, hosts, shellWork(this, limits), Number.POSITIVE_INFINITY);
  }

  transfer(command: string, hosts: HostSet, plan: TransferPlan): RoundRun {
    return this.startRound(command, hosts, transferWork(this, plan, this.timeoutMs), this.options.concurrency);
  }

  /** Ctrl-C: drops what waits and interrupts what runs. A second call kills what still runs. */
  interrupt(hosts: HostSet): void {
    for (const member of this.members(hosts)) {
      member.withdraw(NOT_STARTED);
      member.interrupt();
    }
  }

  /** Types text and Enter where a command runs; a secret, only where it has asked. Returns who got it. */
  answer(hosts: HostSet, text: string, { secret }: { secret: boolean }): HostSet {
    if (secret) this.secrets.add(text);
    return hosts.filter((host) => this.roster.get(host)?.keyboard.answer(text, secret) === true);
  }

  /** Raw keys for running commands and attached shells. Idle hosts get nothing. */
  write(hosts: Iterable<string>, keys: Buffer | string): void {
    for (const { keyboard } of this.members(hosts)) keyboard.write(keys);
  }

  async attach(hosts: HostSet): Promise<void> {
    const members = this.members(hosts);
    await untilLoggedIn(members);
    for (const { keyboard } of members) keyboard.attach();
  }

  async detach(hosts: HostSet): Promise<void> {
    const members = this.members(hosts);
    const inSync = await Promise.all(members.map(({ keyboard }) => keyboard.detach()));
    const inside = HostSet.from(members.filter((_, index) => !inSync[index]).map(({ name }) => name));
    if (inside.size === 0) return;
    const text = `${inside}: still inside a program; :attach again, press Ctrl-C, or use :prompt if it is a shell`;
    this.emit('notice', { level: 'warning', text });
  }

  completePath(prefix: string): Promise<string[]> {
    return completePath(this.members(this.targets), prefix);
  }

  /** One size for every host, so that equal output folds whatever the layout. */
  resize(size: TerminalSize): void {
    if (size.rows === this.size.rows && size.cols === this.size.cols) return;
    this.around.size = size;
    for (const { shell } of this.members()) shell?.wire.resize(size);
    this.emit('resize', size);
  }

  /** Stops reading from one host, or from all, until the returned function is called. */
  hold(host?: string): () => void {
    let held = this.members(host === undefined ? this.hosts : [host]);
    for (const member of held) member.hold(1);
    return () => {
      for (const member of held) member.hold(-1);
      held = [];
    };
  }

  async close(): Promise<void> {
    await Promise.all(this.members().map((member) => member.disconnect('hive has logged out')));
    await this.options.connector.close();
  }

  private startRound(command: string, hosts: HostSet, work: Work, concurrency: number): RoundRun {
    const round = { seq: (this.lastRound?.round.seq ?? 0) + 1, command, hosts };
    const pace = { rolling: this.rolling, concurrency, failFast: this.options.oneShot?.failFast === true };
    const run = new RoundRun(this, round, this.members(hosts), work, pace);
    this.lastRound = run;
    run.start();
    return run;
  }
}
