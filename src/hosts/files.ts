// Where the user's inventory files are, and what kind of file each is.
import { isUtf8 } from 'node:buffer';
import {
  closeSync,
  constants,
  existsSync,
  lstatSync,
  openSync,
  readdirSync,
  readSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { decodeText, readBytes } from '../text/decode.js';
import { causeOf, codeOf, UsageError } from '../text/errors.js';

// `#!`, ELF, and Mach-O for one processor or several.
const PROGRAM_START = /^(?:2321|7f454c46|cffaedfe|cafebabe)/;

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

export function isSameFile(a: string, b: string): boolean {
  return existsSync(a) && existsSync(b) && realpathSync(a) === realpathSync(b);
}

export function isOpenToAll(folder: string): boolean {
  return (statSync(folder).mode & constants.S_IWOTH) !== 0;
}

/** Whether it is another user's, in a folder such as /tmp. That user could send commands to a host of their choice. */
export function isPlanted(path: string, warn: (message: string) => void): boolean {
  const planted = isOpenToAll(dirname(path)) && lstatSync(path).uid !== process.getuid?.();
  if (planted) warn(`${path} is passed over: it is another user's, and anyone can write to its folder`);
  return planted;
}

/** The mode alone does not tell: on a shared Windows drive every file is executable. */
export function isProgram(path: string): boolean {
  try {
    const stats = existsSync(path) ? statSync(path) : undefined;
    if (!stats?.isFile() || !(stats.mode & 0o111)) return false;
    const start = Buffer.alloc(4);
    const file = openSync(path, 'r');
    try {
      readSync(file, start);
    } finally {
      closeSync(file);
    }
    return PROGRAM_START.test(start.toString('hex'));
  } catch (error) {
    throw new UsageError(`cannot read ${path}: ${causeOf(error)}`, { cause: error });
  }
}

/** As `decodeText`, but a byte of some legacy encoding becomes U+FFFD. Ansible minds none in a comment. */
export function decodeLoosely(bytes: Buffer, source: string): string {
  return decodeText(isUtf8(bytes) || bytes.includes(0) ? bytes : Buffer.from(bytes.toString()), source);
}

export function readLooseText(path: string, what: string): string {
  return decodeLoosely(readBytes(path, what), path);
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

/** An empty or relative HOME would make files in the current folder pass for the user's own. */
export function homeOf(env: Environment): string {
  if (env.HOME !== undefined && isAbsolute(env.HOME)) return env.HOME;
  try {
    return isAbsolute(homedir()) ? homedir() : userInfo().homedir;
  } catch (error) {
    // A container may run hive under a uid that has no account, and so no home.
    if (codeOf(error) === 'ERR_SYSTEM_ERROR') return '/nonexistent';
    throw error;
  }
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
