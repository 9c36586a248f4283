import { setTimeout as sleep } from 'node:timers/promises';
import { HostSet } from '../hosts/host-set.js';
import { type HostResult, recordedRun } from '../pool/events.js';
import { ResultSet } from '../results/result-set.js';
import { UsageError } from '../text/errors.js';
import { isColonCommand } from './colon.js';
import type { Context } from './command.js';

const DEFAULT_MS = 2000;
/** A shorter gap between turns would keep the hosts busy with results that no person can read in time. */
const SHORTEST_MS = 100;

/** Runs a line again and again, until Ctrl-C. A host that is still at work misses its turn, and holds nobody up. */
export async function watch(
  { session, frontend, hosts, signal }: Context,
  { everyMs = DEFAULT_MS, line }: { everyMs?: number; line: string },
): Promise<void> {
  if (isColonCommand(line)) throw new UsageError(':watch takes a line for the hosts, as in :watch 5 uptime');
  if (hosts.size === 0) throw new UsageError(':watch has no host to run on');
  await session.guard.confirmRepeated(line, hosts, signal);

  const table = frontend.ui?.watch(line);
  const latest = new Map<string, HostResult>();
  const onResult = (result: HostResult): void => {
    if (result.run.kind !== 'watch' || signal.aborted) return;
    latest.set(result.host, result);
    table?.update(result);
  };
  session.on('result', onResult);
  try {
    while (!signal.aborted && session.runner.failures.length === 0) {
      const present = hosts.intersect(session.hosts);
      const idle = present.filter((host) => !session.client.isBusy(host));
      table?.turn(present.minus(idle));
      if (idle.size > 0)
        session.runner.open(session.runner.shellStep(line), idle, table ? 'watch' : 'command', 'at-once');
      await sleep(Math.max(SHORTEST_MS, everyMs), undefined, { signal });
      await frontend.caughtUp?.();
    }
  } finally {
    session.off('result', onResult);
    table?.end();
    if (latest.size > 0) {
      session.runner.keepResult((seq) => {
        const run = recordedRun(seq, line, HostSet.from(latest.keys()));
        return ResultSet.of(
          run,
          Array.from(latest.values(), (result) => ({ ...result, run })),
        );
      });
    }
  }
}
