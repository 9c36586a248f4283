import { posix } from 'node:path';
import { causeOf, codeOf } from '../text/errors.js';
import { abortable } from './chunks.js';
import type { CopyContext, Destination } from './copy-context.js';
import {
  FileError,
  type FileSystem,
  failure,
  INCOMPLETE,
  isForbidden,
  isRefusal,
  LOST,
  MISSING,
  TransferError,
} from './file-system.js';
import { CannotInstall, copiedMode, install, OWNER_WRITE, preserveModeAndTimes } from './install.js';
import type { Leftover, PartialFiles } from './partial-files.js';
import { shown } from './paths.js';
import { isWhole, reuseExisting } from './resume.js';
import type { Item } from './walk.js';

const PRIVATE = 0o600;
// Smaller leftovers waste too little to be worth listing the folder for.
const LEFTOVER_SEARCH_BYTES = 2 ** 20;
// Where a file arrives that may be written although its folder may not.
const OTHER_FOLDER = '/tmp';

function isFolderClosed(error: unknown): boolean {
  return !(error instanceof TransferError) && (isForbidden(error) || codeOf(error) === 'EROFS');
}

export function checkIsFileOrMissing({ info }: Destination): void {
  if (info && info.kind !== 'file')
    throw new FileError(info.kind === 'folder' ? 'it is a folder' : 'it is not a regular file');
}

/** A source's content. A failure names the source, so that it is not taken for the destination's. */
export async function* readSource(from: FileSystem, { path, info }: Item, chunkBytes: number): AsyncGenerator<Buffer> {
  try {
    yield* from.read(path, { start: 0, size: info.size, chunkBytes });
  } catch (error) {
    throw failure('read', path, error);
  }
}

/** The copy of one file. */
class FileCopy {
  /** The bytes that have gone so far. */
  length = 0;
  readonly #context: CopyContext;
  readonly #partials: PartialFiles;
  readonly #item: Item;
  readonly #destination: Destination;
  readonly #count: (bytes: number) => void;

  constructor(
    context: CopyContext,
    partials: PartialFiles,
    item: Item,
    destination: Destination,
    count: (bytes: number) => void,
  ) {
    this.#context = context;
    this.#partials = partials;
    this.#item = item;
    this.#destination = destination;
    this.#count = count;
  }

  /** Tries each way in turn, the safest first. */
  async run(leftovers: readonly Leftover[]): Promise<void> {
    const { to } = this.#context;
    const { path, info: old } = this.#destination;
    const refused = await to.refusedRequest?.(posix.dirname(path));
    if (refused) return this.#writeInPlace(`the server allows no ${refused}`);
    try {
      await this.#receive(true, leftovers).catch(async (error: unknown) => {
        if (!old || this.length > 0 || !isFolderClosed(error) || !(await to.canOverwrite(path))) throw error;
        await this.#receive(false, leftovers).catch((later: unknown) =>
          Promise.reject(codeOf(later) === MISSING ? error : later),
        );
      });
    } catch (error) {
      const hasArrived = error instanceof CannotInstall;
      if (!to.writeInPlace || !(hasArrived || (this.length === 0 && isFolderClosed(error)))) throw error;
      await this.#writeInPlace(hasArrived ? 'it could not be replaced' : 'no temporary file could be made', error);
    }
  }

  /** Writes a temporary file, and installs it. */
  #receive(isBeside: boolean, leftovers: readonly Leftover[]): Promise<void> {
    const [context, destination, item] = [this.#context, this.#destination, this.#item];
    const { to, signal } = context;
    // A new file takes the source's mode under the umask from the start. Any other stays private until it is whole.
    const mode = destination.info ? PRIVATE : copiedMode(item.info) | OWNER_WRITE;
    return this.#partials.use(
      destination.path,
      isBeside ? posix.dirname(destination.path) : OTHER_FOLDER,
      async (path) => {
        try {
          signal.throwIfAborted();
          this.#advance(
            context.resume ? await reuseExisting(context, item, { destination, leftovers }, { path, mode }) : 0,
          );
          await to.write(path, this.#chunks(), { start: this.length, size: item.info.size, mode });
          await install(context, { path, length: this.length, source: item.info, isBeside }, destination);
        } catch (error) {
          if (codeOf(error) === INCOMPLETE) {
            throw new FileError(
              `writing it in place failed part of the way; the whole new content is in ${shown(path)}`,
            );
          }
          const worthResuming =
            isBeside && this.length > 0 && (signal.aborted ? context.resume : codeOf(error) === LOST);
          // The first error is the one to report, whatever becomes of the removal.
          if (!worthResuming) await Promise.allSettled([to.remove(path)]);
          throw error;
        }
      },
    );
  }

  /** The last resort, which is what sftp always does. If the file cannot even be opened, `earlier` is the better error. */
  async #writeInPlace(reason: string, earlier?: unknown): Promise<void> {
    const context = this.#context;
    const { info } = this.#item;
    const { path } = this.#destination;
    this.#advance(-this.length);
    const source = this.#chunks();
    // A source that cannot be read must not cost the old file.
    const first = await source.next();
    let isOpened = false;
    async function* chunks(): AsyncGenerator<Buffer> {
      isOpened = true;
      context.onChange?.();
      if (!first.done) yield first.value;
      yield* source;
    }
    try {
      await context.to.writeInPlace?.(path, chunks(), { size: info.size, mode: copiedMode(info) });
    } catch (error) {
      await source.return(undefined);
      if (!isOpened) throw isRefusal(error) ? (earlier ?? error) : error;
      const cause = context.signal.aborted ? 'it was stopped' : causeOf(error);
      const message = `${shown(path)} is left incomplete: ${cause} (it was written in place, since ${reason})`;
      throw new TransferError(message, codeOf(error) === LOST ? LOST : INCOMPLETE);
    }
    context.warn(`written in place and not whole-or-nothing, since ${reason}: ${shown(posix.basename(path))}`);
    await preserveModeAndTimes(context, path, info);
  }

  async *#chunks(): AsyncGenerator<Buffer> {
    const { from, to, signal } = this.#context;
    const { path, info } = this.#item;
    try {
      const source = from.read(path, { start: this.length, size: info.size, chunkBytes: to.chunkBytes });
      for await (const chunk of abortable(source, signal)) {
        this.#advance(chunk.length);
        yield chunk;
      }
    } catch (error) {
      throw failure('read', path, error);
    }
  }

  #advance(bytes: number): void {
    this.length += bytes;
    this.#count(bytes);
  }
}

/**
 * Copies one file, whole or not at all where the host allows that, and gives its length. `count` hears of the bytes as
 * they go.
 */
export async function copyFile(
  context: CopyContext,
  partials: PartialFiles,
  item: Item,
  destination: Destination,
  count: (bytes: number) => void,
): Promise<number> {
  const { size, times } = item.info;
  checkIsFileOrMissing(destination);
  if (context.preserve.times && !times) throw new FileError('the host cannot tell its times; copy it without -p');
  const leftovers = context.resume || size >= LEFTOVER_SEARCH_BYTES ? await partials.leftovers(destination.path) : [];

  if (context.resume && (await isWhole(context, item, destination))) {
    await preserveModeAndTimes(context, destination.path, item.info);
    await partials.removeStale(leftovers);
    count(size);
    return size;
  }
  const copy = new FileCopy(context, partials, item, destination, count);
  await copy.run(leftovers);
  await partials.removeStale(leftovers);
  return copy.length;
}
