// Which logins to a host are meant when it is left out, with `-x` or with `!`.
import { splitAddress } from './address.js';
import type { Host } from './host.js';

interface Exclusion {
  readonly name: string;
  readonly user?: string;
  readonly port?: string;
  /** It is one of the chosen names, so the user is telling apart several logins to one host. */
  readonly exact: boolean;
}

/**
 * The chosen names that stay, and the excluded names that left out none. `web1` covers every login to that host.
 * `ops@web1` covers those as ops, and to be safe those whose user is left to ssh_config; likewise for a port.
 */
export function applyExclusions(
  chosen: Iterable<string> & { has(name: string): boolean },
  excluded: readonly string[],
  hostOf: (name: string) => Host,
): { kept: string[]; unmatched: string[] } {
  const unmatched = new Set(excluded);
  const byHost = new Map<string, Exclusion[]>();
  for (const name of unmatched) {
    const { host, user, port } = splitAddress(name);
    const exclusions = byHost.get(host.toLowerCase()) ?? [];
    exclusions.push({ name, user, port, exact: chosen.has(name) });
    byHost.set(host.toLowerCase(), exclusions);
  }
  const kept = [...chosen].filter((name) => {
    const exclusions = byHost.get(splitAddress(name).host.toLowerCase());
    if (!exclusions) return true;
    const host = hostOf(name);
    const matching = exclusions.filter(
      ({ user, port, exact }) =>
        (user === undefined || (host.user === undefined ? !exact : host.user === user)) &&
        (port === undefined || (host.port === undefined ? !exact : host.port === Number(port))),
    );
    for (const exclusion of matching) unmatched.delete(exclusion.name);
    return matching.length === 0;
  });
  return { kept, unmatched: [...unmatched] };
}

/** The names of a set that carry a user or a port, by host, so that `!web2` finds `ops@web2` without a search. */
export class LoginsByHost {
  readonly #byHost = new Map<string, Set<string>>();

  note(names: Iterable<string>): void {
    for (const name of names) {
      const { host } = splitAddress(name);
      if (host !== name) this.#byHost.set(host, (this.#byHost.get(host) ?? new Set<string>()).add(name));
    }
  }

  /** Every way in which the host of `name` has been written, the bare one too. */
  toHostOf(name: string): string[] {
    const { host } = splitAddress(name);
    return [host, ...(this.#byHost.get(host) ?? [])];
  }
}

/**
 * Whether leaving out `name` also leaves out `login`, a login to the same host. A user or port that `login` leaves open
 * may be the one meant, so it counts, unless `name` is itself among the logins and so tells them apart.
 */
export function covers(name: string, login: string, isChosen: boolean): boolean {
  const [named, held] = [splitAddress(name), splitAddress(login)];
  return (['user', 'port'] as const).every(
    (part) => named[part] === undefined || (held[part] === undefined ? !isChosen : held[part] === named[part]),
  );
}
