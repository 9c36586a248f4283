import { HostSet, type NameScope } from '../hosts/host-set.js';
import { parseTerms } from '../hosts/notation.js';
import type { HostResult, HostState } from '../pool/events.js';
import { answered, foldOutcomes } from '../results/result-set.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';

interface Situation {
  readonly hosts: HostSet;
  readonly lastOutcomes: readonly HostResult[];
  stateOf(host: string): HostState;
}

const BUILT_IN = ['ok', 'failed', 'timeout', 'odd', 'match', 'busy', 'down'];

/** What names mean in a running hive: its hosts, the inventory's groups, the user's, and those made from results. */
export class HostGroups implements NameScope {
  /** The hosts that the last `:grep` found. */
  match = HostSet.EMPTY;
  readonly #kept = new Map<string, HostSet>();
  readonly #situation: Situation;
  readonly #inventory: NameScope | undefined;

  constructor(situation: Situation, inventory: NameScope | undefined) {
    this.#situation = situation;
    this.#inventory = inventory;
  }

  get known(): HostSet {
    return this.#situation.hosts;
  }

  group(name: string): HostSet | undefined {
    return (this.#builtIn(name) ?? this.#kept.get(name) ?? this.#inventory?.group(name))?.intersect(this.known);
  }

  groupNames(): string[] {
    const folds = foldOutcomes(this.#situation.lastOutcomes).map((_, index) => String(index + 1));
    return [...new Set([...(this.#inventory?.groupNames() ?? []), ...this.#kept.keys(), ...BUILT_IN, ...folds])];
  }

  keep(name: string, hosts: HostSet): void {
    if (this.#builtIn(name)) throw new UsageError(`@${name} is one of hive's own groups; choose another name`);
    if (!/^[\p{L}_][\p{L}\d_.-]*$/u.test(name)) {
      throw new UsageError(`"${excerpt(name, 40)}" cannot name a group: use letters, digits, _, . and -`);
    }
    this.#kept.set(name, hosts);
  }

  /** A set of this hive's hosts. Every name in it must be one, even a name that is left out: that typo is the worse one. */
  choose(text: string): HostSet {
    const hosts = HostSet.parse(text, this);
    const terms = parseTerms(text).map(({ pattern }) => ({ pattern, named: HostSet.parse(pattern, this) }));
    const unknown = terms.reduce((all, { named }) => all.union(named.minus(this.known)), HostSet.EMPTY);
    const [first] = unknown;
    if (first !== undefined) {
      const longer = [...this.known].find((name) => name.includes(`@${first}`) || name.startsWith(`${first}:`));
      const hint = longer ? `; did you mean ${longer}?` : didYouMean(first, this.known);
      throw new UsageError(`not in this hive: ${excerpt(String(unknown))}${unknown.size === 1 ? hint : ''}`);
    }
    const idle = terms.find(
      ({ pattern, named }) => named.size === 0 && /[*?]/.test(pattern) && !pattern.startsWith('@'),
    );
    if (idle) throw new UsageError(`no host of this hive matches ${excerpt(idle.pattern)}`);
    return hosts;
  }

  #builtIn(name: string): HostSet | undefined {
    const situation = this.#situation;
    const where = (holds: (outcome: HostResult) => boolean): HostSet =>
      HostSet.from(situation.lastOutcomes.filter(holds).map(({ host }) => host));
    const inState = (kind: HostState['kind']): HostSet =>
      this.known.filter((host) => situation.stateOf(host).kind === kind);
    const fold = (index: number): HostSet => foldOutcomes(situation.lastOutcomes)[index]?.hosts ?? HostSet.EMPTY;
    switch (name) {
      case 'all':
        return this.known;
      case 'ok':
      case 'timeout':
        return where(({ status }) => status === name);
      case 'failed':
        return where(({ status, exit }) => status === 'failed' || (exit ?? 0) !== 0);
      case 'odd':
        return where(answered).minus(fold(0));
      case 'match':
        return this.match;
      case 'busy':
        return inState('running');
      case 'down':
        return inState('down');
      default:
        return /^[1-9]\d*$/.test(name) ? fold(Number(name) - 1) : undefined;
    }
  }
}
