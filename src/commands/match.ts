import type { Session } from '../session/session.js';

/** What `:where` or `:grep` has found. A loaded result may have hosts that are not in the hive, and so not in `@match`. */
export function describeMatch({ groups, hosts }: Session): string {
  if (groups.match.size === 0) return 'no host matches; @match is empty';
  const [own, others] = [groups.match.intersect(hosts), groups.match.minus(hosts)];
  if (hosts.size === 0) return `the hosts that match are ${others}`;
  const group = `@match is ${own.size > 0 ? own : 'empty'}`;
  return others.size > 0 ? `${group}; matching, but not in this hive: ${others}` : group;
}
