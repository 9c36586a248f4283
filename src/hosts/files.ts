import { constants, existsSync, readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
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

export type Environment = Readonly<Record<string, string | undefined>>;

function homeOf(env: Environment): string {
  return env.HOME || homedir();
}

export function expandHome(path: string, env: Environment): string {
  return path.startsWith('~/') ? join(homeOf(env), path.slice(2)) : path;
}

/** A path as a caller means it. */
export function resolvePath(path: string, { cwd, env }: { cwd: string; env: Environment }): string {
  return resolve(cwd, expandHome(path, env));
}

/** The XDG specification says to ignore a relative path, which here would lend trust to the current folder. */
export function configFolder(env: Environment): string {
  const { XDG_CONFIG_HOME: config = '' } = env;
  return join(isAbsolute(config) ? config : join(homeOf(env), '.config'), 'hive');
}
