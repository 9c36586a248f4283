import { isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml';
import { excerpt } from '../../text/clean.js';
import { didYouMean } from '../../text/suggest.js';
import { MAX_NESTING } from '../groups.js';
import { at, InventoryError } from '../inventory.js';
import type { Graph, Group, Variables } from './graph.js';

/** A value, and the way to its line. Finding a line walks the document, so it is put off until a mistake needs it. */
interface Item {
  readonly value: unknown;
  readonly path: readonly string[];
  place(path?: readonly string[]): string;
}

const GROUP_KEYS = ['hosts', 'children', 'vars'];
// Enough for one anchor on every host of a large fleet, and too few for aliases that multiply without end.
const MAX_ALIASES = 100_000;

export function readYaml(text: string, file: string, graph: Graph): void {
  const read = new Map<Group, Set<unknown>>();

  function readGroup(name: string, body: Item): Group {
    const group = at(body.place, () => graph.define(name));
    // Through aliases one body can turn up many times, even inside itself.
    const bodies = read.get(group) ?? new Set();
    if (bodies.has(body.value)) return group;
    read.set(group, bodies.add(body.value));
    if (body.path.length > 2 * MAX_NESTING) throw new InventoryError(body.place(), 'groups are nested too deeply');

    for (const [key, section] of entriesOf(body, 'hosts:, children: or vars: under a group')) {
      if (key === 'vars') {
        for (const [variable, value] of variablesIn(section)) group.variables.set(variable, value);
      } else if (key === 'hosts') {
        for (const [pattern, host] of namesIn(section)) {
          at(host.place, () => graph.addHosts(group, pattern, variablesIn(host), host.place));
        }
      } else if (key === 'children') {
        for (const [childName, child] of namesIn(section)) {
          at(child.place, () => graph.addChild(group, readGroup(childName, child), child.place));
        }
      } else {
        const advice = didYouMean(key, GROUP_KEYS) || '; a group takes hosts, children and vars';
        throw new InventoryError(section.place(), `unknown key "${excerpt(key, 80)}"${advice}`);
      }
    }
    return group;
  }

  for (const [name, body] of entriesOf(parse(text, file, true), 'groups, such as all:')) {
    if (name === 'plugin' && typeof body.value === 'string') {
      throw new InventoryError(
        body.place(),
        'hive runs no inventory plugin; save the output of ansible-inventory --list -y',
      );
    }
    readGroup(name, body);
  }
}

/** A file under group_vars/ or host_vars/. */
export function readYamlVariables(text: string, file: string): Variables {
  return variablesIn(parse(text, file, false));
}

function parse(text: string, file: string, uniqueKeys: boolean): Item {
  const lineCounter = new LineCounter();
  const placeAt = (offset: number): string => `${file}:${lineCounter.linePos(offset).line}`;
  // The failsafe schema keeps a host named 010 or no as it is written. Pretty errors would quote lines, secrets and all.
  const options = { schema: 'failsafe', merge: true, prettyErrors: false, uniqueKeys, lineCounter } as const;
  // Text pasted from a web page brings no-break spaces, which YAML would take as part of a key.
  const document = parseDocument(text.replaceAll('\u00a0', ' '), options);
  const [error] = document.errors;
  if (error)
    throw new InventoryError(
      placeAt(firstMarkFrom(text, error.pos[0])),
      `bad YAML: ${excerpt(error.message.replace(/[:;] .*/s, ''))}`,
    );

  function place(path: readonly string[] = []): string {
    let node: unknown = document.contents;
    let offset = 0;
    for (const step of path) {
      const pair = isMap(node) ? node.items.findLast(({ key }) => isScalar(key) && key.value === step) : undefined;
      if (isNode(pair?.key)) offset = pair.key.range?.[0] ?? offset;
      node = pair?.value;
    }
    return placeAt(offset);
  }

  try {
    return { value: document.toJS({ mapAsMap: true, maxAliasCount: MAX_ALIASES }), path: [], place };
  } catch (cause) {
    if (!(cause instanceof Error)) throw cause;
    throw new InventoryError(file, `bad YAML: ${excerpt(cause.message.replace(/: .*/s, ''))}`);
  }
}

/** The parser may point at the end of the line above the mistake. */
function firstMarkFrom(text: string, offset: number): number {
  return offset + Math.max(0, text.slice(offset).search(/\S/));
}

function isNothing(value: unknown): boolean {
  return value === null || (typeof value === 'string' && /^(?:|~|null|Null|NULL)$/.test(value));
}

function childOf(parent: Item, key: string, value: unknown): Item {
  const path = [...parent.path, key];
  return { value: isNothing(value) ? null : value, path, place: (deeper = path) => parent.place(deeper) };
}

function entriesOf(item: Item, expected: string): [string, Item][] {
  if (isNothing(item.value)) return [];
  if (!(item.value instanceof Map)) throw new InventoryError(item.place(), `expected ${expected}`);
  return Array.from(item.value, ([key, value]) => [String(key).trim(), childOf(item, String(key), value)]);
}

/** Ansible also takes a single name in place of the map. */
function namesIn(section: Item): [string, Item][] {
  if (typeof section.value === 'string') return [[section.value, childOf(section, section.value, null)]];
  return entriesOf(section, 'a "name:" on each line, with no dash before it');
}

function variablesIn(item: Item): Variables {
  return new Map(entriesOf(item, 'variables, as "key: value"'));
}
