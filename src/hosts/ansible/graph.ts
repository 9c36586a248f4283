// Ansible's hosts, groups and variables, as all its formats describe them.
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { didYouMean } from '../../text/suggest.js';
import { parseAddress } from '../address.js';
import { MAX_NESTING } from '../groups.js';
import { at, InventoryError } from '../inventory.js';
import { checkCount, Mentions } from '../limits.js';
import { expandPattern } from './patterns.js';

export interface Variable {
  /** Text, `Retyped`, null where the file unsets it, or anything else that YAML and JSON hold. */
  readonly value: unknown;
  readonly place: string;
  /** For a file that hive merely found: what the user can do to trust it. */
  readonly distrust?: string;
}

/** Unquoted text such as `010`, `1.10` or `no`, which Ansible turns into 8, 1.1 or False. As a key it stays text. */
export class Retyped {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  get [Symbol.toStringTag](): string {
    return 'Retyped';
  }

  toString(): string {
    return this.#text;
  }
}

export type Variables = Map<string, Variable>;

export interface Group {
  readonly name: string;
  readonly parents: Set<Group>;
  /** Its own, without those of its children. */
  readonly hosts: Set<string>;
  readonly variables: Variables;
}

interface GraphHost {
  /** hive's name for it. That is Ansible's, unless there is a `problem` with it. */
  readonly name: string;
  readonly problem?: string;
  readonly groups: Set<Group>;
  readonly variables: Variables;
}

export class Graph {
  readonly groups = new Map<string, Group>();
  readonly hosts = new Map<string, GraphHost>();
  /** Where each group that has no section of its own so far was first mentioned. */
  readonly #undefined = new Map<string, string>();
  readonly #depths = new Map<Group, number>();
  readonly #linkPlaces = new Map<Group, string>();
  readonly #parents = new Set<Group>();
  readonly #mentions = new Mentions();
  readonly #plainNames: boolean;
  readonly all: Group;
  readonly #ungrouped: Group;

  /** `plainNames` is Ansible's setting that turns the group `web-eu` into `web_eu`. */
  constructor(plainNames: boolean) {
    this.#plainNames = plainNames;
    this.all = this.define('all');
    this.#ungrouped = this.define('ungrouped');
  }

  define(written: string): Group {
    const name = this.#nameOf(written);
    this.#undefined.delete(name);
    const known = this.groups.get(name);
    if (known) return known;
    if (!/^[^\p{C}\ufffd]+$/u.test(name)) {
      throw new UsageError('the name of a group is empty, is not valid UTF-8, or holds a control character');
    }
    const group: Group = { name, parents: new Set(), hosts: new Set(), variables: new Map() };
    this.groups.set(name, group);
    return group;
  }

  /** A group that may be defined further on. */
  mention(written: string, place: string): Group {
    const name = this.#nameOf(written);
    const known = this.groups.get(name);
    if (known) return known;
    const group = this.define(name);
    this.#undefined.set(name, place);
    return group;
  }

  addChild(parent: Group, child: Group, place: string): void {
    if (child === this.all) throw new UsageError('"all" cannot be a child of another group');
    child.parents.add(parent);
    this.#parents.add(parent);
    this.#linkPlaces.set(child, place);
  }

  addHosts(group: Group, pattern: string, variables: Variables, place: string): void {
    const { names, port } = expandPattern(pattern);
    const withPort: Variables = new Map([['ansible_port', { value: port, place }], ...variables]);
    // Ansible takes the port after a name only where the host first appears.
    for (const name of names)
      this.addHost(group, name, port === undefined || this.hosts.has(name) ? variables : withPort, place);
  }

  addHost(group: Group, name: string, variables: Variables, place: string): void {
    const host = this.hosts.get(name) ?? { ...checkedName(name, place), groups: new Set(), variables: new Map() };
    checkCount(this.hosts.set(name, host).size);
    this.#mentions.add(1);
    if (group !== this.all && group !== this.#ungrouped) {
      host.groups.add(group);
      group.hosts.add(name);
    }
    for (const [key, variable] of variables) host.variables.set(key, variable);
  }

  /** In Ansible's order, which is known here only for a group without children. */
  hostsInOrder(name: string): string[] | undefined {
    const group = this.groups.get(name);
    return group && !this.#parents.has(group) ? [...group.hosts] : undefined;
  }

  /** Call once every file is read. */
  check(): void {
    for (const [name, place] of this.#undefined) {
      const defined = [...this.groups.keys()].filter((other) => !this.#undefined.has(other));
      throw new InventoryError(place, `there is no [${name}] section${didYouMean(name, defined)}`);
    }
    for (const group of this.groups.values()) this.#depthOf(group, []);
  }

  /** Every group that holds the host, from the weakest variables to the strongest: by depth, priority, then name. */
  groupsOf(host: GraphHost): Group[] {
    const groups = new Set([this.all, ...(host.groups.size > 0 ? host.groups : [this.#ungrouped])]);
    for (const group of groups) for (const parent of group.parents) groups.add(parent);
    return [...groups].sort(
      (a, b) =>
        this.#depthOf(a, []) - this.#depthOf(b, []) || priorityOf(a) - priorityOf(b) || (a.name < b.name ? -1 : 1),
    );
  }

  #nameOf(group: string): string {
    return this.#plainNames ? group.replace(/^\p{N}|[^\p{L}\p{N}_]/gu, '_') : group;
  }

  #depthOf(group: Group, below: readonly Group[]): number {
    if (group === this.all) return 0;
    const known = this.#depths.get(group);
    if (known !== undefined) return known;
    const depth = at(this.#linkPlaces.get(group) ?? group.name, () => {
      if (below.includes(group)) throw new UsageError(`the group ${group.name} is among its own children`);
      if (below.length > MAX_NESTING) throw new UsageError('groups are nested too deeply');
      return 1 + Math.max(0, ...[...group.parents].map((parent) => this.#depthOf(parent, [...below, group])));
    });
    this.#depths.set(group, depth);
    return depth;
  }
}

function priorityOf(group: Group): number {
  const priority = Number(group.variables.get('ansible_group_priority')?.value ?? 1);
  return Number.isNaN(priority) ? 1 : priority;
}

/** A cloud's listing may name a host with spaces or worse. It gets a harmless name, by which it can be left out. */
function checkedName(name: string, place: string): { name: string; problem?: string } {
  try {
    if (name === 'all') throw new UsageError('a host cannot be named "all"');
    if (parseAddress(name).user?.includes(':')) throw new UsageError('a user with a colon goes in ansible_user');
    return { name };
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    const harmless = `_${name.replace(/[^\w.-]/g, '_').slice(0, 80)}`;
    return { name: harmless, problem: `${place}: "${excerpt(name, 80)}": ${error.message}` };
  }
}
