// Finds inventory files, and hands each to the reader of its format. Readers load on demand, for a quick start.

import { existsSync, realpathSync } from 'node:fs';
import { extname, join, resolve } from 'node:path';
import { readTextFile } from '../text/decode.js';
import type { AnsibleReader } from './ansible/reader.js';
import { configFolder, type Environment, expandHome, isFolder, listFolder, warnIfExposed } from './files.js';
import type { Inventory } from './inventory.js';

interface Source {
  readonly file: string;
  readonly trusted: boolean;
}

// What lies beside the inventories in an Ansible folder.
const NOT_AN_INVENTORY = /\.(?:bak|cfg|md|orig|pyc|pyo|retry|rpm|rst|swp|txt)$/;

/** Files that the user named. A folder stands for the files in it. */
export function namedSources(paths: readonly string[], env: Environment, cwd: string): Source[] {
  return paths
    .map((path) => resolve(cwd, expandHome(path, env)))
    .flatMap((path) => (isFolder(path) ? inventoriesIn(path) : [path]))
    .map((file) => ({ file, trusted: true }));
}

export function searchSources(env: Environment, cwd: string): Source[] {
  if (env.HIVE_HOSTS) return namedSources([env.HIVE_HOSTS], env, cwd);
  const kept = join(configFolder(env), 'hosts.json');
  const found = resolve(cwd, 'hosts.json');
  const keptSources = existsSync(kept) ? [{ file: kept, trusted: true }] : [];
  if (!existsSync(found)) return keptSources;
  const isKept = keptSources.length > 0 && realpathSync(found) === realpathSync(kept);
  return isKept ? keptSources : [{ file: found, trusted: false }];
}

/** From the weakest to the strongest. Ansible files share groups and variables, so they come as one, and first. */
export async function readSources(
  sources: readonly Source[],
  env: Environment,
  warn: (message: string) => void,
): Promise<Inventory[]> {
  const inventories: Inventory[] = [];
  let ansible: AnsibleReader | undefined;
  for (const { file, trusted } of sources) {
    const text = readTextFile(file, 'inventory');
    const format = formatOf(file, text);
    if (format === 'json') {
      const { readJsonInventory } = await import('./json-inventory.js');
      const inventory = readJsonInventory(text, { file, trusted, env });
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
