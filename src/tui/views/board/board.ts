import type { HostResult } from '../../../pool/events.js';
import { describeEnding } from '../../../report/folds.js';
import type { Standing } from '../../../rollout/progress.js';
import type { Rollout } from '../../../rollout/rollout.js';
import { excerpt } from '../../../text/clean.js';
import { causeOf } from '../../../text/errors.js';
import { displayLines, unstyled } from '../../draw/cells.js';
import { elapsed } from '../host-status.js';
import type { HostViews } from '../host-views.js';
import { transferRow } from '../labels.js';
import { StepAnswers } from './step-answers.js';

/** One host at one moment. */
export interface HostPlace {
  readonly host: string;
  readonly standing: Standing;
  /** How many steps it has passed. */
  readonly passed: number;
  /** By step, what sets its answer apart. */
  readonly marks: ReadonlyMap<number, string>;
}

const TAIL_BYTES = 2048;
const TRANSFER_WIDTH = 36;

/** What the board knows of one rollout, through every `:resume`. No event costs more with more hosts. */
export class Board {
  /** The pass that is under way, or the last one. */
  rollout: Rollout;
  /** A `Date.now()`, once that pass has ended. */
  endedAt: number | undefined;
  /** Grows at each change. */
  version = 0;
  readonly answers: readonly StepAnswers[];
  readonly #hostViews: HostViews;
  /** What each host's local step printed last, which passes through no terminal. */
  readonly #localOutput = new Map<string, Buffer>();

  constructor(rollout: Rollout, hostViews: HostViews) {
    const { steps, hosts } = rollout.progress;
    this.rollout = rollout;
    this.#hostViews = hostViews;
    const failed = (error: unknown): void =>
      hostViews.session.notify('warning', `cannot compare the answers: ${causeOf(error)}`);
    this.answers = steps.map((_, step) => {
      const answers = new StepAnswers(hosts.size, this.#changed, failed);
      // Another caller of a kept session may have begun this rollout.
      for (const result of rollout.progress.resultsOf(step).results) if (result.status === 'ok') answers.add(result);
      return answers;
    });
  }

  begin(rollout: Rollout): void {
    this.rollout = rollout;
    this.endedAt = undefined;
    rollout.on('change', this.#changed);
    this.#changed();
  }

  end(): void {
    this.endedAt = Date.now();
    this.#changed();
  }

  onResult(result: HostResult): void {
    const standing = this.rollout.progress.standingOf(result.host);
    if (standing.kind !== 'running' || this.rollout.runOf(standing.step)?.run !== result.run) return;
    this.#localOutput.delete(result.host);
    if (result.status === 'ok') this.answers[standing.step]?.add(result);
  }

  onLocalOutput(host: string, chunk: Buffer): void {
    this.#localOutput.set(host, chunk);
    this.#changed();
  }

  /** Every host, in order. */
  places(): HostPlace[] {
    const { progress } = this.rollout;
    return Array.from(progress.hosts, (host) => {
      const standing = progress.standingOf(host);
      const passed = standing.kind === 'done' ? progress.steps.length : 'step' in standing ? standing.step : 0;
      const marks = new Map<number, string>();
      for (let step = 0; step < passed; step++) {
        const mark = this.answers[step]?.markOf(host);
        if (mark !== undefined) marks.set(step, mark);
      }
      return { host, standing, passed, marks };
    });
  }

  isAsking(host: string): boolean {
    return this.#hostViews.asking.has(host);
  }

  /** The stage of a host's running step, or else the last line that it printed. */
  activityOf(host: string, step: number): string {
    const hostViews = this.#hostViews;
    const local = this.#localOutput.get(host);
    if (local) return lastLineOf(local.subarray(-TAIL_BYTES).toString());
    const transfer = hostViews.transferOf(host);
    if (transfer) return transferRow(transfer.progress, transfer.startedAt, TRANSFER_WIDTH);
    if (hostViews.runOf(host) !== this.rollout.runOf(step)?.run)
      return hostViews.session.stateOf(host).kind === 'connecting' ? 'logging in' : '';
    const output = hostViews.outputOf(host);
    const line = output.fullScreen ? 'a full-screen program' : lastLineOf(output.latest);
    if (this.isAsking(host)) return line;
    const isCheck = this.rollout.progress.steps[step]?.kind === 'check';
    const stage = hostViews.stageOf(host);
    const silentSince = hostViews.session.silences.sinceOf(host);
    if (stage === undefined && silentSince !== undefined) return `the link has been silent for ${elapsed(silentSince)}`;
    return stage === undefined ? line : [stage, isCheck && line].filter(Boolean).join(': ');
  }

  /** Such as `exit 100: E: no space left`. */
  failureOf(host: string, step: number): string {
    const result = this.rollout.progress.resultOf(host, step);
    return result ? [excerpt(describeEnding(result)), lastLineIn(result)].filter(Boolean).join(': ') : '';
  }

  readonly #changed = (): void => {
    this.version++;
    this.#hostViews.changed();
  };
}

export function lastLineIn({ stdout, stderr }: HostResult): string {
  return lastLineOf([stdout, stderr].map(({ bytes }) => bytes.subarray(-TAIL_BYTES).toString()).join('\n'));
}

function lastLineOf(text: string): string {
  return (
    displayLines(text.slice(-TAIL_BYTES))
      .map((line) => unstyled(line).trim())
      .findLast(Boolean) ?? ''
  );
}
