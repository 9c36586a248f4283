import { constants, existsSync, readdirSync, statSync } from 'node:fs';
import { causeOf, UsageError } from '../text/errors.js';

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

/** Sorted names, less hidden files and editors' backups. */
export function listFolder(path: string): string[] {
  try {
    return readdirSync(path)
      .filter((name) => !/^[.#]|~$/.test(name))
      .sort();
  } catch (error) {
    throw new UsageError(`cannot read the folder ${path}: ${causeOf(error)}`, { cause: error });
  }
}

/** For a file that holds a password. */
export function warnIfExposed(path: string, warn: (message: string) => void): void {
  const mode = statSync(path, { throwIfNoEntry: false })?.mode ?? 0;
  if (mode & constants.S_IROTH) warn(`${path} holds a password that other users can see; run chmod 600 on it`);
}
