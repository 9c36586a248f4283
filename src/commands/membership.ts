import { type HostSet, hostsByText } from '../hosts/host-set.js';
import { reconnect } from '../pool/reconnect.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { formatDuration } from '../text/units.js';
import { unlessAborted } from '../time/waits.js';
import { type Context, command, family } from './command.js';
import { SECONDS } from './parameters.js';

/** With more hosts than this, `:hosts` folds hosts that are in the same state. */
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
    run: drop,
  }),
  command({
    name: 'reconnect',
    args: { set: { name: 'SET', optional: true, kind: 'hosts' } },
    flags: { within: SECONDS },
    summary: 'log in again, by default where hosts are down',
    details:
      'The new shell starts in the last directory. Variables, functions and background jobs are gone. --within keeps trying for that long.',
    run: reconnectHosts,
  }),
]);

async function showHosts({ session, frontend, signal }: Context): Promise<void> {
  // A script cannot look again later.
  if (!frontend.ui) await unlessAborted(session.client.untilLoggedIn(), signal);
  const isLong = session.hosts.size > MOST_LISTED;
  const describe = (host: string): string => {
    const state = session.stateOf(host);
    const silentSince = session.silences.sinceOf(host);
    const word = silentSince === undefined ? state.kind : 'silent';
    const kind = `${session.targets.has(host) ? 'target' : '      '}  ${word.padEnd(7)}`;
    if (state.kind === 'down') return `${kind}  ${excerpt(state.reason, 400)}`;
    if (state.kind !== 'running') return `${kind}  ${excerpt(session.shellOf(host)?.directory ?? '')}`.trimEnd();
    const time = isLong ? '' : ` (${formatDuration(Date.now() - (silentSince ?? state.startedAt))})`;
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

async function drop({ session, choose, takeShells, notify }: Context, { set }: { set: string }): Promise<void> {
  const hosts = await choose(set);
  await takeShells(hosts);
  const silent = session.silences.hosts.intersect(hosts);
  const work = session.silences.workOn(silent);
  await session.client.drop(hosts);
  if (silent.size > 0) notify('warning', `${silent}: dropped, which kills ${work} as soon as the host notices`);
}

async function reconnectHosts(context: Context, { set, within }: { set?: string; within?: number }): Promise<void> {
  const { session, notify, signal } = context;
  const named = await context.choose(set ?? '@down');
  const hosts = set === undefined && context.isNarrowed ? named.intersect(context.hosts) : named;
  if (hosts.size === 0) notify('info', 'no host to reconnect');
  else if (within) notify('info', `${hosts}: trying to log in, for up to ${formatDuration(within)}`);
  await context.takeShells(hosts);
  session.client.onShells?.();
  const logins = session.client.pool
    .workersOf(hosts)
    .map(async (worker) => [worker.name, await reconnect(worker, { withinMs: within ?? 0, signal })] as const);
  const returns = new Map(await Promise.all(logins));
  reportLogins(context, hosts, (host) => {
    const { directory, noLongerRoot } = returns.get(host) ?? {};
    if (directory?.isEntered === false) session.runner.fail({ status: 'failed', exit: 1 });
    const where = directory?.isEntered
      ? ' in the last directory'
      : `, but could not return to ${excerpt(directory?.path ?? '')}`;
    const who = noLongerRoot ? `; root's shell is gone, and lines now run as ${excerpt(noLongerRoot, 40)}` : '';
    return `reconnected${directory ? where : ''}; variables, functions and background jobs are new${who}`;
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
