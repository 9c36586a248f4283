import { UsageError } from '../text/errors.js';
import { type Context, command, family } from './command.js';

export const ROLLOUTS = family('Rolling a change out', [
  command({ name: 'resume', summary: "run a stopped rollout's line on the hosts that it left out", run: resume }),
]);

async function resume(context: Context): Promise<void> {
  const { session, signal } = context;
  const past = session.rollouts.resumable('untouched');
  const [step] = past?.progress.steps ?? [];
  if (!past || !step) throw new UsageError(':resume has nothing to go on with: no rollout has left hosts out');
  const left = past.progress.hostsThatAre('untouched').intersect(context.isNarrowed ? context.hosts : session.hosts);
  await context.takeShells(left);
  const { from } = past.progress.resumption(left);
  const hosts = left.filter((host) => from.has(host));
  await session.guard.confirm(step.command, hosts, signal);
  await context.await(session.rollouts.startLine(step, hosts, past));
}
