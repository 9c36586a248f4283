import { evaluate } from './expression.js';
import { foldNames } from './fold-names.js';

/** What `all`, globs and `@group` stand for in a host set. */
export interface NameScope {
  /** The hosts of `all`, and those that `*` and `?` choose from. */
  readonly known: HostSet;
  /** The members of a group, named without its `@`; undefined if there is no such group. */
  group(name: string): HostSet | undefined;
  groupNames(): string[];
}

/** An immutable set of host names, such as `web1` or `ops@web1:2222`. It iterates in natural order. */
export class HostSet implements Iterable<string> {
  static readonly EMPTY: HostSet = new HostSet([]);

  readonly #names: ReadonlySet<string>;
  #folded: string | undefined;

  private constructor(ordered: readonly string[]) {
    this.#names = new Set(ordered);
  }

  /**
   * Reads `web[01-20]!web07`. Passwords are dropped. Throws a UsageError for a malformed set, one of more than 100,000
   * names, or one that needs an inventory: `all`, globs and groups.
   */
  static parse(text: string): HostSet;
  /** @internal A plain name need not be known to the scope. */
  static parse(text: string, scope: NameScope | undefined): HostSet;
  static parse(text: string, scope?: NameScope): HostSet {
    return HostSet.from(evaluate(text, scope).names);
  }

  /** The names as they are, neither parsed nor checked. */
  static from(names: Iterable<string>): HostSet {
    return names instanceof HostSet ? names : new HostSet(inNaturalOrder(names));
  }

  get size(): number {
    return this.#names.size;
  }

  has(name: string): boolean {
    return this.#names.has(name);
  }

  /** The names in either set, or both. */
  union(other: HostSet): HostSet {
    if (other.size === 0) return this;
    return this.size === 0 ? other : HostSet.from([...this, ...other]);
  }

  /** The names that `other` lacks. */
  minus(other: HostSet): HostSet {
    return this.filter((name) => !other.has(name));
  }

  /** The names in both sets. */
  intersect(other: HostSet): HostSet {
    return this.filter((name) => other.has(name));
  }

  /** The names in just one of the sets. */
  xor(other: HostSet): HostSet {
    return this.minus(other).union(other.minus(this));
  }

  filter(keep: (name: string) => boolean): HostSet {
    return new HostSet([...this.#names].filter((name) => keep(name)));
  }

  [Symbol.iterator](): IterableIterator<string> {
    return this.#names.values();
  }

  /** The folded form, such as `web[01-03,07]`, which `parse` reads back as the same set. */
  toString(): string {
    this.#folded ??= foldNames(this.#names);
    return this.#folded;
  }

  /** In JSON, a set is its folded form. */
  toJSON(): string {
    return this.toString();
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `HostSet { ${this} }`;
  }
}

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

/** Numbers count by value, so `n2` comes before `n10`. Of `n1` and `n01`, the shorter comes first. */
function inNaturalOrder(names: Iterable<string>): string[] {
  return Array.from(names, (name) => ({ name, key: keyOf(name) }))
    .sort((a, b) => compare(a.key, b.key) || a.name.length - b.name.length || compare(a.name, b.name))
    .map(({ name }) => name);
}

function compare(a: string, b: string): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}

/** With its length in front, a number sorts as text does. */
function keyOf(name: string): string {
  return name.replace(/0*(\d+)/g, (_, digits: string) => `0${String.fromCharCode(digits.length)}${digits}`);
}
