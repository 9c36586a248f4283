import { HostSet } from '../hosts/host-set.js';
import { type HostResult, recordedRun } from '../pool/events.js';
import { ResultSet } from '../results/result-set.js';
import type { Step } from './step.js';

/** Where one host stands in a rollout. Steps count from 0. */
export type Standing =
  /** It waits for its turn, and will then begin with this step. */
  | { readonly kind: 'waiting'; readonly step: number }
  /** `since` is the `Date.now()` at which this step began. */
  | { readonly kind: 'running'; readonly step: number; readonly since: number }
  | { readonly kind: 'done' }
  | { readonly kind: 'failed'; readonly step: number }
  | { readonly kind: 'untouched' };

/** What `:resume` may do, given the lines that have been run since the rollout stopped. */
export interface Resumption {
  /** The hosts that can go on, each with the step at which it does. */
  readonly from: ReadonlyMap<string, number>;
  /** The hosts on which all that was left has been run since. */
  readonly finished: HostSet;
  /** The hosts that cannot go on without running a step twice or leaving one out, each with that step. */
  readonly blocked: ReadonlyMap<string, number>;
}

const UNTOUCHED: Standing = { kind: 'untouched' };

/** Where each host stands in a rollout, and what each step has answered. It lasts through every `:resume`. */
export class RolloutProgress {
  #hosts: HostSet;
  readonly #standings = new Map<string, Standing>();
  /** For each step, every host's latest result. */
  readonly #results: readonly Map<string, HostResult>[];
  /** For each host, the steps that have been run outside the rollout, each with its result if the latest run succeeded. */
  readonly #runSince = new Map<string, Map<string, HostResult | undefined>>();
  readonly #commands: ReadonlySet<string>;

  constructor(
    readonly steps: readonly Step[],
    hosts: HostSet,
  ) {
    this.#hosts = hosts;
    this.#results = steps.map(() => new Map());
    this.#commands = new Set(steps.filter(({ kind }) => kind !== 'check').map(({ command }) => command.trim()));
  }

  get hosts(): HostSet {
    return this.#hosts;
  }

  standingOf(host: string): Standing {
    return this.#standings.get(host) ?? UNTOUCHED;
  }

  hostsThatAre(kind: Standing['kind']): HostSet {
    return this.#hosts.filter((host) => this.standingOf(host).kind === kind);
  }

  resultOf(host: string, step: number): HostResult | undefined {
    return this.#results[step]?.get(host);
  }

  /** What a step has answered so far, on the hosts that it has ended on. */
  resultsOf(step: number): ResultSet {
    const results = [...(this.#results[step]?.values() ?? [])];
    const hosts = HostSet.from(results.map(({ host }) => host));
    return ResultSet.of(recordedRun(results[0]?.run.seq ?? 0, this.steps[step]?.command ?? '', hosts), results);
  }

  include(hosts: HostSet): void {
    this.#hosts = this.#hosts.union(hosts);
  }

  setStanding(host: string, standing: Standing): void {
    this.#standings.set(host, standing);
  }

  /** Takes the result of one of the rollout's own steps. The host's standing follows from it. */
  record(step: number, result: HostResult): void {
    const { host, status, reason } = result;
    // A host that nothing has reached is untouched, whatever kept the step from it.
    if (step === 0 && (status === 'skipped' || reason === 'not-started') && !this.resultOf(host, 0)) {
      this.setStanding(host, UNTOUCHED);
      return;
    }
    this.#results[step]?.set(host, result);
    if (reason !== 'not-started') this.#runSince.get(host)?.delete(result.run.command.trim());
    if (status !== 'ok') this.setStanding(host, { kind: 'failed', step });
    else this.setStanding(host, step + 1 < this.steps.length ? { kind: 'waiting', step: step + 1 } : { kind: 'done' });
  }

  /** To be called when any command starts on any host. */
  noteStart(host: string, command: string): void {
    if (!this.#commands.has(command.trim())) return;
    const lines = this.#runSince.get(host) ?? new Map<string, HostResult | undefined>();
    this.#runSince.set(host, lines.set(command.trim(), undefined));
  }

  /** To be called when a command that has started ends. */
  noteEnd(result: HostResult): void {
    const lines = this.#runSince.get(result.host);
    const command = result.run.command.trim();
    if (result.status === 'ok' && lines?.has(command)) lines.set(command, result);
  }

  /** The user has run the host's remaining steps. The last of those results now tells how the host ended. */
  finishByHand(host: string): void {
    const result = this.#runSince.get(host)?.get(this.steps.at(-1)?.command.trim() ?? '');
    if (result) this.#results.at(-1)?.set(host, result);
    this.setStanding(host, { kind: 'done' });
  }

  /**
   * A step that has been run since is never run again. If the user has taken a host through its next steps in order,
   * and they succeeded, it goes on after them. In any other case hive cannot know what state the host is in.
   */
  resumption(hosts: HostSet): Resumption {
    const from = new Map<string, number>();
    const blocked = new Map<string, number>();
    for (const host of hosts) {
      const standing = this.standingOf(host);
      const lines = new Map(this.#runSince.get(host));
      const commandOf = (step: number): string => this.steps[step]?.command.trim() ?? '';
      let next = standing.kind === 'failed' ? standing.step : 0;
      // One run by hand stands for one step, even if the rollout has that line twice.
      while (lines.get(commandOf(next)) !== undefined) lines.delete(commandOf(next++));
      const repeated = this.steps.findIndex((_, step) => step >= next && lines.has(commandOf(step)));
      if (repeated >= 0) blocked.set(host, repeated);
      else if (next < this.steps.length) from.set(host, next);
    }
    return { from, blocked, finished: hosts.filter((host) => !from.has(host) && !blocked.has(host)) };
  }
}
