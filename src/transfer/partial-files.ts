import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import { type Entry, type FileInfo, type FileSystem, ifAllowed } from './file-system.js';
import { isPlainName, pathIn, shortHash, stemOf } from './paths.js';

const SUFFIX = '.hive-part';
const TEMPORARY_NAME = /^\..*\.([0-9a-f]{8})-[0-9a-f]{12,}\.hive-part$/s;

/** The names that this process is writing now, which are nobody's leftovers. */
const inUse = new Set<string>();

export interface Leftover {
  readonly path: string;
  readonly info: FileInfo;
}

/**
 * The temporary files of one host's transfer: `.NAME.HOST-RANDOM.hive-part`, beside the destination. The random part
 * keeps writers apart, and the host's tag keeps hosts that share a disk from taking each other's files as leftovers.
 */
export class PartialFiles {
  readonly #files: FileSystem;
  readonly #tag: string;
  readonly #random = randomBytes(6).toString('hex');
  #names = 0;
  readonly #listings = new Map<string, Promise<Entry[] | undefined>>();

  constructor(files: FileSystem, host: string) {
    this.#files = files;
    this.#tag = shortHash(host, 8);
  }

  /** Calls `work` with a new temporary path for `destination`, in `folder`. */
  async use<T>(destination: string, folder: string, work: (path: string) => Promise<T>): Promise<T> {
    const name = `${this.#prefix(destination)}${randomBytes(6).toString('hex')}${SUFFIX}`;
    inUse.add(name);
    try {
      return await work(pathIn(folder, name));
    } finally {
      inUse.delete(name);
    }
  }

  /** An unused name for something that lasts only as long as one command on the host. */
  newName(): string {
    return `.batch.${this.#tag}-${this.#random}${(this.#names++).toString(16)}${SUFFIX}`;
  }

  /** Whether this may be the temporary file of a transfer under way: one of this process, or of a host that shares the disk. */
  mayBeInUse(name: string): boolean {
    const [, tag] = TEMPORARY_NAME.exec(name) ?? [];
    return tag !== undefined && (tag !== this.#tag || inUse.has(name) || name.includes(this.#random));
  }

  /** What broken transfers to `destination` have left. */
  async leftovers(destination: string): Promise<Leftover[]> {
    const folder = posix.dirname(destination);
    const listing = this.#listings.get(folder) ?? ifAllowed(this.#files.list(folder, SUFFIX));
    this.#listings.set(folder, listing);
    const prefix = this.#prefix(destination);
    return ((await listing) ?? [])
      .filter(
        ({ name, info }) => name.startsWith(prefix) && isPlainName(name) && info.kind === 'file' && !inUse.has(name),
      )
      .map(({ name, info }) => ({ path: pathIn(folder, name), info }));
  }

  /** Removes leftovers, but not one that has changed since it was listed: another process is writing that. */
  async removeStale(leftovers: readonly Leftover[]): Promise<void> {
    for (const { path, info } of leftovers) {
      const now = await ifAllowed(this.#files.lstat(path));
      if (now?.size === info.size && now.times?.mtime === info.times?.mtime) await ifAllowed(this.#files.remove(path));
    }
  }

  #prefix(destination: string): string {
    return `.${stemOf(posix.basename(destination))}.${this.#tag}-`;
  }
}
