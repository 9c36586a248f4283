import { setMaxListeners } from 'node:events';
import pLimit from 'p-limit';
import { type CopyContext, findDestination } from './copy-context.js';
import { copyFile } from './copy-file.js';
import { FileError, FULL, failure, ifAllowed, LOST, TransferError, withDescriptors } from './file-system.js';
import { copyTimes } from './install.js';
import { PartialFiles } from './partial-files.js';
import { pathIn } from './paths.js';
import { flatten, type Item, type Tree } from './walk.js';

// Files under way at once hide each other's round trips.
const FILES_AT_ONCE = 64;
// With the sticky and set-group-ID bits, which on a folder grant nothing.
const FOLDER_BITS = 0o3777;
const OWNER_ALL = 0o700;

export interface Copied {
  readonly files: number;
  readonly bytes: number;
  readonly skipped: number;
}

class TreeCopy {
  files = 0;
  bytes = 0;
  readonly failures: TransferError[] = [];
  readonly #limit = pLimit(FILES_AT_ONCE);
  readonly #context: CopyContext;
  readonly #partials: PartialFiles;
  readonly #total: number;
  #moved = 0;
  /** A failure that every later file would only repeat. */
  fatal: TransferError | undefined;

  constructor(context: CopyContext, tree: Tree) {
    this.#context = context;
    this.#partials = new PartialFiles(context.to, context.host);
    this.#total = flatten(tree.roots).reduce((sum, { info }) => sum + (info.kind === 'file' ? info.size : 0), 0);
    this.#count(0);
  }

  async copy(item: Item, target: string): Promise<void> {
    const context = this.#context;
    if (item.info.kind === 'file') {
      let moved = 0;
      const count = (bytes: number): void => {
        moved += bytes;
        this.#count(bytes);
      };
      const work = async (): Promise<void> => {
        const length = await copyFile(context, this.#partials, item, target, count);
        this.bytes += length;
        this.files++;
      };
      await this.#step(target, work, () => moved === 0);
      return;
    }
    if (!(await this.#step(target, () => this.#ensureFolder(item, target)))) return;
    await Promise.all(item.children.map((child) => this.copy(child, pathIn(target, child.name))));
    if (!context.preserve) return;
    await this.#step(target, async () => {
      await copyTimes(context.to, target, item.info);
      await context.to.chmod(target, item.info.mode & FOLDER_BITS);
    });
  }

  async #ensureFolder(item: Item, target: string): Promise<void> {
    const { to } = this.#context;
    const { path, info } = await findDestination(this.#context, item, target);
    if (info?.kind === 'folder') return;
    if (info) throw new FileError('it is not a folder');
    try {
      await to.makeFolder(path, (item.info.mode & 0o777) | OWNER_ALL);
    } catch (error) {
      // A host that shares the disk may have been quicker.
      if ((await ifAllowed(to.lstat(path)))?.kind !== 'folder') throw error;
    }
  }

  /** Runs `work` in its turn, notes its failure, and says whether it was done. */
  async #step(target: string, work: () => Promise<void>, mayRepeat?: () => boolean): Promise<boolean> {
    const tryOnce = async (): Promise<boolean> => {
      if (this.fatal || this.#context.signal.aborted) return false;
      try {
        await work();
        return true;
      } catch (error) {
        const noted = failure('write', target, error);
        if (noted.code === LOST || noted.code === FULL) this.fatal ??= noted;
        throw noted;
      }
    };
    return withDescriptors(this.#limit, tryOnce, mayRepeat).catch((error: unknown) => {
      this.failures.push(failure('write', target, error));
      return false;
    });
  }

  #count(bytes: number): void {
    this.#moved += bytes;
    if (!this.#context.signal.aborted)
      this.#context.onProgress({ bytes: this.#moved, total: Math.max(this.#total, this.#moved) });
  }
}

/** One error for all of them, the same on every host that had the same ones. */
export function firstFailure(failures: readonly TransferError[]): TransferError | undefined {
  const [first, ...rest] = failures.toSorted((a, b) => (a.message < b.message ? -1 : 1));
  return first && rest.length > 0 ? new TransferError(`${first.message} (and ${rest.length} more)`, first.code) : first;
}

/** Copies each root to its target. A file that fails stops no other, and is reported at the end. */
export async function copyTree(context: CopyContext, tree: Tree, targetOf: (root: Item) => string): Promise<Copied> {
  // Every file under way listens, which is more than Node takes without a warning.
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const abort = (): void => stop.abort(context.signal.reason);
  context.signal.throwIfAborted();
  const copy = new TreeCopy({ ...context, signal: stop.signal }, tree);
  context.signal.addEventListener('abort', abort);
  try {
    await Promise.all(tree.roots.map((root) => copy.copy(root, targetOf(root))));
  } finally {
    context.signal.removeEventListener('abort', abort);
  }
  context.signal.throwIfAborted();
  const error = copy.fatal ?? firstFailure([...tree.failures, ...copy.failures]);
  if (error) throw error;
  return { files: copy.files, bytes: copy.bytes, skipped: tree.skipped };
}

/** Copies as `cp` does: into `destination` if that is a folder, or else, for a single source, under that name. */
export async function copyTo(context: CopyContext, tree: Tree, destination: string): Promise<Copied> {
  const fail = (error: unknown): never => {
    throw failure('write', destination, error);
  };
  const info = await context.to.stat(destination).catch(fail);
  if (info?.kind === 'folder') return copyTree(context, tree, ({ name }) => pathIn(destination, name));
  const needsFolder = tree.roots.length > 1 || (destination.endsWith('/') && tree.roots[0]?.info.kind === 'file');
  if (needsFolder) fail(new FileError(info ? 'it is not a folder' : 'no such directory'));
  return copyTree(context, tree, () => destination.replace(/(?<=[^/])\/+$/, ''));
}
