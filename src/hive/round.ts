import type { EventEmitter } from 'node:events';
import pLimit from 'p-limit';
import { NO_OUTPUT } from '../shell/output.js';
import { counted } from '../text/units.js';
import { settlesWithin } from '../time/waits.js';
import type { EngineEvents, Outcome, Round } from './events.js';
import type { Member } from './member.js';
import type { Rolling } from './rolling.js';
import { type Activity, type Link, NOT_STARTED, type Task, type TaskEnd } from './task.js';

/** What a round does on one host. */
export type Work = (member: Member, link: Link, round: Round) => Activity;

interface Pace {
  readonly rolling: Rolling | undefined;
  /** How many hosts may be at work at once. */
  readonly concurrency: number;
  /** Start no further host after a failure. */
  readonly failFast: boolean;
}

/** One host's part in a round. */
class Part implements Task {
  readonly command: string;
  readonly seq: number;
  outcome: Outcome | undefined;
  onFinish: (() => void) | undefined;
  startedAt: number | undefined;

  constructor(
    private readonly run: RoundRun,
    readonly member: Member,
    public held: boolean,
  ) {
    this.command = run.round.command;
    this.seq = run.round.seq;
  }

  start(link: Link): Activity {
    const { events, round, work } = this.run;
    this.startedAt = performance.now();
    events.emit('start', this.member.name, round);
    return work(this.member, link, round);
  }

  finish({ status, exit, error, stdout = NO_OUTPUT, stderr = NO_OUTPUT }: TaskEnd): void {
    const ms = this.startedAt === undefined ? 0 : Math.round(performance.now() - this.startedAt);
    this.outcome = { host: this.member.name, round: this.run.round, status, exit, error, stdout, stderr, ms };
    this.run.record(this.outcome);
    this.onFinish?.();
  }
}

/** Sees one command through on all its hosts. Every part is queued at once, so each host keeps the order of lines. */
export class RoundRun {
  readonly done: Promise<readonly Outcome[]>;
  private readonly parts: readonly Part[];
  private readonly isPaced: boolean;
  private unfinished: number;
  private failed = false;
  private resolve: (outcomes: readonly Outcome[]) => void = () => {};

  constructor(
    readonly events: EventEmitter<EngineEvents>,
    readonly round: Round,
    members: readonly Member[],
    readonly work: Work,
    private readonly pace: Pace,
  ) {
    this.isPaced = pace.rolling !== undefined || members.length > pace.concurrency;
    this.parts = members.map((member) => new Part(this, member, this.isPaced));
    this.unfinished = members.length;
    this.done = new Promise((resolve) => {
      this.resolve = resolve;
    });
  }

  /** Those that have come so far, in host order. */
  get outcomes(): Outcome[] {
    return this.parts.map(({ outcome }) => outcome).filter((outcome) => outcome !== undefined);
  }

  start(): void {
    this.events.emit('roundStart', this.round);
    if (this.parts.length === 0) this.end();
    for (const part of this.parts) part.member.enqueue(part);
    if (this.isPaced) void this.releaseInBatches();
  }

  /** Ctrl-C for this round alone. A second call kills what still runs. */
  interrupt(): void {
    for (const part of this.parts) {
      if (part.startedAt === undefined) part.member.withdraw(NOT_STARTED, (task) => task === part);
      else if (!part.outcome) part.member.interrupt();
    }
  }

  record(outcome: Outcome): void {
    this.failed ||= outcome.status !== 'ok';
    this.events.emit('outcome', outcome);
    if (--this.unfinished === 0) this.end();
  }

  private end(): void {
    const { outcomes } = this;
    this.events.emit('roundEnd', this.round, outcomes);
    this.resolve(outcomes);
  }

  private async releaseInBatches(): Promise<void> {
    const { rolling, concurrency } = this.pace;
    const { parts } = this;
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
      await limit.map(batch, (part) => this.release(part));
      failures += batch.filter(({ outcome }) => outcome?.status !== 'ok').length;
    }
  }

  private async release(part: Part): Promise<void> {
    if (this.pace.failFast && this.failed) skip(part, 'an earlier host failed');
    if (part.outcome) return;
    await new Promise<void>((resolve) => {
      part.onFinish = resolve;
      part.member.release(part);
    });
  }
}

function skip(part: Part, error: string): void {
  part.member.withdraw({ status: 'skipped', exit: null, error }, (task) => task === part);
}
