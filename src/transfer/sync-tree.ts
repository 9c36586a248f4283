import { posix } from 'node:path';
import { unlessAborted } from '../time/waits.js';
import { type CopyContext, type Destination, findDestination, lookAt } from './copy-context.js';
import { checkIsFileOrMissing } from './copy-file.js';
import { placesAsCp, placesInFolder } from './copy-tree.js';
import {
  attempt,
  type Entry,
  FileError,
  type FileInfo,
  type FileSystem,
  ifAllowed,
  noSuchFile,
  succeeds,
  unlessMissing,
} from './file-system.js';
import { copiedMode, preserveTimes, SET_ID_BITS } from './install.js';
import { isPlainName, pathIn, shown, withoutEndSlash } from './paths.js';
import { type EnteredFolder, forEach, OWNER_ALL, type Place, TreeRun, type Visitor } from './tree-run.js';
import type { Item, Tree } from './walk.js';

export interface SyncOptions {
  /** Paths and links mean what they do to rsync. Without this they mean what they do to cp, for a preview of a copy. */
  readonly sync: boolean;
  readonly delete: boolean;
  /** Nothing is changed. */
  readonly preview: boolean;
}

/** What happened to one path, or would. */
export type Change = { readonly path: string } & (
  | { readonly kind: 'written'; readonly item: Item; readonly old: Destination }
  | { readonly kind: 'mode'; readonly old: FileInfo; readonly mode: number }
  | { readonly kind: 'removed'; readonly old: FileInfo }
);

async function wholeDigest(run: TreeRun, files: FileSystem, path: string, size: number): Promise<string | undefined> {
  const digest = await files.batches.digest?.(path, size);
  return digest ?? ifAllowed(run.withDescriptor(() => files.digest(path, size, run.context.signal)));
}

/** Compares a tree with what the host has, and changes only what differs. */
class Sync implements Visitor {
  /** Files and links that needed no change. */
  same = 0;
  readonly #run: TreeRun;
  readonly #context: CopyContext;
  readonly #options: SyncOptions;
  readonly #onChange: (change: Change) => void;

  constructor(run: TreeRun, options: SyncOptions, onChange: (change: Change) => void) {
    this.#run = run;
    this.#context = run.context;
    this.#options = options;
    this.#onChange = onChange;
  }

  async folder(place: Place): Promise<EnteredFolder> {
    const { item, path } = place;
    const { sync, preview } = this.#options;
    const old = await this.#lookAt(place);
    const mode = copiedMode(item.info);
    const { info } = old;
    let isNew = info?.kind !== 'folder';
    // The mode that the folder has while it is filled.
    let present = mode | OWNER_ALL;
    if (info?.kind === 'folder') {
      present = await this.#makeWritable(path, info);
      if (this.#options.delete) await this.#removeExtras(item, path);
    } else {
      if (info && !sync) throw new FileError('it is not a folder');
      if (info) await this.#unlink(path, info);
      if (!preview) isNew = await this.#run.makeFolder(path, { bits: present, isExact: true });
      this.#note({ kind: 'written', path, item, old });
    }
    const leave = async (): Promise<void> => {
      if (!preview) await preserveTimes(this.#context, path, item.info);
      if (!preview && present !== mode) await this.#run.setMode(path, mode);
      if (this.#context.preserve.mode && info?.kind === 'folder' && info.mode !== mode)
        this.#note({ kind: 'mode', path, old: info, mode });
    };
    return { isNew, leave };
  }

  async other(place: Place): Promise<void> {
    const { item, path } = place;
    const { kind, size, mode } = item.info;
    if (kind === 'special') return;
    const old = await this.#lookAt(place);
    if (!this.#options.sync) checkIsFileOrMissing(old);
    if (old.info?.kind === kind && (await this.#hasSameContent(item, old.path, old.info))) {
      if (kind === 'link') this.same++;
      else await this.#updateAttributes(item, path, old.info);
      if (kind === 'file') this.#run.count(size);
      return;
    }
    if (old.info?.kind === 'folder') await this.#removeFolderInTheWay(path, old.info);
    else if (kind === 'file' && old.info && old.info.kind !== 'file') await this.#unlink(path, old.info);
    if (this.#options.preview) this.#run.count(kind === 'file' ? size : 0);
    else if (item.linkTarget !== undefined) await this.#replaceLink(item.linkTarget, path);
    else await this.#run.copyFile(item, { path, info: old.info?.kind === 'file' ? old.info : undefined });
    if (kind === 'file' && mode & SET_ID_BITS && this.#options.sync)
      this.#context.warn(`the set-ID bits of ${shown(item.name)} are not copied`);
    this.#note({ kind: 'written', path, item, old });
  }

  async #lookAt({ item, path, known }: Place): Promise<Destination> {
    if (known) return known;
    return this.#options.sync
      ? { path, info: await lookAt(this.#context.to, path) }
      : findDestination(this.#context, item, path);
  }

  #note(change: Change): void {
    this.#context.onChange?.();
    this.#onChange(change);
  }

  /** A file that cannot be read counts as different. */
  async #hasSameContent(
    { path: source, info: { size }, linkTarget }: Item,
    path: string,
    old: FileInfo,
  ): Promise<boolean> {
    const { from, to, signal } = this.#context;
    if (linkTarget !== undefined) return linkTarget === (await to.readLink(path));
    if (size !== old.size) return false;
    const digests = Promise.all([wholeDigest(this.#run, to, path, size), wholeDigest(this.#run, from, source, size)]);
    const [present, wanted] = await unlessAborted(digests, signal);
    return wanted !== undefined && wanted === present;
  }

  async #updateAttributes({ info }: Item, path: string, old: FileInfo): Promise<void> {
    const { preview } = this.#options;
    const mode = copiedMode(info);
    if (!preview && Math.floor(info.times?.mtime ?? 0) !== old.times?.mtime)
      await preserveTimes(this.#context, path, info);
    // Set-ID bits are never copied, but a file that has the source's own already keeps them.
    if (!this.#context.preserve.mode || old.mode === mode || old.mode === info.mode) {
      this.same++;
      return;
    }
    if (!preview) await this.#run.setMode(path, mode);
    this.#note({ kind: 'mode', path, old, mode });
  }

  /** The rename means that a link such as `current` is never missing. */
  async #replaceLink(target: string, path: string): Promise<void> {
    const { to } = this.#context;
    await this.#run.partials.use(path, posix.dirname(path), async (temporary) => {
      await to.makeLink(target, temporary);
      await to.rename(temporary, path).catch(async (error: unknown) => {
        await ifAllowed(to.remove(temporary));
        throw error;
      });
    });
  }

  /** As rsync does, for a folder such as one of mode 555. Gives the mode that it then has. */
  async #makeWritable(path: string, { mode }: FileInfo): Promise<number> {
    const writable = mode | OWNER_ALL;
    return writable !== mode && !this.#options.preview && (await succeeds(this.#run.setMode(path, writable)))
      ? writable
      : mode;
  }

  async #list(folder: string): Promise<Entry[]> {
    const { to } = this.#context;
    const entries =
      (await to.batches.list?.(folder)) ?? (await unlessMissing(this.#run.withDescriptor(() => to.list(folder)))) ?? [];
    if (!entries.every(({ name }) => isPlainName(name)))
      throw new FileError('the host sent a name that would lead out of its folder');
    return entries;
  }

  /** This comes before the copying. On a disk that ignores case, a later removal could take a file that was just sent. */
  async #removeExtras({ children }: Item, folder: string): Promise<void> {
    const wanted = new Set(children.map(({ name }) => name));
    const entries = await attempt('read', folder, () => this.#list(folder));
    await this.#removeAll(
      folder,
      entries.filter(({ name }) => !wanted.has(name) && !this.#run.partials.mayBeInUse(name)),
    );
  }

  async #removeFolderInTheWay(path: string, info: FileInfo): Promise<void> {
    const entries = await this.#list(path);
    if (entries.length > 0 && !this.#options.delete)
      throw new FileError('it is a folder that is not empty; --delete would replace it');
    await this.#makeWritable(path, info);
    if (!(await this.#removeAll(path, entries))) throw new FileError('it is a folder that could not be emptied');
    await this.#unlink(path, info);
  }

  /** A listing describes a link itself, so only real folders are entered. Says whether all are gone. */
  async #removeAll(folder: string, entries: readonly Entry[]): Promise<boolean> {
    let removed = 0;
    await forEach(entries, ({ name, info }) => {
      const path = pathIn(folder, name);
      return this.#run.step('remove', path, async () => {
        if (info.kind === 'folder') {
          await this.#makeWritable(path, info);
          if (!(await this.#removeAll(path, await this.#list(path)))) return;
        }
        await this.#unlink(path, info);
        this.#note({ kind: 'removed', path, old: info });
        removed++;
      });
    });
    return removed === entries.length;
  }

  async #unlink(path: string, { kind }: FileInfo): Promise<void> {
    const { to, signal, onChange } = this.#context;
    if (this.#options.preview) return;
    signal.throwIfAborted();
    // A host that shares the disk may have removed it already.
    if (!(await to.batches.remove?.(path, kind)))
      await unlessMissing(kind === 'folder' ? to.removeFolder(path) : to.remove(path));
    onChange?.();
  }
}

/** Whether a source stands for what is in it, as `site/` and `site/.` do to rsync. */
export function standsForContents({ name, path, info }: Item): boolean {
  return info.kind === 'folder' && (name === '.' || path.endsWith('/'));
}

/** Where rsync would copy to. Unlike with cp, that does not depend on whether the destination exists yet. */
async function placesAsRsync(run: TreeRun, tree: Tree, destination: string, options: SyncOptions): Promise<Place[]> {
  const { to } = run.context;
  const path = withoutEndSlash(destination);
  const [info, real] = await Promise.all([to.stat(path), options.delete ? ifAllowed(to.realFolder(path)) : undefined]);
  if (real === '/') throw new FileError('it is the root folder, where --delete is refused');
  const only = tree.roots.length === 1 ? tree.roots[0] : undefined;
  if (only && only.info.kind !== 'folder' && info?.kind !== 'folder' && path === destination)
    return [{ item: only, path }];
  if (info && info.kind !== 'folder') throw new FileError('it is not a folder');
  if (only && standsForContents(only)) return [{ item: only, path, known: { path, info } }];
  if (!info && !options.preview) await run.makeFolder(path, { bits: 0o777, isExact: false });
  return placesInFolder(tree, path);
}

/** Tells `onChange` of each change, and gives the number of files and links that needed none. */
export async function syncTree(
  context: CopyContext,
  tree: Tree,
  destination: string,
  options: SyncOptions,
  onChange: (change: Change) => void,
): Promise<number> {
  const { to } = context;
  const run = new TreeRun(context, tree);
  const roots = await attempt('write', destination, async () => {
    const parent = posix.dirname(destination);
    const checkHost = async (): Promise<void> => {
      const [info] = await Promise.all([to.stat(parent), to.lstat(parent)]);
      if ((await to.refusedRequest?.(parent)) === 'stat')
        throw new FileError('the server allows no stat, so nothing can be compared');
      if (!info) throw noSuchFile();
    };
    const places = options.sync ? placesAsRsync(run, tree, destination, options) : placesAsCp(to, tree, destination);
    return (await Promise.all([places, checkHost()]))[0];
  });
  const sync = new Sync(run, options, onChange);
  await run.visit(roots, sync);
  return sync.same;
}
