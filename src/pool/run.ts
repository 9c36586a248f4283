import type { EventEmitter } from 'node:events';
import pLimit from 'p-limit';
import type { HostSet } from '../hosts/host-set.js';
import { NO_OUTPUT, type Outcome } from '../shell/outcome.js';
import { counted } from '../text/units.js';
import { settlesWithin } from '../time/waits.js';
import type { HiveEvents, HostResult, Run } from './events.js';
import type { HostWorker } from './host-worker.js';
import type { Rolling } from './rolling.js';
import { Backpressure, NOT_STARTED, type RunningTask, type StartTask, type Task, type TaskContext } from './task.js';

export interface RunOptions {
  readonly work: StartTask;
  /** The hosts that `HIVE_INDEX` and `HIVE_COUNT` count, on a channel of the run's own. */
  readonly among: HostSet;
  readonly rolling: Rolling | undefined;
  /** How many hosts may be at work at once. */
  readonly concurrency: number;
  /** Start no further host after a failure. */
  readonly failFast: boolean;
  /** Takes each result before anyone hears of it, and gives it back as it is stored. */
  readonly store: (result: HostResult) => HostResult;
}

/** Time for an interrupted command to tidy up, before it is killed. */
const TIDY_UP_MS = 1000;

/** One host's part in a run. */
class HostRun implements Task {
  readonly command: string;
  readonly run: Run;
  /** A shell's output is paused through its worker instead. */
  readonly backpressure: Backpressure | undefined;
  result: HostResult | undefined;
  running: RunningTask | undefined;
  onFinish: (() => void) | undefined;
  readonly #owner: ActiveRun;
  #startedAt: number | undefined;

  constructor(
    owner: ActiveRun,
    readonly worker: HostWorker,
    public held: boolean,
  ) {
    this.#owner = owner;
    this.run = owner.run;
    this.command = owner.run.command;
    if (owner.run.ownChannel) this.backpressure = new Backpressure((paused) => this.running?.setPaused?.(paused));
  }

  get hasStarted(): boolean {
    return this.#startedAt !== undefined;
  }

  start(context: TaskContext): RunningTask {
    const { worker, run, backpressure } = this;
    const owner = this.#owner;
    this.#startedAt = performance.now();
    owner.events.emit('start', worker.name, run);
    const own = backpressure && {
      env: { ...context.env, ...owner.numbersOf(worker.name) },
      readAhead: backpressure.readAhead,
    };
    this.running = owner.options.work(worker, own ? { ...context, ...own } : context, run);
    if (backpressure?.isPaused) this.running.setPaused?.(true);
    return this.running;
  }

  finish({ status, exit, error, stdout = NO_OUTPUT, stderr = NO_OUTPUT }: Outcome): void {
    const ms = this.#startedAt === undefined ? 0 : Math.round(performance.now() - this.#startedAt);
    const result = { host: this.worker.name, run: this.run, status, exit, error, stdout, stderr, ms };
    this.running = undefined;
    this.result = this.#owner.options.store(result);
    this.#owner.record(this.result);
    this.onFinish?.();
  }

  withdraw(outcome: Outcome, report?: 'at once'): void {
    if (!this.hasStarted && !this.result) this.worker.withdraw(outcome, (task) => task === this, report);
  }
}

/** Sees one command through on all its hosts. It joins every host's queue at once, so each keeps the order of lines. */
export class ActiveRun {
  readonly done: Promise<readonly HostResult[]>;
  readonly #hostRuns: ReadonlyMap<string, HostRun>;
  readonly #isPaced: boolean;
  #indexes: ReadonlyMap<string, number> | undefined;
  #unfinished: number;
  #failed = false;
  #resolve: (results: readonly HostResult[]) => void = () => {};

  constructor(
    readonly events: EventEmitter<HiveEvents>,
    readonly run: Run,
    workers: readonly HostWorker[],
    readonly options: RunOptions,
  ) {
    this.#isPaced = options.rolling !== undefined || workers.length > options.concurrency;
    this.#hostRuns = new Map(workers.map((worker) => [worker.name, new HostRun(this, worker, this.#isPaced)]));
    this.#unfinished = workers.length;
    this.done = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  isUnfinishedOn(host: string): boolean {
    return this.#hostRuns.has(host) && !this.#hostRuns.get(host)?.result;
  }

  get unstarted(): HostSet {
    return this.run.hosts.filter((host) => this.#hostRuns.get(host)?.hasStarted === false);
  }

  /** Whether it waits somewhere for a login, or behind another command. */
  get isQueued(): boolean {
    for (const hostRun of this.#hostRuns.values()) {
      if (!hostRun.hasStarted && hostRun.worker.state.kind !== 'ready' && hostRun.worker.queued.includes(hostRun))
        return true;
    }
    return false;
  }

  start(): void {
    this.events.emit('runStart', this.run);
    if (this.#hostRuns.size === 0) this.#end();
    for (const hostRun of this.#hostRuns.values()) hostRun.worker.enqueue(hostRun);
    if (this.#isPaced) void this.#releaseInBatches();
  }

  /** Ends it on the hosts where it has not started. */
  withdraw(outcome: Outcome, report?: 'at once'): void {
    for (const hostRun of this.#hostRuns.values()) hostRun.withdraw(outcome, report);
  }

  /** Ctrl-C for this run alone. A second call kills what still runs. */
  interrupt(): void {
    this.withdraw(NOT_STARTED);
    for (const { running } of this.#hostRuns.values()) running?.interrupt();
  }

  /** A rollout's next batch no longer waits for these hosts. */
  goOnWithout(hosts: HostSet): void {
    for (const host of hosts) this.#hostRuns.get(host)?.onFinish?.();
  }

  /** Gives up on it, with no signal: its channels, or the shells that it runs in, are closed. */
  hangUp(reason: string): void {
    this.withdraw(NOT_STARTED);
    for (const { running, worker } of this.#hostRuns.values()) {
      if (this.run.ownChannel) running?.hangUp?.();
      else if (running) void worker.hangUp(reason);
    }
  }

  /** The backpressure of its own channels: one host's, or all. */
  backpressures(host?: string): Backpressure[] {
    if (!this.run.ownChannel) return [];
    const hostRuns = host === undefined ? [...this.#hostRuns.values()] : [this.#hostRuns.get(host)];
    return hostRuns.flatMap((hostRun) => hostRun?.backpressure ?? []);
  }

  numbersOf(host: string): Record<string, string> {
    this.#indexes ??= new Map(Array.from(this.options.among, (name, index) => [name, index]));
    return { HIVE_INDEX: String(this.#indexes.get(host)), HIVE_COUNT: String(this.#indexes.size) };
  }

  record(result: HostResult): void {
    this.#failed ||= result.status !== 'ok';
    this.events.emit('result', result);
    if (--this.#unfinished === 0) this.#end();
  }

  #end(): void {
    const results = [...this.#hostRuns.values()].flatMap(({ result }) => result ?? []);
    this.events.emit('runEnd', this.run, results);
    this.#resolve(results);
  }

  async #releaseInBatches(): Promise<void> {
    const { rolling, concurrency } = this.options;
    const hostRuns = [...this.#hostRuns.values()];
    const size = rolling?.batchSize(hostRuns.length) ?? hostRuns.length;
    const limit = pLimit(concurrency);
    let failures = 0;
    for (let first = 0; first < hostRuns.length; first += size) {
      if (rolling && failures > rolling.allowedFailures(hostRuns.length)) {
        this.withdraw(skipped(`the rollout stopped after ${counted(failures, 'failure')}`));
        return;
      }
      if (first > 0 && rolling?.pauseMs) await settlesWithin(this.done, rolling.pauseMs);
      const batch = hostRuns.slice(first, first + size);
      await limit.map(batch, (hostRun) => this.#release(hostRun));
      failures += batch.filter(({ result }) => result && result.status !== 'ok').length;
    }
  }

  async #release(hostRun: HostRun): Promise<void> {
    if (this.options.failFast && this.#failed) hostRun.withdraw(skipped('an earlier host failed'));
    if (hostRun.result) return;
    await new Promise<void>((resolve) => {
      hostRun.onFinish = resolve;
      hostRun.worker.release(hostRun);
    });
  }
}

export function skipped(error: string): Outcome {
  return { status: 'skipped', exit: null, error };
}

/** Ctrl-C, and a second one for what outlasts it. False if `ended` has still not come `killMs` after that. */
export async function interruptThenKill(
  interrupt: () => void,
  ended: Promise<unknown>,
  killMs: number,
): Promise<boolean> {
  interrupt();
  if (await settlesWithin(ended, TIDY_UP_MS)) return true;
  interrupt();
  return settlesWithin(ended, killMs);
}
