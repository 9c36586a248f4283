import type { Catalog } from '../hosts/catalog.js';
import type { Environment } from '../hosts/files.js';
import { HostSet } from '../hosts/host-set.js';
import type { Run } from '../pool/events.js';
import type { HostPool } from '../pool/host-pool.js';
import { type OneShotSettings, oneShotTask } from '../pool/one-shot-task.js';
import { type ClientOptions, PoolClient } from '../pool/pool-client.js';
import type { Rolling } from '../pool/rolling.js';
import { type ActiveRun, skipped } from '../pool/run.js';
import { shellTask } from '../pool/shell-task.js';
import { SharedSudoPassword } from '../pool/sudo-password.js';
import { NOT_STARTED, type StartTask } from '../pool/task.js';
import { transferTask } from '../pool/transfer-task.js';
import type { ResultSet } from '../results/result-set.js';
import type { Outcome } from '../shell/outcome.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { counted, formatBytes } from '../text/units.js';
import { unlessAborted } from '../time/waits.js';
import type { TransferPlan } from '../transfer/plan.js';
import { Barrier, type Wait } from './barrier.js';
import { HostGroups } from './groups.js';
import { dangerIn } from './guard.js';
import { Declined, LineQueue } from './line-queue.js';
import { RecentResults } from './recent-results.js';

interface SessionOptions extends ClientOptions {
  readonly catalog: Catalog;
  readonly cwd: string;
  readonly env: Environment;
  /** The caller's process, where that is not this one. */
  readonly pid?: number;
  /** The caller's, in a kept session. */
  readonly umask?: number;
  /** One-shot commands, or transfers, under way at once. */
  readonly concurrency: number;
  /** The bytes kept of each host's output. */
  readonly maxOutput: number;
  /** After a failure, start no further host on a channel, and no further line. */
  readonly failFast?: boolean;
  /** Gives the password for sudo, asking for it if need be. */
  readonly askSudo?: () => Promise<string | undefined>;
}

/** How a front end with a person behind it lets them stop a line. */
interface Confirmation {
  /** Lines that ask first when they go to several hosts. */
  readonly dangers: readonly RegExp[];
  ask(question: string, signal: AbortSignal): Promise<boolean>;
  /** The front end's own check, which comes first. The line counts as queued meanwhile. */
  before?(line: string, hosts: HostSet, signal: AbortSignal): Promise<boolean>;
}

interface StartOptions {
  /** By default, the session's limit. */
  readonly timeoutMs?: number;
  /** Where given, it runs with no terminal on a channel of its own, and not in the persistent shell. */
  readonly oneShot?: OneShotSettings;
  /** One turn of a `:watch`, which is never rolled out, and with `quiet` is not kept. */
  readonly turn?: { readonly quiet: boolean };
}

/** A rollout that stopped, and how to run it on the hosts that it left out. */
interface StoppedRollout {
  readonly command: string;
  readonly hosts: HostSet;
  run(hosts: HostSet): ActiveRun;
}

export const DEFAULTS = { concurrency: 64, loginTimeoutMs: 15_000, maxOutput: 16 * 1024 * 1024 } as const;
/** 1 MiB of text, and as much again for the command around it. */
const LONGEST_COMMAND = 2 * 1024 * 1024;
/** Of a dangerous command and of its hosts, so that the count always shows. */
const QUOTED_LENGTH = 60;

/** One caller: its targets, mode and limits, its results and groups, and its queue of lines. */
export class Session extends PoolClient {
  readonly groups = new HostGroups(this);
  readonly queue = new LineQueue(this);
  readonly results = new RecentResults();
  readonly sudoPassword = new SharedSudoPassword(async () => this.options.askSudo?.());
  catalog: Catalog;
  mode: 'sync' | 'async' = 'sync';
  timeoutMs: number | undefined;
  rolling: Rolling | undefined;
  confirmation: Confirmation | undefined;
  stoppedRollout: StoppedRollout | undefined;
  /** With `failFast`, what has failed. No further line may start once it holds anything. */
  readonly failures: Outcome[] = [];
  readonly cwd: string;
  readonly env: Environment;
  /** Undefined for every host, those added later too. */
  #chosen: HostSet | undefined;
  #barrier: Barrier | undefined;
  #seq = 0;
  /** The queued lines were entered before the user could know that a rollout would stop. */
  #queuedBeforeStop = false;

  constructor(
    pool: HostPool,
    readonly options: SessionOptions,
  ) {
    super(pool, options);
    ({ catalog: this.catalog, cwd: this.cwd, env: this.env } = options);
    this.on('state', (host) => this.#barrier?.check(host));
    this.on('result', ({ host }) => this.#barrier?.check(host));
    this.on('settings', () => {
      this.#chosen = this.#chosen?.intersect(this.hosts);
    });
    this.on('queue', () => {
      if (this.queue.isEmpty) this.#queuedBeforeStop = false;
    });
    // The interface has the shells only while it has work for them.
    if (pool.isKept && options.caller === undefined) this.on('queue', () => void this.#releaseWhenIdle());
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

  /** What the current line is waiting for, if that is hosts. */
  get waiting(): Wait | undefined {
    return this.#barrier?.wait;
  }

  /** The hosts that `leaveBehind` would go on without. */
  get slow(): HostSet {
    const slow = (this.#barrier?.pending ?? this.targets).filter((host) => {
      const { kind } = this.stateOf(host);
      return kind === 'connecting' || (kind === 'running' && this.hasShells);
    });
    return this.targets.minus(slow).size === 0 ? HostSet.EMPTY : slow;
  }

  resultOf(run: Run): ResultSet | undefined {
    return this.results.of(run);
  }

  configure(settings: Partial<Pick<Session, 'mode' | 'timeoutMs' | 'rolling'>>): void {
    Object.assign(this, settings);
    if (settings.mode === 'async') this.#barrier?.open();
    this.emit('settings');
  }

  /** Narrowing the targets to some hosts of the awaited command stops the wait for the others. */
  target(hosts: HostSet | 'all'): void {
    this.#chosen = hosts === 'all' ? undefined : hosts;
    const { targets } = this;
    const barrier = this.#barrier;
    if (barrier && targets.size > 0 && targets.minus(barrier.wait.hosts).size === 0)
      barrier.goOnWithout(barrier.wait.hosts.minus(targets));
    this.emit('settings');
  }

  /** Stops waiting for the slow hosts and drops them from the targets. Their command runs on. */
  leaveBehind(): HostSet {
    const { slow } = this;
    if (slow.size === 0) return slow;
    this.#chosen = this.targets.minus(slow);
    this.waiting?.onLeft?.(slow);
    this.#barrier?.goOnWithout(slow);
    this.emit('settings');
    return slow;
  }

  /** Removes the last queued line, and gives it. */
  takeBack(): string | undefined {
    const line = this.queue.takeBack();
    const active = line === undefined ? this.#queuedRuns.at(-1) : undefined;
    if (!active) return line;
    const started = active.run.hosts.minus(active.unstarted);
    active.withdraw({ ...NOT_STARTED, error: 'taken back before it started' }, 'at once');
    if (started.size > 0) this.notify('warning', `that line had already started on ${started}`);
    this.emit('queue');
    return active.run.command;
  }

  /** Ctrl-C: clears the queue, and interrupts the targets and whoever is awaited. A second call kills. */
  interrupt(): void {
    const hosts = this.waiting?.hosts.union(this.targets) ?? this.targets;
    this.queue.clear();
    this.interruptOn(hosts);
  }

  run(command: string, hosts: HostSet, options: StartOptions = {}): ActiveRun {
    if (command.includes('\0')) throw new UsageError('a command cannot hold a NUL character');
    if (Buffer.byteLength(command) > LONGEST_COMMAND) {
      throw new UsageError(`a command cannot be longer than ${formatBytes(LONGEST_COMMAND)}; :put it in a file`);
    }
    const { oneShot, turn } = options;
    const limits = {
      timeoutMs: 'timeoutMs' in options ? options.timeoutMs : this.timeoutMs,
      maxOutput: this.options.maxOutput,
    };
    const run = { command, hosts, ownChannel: oneShot !== undefined, quiet: turn?.quiet };
    const work = oneShot ? oneShotTask(this.pool, limits, oneShot) : shellTask(this.pool, limits);
    const concurrency = oneShot ? this.options.concurrency : Number.POSITIVE_INFINITY;
    return this.#start(run, work, concurrency, turn ? undefined : this.rolling);
  }

  /** With `ownChannel` it does not wait for the shells, and remote paths start at the home folder. */
  transfer(command: string, hosts: HostSet, plan: TransferPlan, ownChannel: boolean, sudo = false): ActiveRun {
    const work = transferTask(this.pool, plan, this.timeoutMs, sudo ? this.sudoPassword.renew() : undefined);
    return this.#start({ command, hosts, ownChannel }, work, this.options.concurrency, this.rolling);
  }

  /** Waits for hosts, unless the user goes on without them. */
  async waitFor(wait: Wait, signal?: AbortSignal): Promise<void> {
    // A line that went ahead of the queue must not take the place of the current one.
    if (this.#barrier) return void (await unlessAborted(wait.done, signal));
    this.#barrier = new Barrier(wait);
    try {
      await unlessAborted(this.#barrier.opened, signal);
    } finally {
      this.#barrier = undefined;
    }
  }

  /** Rejects if the user does not want this line to run on these hosts. With `always`, one host is enough to ask. */
  async confirm(line: string, hosts: HostSet, signal: AbortSignal, always = false): Promise<void> {
    const { confirmation } = this;
    if (!confirmation) return;
    if (confirmation.before && !(await this.queue.holding(line, confirmation.before(line, hosts, signal), signal)))
      throw new Declined('not run');
    const danger = hosts.size > (always ? 0 : 1) ? dangerIn(line, confirmation.dangers) : undefined;
    const stopped = this.#queuedBeforeStop ? this.stoppedRollout : undefined;
    const leftOut = stopped && stopped.command !== line ? stopped.hosts.intersect(hosts).size : 0;
    if (danger === undefined && leftOut === 0) return;
    if (leftOut > 0) this.#queuedBeforeStop = false;
    const warning = leftOut > 0 ? `The rollout stopped, and left out ${counted(leftOut, 'host')}. ` : '';
    const quoted = `"${excerpt(danger ?? line, QUOTED_LENGTH)}"`;
    const where = `${counted(hosts.size, 'host')} (${excerpt(String(hosts), QUOTED_LENGTH)})`;
    const agreed = await confirmation.ask(
      `${warning}Run ${quoted} ${always ? 'again and again ' : ''}on ${where}?`,
      signal,
    );
    if (!agreed) this.notify('info', `${quoted} was not run`);
    signal.throwIfAborted();
    if (!agreed) throw new Declined('not run');
  }

  /** With `failFast`, this ends the script. In async mode, lines after `run` may be queued already. */
  fail(outcome: Outcome, run?: Run): void {
    if (!this.options.failFast) return;
    if (this.failures.push(outcome) > 1 || !run) return;
    for (const later of this.runs) if (later.run.seq > run.seq) later.withdraw(skipped('an earlier line failed'));
  }

  /** Keeps what a `:watch` ended with as the last result, under a number of its own. */
  keepResult(make: (seq: number) => ResultSet): void {
    this.results.keep(make(++this.#seq));
  }

  get #queuedRuns(): ActiveRun[] {
    return this.runs.filter((active) => !active.run.quiet && active.isQueued);
  }

  #start(run: Omit<Run, 'seq'>, work: StartTask, concurrency: number, rolling: Rolling | undefined): ActiveRun {
    const active = this.start({ ...run, seq: run.quiet ? this.#seq + 1 : ++this.#seq }, (own) => {
      const set = this.results.open(own);
      const failFast = this.options.failFast === true && own.ownChannel === true;
      return {
        work,
        concurrency,
        rolling,
        failFast,
        store: (result) => {
          if (result.status !== 'ok' && result.status !== 'skipped') this.fail(result, own);
          return set.add(result);
        },
      };
    });
    if (rolling && !run.ownChannel) {
      const again = (hosts: HostSet): ActiveRun => this.#start({ ...run, hosts }, work, concurrency, this.rolling);
      void active.done.then(() => this.#noteRollout(active, again));
    }
    return active;
  }

  #noteRollout({ run }: ActiveRun, again: StoppedRollout['run']): void {
    const left = this.resultOf(run)?.hostsWhere(
      ({ status, error }) => status === 'skipped' || error === NOT_STARTED.error,
    );
    if (!left || left.size === 0) return;
    const hosts =
      this.stoppedRollout?.command === run.command ? this.stoppedRollout.hosts.minus(run.hosts).union(left) : left;
    this.stoppedRollout = { command: run.command, hosts, run: again };
    this.#queuedBeforeStop = this.queue.lines.length > 0;
    if (!this.options.failFast)
      this.notify('info', `:resume runs it on the ${counted(left.size, 'host')} left out, @skipped`);
  }

  async #releaseWhenIdle(): Promise<void> {
    if (!this.hasShells || !this.queue.isEmpty) return;
    await this.untilIdle();
    if (this.queue.isEmpty && this.runs.length === 0) this.releaseShells();
  }
}
