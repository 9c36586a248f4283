import { createHash } from 'node:crypto';
import pLimit from 'p-limit';
import { digestByReading, readWhole } from './chunks.js';
import { type FileSystem, ifAllowed, type ReadOptions, SMALL_FILE_BYTES } from './file-system.js';
import { localFiles, readSmallFile } from './local-files.js';

// Past this, a file is read again for each host, which the system's own cache makes cheap.
const MOST_KEPT_BYTES = 32 * 2 ** 20;
// As many as Node has threads for.
const hashing = pLimit(4);

/**
 * The local files of one upload, each read and hashed once for all the hosts that are under way together. Nothing is
 * kept between such times, so a host that is resumed later gets the files as they are then.
 */
export class SharedSources {
  readonly #contents = new Map<string, Buffer>();
  readonly #largeContents = new Map<string, Promise<Buffer | undefined>>();
  readonly #digests = new Map<string, Promise<string | undefined>>();
  #keptBytes = 0;
  #users = 0;
  #unused = new AbortController();
  readonly #files: FileSystem = {
    ...localFiles,
    read: (path, options) => this.#chunks(path, options),
    batches: {
      readSmall: async (path, size) => this.#read(path, size),
      digest: (path, size) => {
        const digest = this.#digests.get(path) ?? this.#hash(path, size);
        this.#digests.set(path, digest);
        return digest;
      },
    },
  };

  async use<T>(work: (files: FileSystem) => Promise<T>): Promise<T> {
    this.#users++;
    try {
      return await work(this.#files);
    } finally {
      if (--this.#users === 0) this.#forget();
    }
  }

  #forget(): void {
    this.#contents.clear();
    this.#largeContents.clear();
    this.#digests.clear();
    this.#keptBytes = 0;
    this.#unused.abort();
    this.#unused = new AbortController();
  }

  #read(path: string, size: number): Buffer | undefined {
    const kept = this.#contents.get(path);
    if (kept) return kept;
    const content = readSmallFile(path, size);
    if (content && this.#keptBytes + size <= MOST_KEPT_BYTES) {
      this.#contents.set(path, content);
      this.#keptBytes += size;
    }
    return content;
  }

  async *#chunks(path: string, options: ReadOptions): AsyncGenerator<Buffer> {
    const { start, size, chunkBytes } = options;
    const content = await this.#readLarge(path, size);
    if (!content) return yield* localFiles.read(path, options);
    for (let at = start; at < content.length; at += chunkBytes) yield content.subarray(at, at + chunkBytes);
  }

  /** Undefined where each host must read the file for itself. A host that is alone gains nothing from a kept copy. */
  #readLarge(path: string, size: number): Promise<Buffer | undefined> | undefined {
    const isWorthKeeping = this.#users > 1 && size > SMALL_FILE_BYTES && this.#keptBytes + size <= MOST_KEPT_BYTES;
    if (isWorthKeeping && !this.#largeContents.has(path)) {
      this.#keptBytes += size;
      const { signal } = this.#unused;
      this.#largeContents.set(path, ifAllowed(readWhole(localFiles, path, { size, most: size, signal })));
    }
    return this.#largeContents.get(path);
  }

  async #hash(path: string, size: number): Promise<string | undefined> {
    const content = this.#read(path, size);
    if (content) return createHash('sha256').update(content).digest('hex');
    const { signal } = this.#unused;
    return ifAllowed(hashing(() => digestByReading(localFiles, path, Number.POSITIVE_INFINITY, signal)));
  }
}
