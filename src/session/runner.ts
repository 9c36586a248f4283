import { HostSet } from '../hosts/host-set.js';
import type { Run } from '../pool/events.js';
import { type OneShotSettings, oneShotTask } from '../pool/one-shot-task.js';
import type { PoolClient } from '../pool/pool-client.js';
import { type ActiveRun, type RunOptions, skipped } from '../pool/run.js';
import { type ShellSettings, shellTask } from '../pool/shell-task.js';
import type { StartTask } from '../pool/task.js';
import type { ResultSet } from '../results/result-set.js';
import { paceOfBatches, type Rolling } from '../rollout/pace.js';
import { whyStopped } from '../rollout/rollout.js';
import { Scheduler } from '../rollout/scheduler.js';
import type { Step } from '../rollout/step.js';
import type { Outcome } from '../shell/outcome.js';
import { UsageError } from '../text/errors.js';
import { newToken } from '../text/token.js';
import { formatBytes } from '../text/units.js';
import { COMMAND_LINE } from '../text/vocabulary.js';
import type { RecentResults } from './recent-results.js';
import type { Sudo } from './sudo.js';
import type { HostValues } from './values.js';

export interface RunnerOptions {
  /** How many one-shot commands, or transfers, may be under way at once. */
  readonly concurrency: number;
  /** The bytes kept of each host's output. */
  readonly maxOutput: number;
  /** After a failure, no further line starts, and no further host of a one-shot. */
  readonly failFast?: boolean;
}

/** What the runner needs of its session. */
interface RunnerContext {
  readonly client: PoolClient;
  readonly results: RecentResults;
  readonly groups: { changed: HostSet; addChanged(host: string): void };
  readonly values: HostValues;
  readonly sudo: Sudo;
  readonly options: RunnerOptions;
  readonly timeoutMs: number | undefined;
  readonly rolling: Rolling | undefined;
}

/** 1 MiB of text, and as much again for the command around it. */
const LONGEST_COMMAND = 2 * 1024 * 1024;
const ALL_AT_ONCE: Rolling = { batch: { value: 100, percent: true }, maxFail: { value: 100, percent: true } };

/** Starts every run of one session: it numbers them, paces them, and stores their results. */
export class Runner {
  /** With `failFast`, failures are collected here. No further line may start once there is one. */
  readonly failures: Outcome[] = [];
  readonly #context: RunnerContext;
  readonly #schedulers = new WeakMap<ActiveRun, Scheduler>();
  #seq = 0;
  #hasWarnedOfUnseenFailures = false;

  constructor(context: RunnerContext) {
    this.#context = context;
  }

  /** The limits for a new command, and its way to the password for sudo. */
  get limits(): ShellSettings {
    const { timeoutMs, options, sudo } = this.#context;
    const token = newToken();
    return { timeoutMs, maxOutput: options.maxOutput, sudo: () => sudo.given && { password: sudo.given, token } };
  }

  /** A line for the persistent shells. */
  shellStep(command: string, limits?: ShellSettings): Step {
    checkCommand(command);
    const newTask = (): StartTask => {
      const start = shellTask(this.#context.client.pool, limits ?? this.limits);
      return (worker, context, run) => {
        this.#warnOfUnseenFailures(worker.name, run.hosts);
        return start(worker, context, run);
      };
    };
    return {
      command,
      channel: 'shell',
      get task() {
        return newTask();
      },
    };
  }

  /** A command with no terminal, on a channel of its own. */
  oneShotStep(command: string, settings: OneShotSettings): Step {
    const { client, options } = this.#context;
    checkCommand(command);
    const task = oneShotTask(client.pool, this.limits, settings);
    return { command, channel: 'own', task, concurrency: options.concurrency };
  }

  /** Runs a step by itself. Under `:rolling`, or on more hosts than may work at once, the hosts take turns. */
  start(step: Step, hosts: HostSet): ActiveRun {
    const { rolling, options } = this.#context;
    const { concurrency = Number.POSITIVE_INFINITY } = step;
    if (!rolling && hosts.size <= concurrency) return this.open(step, hosts, 'command', 'at-once');
    const active = this.open(step, hosts, 'command', 'held');
    const stopsAtFailure = options.failFast === true && step.channel === 'own';
    const scheduler: Scheduler = new Scheduler({
      hosts: new Map(Array.from(hosts, (host) => [host, 0])),
      steps: 1,
      pace: paceOfBatches(rolling ?? ALL_AT_ONCE, hosts.size, concurrency),
      runStep: async (host) => {
        const isOk = (await active.startOn(host)).status === 'ok';
        if (!isOk && stopsAtFailure) scheduler.stop({ kind: 'fail-fast' });
        return isOk;
      },
    });
    this.#schedulers.set(active, scheduler);
    // Ctrl-C ends the run on every host, and then no pause needs to be sat out.
    void active.done.then(() => scheduler.stop({ kind: 'interrupted' }));
    void scheduler.run().then(() => {
      if (scheduler.stopReason) active.withdraw(skipped(whyStopped(scheduler.stopReason)));
    });
    return active;
  }

  /** Opens a run with no pacing. A turn of a watched table and a local step have no number of their own. */
  open(step: Step, hosts: HostSet, kind: Run['kind'], admission: RunOptions['admission']): ActiveRun {
    const { client, results, values } = this.#context;
    const { command, channel } = step;
    values.check([step], hosts);
    const task = values.taskOf(step);
    const { groups } = this.#context;
    if (step.changesFiles) groups.changed = HostSet.EMPTY;
    const isNumbered = kind === 'command' || kind === 'step';
    const seq = isNumbered ? ++this.#seq : this.#seq + 1;
    return client.start({ seq, command, hosts, channel, kind }, (run) => {
      const set = results.open(run);
      if (isNumbered) results.keep(set);
      return {
        task,
        admission,
        logsInAgain: step.logsInAgain,
        store: (result) => {
          // A rollout has a budget of failures, and counts as one line.
          const counts = kind === 'command' || kind === 'watch';
          if (counts && result.status !== 'ok' && result.status !== 'skipped') this.fail(result, run);
          if (result.changed) groups.addChanged(result.host);
          return set.add(result);
        },
      };
    });
  }

  /** The hosts that wait for their turn in this run no longer wait for these. */
  goOnWithout(active: ActiveRun, hosts: HostSet): void {
    this.#schedulers.get(active)?.goOnWithout(hosts);
  }

  /** With `failFast`, this ends the script. In async mode, lines after `run` may be queued already. */
  fail(outcome: Outcome, run?: Run): void {
    const { client, options } = this.#context;
    if (!options.failFast) return;
    if (this.failures.push(outcome) > 1 || !run) return;
    for (const later of client.runs) if (later.run.seq > run.seq) later.withdraw(skipped('an earlier line failed'));
  }

  /** Makes results that came from no single run the last result, under a number of their own. */
  keepResult(make: (seq: number) => ResultSet): void {
    this.#context.results.keep(make(++this.#seq));
  }

  /** A line is about to start on `host`, which is one of `hosts`. The warning comes once in a session. */
  #warnOfUnseenFailures(host: string, hosts: HostSet): void {
    const { client } = this.#context;
    const lacksPattern = (name: string): boolean => {
      const prompt = client.shellOf(name)?.prompt;
      if (prompt) return prompt.kind === 'program' && !prompt.seesFailures;
      // This host is still logging in.
      const settings = client.settingsOf(name);
      return settings?.prompt !== undefined && settings.error === undefined;
    };
    if (this.#hasWarnedOfUnseenFailures || !lacksPattern(host)) return;
    this.#hasWarnedOfUnseenFailures = true;
    client.notify(
      'warning',
      `${hosts.filter(lacksPattern)}: hive cannot see failures at this prompt, so every reply counts as ok; --error REGEX or :prompt --error REGEX says what one looks like`,
    );
  }
}

export function checkCommand(command: string, vocabulary = COMMAND_LINE): void {
  if (command.includes('\0')) throw new UsageError('a command cannot hold a NUL character');
  if (Buffer.byteLength(command) > LONGEST_COMMAND)
    throw new UsageError(
      `a command cannot be longer than ${formatBytes(LONGEST_COMMAND)}; ${vocabulary.uploadCommand}`,
    );
}
