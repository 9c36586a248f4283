import { HostSet } from './host-set.js';

/** For each distinct text, the hosts that go with it. The texts keep the order in which they first came. */
export function hostsByText(pairs: Iterable<readonly [host: string, text: string]>): [text: string, hosts: HostSet][] {
  const names = new Map<string, string[]>();
  for (const [host, text] of pairs) {
    const earlier = names.get(text);
    if (earlier) earlier.push(host);
    else names.set(text, [host]);
  }
  return Array.from(names, ([text, hosts]) => [text, HostSet.from(hosts)]);
}
