import { constants } from 'node:fs';
import { access } from 'node:fs/promises';
import { UsageError } from '../text/errors.js';
import type { PathWord } from './arguments.js';
import { firstFailure } from './copy-tree.js';
import { attempt, type FileSystem, failure, type RemoteFileSystem, TransferError, UNUSABLE } from './file-system.js';
import { expandGlob } from './glob.js';
import { localFiles } from './local-files.js';
import { resolveIn } from './paths.js';
import { flatten, type Source, type Tree, walk } from './walk.js';

const HOME = /^~(?:\/+|$)/;

/** Where typed paths start on one side of a transfer. */
export interface PathBase {
  /** Undefined for the folder that a login starts in. */
  readonly directory: string | undefined;
  home(): Promise<string>;
}

export function remoteBase(files: RemoteFileSystem, directory: string | undefined): PathBase {
  return { directory, home: () => files.home() };
}

/** A typed path as a `FileSystem` takes it: relative to the directory, or with `~`, to the home. */
export async function locate({ directory, home }: PathBase, path: string): Promise<string> {
  if (!HOME.test(path)) return resolveIn(directory, path);
  return resolveIn(await attempt('find', '~', home), path.replace(HOME, ''));
}

/** As in a shell, a glob that matches nothing stands for itself. */
export async function expandSources(files: FileSystem, base: PathBase, words: readonly PathWord[]): Promise<Source[]> {
  const expanded = words.map(async ({ text, pattern }): Promise<Source[]> => {
    const literal = [{ path: await locate(base, text), typed: true }];
    if (pattern === undefined) return literal;
    const folder = HOME.test(pattern) ? await locate(base, '~') : (base.directory ?? '.');
    const paths = await attempt('read', text, () => expandGlob(files, folder, pattern.replace(HOME, '')));
    return paths.length > 0 ? paths.map((path) => ({ path, typed: false })) : literal;
  });
  return (await Promise.all(expanded)).flat();
}

/** Finds what is to be uploaded. What is wrong is a `UsageError`, except for an odd name among usable ones. */
export async function localTree(base: PathBase, words: readonly PathWord[], recursive: boolean): Promise<Tree> {
  try {
    const tree = await walk(localFiles, await expandSources(localFiles, base, words), { recursive });
    const failures = tree.failures.filter(({ code }) => code !== UNUSABLE || tree.roots.length === 0);
    const checks = flatten(tree.roots).map(({ path }) =>
      access(path, constants.R_OK).catch((error) => failures.push(failure('read', path, error))),
    );
    await Promise.all(checks);
    const error = firstFailure(failures);
    if (error) throw error;
    return tree;
  } catch (error) {
    throw error instanceof TransferError ? new UsageError(error.message) : error;
  }
}
