// Sets out what changed since an earlier result.
import type { Change, Changes } from '../results/changes/changes.js';
import { counted } from '../text/units.js';
import { finishLines, linesByHosts, type Options } from './summary.js';
import type { Piece } from './summary-layout.js';

/** More than a summary gives, since no lines above them show the rest. */
const CHANGES_PER_SET = 12;

/** `since` names the earlier result. The lines hold no control sequence but hive's own colours. */
export function renderChanges(
  { hosts, changed, changes, moreChanges, drift, moreDrift, notes }: Changes,
  since: string,
  options: Options,
): string[] {
  const verdict =
    changed.size === 0 ? 'none changed' : `${changed.size} changed, ${hosts.size - changed.size} unchanged`;
  const dim = (text: string): Piece[] => [[text, 'dim']];
  const entries = changes.map((change) => ({ hosts: change.hosts, pieces: piecesOf(change) }));
  return finishLines(
    [
      [[`${counted(hosts.size, 'host')} since ${since}: ${verdict}`, 'bold']],
      ...linesByHosts(entries, '@changed', CHANGES_PER_SET),
      ...(moreChanges > 0
        ? [dim(`… ${counted(moreChanges, 'more change')} left out; @changed has all their hosts`)]
        : []),
      ...(drift.length > 0 ? [dim('drift, which is no change:')] : []),
      ...drift.map((each) =>
        dim(
          `  ${piecesOf(each)
            .map(([text]) => text)
            .join('')}`,
        ),
      ),
      ...(moreDrift > 0 ? [dim(`  … and ${counted(moreDrift, 'more value')}`)] : []),
      ...notes.map((note) => dim(`(${note})`)),
    ],
    options,
  );
}

function piecesOf(change: Change): Piece[] {
  if (change.kind === 'value')
    return [[change.label && `${change.label} `], [`${change.before} → `], [change.after, 'bold']];
  if (change.kind === 'lines') return [[change.text]];
  const more = change.more > 0 ? `  (and ${change.more} like it)` : '';
  return [change.kind === 'added' ? ['+ ', 'green'] : ['- ', 'red'], [change.text], [more, 'dim']];
}
