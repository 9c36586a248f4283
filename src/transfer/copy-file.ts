import { codeOf } from '../text/errors.js';
import { abortable } from './chunks.js';
import { type CopyJob, findDestination } from './copy-job.js';
import { FileError, type FileInfo, type FileSystem, failure, LOST, succeeds } from './file-system.js';
import type { PartialFiles } from './partial-files.js';
import { isWhole, reuseExisting } from './resume.js';
import type { Item } from './walk.js';

// A set-user-ID bit means something else under another owner, so it never travels.
const COPIED_BITS = 0o777;
const OWNER_WRITE = 0o200;
const PRIVATE = 0o600;
const SET_UID = 0o4000;
const SET_GID = 0o2000;
// Smaller leftovers waste too little to be worth listing the folder for.
const LEFTOVER_SEARCH_BYTES = 2 ** 20;

/** Gives `path` the old file's owner and group where permitted, and returns the mode that it can safely inherit. */
async function inherit(files: FileSystem, path: string, now: FileInfo, old: FileInfo): Promise<number> {
  if (now.uid === old.uid && now.gid === old.gid) return old.mode;
  if (await succeeds(files.chown(path, old.uid, old.gid))) return old.mode;
  const keptGroup = now.gid === old.gid || (await succeeds(files.chown(path, now.uid, old.gid)));
  return old.mode & ~(now.uid === old.uid ? 0 : SET_UID) & ~(keptGroup ? 0 : SET_GID);
}

export async function copyTimes(files: FileSystem, path: string, source: FileInfo): Promise<void> {
  if (!source.times) throw new FileError('the host has no stat command to tell its times; copy it without -p');
  await files.setTimes(path, source.times);
}

/** Checks that a temporary file is whole, since a remote cat cannot tell, and gives it its owner, mode and times. */
async function finish(job: CopyJob, item: Item, path: string, length: number, old?: FileInfo): Promise<void> {
  const { to, preserve } = job;
  const now = await to.lstat(path);
  if (now?.size !== length) throw new FileError(`${now?.size ?? 0} bytes arrived of ${length}`);
  if (preserve) await copyTimes(to, path, item.info);
  const kept = old ? await inherit(to, path, now, old) : now.mode & (item.info.mode | ~OWNER_WRITE);
  const mode = preserve ? item.info.mode & COPIED_BITS : kept;
  if (mode !== now.mode) await to.chmod(path, mode);
}

/** Copies one file, whole or not at all, and gives its length. `count` hears of the bytes as they go. */
export async function copyFile(
  job: CopyJob,
  partials: PartialFiles,
  item: Item,
  target: string,
  count: (bytes: number) => void,
): Promise<number> {
  const { from, to, signal } = job;
  const { size } = item.info;
  const destination = await findDestination(job, item, target);
  const old = destination.info;
  if (old && old.kind !== 'file')
    throw new FileError(old.kind === 'folder' ? 'it is a folder' : 'it is not a regular file');
  const leftovers = job.resume || size >= LEFTOVER_SEARCH_BYTES ? await partials.leftovers(destination.path) : [];

  if (job.resume && (await isWhole(job, item, destination))) {
    if (job.preserve) {
      await copyTimes(to, destination.path, item.info);
      await to.chmod(destination.path, item.info.mode & COPIED_BITS);
    }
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
  const mode = old || job.preserve ? PRIVATE : (item.info.mode & COPIED_BITS) | OWNER_WRITE;
  await partials.use(destination.path, async (path) => {
    try {
      signal.throwIfAborted();
      if (job.resume) length = await reuseExisting(job, item, { destination, leftovers }, { path, mode });
      count(length);
      await to.write(path, chunks(), { start: length, size, mode });
      await finish(job, item, path, length, old);
      signal.throwIfAborted();
      await to.rename(path, destination.path);
    } catch (error) {
      const worthResuming = length > 0 && (signal.aborted ? job.resume : codeOf(error) === LOST);
      // The first error is the one to report, whatever becomes of the removal.
      if (!worthResuming) await Promise.allSettled([to.remove(path)]);
      throw error;
    }
  });
  await partials.removeStale(leftovers);
  return length;
}
