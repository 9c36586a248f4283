// What executable inventories, and ansible-inventory itself, print for `--list`.
import pLimit from 'p-limit';
import { excerpt } from '../../text/clean.js';
import { decodeText } from '../../text/decode.js';
import { UsageError } from '../../text/errors.js';
import { at, InventoryError, isMap, type ReadContext } from '../inventory.js';
import { RUNS_AT_ONCE, runProgram, SilentFailure } from '../run-program.js';
import type { Graph, Variables } from './graph.js';

type JsonObject = Record<string, unknown>;

export async function readExecutable(file: string, graph: Graph, context: ReadContext): Promise<void> {
  const ask = async (...args: string[]): Promise<string> => {
    const label = `${file} ${args.join(' ')}`;
    return decodeText(await runProgram([file, ...args], label, context), label);
  };
  const place = `${file} --list`;
  const listing = parseObject(await ask('--list'), place);
  const names = at(place, () => addListing(listing, place, graph));
  if (hostVariablesIn(listing) !== undefined) return;

  const limit = pLimit(RUNS_AT_ONCE);
  const askAbout = async (name: string): Promise<void> => {
    // Ansible takes silence to mean no variables, whatever the exit code.
    const text = await ask('--host', name).catch((error: unknown) => {
      if (error instanceof SilentFailure) return '';
      throw error;
    });
    const place = `${file} --host ${name}`;
    if (text.trim() !== '') graph.addHost(graph.all, name, variablesOf(parseObject(text, place), place), place);
  };
  await limit
    .map(
      [...names].filter((name) => graph.hosts.get(name)?.problem === undefined),
      askAbout,
    )
    .finally(() => limit.clearQueue());
}

export function readListing(text: string, place: string, graph: Graph): void {
  at(place, () => addListing(parseObject(text, place), place, graph));
}

function parseObject(text: string, place: string): JsonObject {
  let value: unknown;
  try {
    // This is how Ansible writes text that it will not expand, and text from a vault.
    value = JSON.parse(text, (_, each: unknown) =>
      isMap(each) ? (each.__ansible_unsafe ?? each.__ansible_vault ?? each) : each,
    );
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
    // The parser's own message quotes the text, which may hold passwords.
    const position = /at position (\d+)/.exec(error.message)?.[1];
    const where = position === undefined ? '' : ` at line ${text.slice(0, Number(position)).split('\n').length}`;
    throw new InventoryError(place, text.trim() === '' ? 'it printed nothing' : `this is not JSON${where}`);
  }
  if (!isMap(value)) throw new InventoryError(place, 'expected a JSON object');
  return value;
}

/** Returns the names of its hosts. */
function addListing(listing: JsonObject, place: string, graph: Graph): Set<string> {
  const hostVariables = hostVariablesIn(listing) ?? {};
  if (!isMap(hostVariables)) throw new UsageError('"hostvars" must be an object');
  const names = new Set<string>();
  for (const [name, body] of Object.entries(listing)) {
    if (name === '_meta') continue;
    const group = graph.define(name);
    const { hosts = [], children = [], vars = {} } = partsOf(name, body);
    const what = `of the group ${excerpt(name, 80)}`;
    for (const [key, variable] of variablesOf(vars, `${place}: the variables ${what}`))
      group.variables.set(key, variable);
    for (const child of namesIn(children, `the children ${what}`)) graph.addChild(group, graph.define(child), place);
    for (const host of namesIn(hosts, `the hosts ${what}`)) {
      const own = Object.hasOwn(hostVariables, host) && !names.has(host) ? hostVariables[host] : {};
      graph.addHost(group, host, variablesOf(own, `${place}: the variables of ${excerpt(host, 80)}`), place);
      names.add(host);
    }
  }
  return names;
}

function hostVariablesIn({ _meta: meta }: JsonObject): unknown {
  return isMap(meta) ? (meta.hostvars ?? undefined) : undefined;
}

/** A list is the group's hosts. To Ansible, an object with none of the three keys holds the variables of one host. */
function partsOf(name: string, body: unknown): JsonObject {
  if (!isMap(body)) return { hosts: body };
  return 'hosts' in body || 'children' in body || 'vars' in body ? body : { hosts: [name], vars: body };
}

function namesIn(list: unknown, what: string): string[] {
  if (Array.isArray(list) && list.every((name) => typeof name === 'string')) return list;
  throw new UsageError(`${what} must be a list of names`);
}

function variablesOf(values: unknown, place: string): Variables {
  if (!isMap(values)) throw new InventoryError(place, 'expected an object');
  return new Map(Object.entries(values).map(([name, value]) => [name, { value, place }]));
}
