// Works out the members of inventory groups, which may refer to each other in any order.
import { UsageError } from '../text/errors.js';
import type { Entries } from './entries.js';
import { evaluate, type Names } from './expression.js';
import { HostSet } from './host-set.js';
import { at, type Entry, type GroupPart } from './inventory.js';
import { checkCount } from './ranges.js';

// Real inventories nest a handful of groups. The bound keeps recursion off the end of the stack.
export const MAX_NESTING = 100;

type Definitions = ReadonlyMap<string, readonly GroupPart[]>;

/** A host that only a group names joins `entries`, with the defaults of that group's file. */
export function resolveGroups(definitions: Definitions, entries: Entries): Map<string, HostSet> {
  const unlisted = new Map<string, Entry>();
  const groups = evaluateGroups(definitions, [...entries.names], (name, defaults) => {
    if (!entries.find(name) && !unlisted.has(name)) checkCount(unlisted.set(name, defaults).size);
  });
  if (unlisted.size === 0) return groups;
  for (const [name, defaults] of unlisted) entries.add(name, defaults);
  // `all` and globs now have more to choose from.
  return evaluateGroups(definitions, [...entries.names]);
}

function evaluateGroups(
  definitions: Definitions,
  known: readonly string[],
  onMember?: (name: string, defaults: Entry) => void,
): Map<string, HostSet> {
  const groups = new Map<string, HostSet>();
  const underWay: string[] = [];
  const scope: Names = { known, group, groupNames: () => [...definitions.keys()] };

  function group(name: string): Iterable<string> | undefined {
    if (name === 'all') return known;
    const parts = definitions.get(name);
    if (!parts || groups.has(name)) return groups.get(name);
    if (underWay.includes(name)) {
      const loop = [...underWay.slice(underWay.indexOf(name)), name];
      throw new UsageError(`a group contains itself: @${loop.join(' -> @')}`);
    }
    if (underWay.length > MAX_NESTING) throw new UsageError('groups are nested too deeply');
    underWay.push(name);
    const members = HostSet.from(parts.flatMap(namesIn));
    underWay.pop();
    groups.set(name, members);
    return members;
  }

  function namesIn(part: GroupPart): string[] {
    if ('names' in part) return [...part.names];
    return at(part.place, () => {
      const names = [...evaluate(part.text, scope).names];
      for (const name of names) onMember?.(name, part.defaults);
      return names;
    });
  }

  for (const name of definitions.keys()) group(name);
  return groups;
}
