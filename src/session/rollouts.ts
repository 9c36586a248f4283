import { EventEmitter } from 'node:events';
import { HostSet } from '../hosts/host-set.js';
import { type Run, recordedRun } from '../pool/events.js';
import type { PoolClient } from '../pool/pool-client.js';
import type { ActiveRun } from '../pool/run.js';
import { describeStanding } from '../report/rollout.js';
import { ResultSet } from '../results/result-set.js';
import { paceOfRoll, type Rolling, type RollPlan } from '../rollout/pace.js';
import { RolloutProgress } from '../rollout/progress.js';
import { Rollout, type RolloutOptions } from '../rollout/rollout.js';
import type { Step } from '../rollout/step.js';
import { counted } from '../text/units.js';
import type { Guard } from './guard.js';
import type { RecentResults } from './recent-results.js';
import { type PastRollout, Resumable } from './resumable.js';
import type { Runner, RunnerOptions } from './runner.js';
import { sharedStateOf } from './shared-state.js';
import type { HostValues } from './values.js';

/** What rollouts need of their session. */
interface RolloutContext {
  readonly client: PoolClient;
  readonly runner: Runner;
  readonly guard: Guard;
  readonly results: RecentResults;
  readonly values: HostValues;
  readonly options: RunnerOptions;
  readonly rolling: Rolling | undefined;
}

interface RolloutsEvents {
  /** A `:roll` or its `:resume` is about to start on its first hosts. */
  start: [rollout: Rollout];
  end: [rollout: Rollout];
}

/** One session's rollouts: the one under way, and those that can be resumed. */
export class Rollouts extends EventEmitter<RolloutsEvents> {
  active: Rollout | undefined;
  /** Reports where each host stands. It belongs to the session's present front end. */
  onEnd: ((rollout: Rollout) => void) | undefined;
  readonly #context: RolloutContext;
  readonly #own: Resumable;
  #hasRolled = false;

  constructor(context: RolloutContext) {
    super();
    this.#context = context;
    this.#own = new Resumable(context.client.pool);
  }

  /** The hosts that the latest rollout left out. A line that `:rolling` ran on all its hosts does not count as one. */
  get skipped(): HostSet {
    const { latest, stopped } = this.#own;
    return (latest?.origin.kind === 'roll' ? latest : stopped)?.progress.hostsThatAre('untouched') ?? HostSet.EMPTY;
  }

  /**
   * The rollout that has such hosts left. Only a caller that has rolled nothing itself gets another's: a script's
   * `:resume` is about its own lines, even when they have left nothing to do.
   */
  resumable(which: 'untouched' | 'failed'): PastRollout | undefined {
    const known = this.#hasRolled ? this.#own : sharedStateOf(this.#context.client.pool).rollouts;
    const past = which === 'failed' ? known.latest : known.stopped;
    return past?.progress.hostsThatAre(which).size ? past : undefined;
  }

  /** Runs one step by itself, and remembers the hosts that `:rolling` leaves out. */
  startLine(step: Step, hosts: HostSet, resumed?: PastRollout): ActiveRun {
    const { runner, rolling } = this.#context;
    const active = runner.start(step, hosts);
    for (const host of resumed ? hosts : []) resumed?.progress.setStanding(host, { kind: 'waiting', step: 0 });
    // A one-shot has no later line that could resume it.
    if (!resumed && (!rolling || step.channel === 'own')) return active;
    this.#hasRolled = true;
    const endWatch = this.#watchForRepeats(active);
    void active.done.then(() => this.#noteLine(step, active, resumed, endWatch()));
    return active;
  }

  /** Takes hosts through the steps, each from its place in `from`. The way each host ended becomes the last result. */
  async roll(
    progress: RolloutProgress,
    plan: RollPlan,
    { hosts, mayGoOn }: Pick<RolloutOptions, 'hosts' | 'mayGoOn'>,
  ): Promise<Rollout> {
    const { client, runner, results, values } = this.#context;
    values.check(progress.steps, HostSet.from(hosts.keys()));
    const rollout = new Rollout(progress, {
      hosts,
      mayGoOn,
      pace: paceOfRoll(plan, progress.hosts.size),
      open: (step, some) =>
        runner.open(step, some.intersect(client.hosts), step.kind === 'local' ? 'local-step' : 'step', 'later'),
    });
    const before = results.newest;
    this.#hasRolled = true;
    this.active = rollout;
    this.emit('start', rollout);
    try {
      await rollout.run();
      const past = { progress, origin: { kind: 'roll', plan } } as const;
      sharedStateOf(client.pool).rollouts.remember(past);
      if (this.active) this.#own.remember(past);
      this.#keepEndings(rollout, results.newest === before ? undefined : results.newest);
      return rollout;
    } finally {
      this.#end();
    }
  }

  /** The session calls this when hive is ended. A rollout under way starts nothing more, and says where each host stands. */
  close(): void {
    this.active?.cutShort();
    this.#end();
    this.#own.close();
  }

  #end(): void {
    const rollout = this.active;
    if (!rollout) return;
    this.active = undefined;
    for (const host of rollout.hosts)
      this.#context.client.pool.emit('note', host, `rollout: ${describeStanding(rollout.progress, host)}`);
    if (rollout.hosts.size > 0) this.onEnd?.(rollout);
    this.emit('end', rollout);
  }

  /** The endings take the place and the number of the last step's results, which they hold for every host that is done. */
  #keepEndings(rollout: Rollout, lastStep: ResultSet | undefined): void {
    const { progress } = rollout;
    const endings = [...progress.hosts].flatMap((host) => rollout.lastResultOf(host) ?? []);
    const hosts = HostSet.from(endings.map(({ host }) => host));
    const command = lastStep?.run.command ?? progress.steps.at(-1)?.command ?? '';
    const run = { ...recordedRun(lastStep?.run.seq ?? 0, command, hosts), kind: 'rollout' } as const;
    this.#context.results.keep(ResultSet.of(run, endings), lastStep);
  }

  /**
   * In async mode the same line may be queued again, and start on a skipped host before this run has ended everywhere.
   * The returned function ends the watch, and gives the hosts where that has happened.
   */
  #watchForRepeats(active: ActiveRun): () => string[] {
    const { run } = active;
    const { pool } = this.#context.client;
    const hosts: string[] = [];
    const onStart = (host: string, other: Run): void => {
      if (other !== run && other.command.trim() === run.command.trim() && active.resultOn(host)) hosts.push(host);
    };
    pool.on('start', onStart);
    return () => {
      pool.off('start', onStart);
      return hosts;
    };
  }

  #noteLine(step: Step, active: ActiveRun, resumed: PastRollout | undefined, repeated: readonly string[]): void {
    const { client, guard, options } = this.#context;
    const results = [...active.run.hosts].flatMap((host) => active.resultOn(host) ?? []);
    const left = results.filter(({ status, reason }) => status === 'skipped' || reason === 'not-started');
    if (left.length === 0 && !resumed) return;
    const { stopped } = this.#own;
    const isSameLine = stopped?.origin.kind === 'rolling' && stopped.progress.steps[0]?.command === step.command;
    const past: PastRollout =
      resumed ??
      (isSameLine ? stopped : { progress: new RolloutProgress([step], HostSet.EMPTY), origin: { kind: 'rolling' } });
    past.progress.include(active.run.hosts);
    for (const result of results) past.progress.record(0, result);
    for (const host of repeated) past.progress.noteStart(host, step.command);
    this.#own.remember(past);
    if (left.length === 0) return;
    guard.noteStoppedRollout(step.command, this.skipped);
    if (options.failFast) return;
    client.notify('info', `:resume runs it on the ${counted(left.length, 'host')} left out, @skipped`);
    if (!guard.confirmation)
      client.notify('warning', 'later lines will still run; -k or :roll would end the script here');
  }
}
