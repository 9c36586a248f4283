// Decides when each host starts, and takes it through its steps. It knows nothing of shells or results.
import { settlesWithin } from '../time/waits.js';
import type { Pace } from './pace.js';

/** Why no further host starts. */
export type StopReason =
  | { readonly kind: 'canary'; readonly host: string }
  | { readonly kind: 'failures'; readonly count: number }
  /** `-k` was given, and a host has failed. */
  | { readonly kind: 'fail-fast' }
  /** The user said no after a canary stage. */
  | { readonly kind: 'declined' }
  | { readonly kind: 'interrupted' };

export type Phase =
  /** Canary stages count from 1. */
  | { readonly kind: 'canary'; readonly stage: number }
  | { readonly kind: 'asking' }
  /** `until` is a `Date.now()`. */
  | { readonly kind: 'pausing'; readonly until: number }
  | { readonly kind: 'rolling' }
  | { readonly kind: 'ended' };

export interface Schedule {
  /** The hosts in the order in which they start, each with the index of its first step. */
  readonly hosts: ReadonlyMap<string, number>;
  readonly steps: number;
  readonly pace: Pace;
  /** Resolves to whether the step has succeeded on the host. */
  runStep(host: string, step: number): Promise<boolean>;
  /** Asked after each canary stage that other hosts follow. The signal aborts if the answer no longer matters. */
  mayGoOn?(stage: readonly string[], signal: AbortSignal): Promise<boolean>;
  /** Called when the phase has changed, or the rollout has been stopped. */
  onChange?(): void;
}

export class Scheduler {
  phase: Phase = { kind: 'rolling' };
  stopReason: StopReason | undefined;
  readonly #schedule: Schedule;
  readonly #stop = new AbortController();
  readonly #stopped = new Promise((resolve) => this.#stop.signal.addEventListener('abort', resolve));
  /** For each host under way, the function that frees its place in the window. */
  readonly #underWay = new Map<string, () => void>();
  #failures = 0;

  constructor(schedule: Schedule) {
    this.#schedule = schedule;
  }

  /** Resolves once no host is under way and no other will start. The first hosts start before it returns. */
  async run(): Promise<void> {
    const { hosts, pace } = this.#schedule;
    const waiting = [...hosts.keys()];
    try {
      for (const [index, size] of pace.canaries.entries()) {
        const stage = waiting.splice(0, size);
        await this.#runStage(stage, { kind: 'canary', stage: index + 1 });
        if (waiting.length === 0) break;
        await this.#ask(stage);
        await this.#pauseBetweenStages();
      }
      while (waiting.length > 0 && !this.stopReason) {
        await this.#runStage(waiting.splice(0, pace.batch ?? waiting.length), { kind: 'rolling' });
        this.#checkFailures();
        if (waiting.length > 0) await this.#pauseBetweenStages();
      }
    } finally {
      this.#enter({ kind: 'ended' });
    }
  }

  /** No further host starts. Those under way go on to their last step. The first reason stands. */
  stop(reason: StopReason): void {
    if (this.stopReason || this.phase.kind === 'ended') return;
    this.stopReason = reason;
    this.#stop.abort();
    this.#schedule.onChange?.();
  }

  /** Other hosts no longer wait for these, whose steps run on. */
  goOnWithout(hosts: Iterable<string>): void {
    for (const host of hosts) this.#underWay.get(host)?.();
  }

  async #runStage(hosts: readonly string[], phase: Phase): Promise<void> {
    const { window, pauseMs, batch } = this.#schedule.pace;
    const slides = phase.kind === 'rolling' && batch === undefined;
    // A place that is pausing has nothing to wait for once another has taken the last host.
    let noteAllTaken = (): void => {};
    const taken = new Promise<void>((resolve) => {
      noteAllTaken = resolve;
    });
    let next = 0;
    const fillOnePlace = async (): Promise<void> => {
      for (let host = hosts[next]; host !== undefined && !this.stopReason; host = hosts[next]) {
        next++;
        await new Promise<void>((free, fail) => {
          this.#underWay.set(host, free);
          this.#runHost(host, phase).then(free, fail);
        });
        this.#underWay.delete(host);
        if (slides && pauseMs > 0 && next < hosts.length)
          await settlesWithin(Promise.race([this.#stopped, taken]), pauseMs);
      }
      noteAllTaken();
    };
    if (!this.stopReason) this.#enter(phase);
    await Promise.all(Array.from({ length: Math.min(window, hosts.length) }, fillOnePlace));
  }

  async #runHost(host: string, phase: Phase): Promise<void> {
    const { hosts, steps, pace, runStep } = this.#schedule;
    for (let step = hosts.get(host) ?? 0; step < steps; step++) {
      if (await runStep(host, step)) continue;
      this.#failures++;
      if (phase.kind === 'canary') this.stop({ kind: 'canary', host });
      // A batch that has begun runs whole, and its failures count at its end.
      else if (pace.batch === undefined) this.#checkFailures();
      return;
    }
  }

  #checkFailures(): void {
    if (this.#failures > this.#schedule.pace.allowedFailures) this.stop({ kind: 'failures', count: this.#failures });
  }

  async #ask(stage: readonly string[]): Promise<void> {
    const { mayGoOn } = this.#schedule;
    if (!mayGoOn || this.stopReason) return;
    this.#enter({ kind: 'asking' });
    if (!(await mayGoOn(stage, this.#stop.signal))) this.stop({ kind: 'declined' });
  }

  async #pauseBetweenStages(): Promise<void> {
    const { pauseMs } = this.#schedule.pace;
    if (pauseMs === 0 || this.stopReason) return;
    this.#enter({ kind: 'pausing', until: Date.now() + pauseMs });
    await settlesWithin(this.#stopped, pauseMs);
  }

  #enter(phase: Phase): void {
    this.phase = phase;
    this.#schedule.onChange?.();
  }
}
