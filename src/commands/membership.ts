import { type HostSet, hostsByText } from '../hosts/host-set.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { formatDuration } from '../text/units.js';
import { unlessAborted } from '../time/waits.js';
import { type Context, command, family } from './command.js';

/** Past this, `:hosts` folds hosts that are in the same state. */
const MOST_LISTED = 50;

export const MEMBERSHIP = family('Changing the hive', [
  command({ name: 'hosts', summary: "show each host's state", timing: 'at-once', run: showHosts }),
  command({
    name: 'add',
    args: { set: { name: 'SET', kind: 'new-hosts' } },
    summary: 'log in to more hosts',
    wholeHive: true,
    run: add,
  }),
  command({
    name: 'drop',
    args: { set: { name: 'SET', kind: 'hosts' } },
    summary: 'log out of these hosts',
    timing: 'ahead',
    wholeHive: true,
    run: async ({ session, choose, takeShells }, { set }) => {
      const hosts = await choose(set);
      await takeShells(hosts);
      await session.client.drop(hosts);
    },
  }),
  command({
    name: 'reconnect',
    args: { set: { name: 'SET', optional: true, kind: 'hosts' } },
    summary: 'log in again, by default where hosts are down',
    details: 'The new shell starts in the last directory. Variables, functions and jobs are gone.',
    run: reconnect,
  }),
]);

async function showHosts({ session, frontend, signal }: Context): Promise<void> {
  // A script cannot look again later.
  if (!frontend.ui) await unlessAborted(session.client.untilLoggedIn(), signal);
  const isLong = session.hosts.size > MOST_LISTED;
  const describe = (host: string): string => {
    const state = session.stateOf(host);
    const kind = `${session.targets.has(host) ? 'target' : '      '}  ${state.kind.padEnd(7)}`;
    if (state.kind === 'down') return `${kind}  ${excerpt(state.reason, 400)}`;
    if (state.kind !== 'running') return `${kind}  ${excerpt(session.shellOf(host)?.directory ?? '')}`.trimEnd();
    const time = isLong ? '' : ` (${formatDuration(Date.now() - state.startedAt)})`;
    return `${kind}  ${excerpt(state.command, 60)}${time}`;
  };
  const each = Array.from(session.hosts, (host) => [host, describe(host)] as const);
  const rows = isLong ? hostsByText(each).map(([text, hosts]) => [hosts, text]) : each;
  const width = Math.min(40, Math.max(0, ...rows.map(([hosts]) => String(hosts).length)));
  frontend.show(rows.map(([hosts, text]) => `${String(hosts).padEnd(width)}  ${text}\n`).join(''));
}

async function add(context: Context, { set }: { set: string }): Promise<void> {
  const { session, notify, signal } = context;
  const { catalog } = session;
  await catalog.prepare(set, signal);
  const hosts = catalog.resolve(set, {
    known: catalog.known.union(session.hosts),
    group: (name) => catalog.group(name, session.hosts) ?? session.groups.group(name),
    groupNames: () => session.groups.groupNames(),
  });
  if (hosts.length === 0) throw new UsageError(':add was given a set that holds no host');
  await session.options.checkAdded?.(hosts, catalog);
  const added = await unlessAborted(session.client.add(hosts), signal);
  if (added.size === 0) notify('info', 'those hosts are in the hive already');
  reportLogins(context, added, (host) =>
    session.targets.has(host) ? 'added, and a target' : 'added, but not a target',
  );
}

async function reconnect(context: Context, { set = '' }: { set?: string }): Promise<void> {
  const { session, notify, signal } = context;
  const named = await context.choose(set || '@down');
  const hosts = set === '' && context.isNarrowed ? named.intersect(context.hosts) : named;
  if (hosts.size === 0) notify('info', 'no host to reconnect');
  await context.takeShells(hosts);
  session.client.onShells?.();
  const logins = Array.from(hosts, async (host) => [host, await session.client.pool.reconnect(host)] as const);
  const places = new Map(await unlessAborted(Promise.all(logins), signal));
  reportLogins(context, hosts, (host) => {
    const place = places.get(host);
    if (place?.entered === false) session.runner.fail({ status: 'failed', exit: 1 });
    const where = !place
      ? ''
      : place.entered
        ? ' in the last directory'
        : `, but could not return to ${excerpt(place.directory)}`;
    return `reconnected${where}; variables, functions and jobs are new`;
  });
}

function reportLogins({ session, notify }: Context, hosts: HostSet, success: (host: string) => string): void {
  const up: [string, string][] = [];
  const down: [string, string][] = [];
  for (const host of hosts) {
    const state = session.stateOf(host);
    if (state.kind === 'down') down.push([host, state.reason]);
    else up.push([host, success(host)]);
  }
  for (const [text, some] of hostsByText(up)) notify('info', `${some}: ${text}`);
  for (const [reason, some] of hostsByText(down)) notify('error', `${some}: unreachable: ${reason}`);
  if (down.length > 0) session.runner.fail({ status: 'unreachable', exit: null });
}
