import type { EventEmitter } from 'node:events';
import type { HostSet } from '../hosts/host-set.js';
import { NO_OUTPUT, type Outcome } from '../shell/outcome.js';
import { settlesWithin } from '../time/waits.js';
import type { HiveEvents, HostResult, Run } from './events.js';
import type { HostWorker } from './host-worker.js';
import { Backpressure, NOT_STARTED, type RunningTask, type StartTask, type Task, type TaskContext } from './task.js';

export interface RunOptions {
  readonly task: StartTask;
  /** See `Task.logsInAgain`. */
  readonly logsInAgain?: boolean;
  /** The hosts that `HIVE_INDEX` and `HIVE_COUNT` count, on a channel of the run's own. */
  readonly among: HostSet;
  /**
   * When the run joins each host's queue. `at-once` starts it as soon as the host is free. `held` takes its place in the
   * queue now, which keeps the order of lines, but waits there for `startOn`. `later` joins only at `startOn`.
   */
  readonly admission: 'at-once' | 'held' | 'later';
  /** Takes each result before anyone hears of it, and gives it back as it is stored. */
  readonly store: (result: HostResult) => HostResult;
}

/** An interrupted command gets this long to tidy up, before it is killed. */
const TIDY_UP_MS = 1000;

/** One host's part in a run. */
class HostRun implements Task {
  readonly command: string;
  readonly run: Run;
  held: boolean;
  /** A shell's output is paused through its worker instead. */
  readonly backpressure: Backpressure | undefined;
  stage:
    | { readonly kind: 'outside' | 'queued' }
    | { readonly kind: 'running'; readonly task: RunningTask }
    | { readonly kind: 'ended'; readonly result: HostResult } = { kind: 'outside' };
  onResult: ((result: HostResult) => void) | undefined;
  readonly #owner: ActiveRun;
  #startedAt: number | undefined;

  constructor(
    owner: ActiveRun,
    readonly worker: HostWorker,
  ) {
    this.#owner = owner;
    this.run = owner.run;
    this.command = owner.run.command;
    this.held = owner.options.admission === 'held';
    if (owner.run.channel === 'own')
      this.backpressure = new Backpressure((paused) => this.running?.setPaused?.(paused));
  }

  get logsInAgain(): boolean {
    return this.#owner.options.logsInAgain === true;
  }

  get hasStarted(): boolean {
    return this.#startedAt !== undefined;
  }

  get running(): RunningTask | undefined {
    return this.stage.kind === 'running' ? this.stage.task : undefined;
  }

  get result(): HostResult | undefined {
    return this.stage.kind === 'ended' ? this.stage.result : undefined;
  }

  enqueue(): void {
    this.stage = { kind: 'queued' };
    this.worker.enqueue(this);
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
    const task = owner.options.task(worker, own ? { ...context, ...own } : context, run);
    this.stage = { kind: 'running', task };
    if (backpressure?.isPaused) task.setPaused?.(true);
    return task;
  }

  finish({ status, exit, error, reason, changed, stdout = NO_OUTPUT, stderr = NO_OUTPUT }: Outcome): void {
    const ms = this.#startedAt === undefined ? 0 : Math.round(performance.now() - this.#startedAt);
    // The fields are named, since spreading the outcome costs several times as much, once for each host and line.
    const { run, worker } = this;
    const result = this.#owner.options.store({
      host: worker.name,
      run,
      status,
      exit,
      error,
      reason,
      changed,
      stdout,
      stderr,
      ms,
    });
    this.stage = { kind: 'ended', result };
    this.#owner.record(result);
    this.onResult?.(result);
  }

  withdraw(outcome: Outcome, report?: 'at once'): void {
    if (this.stage.kind === 'outside') this.finish(outcome);
    else if (this.stage.kind === 'queued') this.worker.withdraw(outcome, (task) => task === this, report);
  }
}

/** Sees one command through on all its hosts. */
export class ActiveRun {
  readonly done: Promise<readonly HostResult[]>;
  readonly #hostRuns: ReadonlyMap<string, HostRun>;
  #indexes: ReadonlyMap<string, number> | undefined;
  #unfinished: number;
  #resolve: (results: readonly HostResult[]) => void = () => {};

  constructor(
    readonly events: EventEmitter<HiveEvents>,
    readonly run: Run,
    workers: readonly HostWorker[],
    readonly options: RunOptions,
  ) {
    this.#hostRuns = new Map(workers.map((worker) => [worker.name, new HostRun(this, worker)]));
    this.#unfinished = workers.length;
    this.done = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  resultOn(host: string): HostResult | undefined {
    return this.#hostRuns.get(host)?.result;
  }

  isUnfinishedOn(host: string): boolean {
    return this.#hostRuns.has(host) && !this.resultOn(host);
  }

  get unstarted(): HostSet {
    return this.run.hosts.filter((host) => this.#hostRuns.get(host)?.hasStarted === false);
  }

  /** Whether the run waits on some host for a login, or behind another command. */
  get isQueued(): boolean {
    for (const hostRun of this.#hostRuns.values()) {
      const { stage, worker } = hostRun;
      if (stage.kind === 'queued' && worker.state.kind !== 'ready' && worker.queued.includes(hostRun)) return true;
    }
    return false;
  }

  start(): void {
    this.events.emit('runStart', this.run);
    if (this.#hostRuns.size === 0) this.#end();
    if (this.options.admission !== 'later') for (const hostRun of this.#hostRuns.values()) hostRun.enqueue();
  }

  /** Lets the run start on one host, unless it has ended there already, and gives that host's result. */
  startOn(host: string): Promise<HostResult> {
    const hostRun = this.#hostRuns.get(host);
    if (!hostRun) throw new RangeError(`${host} is not one of the run's hosts`);
    return new Promise((resolve) => {
      hostRun.onResult = resolve;
      if (hostRun.result) resolve(hostRun.result);
      else if (hostRun.stage.kind === 'outside') hostRun.enqueue();
      else hostRun.worker.release(hostRun);
    });
  }

  /** Ends the run on the hosts where it waits in the queue. */
  withdraw(outcome: Outcome, report?: 'at once'): void {
    for (const hostRun of this.#hostRuns.values())
      if (hostRun.stage.kind === 'queued') hostRun.withdraw(outcome, report);
  }

  /** Ends the run on one host, unless it has started there. */
  withdrawFrom(host: string, outcome: Outcome): void {
    this.#hostRuns.get(host)?.withdraw(outcome);
  }

  /** Interrupts this run alone, as Ctrl-C does. A second call kills what still runs. */
  interrupt(): void {
    this.withdraw(NOT_STARTED);
    for (const { running } of this.#hostRuns.values()) running?.interrupt();
  }

  /** Gives up on the run and sends no signal. Its channels, or the shells that it runs in, are closed. */
  hangUp(reason: string): void {
    this.withdraw(NOT_STARTED);
    for (const { running, worker } of this.#hostRuns.values()) {
      running?.hangUp?.();
      if (running && this.run.channel === 'shell') void worker.hangUp(reason);
    }
  }

  /** Gives the backpressure of the run's own channel on one host or, without `host`, on every host. */
  backpressures(host?: string): Backpressure[] {
    if (this.run.channel === 'shell') return [];
    const hostRuns = host === undefined ? [...this.#hostRuns.values()] : [this.#hostRuns.get(host)];
    return hostRuns.flatMap((hostRun) => hostRun?.backpressure ?? []);
  }

  numbersOf(host: string): Record<string, string> {
    this.#indexes ??= new Map(Array.from(this.options.among, (name, index) => [name, index]));
    return { HIVE_INDEX: String(this.#indexes.get(host)), HIVE_COUNT: String(this.#indexes.size) };
  }

  record(result: HostResult): void {
    this.events.emit('result', result);
    if (--this.#unfinished === 0) this.#end();
  }

  #end(): void {
    const results = [...this.#hostRuns.values()].flatMap(({ result }) => result ?? []);
    this.events.emit('runEnd', this.run, results);
    this.#resolve(results);
  }
}

export function skipped(error: string): Outcome {
  return { status: 'skipped', exit: null, error };
}

/** Interrupts, and then kills what has not ended. Returns false if `ended` is still pending `killMs` after that. */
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
