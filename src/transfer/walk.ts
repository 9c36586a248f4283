import pLimit from 'p-limit';
import { codeOf } from '../text/errors.js';
import {
  type Entry,
  FileError,
  type FileInfo,
  type FileSystem,
  failure,
  ifAllowed,
  LOST,
  noSuchFile,
  notUtf8,
  TransferError,
  UNUSABLE,
  withDescriptors,
} from './file-system.js';
import { isInside, isPlainName, nameOf, pathIn, shown } from './paths.js';

// Deeper than any real tree. It ends one that a server makes up, or that loops through a mount.
const MAX_DEPTH = 200;
// Each listing holds a descriptor on the host.
export const LISTINGS_AT_ONCE = 32;

export interface Source {
  readonly path: string;
  /** The user gave this very name; no listing supplied it. */
  readonly typed: boolean;
}

/** A file or a folder to copy. */
export interface Item extends Source {
  readonly name: string;
  /** With links followed. */
  readonly info: FileInfo;
  readonly children: readonly Item[];
}

export interface Tree {
  readonly roots: readonly Item[];
  /** Devices, FIFOs, sockets, and links that lead nowhere or in a circle. */
  readonly skipped: number;
  /** What could not be read, and so is not in the tree. */
  readonly failures: readonly TransferError[];
}

export function flatten(items: readonly Item[]): Item[] {
  return items.flatMap((item) => [item, ...flatten(item.children)]);
}

class Walk {
  skipped = 0;
  readonly failures: TransferError[] = [];
  readonly #listing = pLimit(LISTINGS_AT_ONCE);
  readonly #files: FileSystem;
  readonly #recursive: boolean;
  readonly #signal: AbortSignal | undefined;

  constructor(files: FileSystem, recursive: boolean, signal: AbortSignal | undefined) {
    this.#files = files;
    this.#recursive = recursive;
    this.#signal = signal;
  }

  root({ path, typed }: Source): Promise<Item[]> {
    return this.#noting(path, async () => {
      const info = await this.#files.stat(path);
      const code = typed ? undefined : UNUSABLE;
      if (!info) throw notUtf8(path) ?? (typed ? noSuchFile() : new FileError('it is a broken link', code));
      if (info.kind === 'file') return [{ path, typed, name: nameOf(path), info, children: [] }];
      if (info.kind !== 'folder') throw new FileError('it is not a regular file', code);
      if (!this.#recursive) throw new TransferError(`${shown(path)} is a folder; copy it with -r`);
      const real = await this.#files.realFolder(path);
      return [{ path, typed, name: nameOf(path), info, children: await this.#children(path, real, []) }];
    });
  }

  /** `above` holds the real paths of the folders that led here. */
  async #children(folder: string, real: string, above: readonly string[]): Promise<Item[]> {
    if (above.length > MAX_DEPTH) throw new FileError(`it lies more than ${MAX_DEPTH} folders deep`);
    const entries = await withDescriptors(this.#listing, () => {
      this.#signal?.throwIfAborted();
      return this.#files.list(folder);
    });
    entries.sort((a, b) => (a.name < b.name ? -1 : 1));
    const items = entries.map((entry) => {
      const path = pathIn(folder, entry.name);
      return this.#noting(path, () => this.#child(path, entry, real, [...above, real]));
    });
    return (await Promise.all(items)).flat();
  }

  async #child(path: string, entry: Entry, realParent: string, above: readonly string[]): Promise<Item[]> {
    const { name } = entry;
    if (!isPlainName(name)) throw new FileError('the host sent a name that would lead out of its folder');
    if (notUtf8(name) && !(await ifAllowed(this.#files.lstat(path)))) throw notUtf8(name);
    const isLink = entry.info.kind === 'link';
    const info = isLink ? await ifAllowed(this.#files.stat(path)) : entry.info;
    if (info?.kind === 'file') return [{ path, typed: false, name, info, children: [] }];
    if (info?.kind === 'folder') {
      const real = isLink ? await this.#files.realFolder(path) : pathIn(realParent, name);
      const loops = isLink && above.some((folder) => isInside(folder, real));
      if (!loops) return [{ path, typed: false, name, info, children: await this.#children(path, real, above) }];
    }
    this.skipped++;
    return [];
  }

  async #noting(path: string, visit: () => Promise<Item[]>): Promise<Item[]> {
    try {
      return await visit();
    } catch (error) {
      this.#signal?.throwIfAborted();
      if (codeOf(error) === LOST) throw failure('read', path, error);
      this.failures.push(failure('read', path, error));
      return [];
    }
  }
}

function refuseEqualNames(roots: readonly Item[]): void {
  const paths = new Map<string, string>();
  for (const { name, path } of roots) {
    const other = paths.get(name);
    if (other)
      throw new TransferError(`${shown(other)} and ${shown(path)} would get the same name; copy them one by one`);
    paths.set(name, path);
  }
}

/** Finds everything under the sources. Links are followed, so that only files and folders are ever made. */
export async function walk(
  files: FileSystem,
  sources: readonly Source[],
  options: { recursive: boolean; signal?: AbortSignal },
): Promise<Tree> {
  const state = new Walk(files, options.recursive, options.signal);
  const distinct = new Map(sources.map((source) => [source.path, source]));
  const roots = (await Promise.all([...distinct.values()].map((source) => state.root(source)))).flat();
  refuseEqualNames(roots);
  return { roots, skipped: state.skipped, failures: state.failures };
}
