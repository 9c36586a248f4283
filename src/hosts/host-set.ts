import { evaluate, type Names } from './expression.js';
import { foldNames } from './fold-names.js';

/** What `all`, globs and `@group` stand for in a host set. */
export interface NameScope extends Names {
  /** The hosts of `all`, and those that `*` and `?` choose from. */
  readonly known: HostSet;
  /** The members of a group, named without its `@`; undefined if there is no such group. */
  group(name: string): HostSet | undefined;
}

/** An immutable set of host names, such as `web1` or `ops@web1:2222`. It iterates in natural order. */
export class HostSet implements Iterable<string> {
  static readonly EMPTY: HostSet = new HostSet([]);

  readonly #names: readonly string[];
  /** Built at the first `has`, since most sets are only counted, walked or printed. */
  #index: ReadonlySet<string> | undefined;
  #folded: string | undefined;

  private constructor(ordered: readonly string[]) {
    this.#names = ordered;
  }

  /**
   * Reads `web[01-20]!web07`. Passwords are dropped. Throws a UsageError for a malformed set, one of more than 100,000
   * names, or one that needs an inventory: `all`, globs and groups.
   *
   * @example
   * const web = HostSet.parse('web[01-20]!web07');
   * console.log(web.size, String(web)); // 19 web[01-06,08-20]
   */
  static parse(text: string): HostSet;
  /** @internal A plain name need not be known to the scope. */
  static parse(text: string, scope: NameScope | undefined): HostSet;
  static parse(text: string, scope?: NameScope): HostSet {
    return HostSet.from(evaluate(text, scope).names);
  }

  /**
   * The names as they are, neither parsed nor checked.
   *
   * @example
   * console.log(String(HostSet.from(['n3', 'n1', 'n2']))); // n[1-3]
   */
  static from(names: Iterable<string>): HostSet {
    return names instanceof HostSet ? names : new HostSet(inNaturalOrder(names));
  }

  get size(): number {
    return this.#names.length;
  }

  has(name: string): boolean {
    this.#index ??= new Set(this.#names);
    return this.#index.has(name);
  }

  /** The names in either set, or both. */
  union(other: HostSet): HostSet {
    if (other.size === 0 || other === this) return this;
    return this.size === 0 ? other : HostSet.from(this.#names.concat(other.#names));
  }

  /** The names that `other` lacks. */
  minus(other: HostSet): HostSet {
    return other.size === 0 ? this : this.filter((name) => !other.has(name));
  }

  /** The names in both sets. */
  intersect(other: HostSet): HostSet {
    const [smaller, larger] = this.size <= other.size ? [this, other] : [other, this];
    return smaller.filter((name) => larger.has(name));
  }

  /** The names in just one of the sets. */
  xor(other: HostSet): HostSet {
    return this.minus(other).union(other.minus(this));
  }

  filter(keep: (name: string) => boolean): HostSet {
    const kept = this.#names.filter((name) => keep(name));
    return kept.length === this.size ? this : new HostSet(kept);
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

/** Without repeats. The sort finds runs that are in order already, so one or two of them cost a single pass. */
function inNaturalOrder(names: Iterable<string>): string[] {
  return Array.from(names)
    .sort(compareNames)
    .filter((name, index, sorted) => index === 0 || name !== sorted[index - 1]);
}

const ZERO = 48;

/** Numbers count by value, so `n2` comes before `n10`. Of `n1` and `n01`, the shorter comes first. */
function compareNames(a: string, b: string): number {
  let i = 0;
  while (i < a.length && i < b.length && a.charCodeAt(i) === b.charCodeAt(i)) i++;
  while (i > 0 && isDigitAt(a, i - 1)) i--;
  let j = i;
  while (i < a.length && j < b.length) {
    if (isDigitAt(a, i) && isDigitAt(b, j)) {
      while (a.charCodeAt(i) === ZERO) i++;
      while (b.charCodeAt(j) === ZERO) j++;
      let difference = 0;
      for (; isDigitAt(a, i) && isDigitAt(b, j); i++, j++) difference ||= a.charCodeAt(i) - b.charCodeAt(j);
      // The number with more digits is the larger.
      if (isDigitAt(a, i)) return 1;
      if (isDigitAt(b, j)) return -1;
      if (difference !== 0) return difference;
    } else {
      const difference = a.charCodeAt(i++) - b.charCodeAt(j++);
      if (difference !== 0) return difference;
    }
  }
  return a.length - i - (b.length - j) || a.length - b.length || (a < b ? -1 : Number(a > b));
}

function isDigitAt(text: string, index: number): boolean {
  if (index >= text.length) return false;
  const code = text.charCodeAt(index);
  return code >= ZERO && code <= ZERO + 9;
}
