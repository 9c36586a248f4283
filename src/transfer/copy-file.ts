import { posix } from 'node:path';
import { codeOf } from '../text/errors.js';
import { abortable } from './chunks.js';
import { type CopyContext, findDestination } from './copy-context.js';
import { FileError, failure, INCOMPLETE, LOST, MISSING, TransferError } from './file-system.js';
import { COPIED_BITS, copyModeAndTimes, install, OWNER_WRITE } from './install.js';
import type { PartialFiles } from './partial-files.js';
import { shown } from './paths.js';
import { isWhole, reuseExisting } from './resume.js';
import type { Item } from './walk.js';

const PRIVATE = 0o600;
// Smaller leftovers waste too little to be worth listing the folder for.
const LEFTOVER_SEARCH_BYTES = 2 ** 20;
// Where a file arrives that may be written although its folder may not.
const OTHER_FOLDER = '/tmp';

function isFolderClosed(error: unknown): boolean {
  return !(error instanceof TransferError) && (codeOf(error) === 'EACCES' || codeOf(error) === 'EROFS');
}

/** Copies one file, whole or not at all, and gives its length. `count` hears of the bytes as they go. */
export async function copyFile(
  context: CopyContext,
  partials: PartialFiles,
  item: Item,
  target: string,
  count: (bytes: number) => void,
): Promise<number> {
  const { from, to, signal } = context;
  const { size } = item.info;
  const destination = await findDestination(context, item, target);
  const old = destination.info;
  if (old && old.kind !== 'file')
    throw new FileError(old.kind === 'folder' ? 'it is a folder' : 'it is not a regular file');
  const leftovers = context.resume || size >= LEFTOVER_SEARCH_BYTES ? await partials.leftovers(destination.path) : [];

  if (context.resume && (await isWhole(context, item, destination))) {
    if (context.preserve) await copyModeAndTimes(to, destination.path, item.info);
    await partials.removeStale(leftovers);
    count(size);
    return size;
  }

  let length = 0;
  async function* chunks(): AsyncGenerator<Buffer> {
    try {
      const source = from.read(item.path, { start: length, size, chunkBytes: to.chunkBytes });
      for await (const chunk of abortable(source, signal)) {
        length += chunk.length;
        count(chunk.length);
        yield chunk;
      }
    } catch (error) {
      throw failure('read', item.path, error);
    }
  }

  // A new file takes the source's mode under the umask from the start. Any other stays private until it is whole.
  const mode = old || context.preserve ? PRIVATE : (item.info.mode & COPIED_BITS) | OWNER_WRITE;
  const receive = (isBeside: boolean): Promise<void> =>
    partials.use(destination.path, isBeside ? posix.dirname(destination.path) : OTHER_FOLDER, async (path) => {
      try {
        signal.throwIfAborted();
        if (context.resume) length = await reuseExisting(context, item, { destination, leftovers }, { path, mode });
        count(length);
        await to.write(path, chunks(), { start: length, size, mode });
        await install(context, { path, length, source: item.info, isBeside }, destination);
      } catch (error) {
        if (codeOf(error) === INCOMPLETE) {
          throw new FileError(`writing it in place failed part of the way; the whole new content is in ${shown(path)}`);
        }
        const worthResuming = isBeside && length > 0 && (signal.aborted ? context.resume : codeOf(error) === LOST);
        // The first error is the one to report, whatever becomes of the removal.
        if (!worthResuming) await Promise.allSettled([to.remove(path)]);
        throw error;
      }
    });
  try {
    await receive(true);
  } catch (error) {
    if (!old || length > 0 || !isFolderClosed(error) || !(await to.canOverwrite(destination.path))) throw error;
    await receive(false).catch((later: unknown) => Promise.reject(codeOf(later) === MISSING ? error : later));
  }
  await partials.removeStale(leftovers);
  return length;
}
