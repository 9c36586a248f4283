import { posix } from 'node:path';
import { FileError, type FileInfo, type FileSystem, ifAllowed } from './file-system.js';
import { isInside, pathIn, resolveIn } from './paths.js';
import type { Item } from './walk.js';

// As many links in a row as Linux follows.
const MAX_LINKS = 40;

/** One host's transfer, in either direction. */
export interface CopyContext {
  readonly from: FileSystem;
  readonly to: FileSystem;
  readonly host: string;
  /** What a copy takes from its source. */
  readonly preserve: { readonly mode: boolean; readonly times: boolean };
  readonly resume: boolean;
  /** The real path of a folder. A name that the user did not type follows no link out of it. */
  readonly downloadRoot?: string;
  readonly signal: AbortSignal;
  onProgress(progress: { bytes: number; total?: number }): void;
  /** Tells of what a file could not keep, and of a file that was not written whole or not at all. */
  warn(text: string): void;
  /** Is called whenever something on the receiving side has changed, or in a preview, would. */
  onChange?(): void;
}

export interface Destination {
  readonly path: string;
  /** Undefined where nothing is there yet. */
  readonly info: FileInfo | undefined;
}

/** As `lstat`, in a batch where there are batches. */
export async function lookAt(files: FileSystem, path: string): Promise<FileInfo | undefined> {
  const answer = await files.batches.lstat?.(path);
  return answer ? answer.info : files.lstat(path);
}

/** Follows the links at `path`, also to a file that is still to be made. */
export async function followLinks(files: FileSystem, path: string): Promise<Destination> {
  let current = path;
  for (let links = 0; links <= MAX_LINKS; links++) {
    const info = await lookAt(files, current);
    if (info?.kind !== 'link') return { path: current, info };
    current = resolveIn(posix.dirname(current), await files.readLink(current));
  }
  throw new FileError('too many levels of symbolic links');
}

/** Where `item` really lands when it is copied to `path`. */
export async function findDestination(
  { to, downloadRoot }: CopyContext,
  item: Item,
  path: string,
): Promise<Destination> {
  const found = await followLinks(to, path);
  if (found.path !== path && downloadRoot !== undefined && !item.typed) {
    const isFolder = found.info?.kind === 'folder';
    const real = await ifAllowed(to.realFolder(isFolder ? found.path : posix.dirname(found.path)));
    if (!real || !isInside(isFolder ? real : pathIn(real, posix.basename(found.path)), downloadRoot))
      throw new FileError('it is a link that leads out of the download folder');
  }
  return found;
}
