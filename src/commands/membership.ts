import type { Member } from '../hive/member.js';
import { hostsByText } from '../hosts/hosts-by.js';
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
    run: ({ engine }, text) => engine.drop(engine.scope.choose(text.trim())),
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

function showHosts({ engine, frontend }: Context): void {
  const members = engine.members();
  const describe = ({ name, state, shell }: Member): string => {
    const kind = `${engine.targets.has(name) ? 'target' : '      '}  ${state.kind.padEnd(7)}`;
    if (state.kind === 'down') return `${kind}  ${excerpt(state.reason, 400)}`;
    if (state.kind !== 'running') return `${kind}  ${excerpt(shell?.directory ?? '')}`.trimEnd();
    const time = members.length > MOST_LISTED ? '' : ` (${formatDuration(Date.now() - state.startedAt)})`;
    return `${kind}  ${excerpt(state.command, 60)}${time}`;
  };
  const each = members.map((member) => [member.name, describe(member)] as const);
  const rows = members.length > MOST_LISTED ? hostsByText(each).map(([text, hosts]) => [hosts, text]) : each;
  const width = Math.min(40, Math.max(0, ...rows.map(([hosts]) => String(hosts).length)));
  frontend.show(rows.map(([hosts, text]) => `${String(hosts).padEnd(width)}  ${text}\n`).join(''));
}

async function add(context: Context, text: string): Promise<void> {
  const { engine, catalog, notify } = context;
  const hosts = catalog.resolve(text.trim(), {
    known: catalog.known.union(engine.hosts),
    group: (name) => catalog.group(name) ?? engine.scope.group(name),
    groupNames: () => engine.groupNames(),
  });
  if (hosts.length === 0) throw new UsageError(':add was given a set that holds no host');
  const added = await engine.roster.add(hosts);
  if (added.size === 0) notify('info', 'those hosts are in the hive already');
  reportLogins(context, engine.members(added), ({ name }) =>
    engine.targets.has(name) ? 'added, and a target' : 'added, but not a target',
  );
}

async function reconnect(context: Context, text: string): Promise<void> {
  const { engine, notify } = context;
  const down = engine.scope.choose('@down');
  const byDefault = context.isNarrowed ? down.intersect(context.hosts) : down;
  const members = engine.members(text.trim() === '' ? byDefault : engine.scope.choose(text.trim()));
  if (members.length === 0) notify('info', 'no host to reconnect');
  const lost = await Promise.all(
    members.map(async (member) => [member, await engine.roster.reconnect(member)] as const),
  );
  const lostDirectories = new Map(lost);
  reportLogins(context, members, (member) => {
    const directory = lostDirectories.get(member);
    const place = directory
      ? `, but could not return to ${excerpt(directory)}`
      : member.lastDirectory
        ? ' in the last directory'
        : '';
    return `reconnected${place}; variables, functions and jobs are new`;
  });
}

function reportLogins({ notify }: Context, members: readonly Member[], success: (member: Member) => string): void {
  const up = members.filter(({ state }) => state.kind !== 'down');
  const down = members.flatMap(({ name, state }) => (state.kind === 'down' ? [[name, state.reason] as const] : []));
  for (const [text, hosts] of hostsByText(up.map((member) => [member.name, success(member)]))) {
    notify('info', `${hosts}: ${text}`);
  }
  for (const [reason, hosts] of hostsByText(down)) notify('error', `${hosts}: unreachable: ${reason}`);
}
