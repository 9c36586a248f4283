import { posix } from 'node:path';
import { causeOf } from '../text/errors.js';
import type { CopyContext, Destination } from './copy-context.js';
import { FileError, type FileInfo, type FileSystem, ifAllowed, isRefusal, succeeds } from './file-system.js';
import { shown } from './paths.js';

// A set-user-ID bit means something else under another owner, so it never travels.
export const COPIED_BITS = 0o777;
export const OWNER_WRITE = 0o200;
const SET_ID_BITS = 0o6000;

/** A file that has arrived under its temporary name. */
interface Arrival {
  readonly path: string;
  readonly length: number;
  readonly source: FileInfo;
  /** False where the destination's folder cannot be written, so that a rename is not possible. */
  readonly isBeside: boolean;
}

export async function copyTimes(files: FileSystem, path: string, source: FileInfo): Promise<void> {
  if (!source.times) throw new FileError('the host has no stat command to tell its times; copy it without -p');
  await files.setTimes(path, source.times);
}

/** What `-p` keeps of a file. */
export async function copyModeAndTimes(files: FileSystem, path: string, source: FileInfo): Promise<void> {
  await copyTimes(files, path, source);
  await files.chmod(path, source.mode & COPIED_BITS);
}

/**
 * Puts a whole file in its place. A rename does that in one step, but makes another file of it. So where the old file's
 * owner or ACL would be lost, or the rename is refused, the content is copied into the old file on its own machine.
 */
export async function install(context: CopyContext, arrival: Arrival, { path, info: old }: Destination): Promise<void> {
  const { to, preserve, signal } = context;
  const { source, length } = arrival;
  const checkWhole = async (): Promise<FileInfo> => {
    const info = await to.lstat(arrival.path);
    if (info?.size !== length) throw new FileError(`${info?.size ?? 0} bytes arrived of ${length}`);
    return info;
  };
  const setMode = async (present: FileInfo, mode: number): Promise<void> => {
    if (preserve) await copyModeAndTimes(to, arrival.path, source);
    else if (mode !== present.mode) await to.chmod(arrival.path, mode);
  };
  const rename = (): Promise<void> => {
    signal.throwIfAborted();
    return to.rename(arrival.path, path);
  };
  // A remote cat cannot tell that its input was cut short.
  const now = await checkWhole();
  if (!old) return setMode(now, now.mode & (source.mode | ~OWNER_WRITE)).then(rename);

  const overwrite = async (): Promise<boolean> => {
    if (!(await to.canOverwrite(path))) return false;
    signal.throwIfAborted();
    await to.overwrite(arrival.path, path, length);
    await ifAllowed(to.remove(arrival.path));
    if (preserve) await copyModeAndTimes(to, path, source);
    // A write clears these bits.
    else if (old.mode & SET_ID_BITS) await to.chmod(path, old.mode);
    return true;
  };
  const sameOwner = now.uid === old.uid && now.gid === old.gid;
  if (!arrival.isBeside || !(sameOwner || (await succeeds(to.chown(arrival.path, old.uid, old.gid))))) {
    if (await overwrite()) return;
    throw new FileError('permission denied: it cannot be written, and a new file would have another owner or group');
  }

  const { copied, links } = await to.copyAttributes(path, arrival.path);
  // Some versions of cp empty the file while they copy its attributes.
  const prepared = await checkWhole();
  if (!copied && (await overwrite())) return;
  await setMode(prepared, old.mode);
  try {
    await rename();
  } catch (error) {
    if (!isRefusal(error)) throw error;
    if (await overwrite()) return;
    throw new FileError(`${causeOf(error)}; it can be neither replaced nor written, like an immutable or mounted file`);
  }
  const name = shown(posix.basename(path));
  if (!copied) context.warn(`any ACL or extended attributes of ${name} are not kept`);
  if (links > 1) context.warn(`other hard links to ${name} keep the old content`);
}
