// Where kept sessions' sockets are. Whoever can reach one has its shells, so the folder must be the user's alone.
import { lstatSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { join, resolve } from 'node:path';
import { excerpt } from '../text/clean.js';
import { causeOf, codeOf, UsageError } from '../text/errors.js';
import type { Caller } from './caller.js';

const NAME = /^\w[\w.-]{0,47}$/;
/** The longest socket path on macOS; Linux allows four more bytes. The system would cut a longer one silently. */
const LONGEST_PATH = 103;

export function sessionFolder({ env, cwd }: Pick<Caller, 'env' | 'cwd'>): string {
  return resolve(cwd, env.HIVE_SESSION_DIR || `/tmp/hive-${process.getuid?.()}`);
}

export function socketPath(folder: string, name: string): string {
  if (!NAME.test(name))
    throw new UsageError(`"${excerpt(name, 60)}" cannot name a session: use up to 48 letters, digits, _, . and -`);
  const path = join(folder, name);
  // The server first listens under its process number.
  if (Buffer.byteLength(path) > LONGEST_PATH || Buffer.byteLength(folder) + 12 > LONGEST_PATH)
    throw new UsageError(`${excerpt(path)} is too long for a socket; set HIVE_SESSION_DIR to a shorter folder`);
  return path;
}

/** Whether the folder exists. If it does, this throws unless it is a real folder that only this user can enter. */
export function checkFolder(folder: string): boolean {
  const refuse = (cause: string): UsageError => new UsageError(`cannot keep sessions in ${excerpt(folder)}: ${cause}`);
  let found: ReturnType<typeof lstatSync>;
  try {
    found = lstatSync(folder, { throwIfNoEntry: false });
  } catch (error) {
    throw refuse(causeOf(error));
  }
  if (!found) return false;
  if (!found.isDirectory()) throw refuse(found.isSymbolicLink() ? 'it is a symbolic link' : 'it is not a folder');
  if (found.uid !== process.getuid?.())
    throw refuse('it belongs to another user; set HIVE_SESSION_DIR to one of your own');
  if (Number(found.mode) & 0o077) throw refuse('other users can enter it; give it mode 700');
  return true;
}

export function makeFolder(folder: string): void {
  try {
    if (!checkFolder(folder)) mkdirSync(folder, { mode: 0o700, recursive: true });
  } catch (error) {
    throw error instanceof UsageError ? error : new UsageError(`cannot make ${excerpt(folder)}: ${causeOf(error)}`);
  }
  checkFolder(folder);
}

export function sessionNames(folder: string): string[] {
  if (!checkFolder(folder)) return [];
  const sockets = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isSocket());
  return sockets
    .map(({ name }) => name)
    .filter((name) => NAME.test(name))
    .sort();
}

/** The file's identity, to tell it from another that has taken its name. */
export function inodeOf(path: string): bigint | undefined {
  return lstatSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
}

/** Gives undefined where no session listens, and removes the socket of a session that has died. */
export async function connectTo(path: string): Promise<Socket | undefined> {
  const found = lstatSync(path, { bigint: true, throwIfNoEntry: false });
  if (!found) return undefined;
  if (!found.isSocket() || Number(found.uid) !== process.getuid?.())
    throw new UsageError(`${excerpt(path)} is not the socket of a session of yours`);
  try {
    return await new Promise((done, fail) => {
      const socket = connect(path, () => done(socket)).on('error', fail);
    });
  } catch (error) {
    if (codeOf(error) !== 'ECONNREFUSED' && codeOf(error) !== 'ENOENT')
      throw new UsageError(`cannot reach the session at ${excerpt(path)}: ${causeOf(error)}`);
    if (inodeOf(path) === found.ino) rmSync(path, { force: true });
    return undefined;
  }
}
