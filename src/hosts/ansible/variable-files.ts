// The group_vars/ and host_vars/ of one folder.
import { basename, extname, join } from 'node:path';
import { UsageError } from '../../text/errors.js';
import { isFolder, isPlanted, listFolder, readLooseText } from '../files.js';
import { InventoryError } from '../inventory.js';
import { filesAt } from './folder.js';
import type { Variables } from './graph.js';

/** Variables of one strength. */
export interface Level {
  readonly variables: Variables;
  /** Why some of them could not be read. */
  readonly problem?: string;
}

export interface VariableFolder {
  readonly path: string;
  /** For a folder that hive merely found: what the user can do to trust it. */
  readonly distrust?: string;
}

// In the order that Ansible tries them. It reads the first that exists.
const ENDINGS = ['', '.yml', '.yaml', '.json'];
// By Ansible's convention such a file holds only secrets, and a plain file beside it names those that are used.
const ONLY_SECRETS = /vault|secret|password|credential|crypt/i;

/** What the folder holds for each of these groups or hosts. */
export async function readVariableFiles(
  { path, distrust }: VariableFolder,
  kind: 'group_vars' | 'host_vars',
  owners: Iterable<string>,
  warn: (message: string) => void,
): Promise<Map<string, Level>> {
  const levels = new Map<string, Level>();
  const folder = join(path, kind);
  if (!isFolder(folder) || (distrust !== undefined && isPlanted(folder, warn))) return levels;
  const { readYamlVariables } = await import('./yaml.js');
  const present = new Set(listFolder(folder));
  for (const owner of owners) {
    const name = ENDINGS.map((ending) => owner + ending).find((each) => present.has(each));
    if (name === undefined) continue;
    const variables: Variables = new Map();
    levels.set(owner, { variables });
    try {
      for (const file of filesAt(join(folder, name), holdsVariables)) {
        const text = readLooseText(file, 'variables file');
        if (!text.startsWith('$ANSIBLE_VAULT')) {
          for (const [key, variable] of readYamlVariables(text, file)) variables.set(key, { ...variable, distrust });
        } else if (file !== join(folder, name) && ONLY_SECRETS.test(basename(file))) {
          warn(`${file} is a vault; its variables are not used`);
        } else {
          throw new InventoryError(
            file,
            'this vault may hold the login, and hive cannot open it; give hive the output of ansible-inventory --list',
          );
        }
      }
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      levels.set(owner, { variables, problem: error.message });
    }
  }
  return levels;
}

function holdsVariables(path: string): boolean {
  return extname(path) === '' || (ENDINGS.includes(extname(path)) && !isFolder(path));
}
