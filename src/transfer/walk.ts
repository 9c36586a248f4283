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

/** Something to copy. It is a file or a folder, unless links are kept. */
export interface Item extends Source {
  readonly name: string;
  readonly info: FileInfo;
  /** Set for a link that is kept as a link. */
  readonly linkTarget?: string;
  readonly children: readonly Item[];
}

export interface Tree {
  readonly roots: readonly Item[];
  /** Devices, FIFOs, sockets, and links that lead nowhere or in a circle. */
  readonly skipped: number;
  /** What could not be read, and so is not in the tree. */
  readonly failures: readonly TransferError[];
}

export interface WalkOptions {
  readonly recursive: boolean;
  /** Links are not followed. Special files are then in the tree too, so that their names are known. */
  readonly keepsLinks?: boolean;
  readonly signal?: AbortSignal;
}

export function* flatten(items: readonly Item[]): Generator<Item> {
  for (const item of items) {
    yield item;
    if (item.children.length > 0) yield* flatten(item.children);
  }
}

class Walk {
  skipped = 0;
  readonly failures: TransferError[] = [];
  readonly #listing = pLimit(LISTINGS_AT_ONCE);
  readonly #files: FileSystem;
  readonly #recursive: boolean;
  readonly #keepsLinks: boolean;
  readonly #signal: AbortSignal | undefined;

  constructor(files: FileSystem, { recursive, keepsLinks = false, signal }: WalkOptions) {
    this.#keepsLinks = keepsLinks;
    this.#files = files;
    this.#recursive = recursive;
    this.#signal = signal;
  }

  root({ path, typed }: Source): Promise<Item[]> {
    return this.#noting(path, async () => {
      const info = await (this.#keepsLinks ? this.#files.lstat(path) : this.#files.stat(path));
      if (info?.kind === 'link') return [await this.#link({ path, typed }, info)];
      const code = typed ? undefined : UNUSABLE;
      if (!info) throw typed ? noSuchFile() : new FileError('it is a broken link', code);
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
    this.#signal?.throwIfAborted();
    const entries =
      (await this.#files.batches.list?.(folder)) ??
      (await withDescriptors(this.#listing, () => {
        this.#signal?.throwIfAborted();
        return this.#files.list(folder);
      }));
    entries.sort((a, b) => (a.name < b.name ? -1 : 1));
    const chain = [...above, real];
    const items = entries.map((entry) => {
      const path = pathIn(folder, entry.name);
      return this.#noting(path, () => this.#child(path, entry, real, chain));
    });
    return (await Promise.all(items)).flat();
  }

  async #child(path: string, entry: Entry, realParent: string, above: readonly string[]): Promise<Item[]> {
    const { name } = entry;
    if (!isPlainName(name)) throw new FileError('the host sent a name that would lead out of its folder');
    const isLink = entry.info.kind === 'link';
    if (isLink && this.#keepsLinks) return [await this.#link({ path, typed: false }, entry.info)];
    const info = isLink ? await ifAllowed(this.#files.stat(path)) : entry.info;
    if (info?.kind === 'file') return [{ path, typed: false, name, info, children: [] }];
    if (info?.kind === 'folder') {
      const real = isLink ? await this.#files.realFolder(path) : pathIn(realParent, name);
      const loops = isLink && above.some((folder) => isInside(folder, real));
      if (!loops) return [{ path, typed: false, name, info, children: await this.#children(path, real, above) }];
    }
    this.skipped++;
    return this.#keepsLinks ? [{ path, typed: false, name, info: entry.info, children: [] }] : [];
  }

  async #link(source: Source, info: FileInfo): Promise<Item> {
    return {
      ...source,
      name: nameOf(source.path),
      info,
      linkTarget: await this.#files.readLink(source.path),
      children: [],
    };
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

export function refuseEqualNames(roots: readonly Item[]): void {
  const paths = new Map<string, string>();
  for (const { name, path } of roots) {
    const other = paths.get(name);
    if (other)
      throw new TransferError(`${shown(other)} and ${shown(path)} would get the same name; copy them one by one`);
    paths.set(name, path);
  }
}

/** Finds everything under the sources. By default links are followed, so that only files and folders are ever made. */
export async function walk(files: FileSystem, sources: readonly Source[], options: WalkOptions): Promise<Tree> {
  const state = new Walk(files, options);
  const distinct = new Map(sources.map((source) => [source.path, source]));
  const roots = (await Promise.all([...distinct.values()].map((source) => state.root(source)))).flat();
  refuseEqualNames(roots);
  return { roots, skipped: state.skipped, failures: state.failures };
}
