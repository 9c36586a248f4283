// Finds inventory files, and hands each to the reader of its format. Readers load on demand, for a quick start.

import { existsSync, realpathSync, statSync } from 'node:fs';
import { dirname, extname, join, sep } from 'node:path';
import { decodeText, readBytes } from '../text/decode.js';
import { COMMAND_LINE } from '../text/vocabulary.js';
import type { Config } from './ansible/config.js';
import type { AnsibleReader, AnsibleText } from './ansible/reader.js';
import { configFolder, decodeLoosely, isFolder, isProgram, isSameFile, resolvePath, warnIfExposed } from './files.js';
import { type Inventory, InventoryError, type ReadContext } from './inventory.js';
import { checkSize } from './limits.js';

interface Location {
  /** A file or a folder. */
  readonly path: string;
  /** False for the hosts.json that happened to lie in the current folder. */
  readonly trusted: boolean;
}

type Content = AnsibleText | { readonly format: 'hive'; readonly text: string } | { readonly format: 'executable' };

/** Files and folders that the user named. */
export function namedFiles(paths: readonly string[], context: Pick<ReadContext, 'cwd' | 'env'>): Location[] {
  return paths.map((path) => ({ path: resolvePath(path, context), trusted: true }));
}

export function searchFiles(context: Pick<ReadContext, 'cwd' | 'env'>, vocabulary = COMMAND_LINE): Location[] {
  const { env, cwd } = context;
  if (env.HIVE_HOSTS) return namedFiles([env.HIVE_HOSTS], context);
  const kept = join(configFolder(env), 'hosts.json');
  const found = join(cwd, 'hosts.json');
  if (existsSync(found) && !isSameFile(found, kept)) {
    // Reading a pipe that nobody named could wait for ever.
    if (statSync(found).isFIFO())
      throw new InventoryError(found, `this is a pipe; to read it, name it with ${vocabulary.inventory}`);
    return [{ path: found, trusted: false }];
  }
  return existsSync(kept) ? [{ path: kept, trusted: true }] : [];
}

/** From the weakest to the strongest. Ansible's files share groups and variables, so they come as one, and first. */
export async function readInventories(locations: readonly Location[], context: ReadContext): Promise<Inventory[]> {
  const inventories: Inventory[] = [];
  const variableFolders = new Set<string>();
  let config: Promise<Config> | undefined;
  const ansibleConfig = (): Promise<Config> => {
    config ??= import('./ansible/config.js').then(({ readConfig }) => readConfig(context));
    return config;
  };
  let ansible: AnsibleReader | undefined;

  for (const { path, trusted } of locations) {
    const whole = trusted && isFolder(path);
    const files = whole
      ? (await import('./ansible/folder.js')).inventoriesIn(path, await ansibleConfig(), context)
      : [path];
    for (const file of files) {
      const content: Content = trusted
        ? await contentOf(file)
        : { format: 'hive', text: decodeText(readInventoryBytes(file), file) };
      if (content.format === 'hive') {
        const { readJsonInventory } = await import('./json-inventory.js');
        const inventory = readJsonInventory(content.text, {
          file,
          folder: dirname(file),
          trusted,
          env: context.env,
          vocabulary: context.vocabulary,
        });
        if ([...inventory.hosts.values()].some(({ fields }) => fields.password)) warnIfExposed(file, context.warn);
        inventories.push(inventory);
        continue;
      }
      if ('text' in content && content.text.trim() === '') context.warn(`the inventory ${file} is empty`);
      // `-i .` does not say that every script of a project is an inventory.
      if (content.format === 'executable' && whole && holds(path, context.cwd)) {
        throw new InventoryError(
          file,
          `hive runs no program that it merely found in the current folder; if this is an inventory, name it with ${context.vocabulary.inventory}`,
        );
      }
      ansible ??= new (await import('./ansible/reader.js')).AnsibleReader(await ansibleConfig(), context);
      await ansible.add(file, content);
      variableFolders.add(whole ? path : dirname(path));
    }
  }
  return ansible ? [await ansible.finish([...variableFolders]), ...inventories] : inventories;
}

/** What a source printed as JSON. A bare list is the list of hosts. No file of Ansible's bears on it. */
export async function readPrintedInventory(text: string, place: string, context: ReadContext): Promise<Inventory> {
  const content = await jsonContent(/^\s*\[/.test(text) ? `{"hosts": ${text}\n}` : text);
  if (content.format === 'hive') {
    const { readJsonInventory } = await import('./json-inventory.js');
    return readJsonInventory(content.text, {
      file: place,
      folder: context.cwd,
      trusted: true,
      env: context.env,
      vocabulary: context.vocabulary,
    });
  }
  const reader = new (await import('./ansible/reader.js')).AnsibleReader({}, context);
  await reader.add(place, content);
  return reader.finish([]);
}

function holds(folder: string, path: string): boolean {
  return join(realpathSync(path), sep).startsWith(join(realpathSync(folder), sep));
}

function readInventoryBytes(file: string): Buffer {
  return checkSize(readBytes(file, 'inventory'), file);
}

async function contentOf(file: string): Promise<Content> {
  if (isProgram(file)) return { format: 'executable' };
  const bytes = readInventoryBytes(file);
  const text = decodeLoosely(bytes, file);
  const ending = extname(file).toLowerCase();
  if (/^#! *\//.test(text))
    throw new InventoryError(file, 'this inventory script is not executable; run chmod +x on it');
  if (text.startsWith('$ANSIBLE_VAULT') || ending === '.toml') {
    throw new InventoryError(
      file,
      'hive reads neither a vault nor TOML; give it the output of ansible-inventory --list',
    );
  }
  const firstLine = text.split('\n').find((line) => /^\s*[^\s#;]/.test(line)) ?? '';
  const namedYaml = ending === '.yml' || ending === '.yaml';
  // `{all: …}` is YAML.
  if (/^\.jsonc?$/.test(ending) || (!namedYaml && /^\s*(?:\{(?!\s*\w+:\s*\{)|\/[/*])/.test(firstLine))) {
    const content = await jsonContent(text);
    return content.format === 'hive' ? { format: 'hive', text: decodeText(bytes, file) } : content;
  }
  // Ansible goes by what a file holds, so a hosts.yml may well be INI.
  const isYaml = /^\s*(?:---|%YAML|\{|- |(?:"[^"]*"|'[^']*'|[^:[=#]+):(?:\s|$))/.test(firstLine);
  return { format: isYaml || (namedYaml && /^\s*[^\s#[=]+:\s*$/m.test(text)) ? 'yaml' : 'ini', text };
}

async function jsonContent(text: string): Promise<Exclude<Content, { format: 'executable' }>> {
  const { formatOfJson, withoutComments } = await import('./json-document.js');
  const format = formatOfJson(text);
  return { format, text: format === 'hive' ? text : withoutComments(text) };
}
