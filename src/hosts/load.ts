// Finds inventory files, and hands each to the reader of its format. Readers load on demand, for a quick start.

import { existsSync, realpathSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import { readTextFile } from '../text/decode.js';
import type { AnsibleReader } from './ansible/reader.js';
import { configFolder, isFolder, listFolder, resolvePath, warnIfExposed } from './files.js';
import type { Inventory, ReadContext } from './inventory.js';

interface InventoryFile {
  readonly path: string;
  readonly trusted: boolean;
}

// What lies beside the inventories in an Ansible folder.
const NOT_AN_INVENTORY = /\.(?:bak|cfg|md|orig|pyc|pyo|retry|rpm|rst|swp|txt)$/;

/** Files that the user named. A folder stands for the files in it. */
export function namedFiles(paths: readonly string[], context: ReadContext): InventoryFile[] {
  return paths
    .map((path) => resolvePath(path, context))
    .flatMap((path) => (isFolder(path) ? inventoriesIn(path) : [path]))
    .map((path) => ({ path, trusted: true }));
}

export function searchFiles(context: ReadContext): InventoryFile[] {
  const { env, cwd } = context;
  if (env.HIVE_HOSTS) return namedFiles([env.HIVE_HOSTS], context);
  const kept = join(configFolder(env), 'hosts.json');
  const found = resolve(cwd, 'hosts.json');
  const keptSources = existsSync(kept) ? [{ path: kept, trusted: true }] : [];
  if (!existsSync(found)) return keptSources;
  const isKept = keptSources.length > 0 && realpathSync(found) === realpathSync(kept);
  return isKept ? keptSources : [{ path: found, trusted: false }];
}

/** From the weakest to the strongest. Ansible files share groups and variables, so they come as one, and first. */
export async function readInventories(sources: readonly InventoryFile[], context: ReadContext): Promise<Inventory[]> {
  const { env, warn } = context;
  const inventories: Inventory[] = [];
  let ansible: AnsibleReader | undefined;
  for (const { path: file, trusted } of sources) {
    const text = readTextFile(file, 'inventory');
    const format = formatOf(file, text);
    if (format === 'json') {
      const { readJsonInventory } = await import('./json-inventory.js');
      const inventory = readJsonInventory(text, { file, folder: dirname(file), trusted, env });
      if ([...inventory.hosts.values()].some(({ fields }) => fields.password)) warnIfExposed(file, warn);
      inventories.push(inventory);
    } else {
      ansible ??= new (await import('./ansible/reader.js')).AnsibleReader(env, warn);
      await ansible.add(text, file, format);
    }
  }
  return ansible ? [await ansible.finish(), ...inventories] : inventories;
}

function inventoriesIn(folder: string): string[] {
  return listFolder(folder)
    .filter((name) => !NOT_AN_INVENTORY.test(name))
    .map((name) => join(folder, name))
    .filter((path) => !isFolder(path));
}

function formatOf(file: string, text: string): 'json' | 'yaml' | 'ini' {
  const ending = extname(file).toLowerCase();
  if (ending === '.json' || ending === '.jsonc') return 'json';
  if (ending === '.yml' || ending === '.yaml') return 'yaml';
  const firstLine = text.split('\n').find((line) => /^\s*[^\s#;]/.test(line)) ?? '';
  if (/^\s*(?:\{|\/[/*])/.test(firstLine)) return 'json';
  return /^\s*(?:---|%YAML|[^\s:[]+\s*:(?:\s|$))/.test(firstLine) ? 'yaml' : 'ini';
}

/** What a source printed as JSON. A bare list is the list of hosts. */
export async function readPrintedInventory(text: string, place: string, { cwd, env }: ReadContext): Promise<Inventory> {
  const { readJsonInventory } = await import('./json-inventory.js');
  const whole = /^\s*\[/.test(text) ? `{"hosts": ${text}\n}` : text;
  return readJsonInventory(whole, { file: place, folder: cwd, trusted: true, env });
}
