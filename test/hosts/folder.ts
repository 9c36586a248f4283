import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Catalog } from '../../src/hosts/catalog.js';
import { scratch } from '../support/scratch.js';

/** A new folder that holds these files. One that starts with `#!` and has an ending is executable. */
export function folderWith(files) {
  const cwd = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    const isRaw = typeof content === 'string' || Buffer.isBuffer(content);
    const mode = String(content).startsWith('#!') && name.includes('.') ? 0o755 : 0o644;
    writeFileSync(join(cwd, name), isRaw ? content : JSON.stringify(content, null, 1), { mode });
  }
  return cwd;
}

/** A catalog whose current folder holds these files, with `home/` in it as the home folder. */
export function catalogIn(files, { env, ...options } = {}) {
  const cwd = folderWith(files);
  return Catalog.load({ cwd, env: { PATH: process.env.PATH, HOME: join(cwd, 'home'), ...env }, ...options });
}

export function named(name, content, options = {}) {
  return catalogIn({ [name]: content }, { inventories: [name], ...options });
}

export const NOTHING = { sets: [], groups: [], all: false, hostfiles: [], excludeSets: [], excludeGroups: [] };

export function select(catalog, selection, stdin = '') {
  return catalog.select({ ...NOTHING, ...selection }, async () => Buffer.from(stdin));
}

export async function namesOf(catalog, selection, stdin = '') {
  return (await select(catalog, selection, stdin)).map(({ name }) => name).join(' ');
}
