import { splitAddress } from './address.js';

/** The names of a set that carry a user or a port, by host, so that `!web2` finds `ops@web2` without a search. */
export class Logins {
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
