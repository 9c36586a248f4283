import type { HostSet } from '../hosts/host-set.js';
import type { Session } from '../session/session.js';
import { UsageError } from '../text/errors.js';
import { type Context, family } from './command.js';
import { splitFirstWord } from './lines.js';

export const TARGETING = family('Choosing hosts', [
  {
    name: 'target',
    usage: '[SET]',
    summary: 'choose the hosts for the next lines; +SET adds, -SET drops',
    details:
      'Nothing, or all, is every host. After a command, @ok, @failed, @timeout, @odd and @1, @2… name its hosts by result.',
    completes: 'hosts',
    wholeHive: true,
    run: ({ session }, text) =>
      session.target(['', 'all'].includes(text.trim()) ? 'all' : retarget(session, text.trim())),
  },
  {
    name: 'to',
    usage: 'SET LINE',
    summary: 'send one line to these hosts; the targets stay',
    completes: 'hosts-then-line',
    run(context, text) {
      const [set, line] = splitFirstWord(text);
      if (line.trim() === '') throw new UsageError('usage: :to SET LINE');
      return context.runOn(context.session.scope.choose(set), line.trimStart());
    },
  },
  {
    name: 'group',
    usage: 'NAME SET',
    summary: 'keep a set of hosts as @NAME',
    completes: 'hosts',
    wholeHive: true,
    run({ session }, text) {
      const [name, set] = splitFirstWord(text);
      if (set.trim() === '') throw new UsageError('usage: :group NAME SET');
      session.scope.keep(name.replace(/^@/, ''), session.scope.choose(set.trim()));
    },
  },
  { name: 'groups', usage: '', summary: 'list the groups and their hosts', timing: 'at-once', run: showGroups },
]);

function retarget(session: Session, text: string): HostSet {
  let targets = session.targets;
  for (const part of text.split(/\s+(?=[+-])/)) {
    const [, sign, set = ''] = /^([+-]?)\s*(.*)$/s.exec(part) ?? [];
    if (set === '') throw new UsageError(`:target needs a set of hosts after ${sign}`);
    const hosts = session.scope.choose(set);
    targets = sign === '+' ? targets.union(hosts) : sign === '-' ? targets.minus(hosts) : hosts;
  }
  return targets;
}

function showGroups({ session: { scope }, frontend }: Context): void {
  const names = scope.groupNames();
  const width = Math.max(...names.map(({ length }) => length));
  frontend.show(
    names.map((name) => `@${name.padEnd(width)}  ${String(scope.group(name) ?? '') || '(none)'}\n`).join(''),
  );
}
