import { type CopyContext, findDestination } from './copy-context.js';
import { attempt, FileError, type FileSystem } from './file-system.js';
import { preserveModeAndTimes } from './install.js';
import { pathIn, withoutEndSlash } from './paths.js';
import { OWNER_ALL, type Place, TreeRun } from './tree-run.js';
import type { Tree } from './walk.js';

export interface Copied {
  readonly files: number;
  readonly bytes: number;
  readonly skipped: number;
}

export function placesInFolder(tree: Tree, folder: string): Place[] {
  return tree.roots.map((item) => ({ item, path: pathIn(folder, item.name) }));
}

/** Where `cp` would copy to: into `destination` if that is a folder, or else, for a single source, under that name. */
export function placesAsCp(to: FileSystem, tree: Tree, destination: string): Promise<Place[]> {
  return attempt('write', destination, async () => {
    const info = await to.stat(destination);
    if (info?.kind === 'folder') return placesInFolder(tree, destination);
    const needsFolder = tree.roots.length > 1 || (destination.endsWith('/') && tree.roots[0]?.info.kind === 'file');
    if (needsFolder) throw new FileError(info ? 'it is not a folder' : 'no such directory');
    return tree.roots.map((item) => ({ item, path: withoutEndSlash(destination) }));
  });
}

/** Copies each root to its place, whatever is there already. */
export async function copyTree(outer: CopyContext, tree: Tree, roots: readonly Place[]): Promise<Copied> {
  const run = new TreeRun(outer, tree);
  const { context } = run;
  const copied = { files: 0, bytes: 0, skipped: tree.skipped };
  await run.visit(roots, {
    async folder({ item, path: target, known }) {
      const { path, info } = known ?? (await findDestination(context, item, target));
      if (info && info.kind !== 'folder') throw new FileError('it is not a folder');
      const isNew =
        !info && (await run.makeFolder(path, { bits: (item.info.mode & 0o777) | OWNER_ALL, isExact: false }));
      return { isNew, leave: () => preserveModeAndTimes(context, target, item.info) };
    },
    async other({ item, path, known }) {
      const length = await run.copyFile(item, known ?? (await findDestination(context, item, path)));
      copied.bytes += length;
      copied.files++;
    },
  });
  return copied;
}

export async function copyTo(context: CopyContext, tree: Tree, destination: string): Promise<Copied> {
  return copyTree(context, tree, await placesAsCp(context.to, tree, destination));
}
