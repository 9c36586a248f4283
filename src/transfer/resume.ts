import { unlessAborted } from '../time/waits.js';
import type { CopyContext, Destination } from './copy-context.js';
import { ifAllowed, succeeds } from './file-system.js';
import type { Leftover } from './partial-files.js';
import type { Item } from './walk.js';

/** Whether the `length` bytes at `path` on the receiving side are how the source starts. */
async function startsSource(context: CopyContext, item: Item, path: string, length: number): Promise<boolean> {
  if (length === 0 || length > item.info.size) return false;
  const { from, to, signal } = context;
  const digests = [ifAllowed(from.digest(item.path, length, signal)), ifAllowed(to.digest(path, length, signal))];
  const [wanted, present] = await unlessAborted(Promise.all(digests), signal);
  return wanted !== undefined && wanted === present;
}

/** Whether the destination is a whole copy already. */
export async function isWhole(context: CopyContext, item: Item, { path, info }: Destination): Promise<boolean> {
  const { size } = item.info;
  if (info?.size !== size || !(await startsSource(context, item, path, size))) return false;
  // The source may have grown since it was listed.
  return (await ifAllowed(context.from.stat(item.path)))?.size === size;
}

/**
 * Fills `temporary` with as much of the source as the receiving side already has, from a leftover or from a shorter
 * destination, and gives that length. At 0 there is no such file.
 */
export async function reuseExisting(
  context: CopyContext,
  item: Item,
  found: { destination: Destination; leftovers: readonly Leftover[] },
  temporary: { path: string; mode: number },
): Promise<number> {
  const { to } = context;
  const { path, info } = found.destination;
  const old = info && info.size < item.info.size ? [{ path, info }] : [];
  const candidates = [...found.leftovers, ...old].sort((a, b) => b.info.size - a.info.size);
  for (const candidate of candidates) {
    const { size, uid } = candidate.info;
    if (!(await startsSource(context, item, candidate.path, size))) continue;
    // An empty file of our own shows who we are on that side, and what the umask leaves of the mode.
    await to.write(temporary.path, [], { start: 0, size: 0, mode: temporary.mode });
    const ours = await to.lstat(temporary.path);
    const adopt = async (mode: number): Promise<void> => {
      await to.rename(candidate.path, temporary.path);
      await to.chmod(temporary.path, mode);
    };
    // The destination must stay as it is until the end, and another user could go on changing a file of theirs.
    const adoptable = candidate.path !== path && uid === ours?.uid;
    const filled = await succeeds(adoptable ? adopt(ours.mode) : to.copyWithin(candidate.path, temporary.path));
    const whole = filled && (await to.lstat(temporary.path))?.size === size;
    if (whole && (adoptable || (await startsSource(context, item, temporary.path, size)))) return size;
    await to.remove(temporary.path);
  }
  return 0;
}
