import type { Catalog } from '../hosts/catalog.js';
import { HostSet, type NameScope } from '../hosts/host-set.js';
import { parseTerms } from '../hosts/notation.js';
import type { HostResult, HostState } from '../pool/events.js';
import { answered, type ResultSet } from '../results/result-set.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';

/** What groups are made from. */
interface GroupSource {
  readonly hosts: HostSet;
  readonly catalog: Pick<Catalog, 'group' | 'groupNames'>;
  readonly lastResult: ResultSet | undefined;
  readonly rollouts: { readonly skipped: HostSet };
  stateOf(host: string): HostState;
}

const FROM_RESULT = ['ok', 'failed', 'timeout', 'odd', 'match'];
const FROM_STATE = ['busy', 'down'];
/** A user's own group of the same name wins, since older inventories may have one. */
const OVERRIDABLE = ['outliers', 'skipped', 'changed'];
const FOLD_NUMBER = /^[1-9]\d*$/;

/** What names mean in a session: its hosts, the inventory's groups, the user's, and those made from results. */
export class HostGroups implements NameScope {
  /** The hosts that the last `:grep` or `:where` found. */
  match = HostSet.EMPTY;
  #changed = new Set<string>();
  readonly #kept = new Map<string, HostSet>();
  readonly #shared: Map<string, HostSet>;
  readonly #source: GroupSource;

  /**
   * `shared` holds the groups that any caller of a kept session has named. Another caller's group never takes the place
   * of the inventory's, since a script that was written for that would then run on other hosts.
   */
  constructor(source: GroupSource, shared: Map<string, HostSet>) {
    this.#shared = shared;
    this.#source = source;
  }

  /** The hosts that the last `:changes` found changed, or on which the last change to files changed one. */
  get changed(): HostSet {
    return HostSet.from(this.#changed);
  }

  set changed(hosts: HostSet) {
    this.#changed = new Set(hosts);
  }

  addChanged(host: string): void {
    this.#changed.add(host);
  }

  get known(): HostSet {
    return this.#source.hosts;
  }

  group(name: string): HostSet | undefined {
    const hosts =
      this.#builtIn(name) ??
      this.#kept.get(name) ??
      this.#source.catalog.group(name, this.known) ??
      this.#shared.get(name) ??
      this.#overridable(name);
    return hosts?.intersect(this.known);
  }

  groupNames(): string[] {
    const folds = this.#source.lastResult?.folds.map((_, index) => String(index + 1)) ?? [];
    const own = [...this.#source.catalog.groupNames(), ...this.#shared.keys()];
    return [...new Set([...own, ...FROM_RESULT, ...OVERRIDABLE, ...FROM_STATE, ...folds])];
  }

  /** Whether the set names a group that is not whole until the running command has ended. */
  usesResult(text: string): boolean {
    return Array.from(text.matchAll(/@([\w.-]+)/g), ([, name = '']) => name).some(
      (name) => FROM_RESULT.includes(name) || OVERRIDABLE.includes(name) || FOLD_NUMBER.test(name),
    );
  }

  keep(name: string, hosts: HostSet): void {
    if (this.#builtIn(name)) throw new UsageError(`@${name} is one of hive's own groups; choose another name`);
    if (!/^[\p{L}_][\p{L}\d_.-]*$/u.test(name)) {
      throw new UsageError(`"${excerpt(name, 40)}" cannot name a group: use letters, digits, _, . and -`);
    }
    this.#kept.set(name, hosts);
    this.#shared.set(name, hosts);
  }

  /** A set of this session's hosts. Every name in it must be one, even a name that is left out: that typo is the worse one. */
  choose(text: string): HostSet {
    const hosts = HostSet.parse(text, this);
    const terms = parseTerms(text).map(({ pattern }) => ({ pattern, named: HostSet.parse(pattern, this) }));
    const unknown = HostSet.from(terms.flatMap(({ named }) => [...named.minus(this.known)]));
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
    const source = this.#source;
    const where = (holds: (result: HostResult) => boolean): HostSet =>
      source.lastResult?.hostsWhere(holds) ?? HostSet.EMPTY;
    const inState = (kind: HostState['kind']): HostSet =>
      this.known.filter((host) => source.stateOf(host).kind === kind);
    const fold = (index: number): HostSet => source.lastResult?.folds[index]?.hosts ?? HostSet.EMPTY;
    switch (name) {
      case 'all':
        return this.known;
      case 'ok':
      case 'timeout':
        return where(({ status }) => status === name);
      case 'failed':
        // A host that is lost in a rollout has failed at that step.
        if (source.lastResult?.run.kind === 'rollout')
          return where(({ status }) => status !== 'ok' && status !== 'skipped');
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
        return FOLD_NUMBER.test(name) ? fold(Number(name) - 1) : undefined;
    }
  }

  #overridable(name: string): HostSet | undefined {
    const { lastResult, rollouts } = this.#source;
    if (name === 'outliers') return lastResult?.outliers ?? HostSet.EMPTY;
    if (name === 'changed') return this.changed;
    return name === 'skipped' ? rollouts.skipped : undefined;
  }
}
