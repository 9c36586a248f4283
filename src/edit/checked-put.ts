// `:put --check`: the files go through the host's store, so that they can be put back.
import { posix } from 'node:path';
import pLimit from 'p-limit';
import { HostSet } from '../hosts/host-set.js';
import { HiveError, UsageError } from '../text/errors.js';
import { checkTransferInput, type TransferInput } from '../transfer/arguments.js';
import { checkIsFileOrMissing, readSource } from '../transfer/copy-file.js';
import { placesAsCp } from '../transfer/copy-tree.js';
import { attempt, FileError, type FileSystem } from '../transfer/file-system.js';
import { copiedMode } from '../transfer/install.js';
import { pathIn, withoutEndSlash } from '../transfer/paths.js';
import { checkCanSync, type LocalSide, summarize, type TransferPlan } from '../transfer/plan.js';
import { SharedSources } from '../transfer/shared-sources.js';
import { localTrees, locate, remoteBase } from '../transfer/sources.js';
import { OWNER_ALL } from '../transfer/tree-run.js';
import type { Item } from '../transfer/walk.js';
import { entriesToSync } from './checked-sync.js';
import { applyChange, type HostFiles, type NewEntry, newChange, planOf } from './host-changes.js';
import { findReal } from './real-path.js';

const LOOKUPS_AT_ONCE = 32;

/** Checks the local side, as `planTransfer` does. */
export async function planCheckedPut(input: TransferInput, local: LocalSide, check: string): Promise<TransferPlan> {
  const parsed = checkTransferInput('put', input);
  const { sources, destination, recursive, preserve, resume, sync = false } = parsed;
  if (resume) throw new UsageError(':put --check does not go with -a');
  const base = { directory: local.cwd, home: async () => local.home };
  const trees = await localTrees(base, sources, { recursive: recursive || sync, keepsLinks: sync }, [...local.hosts]);
  if (sync) for (const tree of new Set(trees.values())) checkCanSync(tree, parsed.delete);
  const shared = new SharedSources();
  const change = newChange(HostSet.from(local.hosts), check);
  return planOf((host) =>
    shared.use(async (from) => {
      const { remote, target } = host;
      const tree = trees.get(target.name);
      if (!tree) throw new HiveError('the copy was not planned for this host');
      const start = await locate(remoteBase(remote, target.directory), destination);
      if (sync) {
        const { entries, summary } = await entriesToSync(host, from, tree, start, parsed);
        await applyChange(host, change, entries);
        return `${summary}; the check passed`;
      }
      const find = entryFinder(host, from, preserve);
      const found = (await placesAsCp(remote, tree, start)).map(({ item, path }) =>
        find(item, path, withoutEndSlash(posix.join(destination, path.slice(withoutEndSlash(start).length))), false),
      );
      const entries = (await Promise.all(found)).flat();
      await applyChange(host, change, entries);
      const sizes = entries.flatMap((entry) => (entry.kind === 'file' ? entry.size : []));
      const bytes = sizes.reduce((sum, size) => sum + size, 0);
      return `${summarize({ files: sizes.length, bytes, skipped: tree.skipped })}; the check passed`;
    }),
  );
}

type FindEntries = (item: Item, path: string, label: string, isInNewFolder: boolean) => Promise<NewEntry[]>;

/** Its function lists the files that copying `item` to `path` writes, each after any folder that must be made for it. */
function entryFinder({ remote, signal }: HostFiles, from: FileSystem, preserve: boolean): FindEntries {
  const limit = pLimit(LOOKUPS_AT_ONCE);
  const find: FindEntries = (item, given, label, isInNewFolder) =>
    attempt('write', label, async () => {
      signal.throwIfAborted();
      const real = isInNewFolder ? { path: given, info: undefined } : await limit(() => findReal(remote, given));
      const { path } = real;
      const { kind, size, times } = item.info;
      const mode = copiedMode(item.info) & ~(preserve ? 0 : (await remote.facts()).umask);
      if (kind === 'file') {
        checkIsFileOrMissing(real);
        const content = (): AsyncIterable<Buffer> => readSource(from, item, remote.chunkBytes);
        const kept = preserve ? ({ replaces: 'mode', times } as const) : ({ replaces: 'content' } as const);
        return [{ kind, path, label, size, mode, content, ...kept }];
      }
      if (real.info && real.info.kind !== 'folder') throw new FileError('it is not a folder');
      const inside = await Promise.all(
        item.children.map((child) => find(child, pathIn(path, child.name), pathIn(label, child.name), !real.info)),
      );
      const own: NewEntry[] = real.info ? [] : [{ kind: 'folder', path, label, mode: mode | OWNER_ALL }];
      return [...own, ...inside.flat()];
    });
  return find;
}
