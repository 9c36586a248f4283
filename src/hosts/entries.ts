import { formatAddress, isGatewayUser, splitAddress } from './address.js';
import { type Entry, overlay } from './inventory.js';

/** The inventory's hosts, found by name or by their host part. */
export class Entries {
  readonly #byName = new Map<string, Entry>();
  readonly #namesByHost = new Map<string, string[]>();

  get names(): Iterable<string> {
    return this.#byName.keys();
  }

  get(name: string): Entry | undefined {
    return this.#byName.get(name);
  }

  /** A later entry of the same name is laid over the earlier. */
  add(name: string, entry: Entry): void {
    const earlier = this.#byName.get(name);
    this.#byName.set(name, overlay(earlier, entry));
    if (earlier) return;
    const { host, user } = splitAddress(name);
    // The gateway's own name must not come to mean the one machine that is listed behind it.
    if (user !== undefined && isGatewayUser(user)) return;
    const names = this.#namesByHost.get(host);
    if (names) names.push(name);
    else this.#namesByHost.set(host, [name]);
  }

  /** The entry of that name; else of its host and port; else of its bare host; else the only one that it could mean. */
  find(name: string): { name: string; entry: Entry } | undefined {
    if (this.#byName.size === 0) return undefined;
    const { user, host, port } = splitAddress(name);
    const spellings = [name, formatAddress({ user, host, port }), name.slice(name.lastIndexOf('@') + 1)];
    const listed = [...spellings, formatAddress({ host, port }), host].find((each) => this.#byName.has(each));
    const chosen = listed ?? this.#onlyOneAt(host, port);
    const entry = chosen === undefined ? undefined : this.#byName.get(chosen);
    return chosen === undefined || entry === undefined ? undefined : { name: chosen, entry };
  }

  #onlyOneAt(host: string, port: string | undefined): string | undefined {
    const names = this.#namesByHost.get(host) ?? [];
    const fitting = names.filter((name) => port === undefined || (splitAddress(name).port ?? port) === port);
    return fitting.length === 1 ? fitting[0] : undefined;
  }
}
