// `:load`: makes saved records the last result. Their hosts need not be in this hive, and none is logged in to.
import { HostSet } from '../hosts/host-set.js';
import { painter } from '../report/paint.js';
import { foldsReport } from '../report/report.js';
import { loadResults, type SavedSource } from '../report/saved-results.js';
import { ResultSet } from '../results/result-set.js';
import type { Session } from '../session/session.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { quote, type Word } from '../text/quote.js';
import { counted } from '../text/units.js';
import { type Context, command } from './command.js';
import { localPath } from './local-path.js';
import { showReport } from './reports.js';

/** The interface shows a loaded result at once only if it has so few distinct answers. */
const SHOWN_FOLDS = 20;

export const LOAD = command({
  name: 'load',
  args: { files: { name: 'FILE…', kind: 'local-path', words: true } },
  summary: 'make the records of :save or --json the last result',
  details: 'Groups such as @match hold only those of the loaded hosts that are in this hive.',
  wholeHive: true,
  run: load,
});

/** Loads the sources as the session's last result, and warns of what was left out. */
export async function keepLoaded(
  session: Session,
  sources: readonly SavedSource[],
  signal: AbortSignal,
): Promise<ResultSet> {
  // After a mistake, or beside other answers, an earlier match must not pass for a new one.
  session.groups.match = HostSet.EMPTY;
  const { results, warnings } = await loadResults(sources, { signal });
  for (const warning of warnings) session.notify('warning', warning);
  let kept = results;
  session.runner.keepResult((seq) => {
    if (seq === results.run.seq) return kept;
    const renumbered = results.results.map((result) => ({ ...result, run: { ...result.run, seq } }));
    kept = ResultSet.of({ ...results.run, seq }, renumbered);
    return kept;
  });
  return kept;
}

async function load(context: Context, { files }: { files: readonly Word[] }): Promise<void> {
  const { session, frontend, notify, signal } = context;
  const paths = files.map(({ text }) => {
    if (text === '-') throw new UsageError(':load cannot read standard input; --load - does');
    const [, home = '', rest = ''] = /^(~\/)?(.*)$/s.exec(text) ?? [];
    return localPath(session, home + quote(rest), ':load');
  });
  const results = await keepLoaded(session, paths, signal);
  const { seq, command, hosts } = results.run;
  if (frontend.ui && results.folds.length <= SHOWN_FOLDS)
    showReport(context, foldsReport(results, painter(frontend.colour)));
  notify('info', `the last result is now ${seq}: ${excerpt(command, 60)}, on ${counted(hosts.size, 'host')}`);
  const strangers = hosts.minus(session.hosts);
  if (strangers.size > 0) notify('warning', `not in this hive, and so in no group: ${excerpt(String(strangers))}`);
}
