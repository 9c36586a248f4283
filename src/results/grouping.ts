// `Map.groupBy`, which Node 20 lacks, and its relatives.
import { forEach, type Steps } from './steps.js';

export function addTo<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const lists = new Map<Key, Item[]>();
  for (const item of items) addTo(lists, keyOf(item), item);
  return lists;
}

export function* groupInSteps<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Steps<Map<Key, Item[]>> {
  const lists = new Map<Key, Item[]>();
  yield* forEach(items, (item) => addTo(lists, keyOf(item), item));
  return lists;
}

/** The items that have the same key, the largest group first. */
export function largestGroups<Item>(items: Iterable<Item>, keyOf: (item: Item) => unknown): Item[][] {
  return [...groupBy(items, keyOf).values()].sort((a, b) => b.length - a.length);
}
