import { HostSet } from '../hosts/host-set.js';
import { describePlan } from '../report/rollout.js';
import { type Amount, paceOfRoll, parseMaxFail, parseSizes, type RollPlan } from '../rollout/pace.js';
import { RolloutProgress } from '../rollout/progress.js';
import { RolloutStopped } from '../rollout/rollout.js';
import type { Schedule } from '../rollout/scheduler.js';
import type { PastRollout } from '../session/resumable.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { unlessAborted } from '../time/waits.js';
import { REBOOT, UNTIL } from './checks.js';
import { type Context, command, family } from './command.js';
import { SECONDS, SWITCH } from './parameters.js';
import { SUDO } from './sudo.js';

export const ROLLOUTS = family('Rolling a change out', [
  command({
    name: 'roll',
    args: { sizes: { name: 'SIZES', parse: parseSizes }, line: { name: 'LINE', optional: true, kind: 'line' } },
    flags: { maxFail: { value: 'N|N%', parse: parseMaxFail }, pause: SECONDS, ask: SWITCH },
    opensBlock: true,
    summary: 'take each target through LINE, or through the lines up to :end',
    details:
      'In :roll 1,25% one host goes first, as a canary, and then at most a quarter are under way at once. After more failures than --max-fail (0), no further host starts. --ask waits for a yes after each canary stage.',
    run: roll,
  }),
  command({
    name: 'end',
    summary: 'end the steps of a :roll',
    run() {
      throw new UsageError('there is no :roll for this :end to end');
    },
  }),
  command({
    name: 'resume',
    flags: { failed: SWITCH },
    summary: 'go on with a stopped rollout, on the hosts that it left out',
    details:
      '--failed takes the failed hosts on from the step that failed. No line is repeated where it has been run since.',
    run: resume,
  }),
  UNTIL,
  REBOOT,
  SUDO,
]);

interface RollInput {
  readonly sizes: readonly Amount[];
  readonly line: string | undefined;
  readonly maxFail: Amount | undefined;
  readonly pause: number | undefined;
  readonly ask: boolean;
}

async function roll(context: Context, { sizes, line, maxFail, pause, ask }: RollInput): Promise<void> {
  const { session, hosts } = context;
  if (ask && sizes.length < 2)
    throw new UsageError('--ask asks after a canary stage, and there is none: try :roll 1,25%');
  const steps = await context.stepsOf(line);
  if (steps.length === 0) throw new UsageError(':roll has no step: give it a line, or put lines before :end');
  // With -k, a one-shot starts no further host after a failure.
  const allowed = session.options.failFast && context.isFromArgv ? undefined : maxFail;
  const plan = { sizes, maxFail: allowed, pauseMs: pause, asks: ask };
  await carryOut(context, new RolloutProgress(steps, hosts), plan, new Map(Array.from(hosts, (host) => [host, 0])));
}

async function resume(context: Context, { failed }: { failed: boolean }): Promise<void> {
  const { session, signal } = context;
  const which = failed ? 'failed' : 'untouched';
  const past = session.rollouts.resumable(which);
  if (!past) throw new UsageError(`:resume has nothing to go on with: ${whyNothingIsLeft(context, failed)}`);
  const allowed = context.isNarrowed ? context.hosts : session.hosts;
  const left = (): HostSet => past.progress.hostsThatAre(which).intersect(allowed);
  await context.takeShells(left());
  // A line that is still queued on one of these hosts may be one of the steps.
  await untilIdle(context, left());
  if (session.runner.failures.length > 0) return;
  const from = pointsToResumeAt(context, past, left());
  if (from.size === 0) return;
  if (past.origin.kind === 'roll') return carryOut(context, past.progress, past.origin.plan, from);
  const hosts = HostSet.from(from.keys());
  for (const step of past.progress.steps) {
    await session.guard.confirmSteps(step.command, [step], hosts, signal);
    await context.await(session.rollouts.startLine(step, hosts, past));
  }
}

function whyNothingIsLeft({ session }: Context, failed: boolean): string {
  if (failed) return 'no host has failed in the latest rollout';
  const hint = session.rollouts.resumable('failed') ? '; :resume --failed takes on those that failed' : '';
  return `no rollout has left hosts out${hint}`;
}

/** Gives the step at which each host goes on, and says why the others do not. */
function pointsToResumeAt({ notify }: Context, { progress }: PastRollout, hosts: HostSet): ReadonlyMap<string, number> {
  const { from, finished, blocked } = progress.resumption(hosts);
  if (hosts.size === 0) notify('warning', 'the rollout has left none of these hosts, so that ran nowhere');
  if (finished.size > 0) notify('info', `${finished}: left out, as what remained has been run there since`);
  for (const host of finished) progress.finishByHand(host);
  for (const [index, { command }] of progress.steps.entries()) {
    const some = hosts.filter((host) => blocked.get(host) === index);
    if (some.size === 0) continue;
    notify(
      'warning',
      `${some}: left out, as "${excerpt(command, 60)}" has been run there since, and failed or was out of turn; run the remaining steps there yourself`,
    );
  }
  return from;
}

async function carryOut(
  context: Context,
  progress: RolloutProgress,
  plan: RollPlan,
  from: ReadonlyMap<string, number>,
): Promise<void> {
  const { session, signal, notify } = context;
  const hosts = HostSet.from(from.keys());
  const mayGoOn = plan.asks ? askAfterCanaries(context) : undefined;
  const first = [...from.values()].reduce((a, b) => Math.min(a, b), progress.steps.length);
  if (hosts.size === 0) notify('warning', 'the set of hosts is empty, so that ran nowhere');
  else context.tell(describePlan(progress.steps, first, hosts, paceOfRoll(plan, progress.hosts.size)));
  await session.guard.confirmSteps(context.line, progress.steps.slice(first), hosts, signal);
  // In async mode earlier lines may still run, and a local step would not wait for them. With -k, one may yet fail.
  await untilIdle(context, hosts);
  if (session.runner.failures.length > 0) return;
  const { stopReason } = await session.rollouts.roll(progress, plan, { hosts: from, mayGoOn });
  if (stopReason) throw new RolloutStopped(stopReason);
  for (const result of session.lastResult?.results ?? []) if (result.status !== 'ok') session.runner.fail(result);
}

async function untilIdle({ session, signal }: Context, hosts: HostSet): Promise<void> {
  await unlessAborted(session.client.untilIdle(hosts), signal);
}

function askAfterCanaries({ session, frontend }: Context): Schedule['mayGoOn'] {
  const { confirmation } = session.guard;
  const { asker } = frontend;
  if (!confirmation && !asker) throw new UsageError('--ask has no terminal to ask on');
  return async (stage, signal) => {
    const question = `The canary stage has passed on ${excerpt(String(HostSet.from(stage)), 60)}. Go on?`;
    if (confirmation) return confirmation.ask(question, signal);
    const answer = await asker?.ask({ prompt: `${question} [y/N]`, secret: false }, signal);
    return /^y(?:es)?$/i.test(answer?.trim() ?? '');
  };
}
