import { hostsByText } from '../hosts/host-set.js';
import type { HostWorker } from '../pool/host-worker.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { formatDuration } from '../text/units.js';
import { type Context, family } from './command.js';

/** Past this, `:hosts` folds hosts that are in the same state. */
const MOST_LISTED = 50;

export const MEMBERSHIP = family('Changing the hive', [
  { name: 'hosts', usage: '', summary: "show each host's state", timing: 'at-once', run: showHosts },
  { name: 'add', usage: 'SET', summary: 'log in to more hosts', completes: 'hosts', wholeHive: true, run: add },
  {
    name: 'drop',
    usage: 'SET',
    summary: 'log out of these hosts',
    completes: 'hosts',
    timing: 'while-running',
    wholeHive: true,
    run: ({ session }, text) => session.drop(session.scope.choose(text.trim())),
  },
  {
    name: 'reconnect',
    usage: '[SET]',
    summary: 'log in again, by default where hosts are down',
    details: 'The new shell starts in the last directory. Variables, functions and jobs are gone.',
    completes: 'hosts',
    run: reconnect,
  },
]);

function showHosts({ session, frontend }: Context): void {
  const workers = session.workers();
  const describe = ({ name, state, shell }: HostWorker): string => {
    const kind = `${session.targets.has(name) ? 'target' : '      '}  ${state.kind.padEnd(7)}`;
    if (state.kind === 'down') return `${kind}  ${excerpt(state.reason, 400)}`;
    if (state.kind !== 'running') return `${kind}  ${excerpt(shell?.info.directory ?? '')}`.trimEnd();
    const time = workers.length > MOST_LISTED ? '' : ` (${formatDuration(Date.now() - state.startedAt)})`;
    return `${kind}  ${excerpt(state.command, 60)}${time}`;
  };
  const each = workers.map((worker) => [worker.name, describe(worker)] as const);
  const rows = workers.length > MOST_LISTED ? hostsByText(each).map(([text, hosts]) => [hosts, text]) : each;
  const width = Math.min(40, Math.max(0, ...rows.map(([hosts]) => String(hosts).length)));
  frontend.show(rows.map(([hosts, text]) => `${String(hosts).padEnd(width)}  ${text}\n`).join(''));
}

async function add(context: Context, text: string): Promise<void> {
  const { session, catalog, notify } = context;
  await catalog.prepare(text);
  const hosts = catalog.resolve(text.trim(), {
    known: catalog.known.union(session.hosts),
    group: (name) => catalog.group(name) ?? session.scope.group(name),
    groupNames: () => session.groupNames(),
  });
  if (hosts.length === 0) throw new UsageError(':add was given a set that holds no host');
  const added = await session.pool.add(hosts);
  if (added.size === 0) notify('info', 'those hosts are in the hive already');
  reportLogins(context, session.workers(added), ({ name }) =>
    session.targets.has(name) ? 'added, and a target' : 'added, but not a target',
  );
}

async function reconnect(context: Context, text: string): Promise<void> {
  const { session, notify } = context;
  const down = session.scope.choose('@down');
  const byDefault = context.isNarrowed ? down.intersect(context.hosts) : down;
  const workers = session.workers(text.trim() === '' ? byDefault : session.scope.choose(text.trim()));
  if (workers.length === 0) notify('info', 'no host to reconnect');
  const lost = await Promise.all(
    workers.map(async (worker) => [worker, await session.pool.reconnect(worker)] as const),
  );
  const lostDirectories = new Map(lost);
  reportLogins(context, workers, (worker) => {
    const directory = lostDirectories.get(worker);
    const place = directory
      ? `, but could not return to ${excerpt(directory)}`
      : worker.lastDirectory
        ? ' in the last directory'
        : '';
    return `reconnected${place}; variables, functions and jobs are new`;
  });
}

function reportLogins(
  { notify }: Context,
  workers: readonly HostWorker[],
  success: (worker: HostWorker) => string,
): void {
  const up = workers.filter(({ state }) => state.kind !== 'down');
  const down = workers.flatMap(({ name, state }) => (state.kind === 'down' ? [[name, state.reason] as const] : []));
  for (const [text, hosts] of hostsByText(up.map((worker) => [worker.name, success(worker)]))) {
    notify('info', `${hosts}: ${text}`);
  }
  for (const [reason, hosts] of hostsByText(down)) notify('error', `${hosts}: unreachable: ${reason}`);
}
