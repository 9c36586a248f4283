import { splitAddress } from './address.js';
import type { Host } from './host.js';
import type { HostSet } from './host-set.js';

interface Exclusion {
  readonly user?: string;
  readonly port?: string;
  /** It is one of the chosen names, so the user is telling apart several logins to one host. */
  readonly exact: boolean;
}

/**
 * Tells whether a chosen name is left out. `web1` covers every login to that host. `ops@web1` covers those as ops, and
 * to be safe those whose user is left to ssh_config; likewise for a port.
 */
export function exclusionTest(
  excluded: Iterable<string>,
  chosen: HostSet,
  hostOf: (name: string) => Host,
): (name: string) => boolean {
  const byHost = new Map<string, Exclusion[]>();
  for (const name of excluded) {
    const { host, user, port } = splitAddress(name);
    const exclusions = byHost.get(host.toLowerCase()) ?? [];
    exclusions.push({ user, port, exact: chosen.has(name) });
    byHost.set(host.toLowerCase(), exclusions);
  }
  return (name) => {
    const exclusions = byHost.get(splitAddress(name).host.toLowerCase());
    if (!exclusions) return false;
    const host = hostOf(name);
    return exclusions.some(
      ({ user, port, exact }) =>
        (user === undefined || (host.user === undefined ? !exact : host.user === user)) &&
        (port === undefined || (host.port === undefined ? !exact : host.port === Number(port))),
    );
  };
}
