import { accessSync, constants } from 'node:fs';
import pLimit from 'p-limit';
import { UsageError } from '../text/errors.js';
import { encodeName } from '../text/file-names.js';
import type { PathWord } from './arguments.js';
import {
  attempt,
  type FileSystem,
  failure,
  firstFailure,
  ifAllowed,
  type RemoteFileSystem,
  TransferError,
  UNUSABLE,
} from './file-system.js';
import { expandGlob } from './glob.js';
import { forEachInSlices, localFiles } from './local-files.js';
import { hostFileName, resolveIn } from './paths.js';
import { flatten, refuseEqualNames, type Source, type Tree, type WalkOptions, walk } from './walk.js';

const HOME = /^~(?:\/+|$)/;
const HOST = '{host}';
/** In a glob, the braces are escaped if they were quoted. */
const HOST_IN_GLOB = /\\?\{host\\?\}/g;
const HOSTS_AT_ONCE = 8;

/** Where typed paths start on one side of a transfer. */
export interface PathBase {
  /** Undefined for the folder that a login starts in. */
  readonly directory: string | undefined;
  home(): Promise<string>;
}

export function remoteBase(files: RemoteFileSystem, directory: string | undefined): PathBase {
  return { directory, home: () => files.home() };
}

export function isRelative(path: string): boolean {
  return !path.startsWith('/') && !HOME.test(path);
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

async function readableTree(base: PathBase, words: readonly PathWord[], options: WalkOptions): Promise<Tree> {
  const tree = await walk(localFiles, await expandSources(localFiles, base, words), options);
  const failures = tree.failures.filter(({ code }) => code !== UNUSABLE || tree.roots.length === 0);
  await forEachInSlices(flatten(tree.roots), ({ path, info }) => {
    try {
      if (info.kind === 'file') accessSync(encodeName(path), constants.R_OK);
    } catch (error) {
      failures.push(failure('read', path, error));
    }
  });
  const error = firstFailure(failures);
  if (error) throw error;
  return tree;
}

function asUsageError(error: unknown): never {
  throw error instanceof TransferError ? new UsageError(error.message) : error;
}

/** Finds what is to be uploaded. What is wrong is a `UsageError`, except for a special file among a glob's matches. */
export function localTree(base: PathBase, words: readonly PathWord[], options: WalkOptions): Promise<Tree> {
  return readableTree(base, words, options).catch(asUsageError);
}

/** The name is written as `:get` writes it, so that it is always one part of a path, and never a glob. */
function withHost({ text, pattern }: PathWord, host: string): PathWord {
  const name = hostFileName(host);
  return {
    text: text.replaceAll(HOST, () => name),
    pattern: pattern?.replace(HOST_IN_GLOB, () => name.replace(/\W/gu, '\\$&')),
  };
}

/** As `localTree`, for each host, with its name for `{host}`. What the hosts have in common is walked once. */
export async function localTrees(
  base: PathBase,
  words: readonly PathWord[],
  options: WalkOptions,
  hosts: readonly string[],
): Promise<Map<string, Tree>> {
  const varying: PathWord[] = [];
  for (const word of words) {
    if (word.text.includes(HOST) && !(await ifAllowed(localFiles.lstat(await locate(base, word.text)))))
      varying.push(word);
  }
  const common = await localTree(
    base,
    words.filter((word) => !varying.includes(word)),
    options,
  );
  if (varying.length === 0) return new Map(hosts.map((host) => [host, common]));
  const trees = new Map<string, Tree>();
  const failures: TransferError[] = [];
  await pLimit(HOSTS_AT_ONCE).map(hosts, async (host) => {
    try {
      const own = await readableTree(
        base,
        varying.map((word) => withHost(word, host)),
        options,
      );
      const roots = [...common.roots, ...own.roots];
      refuseEqualNames(roots);
      trees.set(host, {
        roots,
        skipped: common.skipped + own.skipped,
        failures: [...common.failures, ...own.failures],
      });
    } catch (error) {
      if (!(error instanceof TransferError)) throw error;
      failures.push(error);
    }
  });
  const error = firstFailure(failures);
  return error ? asUsageError(error) : trees;
}
