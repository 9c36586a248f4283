// Works out the members of inventory groups, which may refer to each other in any order, and to sources.
import { UsageError } from '../text/errors.js';
import type { Entries } from './entries.js';
import { type Evaluation, evaluate, groupsIn } from './expression.js';
import { HostSet } from './host-set.js';
import { at, type Entry, type GroupPart, type Inventory } from './inventory.js';
import { checkCount, Mentions } from './limits.js';
import { kindOfGroup } from './notation.js';
import { ValueGroups } from './values/groups.js';

// Real inventories nest a handful of groups. The bound keeps recursion off the end of the stack.
export const MAX_NESTING = 100;

/** The groups that are written `source:group`. */
export interface SourceGroups {
  /** Undefined until the source has run. */
  get(reference: string): HostSet | undefined;
  /** Throws if there is no such source. */
  check(reference: string): void;
}

type Definitions = ReadonlyMap<string, readonly GroupPart[]>;

/** The state of one pass over the definitions of the groups. */
interface Pass {
  readonly known: HostSet;
  readonly done: Map<string, HostSet>;
  /** Only the pass that works out every group counts them together. */
  readonly mentions?: Mentions;
  fromSource(reference: string): HostSet | undefined;
  byValue(query: string): HostSet;
  onPart(evaluation: Evaluation, part: { place: string; defaults: Entry }): void;
}

type Hooks = Pick<Pass, 'byValue' | 'onPart'>;

export class Groups {
  /** The hosts of `all`. Those that only a source gives are not among them. */
  readonly known: HostSet;
  readonly #definitions: Definitions;
  readonly #sources: SourceGroups;
  readonly #pass: Pass;

  private constructor(definitions: Definitions, known: HostSet, sources: SourceGroups, hooks: Hooks) {
    this.known = known;
    this.#definitions = definitions;
    this.#sources = sources;
    this.#pass = { known, done: new Map(), fromSource: (name) => sources.get(name), ...hooks };
  }

  /** Fills `entries`. A host that only a group names joins them, with the defaults of that group's file. */
  static of(inventories: readonly Inventory[], entries: Entries, sources: SourceGroups): Groups {
    const definitions = new Map<string, GroupPart[]>();
    for (const { hosts, groups } of inventories) {
      for (const [name, entry] of hosts) entries.add(name, entry);
      for (const [name, parts] of groups) definitions.set(name, [...(definitions.get(name) ?? []), ...parts]);
    }
    const hooks: Hooks = {
      byValue: (query) => new ValueGroups(entries.names, (name) => entries.get(name)).hostsWith(query),
      onPart: () => {},
    };
    const listed = new Groups(definitions, HostSet.from(entries.names), sources, hooks);
    const unlisted = listed.#check(entries);
    for (const [name, defaults] of unlisted) entries.add(name, defaults);
    return new Groups(definitions, listed.known.union(HostSet.from(unlisted.keys())), sources, hooks);
  }

  /** The same groups, worked out afresh from these sources and values. `onPart` sees each set in a group that is asked for. */
  using(sources: SourceGroups, hooks: Hooks): Groups {
    return new Groups(this.#definitions, this.known, sources, hooks);
  }

  get names(): string[] {
    return [...this.#definitions.keys()];
  }

  has(name: string): boolean {
    return this.#definitions.has(name);
  }

  /** Undefined also for a group whose sources have not run. */
  get(name: string): HostSet | undefined {
    const ready = this.#pass.done.has(name) || this.sourcesOf([name]).every((each) => this.#sources.get(each));
    return ready ? this.#members(name, this.#pass, []) : undefined;
  }

  /** Each `source:group` that these groups are, or draw on. */
  sourcesOf(names: readonly string[]): string[] {
    const reached = new Set(names);
    for (const name of reached) {
      for (const part of this.#definitions.get(name) ?? []) {
        if ('text' in part) for (const inner of groupsIn(part.text)) reached.add(inner);
      }
    }
    return [...reached].filter((name) => kindOfGroup(name) === 'source' && !this.#definitions.has(name));
  }

  /** Finds the mistakes in every group, taking sources and values to give no hosts. Returns the hosts that have no entry. */
  #check(entries: Entries): Map<string, Entry> {
    const unlisted = new Map<string, Entry>();
    const pass: Pass = {
      known: this.known,
      done: new Map(),
      mentions: new Mentions(),
      fromSource: (reference) => {
        this.#sources.check(reference);
        return HostSet.EMPTY;
      },
      // The key may come from a table that has not been read yet.
      byValue: () => HostSet.EMPTY,
      onPart: ({ names }, { defaults }) => {
        for (const name of names) if (!entries.find(name) && !unlisted.has(name)) unlisted.set(name, defaults);
        checkCount(unlisted.size);
      },
    };
    for (const [name, parts] of this.#definitions)
      if (parts.some((part) => 'text' in part)) this.#members(name, pass, []);
    return unlisted;
  }

  #members(name: string, pass: Pass, above: readonly string[]): HostSet | undefined {
    if (name === 'all') return pass.known;
    const parts = this.#definitions.get(name);
    if (!parts && kindOfGroup(name) === 'value') return pass.byValue(name);
    if (!parts) return kindOfGroup(name) === 'source' ? pass.fromSource(name) : undefined;
    if (pass.done.has(name)) return pass.done.get(name);
    const path = [...above, name];
    if (above.includes(name)) {
      throw new UsageError(`a group contains itself: @${path.slice(above.indexOf(name)).join(' -> @')}`);
    }
    if (above.length > MAX_NESTING) throw new UsageError('groups are nested too deeply');
    const group = (inner: string): HostSet | undefined => this.#members(inner, pass, path);
    const names = parts.flatMap((part) => {
      if ('names' in part) return [...part.names];
      return at(part.place, () => {
        const evaluation = evaluate(
          part.text,
          { known: pass.known, group, groupNames: () => this.names },
          pass.mentions,
        );
        pass.onPart(evaluation, part);
        return [...evaluation.names];
      });
    });
    const members = HostSet.from(names);
    pass.done.set(name, members);
    return members;
  }
}
