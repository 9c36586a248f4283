// `:put --sync --check`: a preview finds what differs, and that becomes one change that can be put back.
import { posix } from 'node:path';
import type { TransferArguments } from '../transfer/arguments.js';
import { ChangeCounts } from '../transfer/change-report.js';
import { readSource } from '../transfer/copy-file.js';
import { attempt, FileError, type FileSystem, failure } from '../transfer/file-system.js';
import { copiedMode } from '../transfer/install.js';
import { pathIn, withoutEndSlash } from '../transfer/paths.js';
import { summarizeChanges } from '../transfer/plan.js';
import { type Change, syncTree } from '../transfer/sync-tree.js';
import { OWNER_ALL } from '../transfer/tree-run.js';
import type { Tree } from '../transfer/walk.js';
import type { HostFiles, Named, NewEntry } from './host-changes.js';

/** The entries are in the order in which they must be installed. `start` is the destination on this host. */
export async function entriesToSync(
  { remote, target, signal, warn }: HostFiles,
  from: FileSystem,
  tree: Tree,
  start: string,
  { destination, preserve, delete: deletes = false }: TransferArguments,
): Promise<{ entries: NewEntry[]; summary: string }> {
  const ignore = (): void => {};
  const context = {
    from,
    to: remote,
    host: target.name,
    preserve: { mode: true, times: false },
    resume: false,
    signal,
    onProgress: ignore,
    warn,
  };
  const counts = new ChangeCounts();
  const changes: Change[] = [];
  const same = await syncTree(context, tree, start, { sync: true, preview: true, delete: deletes }, (change) => {
    counts.add(change);
    changes.push(change);
  });

  const root = withoutEndSlash(start);
  const [info, real] = await attempt('write', destination, async () => {
    const info = await remote.stat(root);
    if (info?.kind === 'folder') return [info, await remote.realFolder(root)] as const;
    return [info, pathIn(await remote.realFolder(posix.dirname(root)), posix.basename(root))] as const;
  });
  const named = (path: string): Named => {
    const under = (folder: string): string => withoutEndSlash(posix.join(folder, path.slice(root.length)));
    return { path: under(real), label: under(destination) };
  };

  const entries: NewEntry[] = [];
  if (!info && !changes.some(({ path }) => path === root))
    entries.push({ kind: 'folder', ...named(root), mode: 0o777 & ~(await remote.facts()).umask });
  // A folder gets a mode that closes it only once it is full, the deepest first.
  const closings: NewEntry[] = [];
  const replacedWhole = new Set(changes.flatMap(({ kind, path }) => (kind === 'mode' ? [] : named(path).path)));
  for (const change of changes) {
    const name = named(change.path);
    if (change.kind === 'mode') entries.push({ kind: 'mode', ...name, mode: change.mode });
    else if (change.kind === 'removed') {
      if (!replacedWhole.has(posix.dirname(name.path))) entries.push({ kind: 'removal', ...name });
    } else {
      const { item, old } = change;
      const mode = copiedMode(item.info);
      if (item.linkTarget !== undefined) entries.push({ kind: 'link', ...name, target: item.linkTarget });
      else if (item.info.kind === 'file') {
        entries.push({
          kind: 'file',
          ...name,
          replaces: (old.info?.kind ?? 'file') === 'file' ? 'mode' : 'whole',
          size: item.info.size,
          mode,
          times: preserve ? item.info.times : undefined,
          content: () => readSource(from, item, remote.chunkBytes),
        });
      } else {
        // The old versions of the folder's files would be read, and put back, through a link that stands there.
        if (old.info)
          throw failure('write', name.label, new FileError('it is not a folder; remove it, or leave out --check'));
        entries.push({ kind: 'folder', ...name, mode: mode | OWNER_ALL });
        if ((mode | OWNER_ALL) !== mode) closings.unshift({ kind: 'mode', ...name, mode });
      }
    }
  }
  return { entries: [...entries, ...closings], summary: summarizeChanges(counts.describe(same), tree, true) };
}
