import { setMaxListeners } from 'node:events';
import pLimit from 'p-limit';
import { unlessAborted } from '../time/waits.js';
import { BATCH_FILES } from './batcher.js';
import { ByteBudget } from './byte-budget.js';
import type { CopyContext, Destination } from './copy-context.js';
import { checkIsFileOrMissing, copyFile } from './copy-file.js';
import {
  type FileInfo,
  FULL,
  failure,
  firstFailure,
  INCOMPLETE,
  ifAllowed,
  LOST,
  type NewMode,
  SMALL_FILE_BYTES,
  type TransferError,
  withDescriptors,
} from './file-system.js';
import { copiedMode, preserveTimes } from './install.js';
import { PartialFiles } from './partial-files.js';
import { pathIn } from './paths.js';
import { flatten, type Item, type Tree } from './walk.js';

// Files that are copied one by one hide each other's round trips. Each holds a descriptor on the host.
const OPEN_FILES = 64;
export const OWNER_ALL = 0o700;

/** An item, and where it goes. */
export interface Place {
  readonly item: Item;
  readonly path: string;
  /** Set where there is no need to ask what is at the path, as in a folder that has just been made. */
  readonly known?: Destination;
}

export interface EnteredFolder {
  readonly isNew: boolean;
  /** Is called once everything in the folder is done. */
  leave?(): Promise<void>;
}

/** What a transfer does with each item. A folder that fails is not entered. */
export interface Visitor {
  folder(place: Place): Promise<EnteredFolder>;
  other(place: Place): Promise<void>;
}

/** Unlike `Promise.all`, it holds nothing for the items whose turn has not come. `work` must not reject. */
export async function forEach<T>(items: Iterable<T>, work: (item: T) => Promise<unknown>): Promise<void> {
  const iterator = items[Symbol.iterator]();
  const workFrom = async (first: T): Promise<void> => {
    await work(first);
    for (let next = iterator.next(); !next.done; next = iterator.next()) await work(next.value);
  };
  const workers: Promise<void>[] = [];
  while (workers.length < BATCH_FILES) {
    const next = iterator.next();
    if (next.done) break;
    workers.push(workFrom(next.value));
  }
  await Promise.all(workers);
}

function* placesIn(folders: Iterable<Place & EnteredFolder>, areFolders: boolean): Generator<Place> {
  for (const { item, path: folder, isNew } of folders) {
    for (const child of item.children) {
      if ((child.info.kind === 'folder') !== areFolders) continue;
      const path = pathIn(folder, child.name);
      yield { item: child, path, known: isNew ? { path, info: undefined } : undefined };
    }
  }
}

/** One host's pass over a tree. A file that fails stops no other, and is reported at the end. */
export class TreeRun {
  readonly context: CopyContext;
  readonly partials: PartialFiles;
  readonly #tree: Tree;
  readonly #outerSignal: AbortSignal;
  readonly #stop = new AbortController();
  readonly #openFiles = pLimit(OPEN_FILES);
  readonly #smallFiles = new ByteBudget();
  readonly #failures: TransferError[] = [];
  /** A failure that every later file would only repeat. */
  #fatal: TransferError | undefined;
  #total = 0;
  #moved = 0;

  constructor(context: CopyContext, tree: Tree) {
    // Every file under way listens, which is more than Node takes without a warning.
    setMaxListeners(0, this.#stop.signal);
    this.#outerSignal = context.signal;
    this.context = { ...context, signal: this.#stop.signal };
    this.partials = new PartialFiles(context.to, context.host);
    this.#tree = tree;
    for (const { info } of flatten(tree.roots)) if (info.kind === 'file') this.#total += info.size;
  }

  /** Folders come first, a level at a time, and then all else. So requests of one kind are made together. */
  async visit(roots: readonly Place[], visitor: Visitor): Promise<void> {
    const signal = this.#outerSignal;
    const abort = (): void => this.#stop.abort(signal.reason);
    signal.throwIfAborted();
    this.count(0);
    signal.addEventListener('abort', abort);
    try {
      const levels: (Place & EnteredFolder)[][] = [];
      for (let places = roots.filter(({ item }) => item.info.kind === 'folder'); places.length > 0; ) {
        const level: (Place & EnteredFolder)[] = [];
        await forEach(places, (place) =>
          this.step('write', place.path, async () => void level.push({ ...place, ...(await visitor.folder(place)) })),
        );
        levels.push(level);
        places = [...placesIn(level, true)];
      }
      const others = function* (): Generator<Place> {
        yield* roots.filter(({ item }) => item.info.kind !== 'folder');
        yield* placesIn(levels.flat(), false);
      };
      await forEach(others(), (place) => this.step('write', place.path, () => visitor.other(place)));
      for (const level of levels.reverse()) {
        await forEach(level, async ({ path, leave }) => leave && this.step('write', path, leave));
      }
    } finally {
      signal.removeEventListener('abort', abort);
    }
    if (this.#fatal?.code !== INCOMPLETE) signal.throwIfAborted();
    const error = this.#fatal ?? firstFailure([...this.#tree.failures, ...this.#failures]);
    if (error) throw error;
  }

  /** Runs `work` unless the transfer has ended, notes its failure, and says whether it was done. */
  async step(action: string, path: string, work: () => Promise<void>): Promise<boolean> {
    if (this.#fatal || this.context.signal.aborted) return false;
    try {
      await work();
      return true;
    } catch (error) {
      const noted = failure(action, path, error);
      if (noted.code === INCOMPLETE) this.#fatal = noted;
      else if (noted.code === LOST || noted.code === FULL) this.#fatal ??= noted;
      this.#failures.push(noted);
      return false;
    }
  }

  /** For work that opens a file or a folder. */
  withDescriptor<T>(work: () => Promise<T>, mayRepeat?: () => boolean): Promise<T> {
    const unlessEnded = (): Promise<T> => {
      this.context.signal.throwIfAborted();
      return this.#fatal ? Promise.reject(this.#fatal) : work();
    };
    return withDescriptors(this.#openFiles, unlessEnded, mayRepeat);
  }

  /** False if a host that shares the disk has been quicker. */
  async makeFolder(path: string, mode: NewMode): Promise<boolean> {
    const { to, onChange } = this.context;
    if (!(await to.batches.makeFolder?.(path, mode))) {
      const isNew = await to.makeFolder(path, mode.bits & 0o777).then(
        () => true,
        async (error: unknown) =>
          (await ifAllowed(to.lstat(path)))?.kind === 'folder' ? false : Promise.reject(error),
      );
      if (mode.isExact) await this.setMode(path, mode.bits);
      if (!isNew) return false;
    }
    onChange?.();
    return true;
  }

  async setMode(path: string, mode: number): Promise<void> {
    const { to } = this.context;
    if (await to.batches.chmod?.(path, mode)) return;
    await to.chmod(path, mode).catch((error: unknown) => Promise.reject(failure('set the mode of', path, error)));
  }

  /** Gives the file's length. */
  async copyFile(item: Item, destination: Destination): Promise<number> {
    checkIsFileOrMissing(destination);
    let length = item.info.size;
    if (!(await this.#copyInBatch(item, destination))) {
      let moved = 0;
      const count = (bytes: number): void => {
        moved += bytes;
        this.count(bytes);
      };
      length = await this.withDescriptor(
        () => copyFile(this.context, this.partials, item, destination, count),
        () => moved === 0,
      );
    }
    this.context.onChange?.();
    return length;
  }

  /** Adds to the progress. */
  count(bytes: number): void {
    this.#moved += bytes;
    if (!this.context.signal.aborted)
      this.context.onProgress({ bytes: this.#moved, total: Math.max(this.#total, this.#moved) });
  }

  #fitsBatch({ size, times }: FileInfo): boolean {
    const { from, to, resume, preserve } = this.context;
    const canBatch = from.batches.readSmall !== undefined && to.batches.installSmall !== undefined;
    return canBatch && size <= SMALL_FILE_BYTES && !resume && (times !== undefined || !preserve.times);
  }

  /** False where the file must be copied by itself. */
  async #copyInBatch({ path: source, info }: Item, { path, info: old }: Destination): Promise<boolean> {
    const { from, to, preserve, signal } = this.context;
    if (!this.#fitsBatch(info)) return false;
    await this.#smallFiles.take(info.size);
    try {
      signal.throwIfAborted();
      const content = await unlessAborted(Promise.resolve(from.batches.readSmall?.(source, info.size)), signal);
      if (!content) return false;
      const mode = { bits: copiedMode(info), isExact: preserve.mode };
      const file = { path, content, mode, replaces: old !== undefined, temporaryName: this.partials.newName(), signal };
      if (!(await to.batches.installSmall?.(file))) return false;
    } finally {
      this.#smallFiles.give(info.size);
    }
    this.count(info.size);
    await preserveTimes(this.context, path, info);
    return true;
  }
}
