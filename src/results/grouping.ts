import { HostSet } from '../hosts/host-set.js';
import type { Status } from './result.js';

interface Ended {
  readonly host: string;
  readonly status: Status;
  readonly exit: number | null;
  readonly error?: string;
}

export function hasAnswered(status: Status): boolean {
  return status === 'ok' || status === 'failed';
}

/** Groups hosts that ended alike and printed the same. Those that answered come first, then the larger, then host order. */
export function groupAlike<Item extends Ended>(
  items: Iterable<Item>,
  outputOf: (item: Item) => readonly unknown[],
): { hosts: HostSet; first: Item }[] {
  const byHost = new Map<string, Item[]>();
  for (const item of items) byHost.set(item.host, [...(byHost.get(item.host) ?? []), item]);
  const groups = new Map<string, { hosts: string[]; first: Item }>();
  for (const host of HostSet.from(byHost.keys())) {
    for (const item of byHost.get(host) ?? []) {
      const key = JSON.stringify([item.status, item.exit, item.error, ...outputOf(item)]);
      const group = groups.get(key);
      if (group) group.hosts.push(host);
      else groups.set(key, { hosts: [host], first: item });
    }
  }
  const rank = ({ first }: { first: Item }): number => Number(hasAnswered(first.status));
  return [...groups.values()]
    .sort((a, b) => rank(b) - rank(a) || b.hosts.length - a.hosts.length)
    .map(({ hosts, first }) => ({ hosts: HostSet.from(hosts), first }));
}
