// `:changes`: compares the last result with an earlier one, host by host.
import { basename } from 'node:path';
import { HostSet } from '../hosts/host-set.js';
import type { HostResult, Run } from '../pool/events.js';
import { renderChanges } from '../report/changes.js';
import { painter } from '../report/paint.js';
import { loadResults } from '../report/saved-results.js';
import { findChanges } from '../results/changes/changes.js';
import type { ResultSet } from '../results/result-set.js';
import type { Session } from '../session/session.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { type Context, command } from './command.js';
import { localPath } from './local-path.js';
import { showReport } from './reports.js';

/** What a result is compared with. */
export interface Earlier {
  /** The report prints this after the word "since". */
  readonly name: string;
  readonly results: readonly HostResult[];
}

type Later = Pick<Run, 'command' | 'hosts'>;

export const CHANGES = command({
  name: 'changes',
  args: { since: { name: 'N|FILE', optional: true, kind: 'local-path' } },
  summary: 'show what changed since the same command ran before, since result N, or since a saved result',
  details:
    'The hosts that changed are @changed. Clocks, counters and process numbers that move on most hosts are no change.',
  run: showChanges,
});

async function showChanges(context: Context, { since }: { since?: string }): Promise<void> {
  const { session, frontend, signal } = context;
  // After a mistake, the hosts of an earlier comparison must not pass for those of this one.
  session.groups.changed = HostSet.EMPTY;
  const results = context.lastResult();
  if (!results) return;
  const earlier = !since
    ? previousOf(session, results)
    : /^\d+$/.test(since)
      ? numbered(session, Number(since), results)
      : await loadEarlier(session, localPath(session, since, ':changes'), results.run, signal);
  const asked = context.isNarrowed
    ? earlier.results.filter(({ host }) => results.run.hosts.has(host))
    : earlier.results;
  const changes = await findChanges(asked, results.results, signal);
  session.groups.changed = changes.changed.intersect(session.hosts);
  const lines = renderChanges(changes, earlier.name, { paint: painter(frontend.colour), width: frontend.width?.() });
  showReport(context, {
    results,
    form: 'changes',
    text: `${lines.join('\n')}\n`,
    sets: changes.changes.map(({ hosts }) => hosts),
  });
  const waiting = results.run.hosts.filter((host) => !results.get(host));
  if (waiting.size > 0) context.notify('warning', `no result yet, so not compared: ${excerpt(String(waiting))}`);
}

/** Each host's latest earlier result of the same command, so that a run on a few hosts in between hides no others. */
function previousOf(session: Session, { run }: ResultSet): Earlier {
  const earlier = session.results.all.filter((set) => set.run.command === run.command && set.run.seq < run.seq);
  const results = [...run.hosts].flatMap((host) => earlier.findLast((set) => set.get(host))?.get(host) ?? []);
  const numbers = [...new Set(results.map((result) => result.run.seq))].sort((a, b) => a - b);
  if (results.length === 0) {
    throw new UsageError(
      `these hosts have no earlier result of "${excerpt(run.command, 60)}": run it again, or name a result's number or a file`,
    );
  }
  return { name: `result${numbers.length > 1 ? 's' : ''} ${numbers.join(', ')}`, results };
}

function numbered(session: Session, seq: number, { run }: ResultSet): Earlier {
  if (seq === run.seq) throw new UsageError(`result ${seq} is the last result itself; :result lists the others`);
  return checked(session, `result ${seq}`, session.results.numbered(seq), run);
}

/** Reads a file from `:save` or `--json`, to compare the `later` run with. */
export async function loadEarlier(session: Session, path: string, later: Later, signal: AbortSignal): Promise<Earlier> {
  const { results, warnings } = await loadResults([path], { command: later.command, signal });
  for (const warning of warnings) session.notify('warning', warning);
  return checked(session, excerpt(basename(path), 60), results, later);
}

/** "None changed" must not be said where nothing was compared. */
function checked(session: Session, name: string, { run, results }: ResultSet, later: Later): Earlier {
  if (!results.some(({ host }) => later.hosts.has(host)))
    throw new UsageError(`${name} has none of these hosts, but ${excerpt(String(run.hosts), 60)}`);
  if (run.command !== later.command)
    session.notify('warning', `${name} is of another command: ${excerpt(run.command, 60)}`);
  return { name, results };
}
