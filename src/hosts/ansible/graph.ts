// Ansible's hosts, groups and variables, as its INI and YAML files both describe them.
import { UsageError } from '../../text/errors.js';
import { didYouMean } from '../../text/suggest.js';
import { MAX_NESTING } from '../groups.js';
import { at, checkName, InventoryError } from '../inventory.js';
import { checkCount } from '../ranges.js';
import { expandPattern } from './patterns.js';

export interface Variable {
  /** Text, null where the file unsets it, or a YAML list or map. */
  readonly value: unknown;
  place(): string;
}

export type Variables = Map<string, Variable>;

export interface Group {
  readonly name: string;
  readonly parents: Set<Group>;
  readonly variables: Variables;
}

interface Member {
  readonly groups: Set<Group>;
  readonly variables: Variables;
}

export class Graph {
  readonly groups = new Map<string, Group>();
  readonly hosts = new Map<string, Member>();
  /** Where each group that has no section of its own so far was first mentioned. */
  readonly #undefined = new Map<string, string>();
  readonly #depths = new Map<Group, number>();
  readonly #linkPlaces = new Map<Group, () => string>();
  readonly #all = this.define('all');
  readonly #ungrouped = this.define('ungrouped');

  define(name: string): Group {
    this.#undefined.delete(name);
    const known = this.groups.get(name);
    if (known) return known;
    checkName(name, 'group');
    const group: Group = { name, parents: new Set(), variables: new Map() };
    this.groups.set(name, group);
    return group;
  }

  /** A group that may be defined further on. */
  mention(name: string, place: string): Group {
    const known = this.groups.get(name);
    if (known) return known;
    const group = this.define(name);
    this.#undefined.set(name, place);
    return group;
  }

  addChild(parent: Group, child: Group, place: () => string): void {
    if (child === this.#all) throw new UsageError('"all" cannot be a child of another group');
    child.parents.add(parent);
    this.#linkPlaces.set(child, place);
  }

  addHosts(group: Group, pattern: string, variables: Variables, place: () => string): void {
    const { names, port } = expandPattern(pattern);
    for (const name of names) {
      const host = this.hosts.get(name) ?? { groups: new Set(), variables: new Map() };
      this.hosts.set(name, host);
      if (group !== this.#all && group !== this.#ungrouped) host.groups.add(group);
      if (port !== undefined) host.variables.set('ansible_port', { value: port, place });
      for (const [key, variable] of variables) host.variables.set(key, variable);
    }
    checkCount(this.hosts.size);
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
  groupsOf(host: Member): Group[] {
    const groups = new Set([this.#all, ...(host.groups.size > 0 ? host.groups : [this.#ungrouped])]);
    for (const group of groups) for (const parent of group.parents) groups.add(parent);
    return [...groups].sort(
      (a, b) =>
        this.#depthOf(a, []) - this.#depthOf(b, []) || priorityOf(a) - priorityOf(b) || (a.name < b.name ? -1 : 1),
    );
  }

  #depthOf(group: Group, below: readonly Group[]): number {
    if (group === this.#all) return 0;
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
