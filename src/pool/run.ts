import type { EventEmitter } from 'node:events';
import pLimit from 'p-limit';
import { NO_OUTPUT } from '../shell/output.js';
import { counted } from '../text/units.js';
import { settlesWithin } from '../time/waits.js';
import type { HiveEvents, HostResult, Run } from './events.js';
import type { HostWorker } from './host-worker.js';
import type { Rolling } from './rolling.js';
import { type Activity, type Link, NOT_STARTED, type Task, type TaskEnd } from './task.js';

/** What a run does on one host. */
export type Work = (worker: HostWorker, link: Link, run: Run) => Activity;

interface Pace {
  readonly rolling: Rolling | undefined;
  /** How many hosts may be at work at once. */
  readonly concurrency: number;
  /** Start no further host after a failure. */
  readonly failFast: boolean;
}

/** One host's part in a run. */
class Part implements Task {
  readonly command: string;
  readonly seq: number;
  outcome: HostResult | undefined;
  onFinish: (() => void) | undefined;
  startedAt: number | undefined;
  readonly #owner: ActiveRun;

  constructor(
    owner: ActiveRun,
    readonly worker: HostWorker,
    public held: boolean,
  ) {
    this.#owner = owner;
    this.command = owner.run.command;
    this.seq = owner.run.seq;
  }

  start(link: Link): Activity {
    const { events, run, work } = this.#owner;
    this.startedAt = performance.now();
    events.emit('start', this.worker.name, run);
    return work(this.worker, link, run);
  }

  finish({ status, exit, error, stdout = NO_OUTPUT, stderr = NO_OUTPUT }: TaskEnd): void {
    const ms = this.startedAt === undefined ? 0 : Math.round(performance.now() - this.startedAt);
    this.outcome = { host: this.worker.name, run: this.#owner.run, status, exit, error, stdout, stderr, ms };
    this.#owner.record(this.outcome);
    this.onFinish?.();
  }
}

/** Sees one command through on all its hosts. Every part is queued at once, so each host keeps the order of lines. */
export class ActiveRun {
  readonly done: Promise<readonly HostResult[]>;
  readonly #parts: readonly Part[];
  readonly #isPaced: boolean;
  #unfinished: number;
  #failed = false;
  #resolve: (outcomes: readonly HostResult[]) => void = () => {};
  readonly #pace: Pace;

  constructor(
    readonly events: EventEmitter<HiveEvents>,
    readonly run: Run,
    workers: readonly HostWorker[],
    readonly work: Work,
    pace: Pace,
  ) {
    this.#pace = pace;
    this.#isPaced = pace.rolling !== undefined || workers.length > pace.concurrency;
    this.#parts = workers.map((worker) => new Part(this, worker, this.#isPaced));
    this.#unfinished = workers.length;
    this.done = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  /** Those that have come so far, in host order. */
  get outcomes(): HostResult[] {
    return this.#parts.map(({ outcome }) => outcome).filter((outcome) => outcome !== undefined);
  }

  start(): void {
    this.events.emit('runStart', this.run);
    if (this.#parts.length === 0) this.#end();
    for (const part of this.#parts) part.worker.enqueue(part);
    if (this.#isPaced) void this.#releaseInBatches();
  }

  /** Ctrl-C for this run alone. A second call kills what still runs. */
  interrupt(): void {
    for (const part of this.#parts) {
      if (part.startedAt === undefined) part.worker.withdraw(NOT_STARTED, (task) => task === part);
      else if (!part.outcome) part.worker.interrupt();
    }
  }

  record(outcome: HostResult): void {
    this.#failed ||= outcome.status !== 'ok';
    this.events.emit('result', outcome);
    if (--this.#unfinished === 0) this.#end();
  }

  #end(): void {
    const { outcomes } = this;
    this.events.emit('runEnd', this.run, outcomes);
    this.#resolve(outcomes);
  }

  async #releaseInBatches(): Promise<void> {
    const { rolling, concurrency } = this.#pace;
    const parts = this.#parts;
    const size = rolling?.batchSize(parts.length) ?? parts.length;
    const limit = pLimit(concurrency);
    let failures = 0;
    for (let first = 0; first < parts.length; first += size) {
      if (rolling && failures > rolling.allowedFailures(parts.length)) {
        for (const part of parts.slice(first)) skip(part, `the rollout stopped after ${counted(failures, 'failure')}`);
        return;
      }
      if (first > 0 && rolling?.pauseMs) await settlesWithin(this.done, rolling.pauseMs);
      const batch = parts.slice(first, first + size);
      await limit.map(batch, (part) => this.#release(part));
      failures += batch.filter(({ outcome }) => outcome?.status !== 'ok').length;
    }
  }

  async #release(part: Part): Promise<void> {
    if (this.#pace.failFast && this.#failed) skip(part, 'an earlier host failed');
    if (part.outcome) return;
    await new Promise<void>((resolve) => {
      part.onFinish = resolve;
      part.worker.release(part);
    });
  }
}

function skip(part: Part, error: string): void {
  part.worker.withdraw({ status: 'skipped', exit: null, error }, (task) => task === part);
}
