import type { Host } from '../hosts/host.js';
import { HostSet } from '../hosts/host-set.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import type { Connector } from '../transport/transport.js';
import type { Logins } from './logins.js';

/** The settings that can lead a login to another machine or account. */
const ROUTE_FIELDS = ['hostname', 'user', 'port', 'jump', 'configFile', 'sshOptions', 'exec', 'transport'] as const;

/**
 * The pool knows its hosts by name alone, so this refuses `wanted` hosts whose names it would take to other machines.
 * `ownConnector` is given where the caller's ssh_config is not the one that the pool has read.
 */
export async function checkSameMachines(
  wanted: readonly Host[],
  { pool, connector }: Logins,
  remedy: string,
  ownConnector?: Connector,
): Promise<void> {
  const compare = async (host: Host): Promise<{ name: string; held: string; meant: string }[]> => {
    const pooled = pool.get(host.name)?.host ?? host;
    const isAlike = ROUTE_FIELDS.every((field) => String(pooled[field]) === String(host[field]));
    if (isAlike && !ownConnector) return [];
    const [held, meant] = await Promise.all([connector.routeOf(pooled), (ownConnector ?? connector).routeOf(host)]);
    return held === meant ? [] : [{ name: host.name, held, meant }];
  };
  const [first, ...others] = (await Promise.all(wanted.map(compare))).flat();
  if (!first) return;
  const { name, held, meant } = first;
  const more = others.length > 0 ? ` (likewise ${excerpt(String(HostSet.from(others.map((each) => each.name))))})` : '';
  throw new UsageError(
    `${name} is ${excerpt(held)} in this session, but would now be ${excerpt(meant)}${more}; ${remedy}`,
  );
}
