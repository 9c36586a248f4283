import { EventEmitter } from 'node:events';
import pLimit from 'p-limit';
import { HostSet } from '../hosts/host-set.js';
import type { HostResult } from '../pool/events.js';
import { type ActiveRun, skipped } from '../pool/run.js';
import { NOT_STARTED } from '../pool/task.js';
import { NO_OUTPUT } from '../shell/outcome.js';
import { HiveError } from '../text/errors.js';
import { counted } from '../text/units.js';
import type { Pace } from './pace.js';
import type { RolloutProgress, Standing } from './progress.js';
import { type Phase, type Schedule, Scheduler, type StopReason } from './scheduler.js';
import type { Step } from './step.js';

export interface RolloutOptions extends Pick<Schedule, 'hosts' | 'pace' | 'mayGoOn'> {
  /** Opens the run of one step, which starts on no host until it is told to. */
  open(step: Step, hosts: HostSet): ActiveRun;
}

interface RolloutEvents {
  /** The standing of this host has changed or, with no host, the phase. */
  change: [host: string | undefined];
}

const DROPPED = {
  status: 'unreachable',
  exit: null,
  error: 'dropped',
  stdout: NO_OUTPUT,
  stderr: NO_OUTPUT,
  ms: 0,
} as const;

/** One `:roll` or `:resume` under way. Each step is one run, on which hosts start as the scheduler lets them. */
export class Rollout extends EventEmitter<RolloutEvents> {
  /** The hosts of this pass. After a `:resume`, the progress holds others too. */
  readonly hosts: HostSet;
  readonly pace: Pace;
  readonly startedAt = Date.now();
  readonly #options: RolloutOptions;
  readonly #scheduler: Scheduler;
  /** The runs of the steps that a host has reached, by step. */
  readonly #runs = new Map<number, ActiveRun>();
  readonly #limits: readonly (<Value>(work: () => Promise<Value>) => Promise<Value>)[];
  /** Where the hosts stood before this pass, which is where they stay if their turn never comes. */
  readonly #before = new Map<string, Standing>();
  /** How far the user has gone in stopping it. Once it is `cut-short`, no further step starts. */
  #interruption: 'none' | 'ctrl-c' | 'cut-short' = 'none';

  constructor(
    readonly progress: RolloutProgress,
    options: RolloutOptions,
  ) {
    super();
    const { hosts, pace, mayGoOn } = options;
    this.hosts = HostSet.from(hosts.keys());
    this.pace = pace;
    this.#options = options;
    this.#limits = progress.steps.map(({ concurrency }) => (concurrency ? pLimit(concurrency) : (work) => work()));
    this.#scheduler = new Scheduler({
      hosts,
      pace,
      mayGoOn,
      steps: progress.steps.length,
      runStep: (host, step) => this.#runStep(host, step),
      onChange: () => this.emit('change', undefined),
    });
    for (const [host, step] of hosts) {
      this.#before.set(host, progress.standingOf(host));
      progress.setStanding(host, { kind: 'waiting', step });
    }
  }

  get phase(): Phase {
    return this.#scheduler.phase;
  }

  get stopReason(): StopReason | undefined {
    return this.#scheduler.stopReason;
  }

  /** Ctrl-C has been pressed once, so the hosts under way are finishing their steps. */
  get awaitsSecondCtrlC(): boolean {
    return this.#interruption === 'ctrl-c';
  }

  get isCutShort(): boolean {
    return this.#interruption === 'cut-short';
  }

  /** The run of a step, once a host has reached it. */
  runOf(step: number): ActiveRun | undefined {
    return this.#runs.get(step);
  }

  /** Resolves once every host has a result for each of its steps. Steps that a host never reached are `skipped`. */
  async run(): Promise<void> {
    await this.#scheduler.run();
    for (const [host, standing] of this.#before) this.progress.setStanding(host, standing);
    const first = [...this.#options.hosts.values()].reduce((a, b) => Math.min(a, b), this.progress.steps.length);
    for (let step = first; step < this.progress.steps.length; step++) {
      const active = this.#open(step);
      for (const host of active.run.hosts) active.withdrawFrom(host, skipped(this.#whySkipped(host)));
    }
    this.emit('change', undefined);
  }

  /** No further host starts. Those under way finish their steps. */
  stop(reason: StopReason): void {
    this.#scheduler.stop(reason);
  }

  /** The first press keeps further hosts from starting, and the second interrupts the steps that run. */
  pressCtrlC(): void {
    if (this.#interruption === 'none') {
      this.#interruption = 'ctrl-c';
      this.stop({ kind: 'interrupted' });
      this.emit('change', undefined);
    } else this.interrupt();
  }

  /** No further step starts, and those that run are interrupted. A second call kills them. */
  interrupt(): void {
    this.cutShort();
    for (const active of this.#runs.values()) active.interrupt();
  }

  /** No further step starts on any host. */
  cutShort(): void {
    this.#interruption = 'cut-short';
    this.stop({ kind: 'interrupted' });
  }

  /** The result that tells how the host ended: that of its last step, of the step that failed, or a `skipped` one. */
  lastResultOf(host: string): HostResult | undefined {
    const { progress } = this;
    const standing = progress.standingOf(host);
    const last = progress.steps.length - 1;
    if (standing.kind !== 'untouched') return progress.resultOf(host, standing.kind === 'done' ? last : standing.step);
    const result = this.#runs.get(last)?.resultOn(host);
    return result && { ...result, ...skipped(whyStopped(this.stopReason)) };
  }

  async #runStep(host: string, step: number): Promise<boolean> {
    const active = this.#open(step);
    this.#before.delete(host);
    this.progress.setStanding(host, { kind: 'running', step, since: Date.now() });
    this.emit('change', host);
    const start = (): Promise<HostResult> => {
      // The run was opened after this host had been dropped from the hive.
      if (!active.run.hosts.has(host)) return Promise.resolve({ ...DROPPED, host, run: active.run });
      if (this.isCutShort) active.withdrawFrom(host, NOT_STARTED);
      return active.startOn(host);
    };
    const result = await (this.#limits[step]?.(start) ?? start());
    this.progress.record(step, result);
    this.emit('change', host);
    return result.status === 'ok';
  }

  /** Runs open in the order of their steps, so that their numbers rise with the steps. */
  #open(step: number): ActiveRun {
    const { hosts, open } = this.#options;
    for (const [index, each] of this.progress.steps.slice(0, step + 1).entries()) {
      if (this.#runs.has(index)) continue;
      const due = this.hosts.filter((host) => (hosts.get(host) ?? 0) <= index);
      if (due.size > 0) this.#runs.set(index, open(each, due));
    }
    const active = this.#runs.get(step);
    if (!active) throw new RangeError(`no host of the rollout has step ${step + 1} before it`);
    return active;
  }

  #whySkipped(host: string): string {
    const standing = this.progress.standingOf(host);
    if (standing.kind === 'failed' && !this.#before.has(host)) return `step ${standing.step + 1} failed`;
    return whyStopped(this.stopReason);
  }
}

/** A rollout has stopped. That ends a script, and drops the lines that are queued in the interface. */
export class RolloutStopped extends HiveError {
  constructor(reason: StopReason) {
    super(whyStopped(reason));
  }
}

/** The error of a host that a rollout has left out. */
export function whyStopped(reason: StopReason = { kind: 'interrupted' }): string {
  switch (reason.kind) {
    case 'canary':
      return `the rollout stopped when the canary ${reason.host} failed`;
    case 'failures':
      return `the rollout stopped after ${counted(reason.count, 'failure')}`;
    case 'fail-fast':
      return 'an earlier host failed';
    case 'declined':
      return 'the rollout stopped after a canary stage, for want of a yes';
    case 'interrupted':
      return 'the rollout was interrupted';
  }
}
