import { existsSync, mkdirSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { codeOf } from './errors.js';

/** As `mkdir -p`. Node's own never returns where a folder that exists refuses a child as missing, as /proc does. */
export function makeFolders(path: string, mode?: number): void {
  const parent = dirname(resolve(path));
  if (!existsSync(parent)) makeFolders(parent, mode);
  try {
    mkdirSync(path, { mode });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST' || !statSync(path).isDirectory()) throw error;
  }
}
