import { posix } from 'node:path';
import { type Destination, followLinks } from '../transfer/copy-context.js';
import type { FileSystem } from '../transfer/file-system.js';
import { pathIn } from '../transfer/paths.js';

/** The file that `path` leads to, under the one name that it has from any directory and through any link. */
export async function findReal(files: FileSystem, path: string): Promise<Destination> {
  const { path: last, info } = await followLinks(files, path);
  if (info?.kind === 'folder') return { path: await files.realFolder(last), info };
  return { path: pathIn(await files.realFolder(posix.dirname(last)), posix.basename(last)), info };
}
