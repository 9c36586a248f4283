import { excerpt } from '../text/clean.js';
import { counted } from '../text/units.js';
import { type Context, command } from './command.js';
import { localPath } from './local-path.js';

export const VARS = command({
  name: 'vars',
  args: { file: { name: 'FILE|off', optional: true, kind: 'local-path' } },
  summary: 'give each host the variables of its row in a table',
  details:
    'The first column names hosts, and each other column becomes an exported variable. @KEY=VALUE chooses hosts by them.',
  wholeHive: true,
  run: useValues,
});

async function useValues({ session, frontend, notify }: Context, { file }: { file?: string }): Promise<void> {
  if (file === 'off') session.catalog = session.catalog.withTable(undefined);
  else if (file !== undefined) {
    const { readValueTable } = await import('../hosts/values/read.js');
    session.catalog = session.catalog.withTable(readValueTable(localPath(session, file, ':vars')));
  }
  // A script's standard error stays empty while all goes well.
  if (file !== undefined && !frontend.ui) return;
  const { table } = session.catalog;
  if (!table) return notify('info', 'no table of values is in use');
  const names = excerpt(table.keys.map((key) => `$${key}`).join(', '), 200);
  notify('info', `${excerpt(table.file)} gives ${names} to ${counted(table.rows.length, 'host')}`);
  const missing = session.targets.filter((host) => table.rowOf(host) === undefined);
  if (missing.size > 0) notify('warning', `it has no row for the targets ${excerpt(String(missing))}`);
}
