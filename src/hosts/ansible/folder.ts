// Which files of a folder are inventories.

import { basename, join } from 'node:path';
import { excerpt } from '../../text/clean.js';
import { parsePattern } from '../../text/regex.js';
import { isFolder, listFolder } from '../files.js';
import type { ReadContext } from '../inventory.js';
import { at, InventoryError } from '../inventory.js';
import { type Config, listIn } from './config.js';

// Ends a walk through a folder that links to itself.
export const MAX_FOLDER_DEPTH = 8;
const NEVER = /^(?:group_vars|host_vars|vars_plugins|README|LICENSE)$/;
const IGNORED_ENDINGS = '.bak .cfg .md .orig .pyc .pyo .retry .rpm .rst .swp .txt'.split(' ');

/** The file itself, or the wanted files of a folder and of its wanted subfolders. */
export function filesAt(path: string, isWanted: (path: string) => boolean, depth = 0): string[] {
  if (!isFolder(path)) return [path];
  if (depth > MAX_FOLDER_DEPTH) throw new InventoryError(path, 'folders are nested too deeply');
  const paths = listFolder(path).map((name) => join(path, name));
  return paths.filter(isWanted).flatMap((each) => filesAt(each, isWanted, depth + 1));
}

/** With those of its subfolders, in the order that Ansible reads them. */
export function inventoriesIn(folder: string, config: Config, { warn, vocabulary }: ReadContext): string[] {
  const { ignoredEndings, ignoredPatterns } = config;
  const endings = ignoredEndings ? listIn(ignoredEndings) : IGNORED_ENDINGS;
  const patterns = ignoredPatterns
    ? at(ignoredPatterns.place, () =>
        listIn(ignoredPatterns).map((text) => parsePattern(text, ignoredPatterns.name, warn)),
      )
    : [];
  const isIgnored = (name: string): boolean =>
    NEVER.test(name) ||
    endings.some((ending) => name.endsWith(ending)) ||
    patterns.some((pattern) => pattern.test(name));
  const files = filesAt(folder, (path) => !isIgnored(basename(path)));
  // Beside other inventories an .ini file is often a script's settings, and ansible-core 2.14 passes it over.
  const others = files.filter((file) => !file.endsWith('.ini'));
  if (ignoredEndings || others.length === 0) return files;
  const passedOver = files.filter((file) => file.endsWith('.ini'));
  if (passedOver.length > 0) {
    warn(
      `as in Ansible, a folder's .ini files are passed over; name an inventory among them with ${vocabulary.inventory}: ${excerpt(passedOver.join(', '), 400)}`,
    );
  }
  return others;
}
