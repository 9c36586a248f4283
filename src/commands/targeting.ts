import type { HostSet } from '../hosts/host-set.js';
import { UsageError } from '../text/errors.js';
import { type Context, command, family } from './command.js';
import { VARS } from './values.js';

export const TARGETING = family('Choosing hosts', [
  command({
    name: 'target',
    args: { set: { name: 'SET', optional: true, kind: 'hosts' } },
    summary: 'choose the hosts for the next lines; +SET adds, -SET drops',
    details:
      'Nothing, or all, is every host. After a command, @ok, @failed, @timeout, @odd, @outliers and @1, @2… name its hosts by result.',
    // Going first would change the hosts of the lines that were typed before it.
    timing: ({ queue, waits }) => (queue.lines.length === 0 && waits.current?.hasMore === false ? 'ahead' : undefined),
    wholeHive: true,
    run: async (context, { set = 'all' }) =>
      context.session.target(set === 'all' ? 'all' : await retarget(context, set)),
  }),
  command({
    name: 'to',
    args: { set: { name: 'SET', kind: 'hosts' }, line: { name: 'LINE', kind: 'line' } },
    summary: 'send one line to these hosts; the targets stay',
    run: async ({ choose, runOn }, { set, line }) => runOn(await choose(set), line),
  }),
  command({
    name: 'group',
    args: { name: { name: 'NAME' }, set: { name: 'SET', kind: 'hosts' } },
    summary: 'keep a set of hosts as @NAME',
    wholeHive: true,
    run: async ({ session, choose }, { name, set }) => session.groups.keep(name.replace(/^@/, ''), await choose(set)),
  }),
  VARS,
  command({ name: 'groups', summary: 'list the groups and their hosts', timing: 'at-once', run: showGroups }),
]);

async function retarget({ session, choose }: Context, text: string): Promise<HostSet> {
  let targets = session.targets;
  for (const part of text.split(/\s+(?=[+-])/)) {
    const [, sign, set = ''] = /^([+-]?)\s*(.*)$/s.exec(part) ?? [];
    if (set === '') throw new UsageError(`:target needs a set of hosts after ${sign}`);
    const hosts = await choose(set);
    targets = sign === '+' ? targets.union(hosts) : sign === '-' ? targets.minus(hosts) : hosts;
  }
  return targets;
}

async function showGroups({ session: { groups, lastResult }, frontend, signal }: Context): Promise<void> {
  await lastResult?.summary(signal);
  const names = groups.groupNames();
  const width = names.reduce((most, { length }) => Math.max(most, length), 0);
  const members = (hosts: HostSet | undefined): string =>
    hosts ? String(hosts) || '(none)' : '(from a source, when used)';
  frontend.show(names.map((name) => `@${name.padEnd(width)}  ${members(groups.group(name))}\n`).join(''));
}
