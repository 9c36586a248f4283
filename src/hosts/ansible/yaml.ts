// Ansible's YAML inventories. Its JSON files have the same shape, and JSON is YAML.
import { excerpt } from '../../text/clean.js';
import { didYouMean } from '../../text/suggest.js';
import { MAX_NESTING } from '../groups.js';
import { at, InventoryError, isMap } from '../inventory.js';
import type { Graph, Group, Variables } from './graph.js';
import { entriesOf, type Item, parseYaml, placeOf } from './yaml-document.js';

const GROUP_KEYS = ['hosts', 'children', 'vars'];
const GROUP_SHAPE = 'hosts:, children: or vars: under a group';

export function readYaml(text: string, file: string, graph: Graph, warn: (message: string) => void): void {
  const read = new Map<Group, Set<unknown>>();

  function readGroup(name: string, body: Item, depth: number): Group {
    const group = at(placeOf(body), () => graph.define(name));
    // Through aliases one body can turn up many times, even inside itself.
    const bodies = read.get(group) ?? new Set();
    if (bodies.has(body.value)) return group;
    read.set(group, bodies.add(body.value));
    if (depth > MAX_NESTING) throw new InventoryError(placeOf(body), 'groups are nested too deeply');

    for (const [key, section] of entriesOf(body, GROUP_SHAPE)) {
      if (key === 'vars') {
        for (const [variable, value] of variablesIn(section)) group.variables.set(variable, value);
      } else if (key === 'hosts') {
        for (const [pattern, host] of namesIn(section)) {
          at(placeOf(host), () => graph.addHosts(group, pattern, variablesIn(host), placeOf(host)));
        }
      } else if (key === 'children') {
        for (const [childName, child] of namesIn(section)) {
          at(placeOf(child), () => graph.addChild(group, readGroup(childName, child, depth + 1), placeOf(child)));
        }
      } else {
        const unknown = `unknown key "${excerpt(key, 80)}"`;
        // Ansible passes over any such key, but a misspelt one would lose hosts or their logins.
        const advice = didYouMean(key, GROUP_KEYS);
        if (advice) throw new InventoryError(placeOf(section), unknown + advice);
        warn(`${placeOf(section)}: ${unknown} is passed over; a group takes hosts, children and vars`);
      }
    }
    return group;
  }

  const entries = entriesOf(parseYaml(text, file, warn), 'groups, such as all:');
  const hasGroups = entries.some(([, { value }]) => isMap(value));
  for (const [name, body] of entries) {
    if (name === 'plugin' && typeof body.value === 'string') {
      throw new InventoryError(
        placeOf(body),
        'hive runs no inventory plugin; give it the output of ansible-inventory --list',
      );
    }
    if (body.value === null || isMap(body.value) || !hasGroups) readGroup(name, body, 0);
    else warn(`${placeOf(body)}: "${excerpt(name, 80)}" is passed over; expected ${GROUP_SHAPE}`);
  }
}

/** A file under group_vars/ or host_vars/. */
export function readYamlVariables(text: string, file: string): Variables {
  return variablesIn(parseYaml(text, file));
}

/** Ansible also takes a single name in place of the map. */
function namesIn(section: Item): [string, Item][] {
  if (typeof section.value === 'string' && section.value !== '') return [[section.value, { ...section, value: null }]];
  return entriesOf(section, 'a "name:" on each line, with no dash before it');
}

function variablesIn(item: Item): Variables {
  const entries = entriesOf(item, 'variables, as "key: value"');
  return new Map(entries.map(([name, each]) => [name, { value: each.value, place: placeOf(each) }]));
}
