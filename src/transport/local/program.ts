import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { excerpt } from '../../text/clean.js';
import { causeOf, codeOf, HiveError } from '../../text/errors.js';

export interface ProgramOptions {
  /** The whole environment. The default is this process's. */
  readonly env?: NodeJS.ProcessEnv;
  readonly cwd?: string;
}

/** Time for a shell to save its history and hang up on its jobs, before it is killed. */
export const HANGUP_GRACE_MS = 2000;
export const CLOSED = { kind: 'lost', reason: 'the channel was closed' } as const;
/** Where execvp looks when there is no PATH. */
const DEFAULT_PATH = '/usr/bin:/bin';

const REMEDIES: Readonly<Record<string, string>> = {
  EMFILE: 'too many open files; raise the hard limit (ulimit -n as root, or limits.conf), or use fewer hosts',
  ENFILE: 'the system has too many open files; use fewer hosts',
  EAGAIN: 'too many processes; raise the limit with ulimit -u, or use fewer hosts',
};

/** A program could not be started. The message has the remedy, where one is known. */
export class CannotStart extends HiveError {}

export function cannotStart(file: string, cause: unknown): HiveError {
  return new CannotStart(`cannot start ${excerpt(file)}: ${REMEDIES[codeOf(cause) ?? ''] ?? causeOf(cause)}`, {
    cause,
  });
}

/** Throws what would otherwise show only after the fork, as a puzzling exit code. */
export function checkProgram(file: string, args: readonly string[], { env = process.env, cwd }: ProgramOptions): void {
  if (file === '') throw new HiveError('cannot start a program with an empty name');
  if ([file, ...args, ...Object.entries(env).flat()].some((text) => text?.includes('\0'))) {
    throw cannotStart(file, 'an argument or a variable holds a NUL character');
  }
  if (cwd !== undefined && kindOf(cwd) !== 'folder') throw cannotStart(file, `cannot enter the folder ${excerpt(cwd)}`);

  const folders = file.includes('/') ? [''] : (env.PATH ?? DEFAULT_PATH).split(delimiter);
  const kinds = folders.map((folder) => kindOf(resolve(cwd ?? '', folder, file)));
  if (kinds.includes('program')) return;
  if (kinds.includes('forbidden')) throw cannotStart(file, 'permission denied; is it executable?');
  throw cannotStart(file, file.includes('/') ? 'no such program' : 'no such program in PATH');
}

function kindOf(path: string): 'program' | 'folder' | 'forbidden' | 'missing' {
  let found = false;
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return 'missing';
    found = true;
    accessSync(path, constants.X_OK);
    return stats.isDirectory() ? 'folder' : 'program';
  } catch {
    return found ? 'forbidden' : 'missing';
  }
}

/** A negative `pid` is a process group. False where it is gone, or belongs to another user by now, as under sudo. */
export function sendSignal(pid: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(pid, signal);
  } catch (error) {
    if (codeOf(error) === 'ESRCH' || codeOf(error) === 'EPERM') return false;
    throw error;
  }
}
