import { createHash } from 'node:crypto';
import pLimit from 'p-limit';
import { digestByReading } from './chunks.js';
import { type FileSystem, ifAllowed } from './file-system.js';
import { localFiles, readSmallFile } from './local-files.js';

// Past this, a small file is read again for each host, which the system's own cache makes cheap.
const MOST_KEPT_BYTES = 32 * 2 ** 20;
// As many as Node has threads for.
const hashing = pLimit(4);

/**
 * The local files of one upload, each read and hashed once for all the hosts that are under way together. Nothing is
 * kept between such times, so a host that is resumed later gets the files as they are then.
 */
export class SharedSources {
  readonly #contents = new Map<string, Buffer>();
  readonly #digests = new Map<string, Promise<string | undefined>>();
  #keptBytes = 0;
  #users = 0;
  #unused = new AbortController();
  readonly #files: FileSystem = {
    ...localFiles,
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

  async #hash(path: string, size: number): Promise<string | undefined> {
    const content = this.#read(path, size);
    if (content) return createHash('sha256').update(content).digest('hex');
    const { signal } = this.#unused;
    return ifAllowed(hashing(() => digestByReading(localFiles, path, Number.POSITIVE_INFINITY, signal)));
  }
}
