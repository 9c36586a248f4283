// Reads Ansible inventory files, and the group_vars/ and host_vars/ beside them, as one inventory.
import { dirname, extname, join } from 'node:path';
import { readTextFile } from '../../text/decode.js';
import type { Environment } from '../files.js';
import { isFolder, listFolder } from '../files.js';
import { type Entry, type Inventory, InventoryError } from '../inventory.js';
import { entryOf, misspellingsIn } from './entry.js';
import { Graph, type Variables } from './graph.js';
import { readIni } from './ini.js';

// In the order that Ansible tries them. It reads the first that exists.
const VARIABLE_ENDINGS = ['', '.yml', '.yaml', '.json'];
// Ends a walk through a folder that links to itself.
const MAX_FOLDER_DEPTH = 8;

export class AnsibleReader {
  readonly #graph = new Graph();
  readonly #folders = new Set<string>();
  readonly #env: Environment;
  readonly #warn: (message: string) => void;

  constructor(env: Environment, warn: (message: string) => void) {
    this.#env = env;
    this.#warn = warn;
  }

  async add(text: string, file: string, format: 'ini' | 'yaml'): Promise<void> {
    if (text.startsWith('$ANSIBLE_VAULT') || text.startsWith('#!/')) {
      throw new InventoryError(
        `${file}:1`,
        'hive reads neither a vault nor an inventory script; save the output of ansible-inventory --list -y',
      );
    }
    const read = format === 'ini' ? readIni : (await import('./yaml.js')).readYaml;
    read(text, file, this.#graph);
    this.#folders.add(dirname(file));
  }

  async finish(): Promise<Inventory> {
    const graph = this.#graph;
    graph.check();
    const groupFiles = await this.#variablesIn('group_vars', [...graph.groups.keys()]);
    const hostFiles = await this.#variablesIn('host_vars', [...graph.hosts.keys()]);
    const inFiles = [...graph.groups.values(), ...graph.hosts.values()].map(({ variables }) => variables);
    for (const warning of misspellingsIn([...inFiles, ...groupFiles.values(), ...hostFiles.values()]))
      this.#warn(warning);
    const members = new Map(Array.from(graph.groups.keys(), (name): [string, string[]] => [name, []]));
    const hosts = new Map<string, Entry>();
    for (const [name, host] of graph.hosts) {
      const groups = graph.groupsOf(host);
      for (const group of groups) members.get(group.name)?.push(name);
      const weakestFirst = [
        ...groups.map((group) => group.variables),
        ...groups.map((group) => groupFiles.get(group.name)),
        host.variables,
        hostFiles.get(name),
      ];
      hosts.set(
        name,
        entryOf((key) => weakestFirst.findLast((level) => level?.has(key))?.get(key), this.#env),
      );
    }
    members.delete('all');
    return { hosts, groups: new Map(Array.from(members, ([name, names]) => [name, [{ names }]])) };
  }

  async #variablesIn(kind: string, owners: readonly string[]): Promise<Map<string, Variables>> {
    const found = new Map<string, Variables>();
    for (const folder of [...this.#folders].map((parent) => join(parent, kind)).filter(isFolder)) {
      const { readYamlVariables } = await import('./yaml.js');
      const present = new Set(listFolder(folder));
      for (const owner of owners) {
        const name = VARIABLE_ENDINGS.map((ending) => owner + ending).find((each) => present.has(each));
        for (const file of name === undefined ? [] : filesAt(join(folder, name), 0)) {
          const text = readTextFile(file, 'variables file');
          if (text.startsWith('$ANSIBLE_VAULT')) this.#warn(`${file} is a vault; its variables are not used`);
          else found.set(owner, new Map([...(found.get(owner) ?? []), ...readYamlVariables(text, file)]));
        }
      }
    }
    return found;
  }
}

function filesAt(path: string, depth: number): string[] {
  if (!isFolder(path)) return [path];
  if (depth > MAX_FOLDER_DEPTH) throw new InventoryError(path, 'folders are nested too deeply');
  return listFolder(path)
    .filter((name) => VARIABLE_ENDINGS.includes(extname(name)))
    .flatMap((name) => filesAt(join(path, name), depth + 1));
}
