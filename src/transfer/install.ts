import { posix } from 'node:path';
import { causeOf, codeOf } from '../text/errors.js';
import type { CopyContext, Destination } from './copy-context.js';
import { FileError, type FileInfo, FULL, ifAllowed, isRefusal, succeeds, UNSUPPORTED } from './file-system.js';
import { shown } from './paths.js';

// A set-user-ID bit means something else under another owner, so it never travels.
export const COPIED_BITS = 0o777;
// With the sticky and set-group-ID bits, which on a folder grant nothing.
const FOLDER_BITS = 0o3777;
export const OWNER_WRITE = 0o200;
export const SET_ID_BITS = 0o6000;

/** A file that has arrived under its temporary name. */
interface Arrival {
  readonly path: string;
  readonly length: number;
  readonly source: FileInfo;
  /** False where the destination's folder cannot be written, so that a rename is not possible. */
  readonly isBeside: boolean;
}

/** The file has arrived, but there is no way to put it in its place. The destination is as it was. */
export class CannotInstall extends FileError {}

/** The bits of a source's mode that a copy may take. */
export function copiedMode({ kind, mode }: FileInfo): number {
  return mode & (kind === 'folder' ? FOLDER_BITS : COPIED_BITS);
}

/** For a step whose refusal must not fail the copy, since the content is in place or soon will be. */
export async function warnIfRefused(
  context: CopyContext,
  what: string,
  path: string,
  step: Promise<void>,
): Promise<void> {
  try {
    await step;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    context.warn(`the ${what} of ${shown(posix.basename(path))} could not be set (${causeOf(error)})`);
  }
}

/** `file` is where the content is now, if that is not yet `path`. */
export async function preserveTimes(
  context: CopyContext,
  path: string,
  { times }: FileInfo,
  file = path,
): Promise<void> {
  if (context.preserve.times && times) await warnIfRefused(context, 'times', path, context.to.setTimes(file, times));
}

export async function preserveModeAndTimes(context: CopyContext, path: string, source: FileInfo): Promise<void> {
  await preserveTimes(context, path, source);
  if (context.preserve.mode) await warnIfRefused(context, 'mode', path, context.to.chmod(path, copiedMode(source)));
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
  /** Gives the cause if the rename is refused. */
  const rename = async (): Promise<string | undefined> => {
    signal.throwIfAborted();
    try {
      await to.rename(arrival.path, path);
      return undefined;
    } catch (error) {
      if (!isRefusal(error) || codeOf(error) === FULL) throw error;
      return causeOf(error);
    }
  };
  // A remote cat cannot tell that its input was cut short.
  const now = await checkWhole();
  if (!old) {
    const mode = preserve.mode ? copiedMode(source) : now.mode & (source.mode | ~OWNER_WRITE);
    await preserveTimes(context, path, source, arrival.path);
    if (mode !== now.mode) await warnIfRefused(context, 'mode', path, to.chmod(arrival.path, mode));
    const refusal = await rename();
    if (refusal !== undefined) throw new CannotInstall(refusal);
    return;
  }

  const overwrite = async (): Promise<boolean> => {
    if (!(await to.canOverwrite(path))) return false;
    signal.throwIfAborted();
    try {
      await to.overwrite(arrival.path, path, length);
    } catch (error) {
      if (codeOf(error) === UNSUPPORTED) return false;
      throw error;
    }
    await ifAllowed(to.remove(arrival.path));
    await preserveTimes(context, path, source);
    const mode = preserve.mode ? copiedMode(source) : old.mode;
    // A write clears the set-ID bits.
    if (mode !== old.mode || old.mode & SET_ID_BITS) await warnIfRefused(context, 'mode', path, to.chmod(path, mode));
    return true;
  };
  const sameOwner = now.uid === old.uid && now.gid === old.gid;
  if (!arrival.isBeside || !(sameOwner || (await succeeds(to.chown(arrival.path, old.uid, old.gid))))) {
    if (await overwrite()) return;
    throw new CannotInstall(
      'permission denied: it cannot be written, and a new file would have another owner or group',
    );
  }

  const { copied, links } = await to.copyAttributes(path, arrival.path);
  // Some versions of cp empty the file while they copy its attributes.
  const prepared = await checkWhole();
  if (!copied && (await overwrite())) return;
  const mode = preserve.mode ? copiedMode(source) : old.mode;
  if (mode !== prepared.mode && !(await succeeds(to.chmod(arrival.path, mode)))) {
    if (await overwrite()) return;
    throw new CannotInstall('it cannot be written, and a new file cannot be given its mode');
  }
  await preserveTimes(context, path, source, arrival.path);
  const refusal = await rename();
  if (refusal !== undefined) {
    if (await overwrite()) return;
    throw new CannotInstall(`${refusal}; it can be neither replaced nor written, like an immutable or mounted file`);
  }
  const name = shown(posix.basename(path));
  if (!copied) context.warn(`any ACL or extended attributes of ${name} are not kept`);
  if (links > 1) context.warn(`other hard links to ${name} keep the old content`);
}
