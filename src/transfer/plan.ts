import { constants } from 'node:fs';
import { access } from 'node:fs/promises';
import { dirname, posix } from 'node:path';
import { HiveError, UsageError } from '../text/errors.js';
import { makeFolders, withUmask } from '../text/files.js';
import { counted, formatBytes } from '../text/units.js';
import type { Connection } from '../transport/transport.js';
import { checkTransferInput, type Direction, type TransferArguments, type TransferInput } from './arguments.js';
import { ChangeCounts, describeChanges } from './change-report.js';
import type { CopyContext } from './copy-context.js';
import { type Copied, copyTo, copyTree, placesInFolder } from './copy-tree.js';
import { attempt, FileError, failure, type RemoteFileSystem, SMALL_FILE_BYTES } from './file-system.js';
import { localFiles, localFilesUnder } from './local-files.js';
import { hostFileName, pathIn, shown, withoutEndSlash } from './paths.js';
import { type RemoteOptions, withRemoteFiles } from './remote-files.js';
import { SharedSources } from './shared-sources.js';
import { expandSources, isRelative, localTrees, locate, type PathBase, remoteBase } from './sources.js';
import { type Change, standsForContents, syncTree } from './sync-tree.js';
import { type Item, type Tree, walk } from './walk.js';

const MOST_WARNINGS = 3;
const SKIPPED = 'special files, or broken or looping links';

/** The caller's side of a transfer. */
export interface LocalSide {
  readonly cwd: string;
  readonly home: string;
  /** By default, this process's. */
  readonly umask?: number;
  /** The name of every host that the plan may run on. */
  readonly hosts: Iterable<string>;
}

export interface TransferTarget {
  readonly name: string;
  readonly connection: Connection;
  /** The shell's working directory; undefined for the login's home. */
  readonly directory: string | undefined;
  /** The host's variables, for any line of the user's that the plan runs. */
  readonly env?: Readonly<Record<string, string>>;
}

export type RunOptions = Pick<RemoteOptions, 'signal' | 'sudo'> & Pick<CopyContext, 'onProgress' | 'onChange'>;

export interface TransferPlan {
  /**
   * Carries the transfer out with one host, and gives a summary that is equal on hosts that did the same. Rejects with
   * a `HiveError` that names the file and the cause, or after an abort, with the signal's reason or `UNCONFIRMED`.
   */
  run(target: TransferTarget, options: RunOptions): Promise<string>;
}

/** Gives the text to show, to whose last line any warnings are added. */
type Transfer = (
  remote: RemoteFileSystem,
  target: TransferTarget,
  options: Pick<CopyContext, 'signal' | 'onProgress' | 'onChange' | 'warn'>,
) => Promise<string>;

export function checkCanSync({ roots }: Tree, deletes: boolean | undefined): void {
  const contents = roots.find(standsForContents);
  if (contents && roots.length > 1) {
    throw new UsageError(
      `${shown(contents.path)} stands for all that is in it, so --sync takes no other source with it`,
    );
  }
  const empty = roots.find(({ info, children }) => info.kind === 'folder' && children.length === 0);
  if (deletes && empty)
    throw new UsageError(`${shown(empty.path)} is empty, so --delete would remove everything; nothing was changed`);
}

export function summarizeChanges(counts: string, { skipped }: Tree, sync: boolean): string {
  return skipped > 0 ? `${counts}; skipped ${skipped} (${sync ? 'special files' : SKIPPED})` : counts;
}

/** For `--sync` and `-n`. */
async function compareAndReport(
  context: CopyContext,
  tree: Tree,
  path: string,
  input: TransferArguments,
): Promise<string> {
  const { sync = false, preview = false, destination } = input;
  const counts = new ChangeCounts();
  const changes: Change[] = [];
  const same = await syncTree(context, tree, path, { sync, preview, delete: input.delete ?? false }, (change) => {
    counts.add(change);
    if (preview) changes.push(change);
  });
  const summary = summarizeChanges(counts.describe(same), tree, sync);
  if (!preview) return summary;
  // Paths are shown as they were typed, since the shells' directories and the homes differ between hosts.
  const start = withoutEndSlash(path).length;
  const nameOf = (full: string): string => shown(withoutEndSlash(posix.join(destination, full.slice(start))));
  return [...(await describeChanges(context, changes, nameOf)), `would be ${summary}`].join('\n');
}

function holdsLargeFile({ info, children }: Item): boolean {
  return info.kind === 'file' ? info.size > SMALL_FILE_BYTES : children.some(holdsLargeFile);
}

function planPut(input: TransferArguments, trees: ReadonlyMap<string, Tree>): Transfer {
  const { destination, preserve, resume, sync = false, preview } = input;
  if (sync) for (const tree of new Set(trees.values())) checkCanSync(tree, input.delete);
  const shared = new SharedSources();
  return (remote, { name, directory }, options) =>
    shared.use(async (from) => {
      const tree = trees.get(name);
      if (!tree) throw new HiveError('the copy was not planned for this host');
      const context = {
        from,
        to: remote,
        host: name,
        preserve: { mode: preserve || sync, times: preserve },
        resume,
        ...options,
      };
      const path = await locate(remoteBase(remote, directory), destination);
      return sync || preview
        ? compareAndReport(context, tree, path, input)
        : summarize(await copyTo(context, tree, path));
    });
}

/** Makes nothing: a download that fails should leave no empty folders. */
async function checkCanHoldFiles(folder: string): Promise<void> {
  const info = await localFiles.stat(folder);
  if (!info && dirname(folder) !== folder) return checkCanHoldFiles(dirname(folder));
  if (info?.kind !== 'folder') throw new FileError('it is not a folder');
  await access(folder, constants.W_OK | constants.X_OK);
}

async function planGet(
  { sources, destination, recursive, preserve, resume }: TransferArguments,
  base: PathBase,
  umask: number | undefined,
): Promise<Transfer> {
  const local = await locate(base, destination);
  await checkCanHoldFiles(local).catch((error) => {
    throw new UsageError(failure('download into', local, error).message);
  });
  return async (remote, { name, directory }, options) => {
    const tree = await walk(remote, await expandSources(remote, remoteBase(remote, directory), sources), {
      recursive,
      signal: options.signal,
    });
    const folder = pathIn(local, hostFileName(name));
    const downloadRoot = await attempt('make', folder, async () => {
      if (tree.roots.length === 0) return undefined;
      withUmask(umask, () => makeFolders(folder));
      return localFiles.realFolder(folder);
    });
    const context = {
      from: remote,
      to: localFilesUnder(umask),
      host: name,
      preserve: { mode: preserve, times: preserve },
      resume,
      downloadRoot,
      ...options,
      // Nothing changes on the host.
      onChange: undefined,
    };
    return summarize(await copyTree(context, tree, placesInFolder(tree, folder)));
  };
}

/** Checks the local side of a transfer. A mistake is a `UsageError`. */
export async function planTransfer(
  direction: Direction,
  input: TransferInput,
  { cwd, home, umask, hosts }: LocalSide,
): Promise<TransferPlan> {
  const parsed = checkTransferInput(direction, input);
  const base = { directory: cwd, home: async () => home };
  const { sources, destination, recursive, sync = false } = parsed;
  const trees =
    direction === 'put'
      ? await localTrees(base, sources, { recursive: recursive || sync, keepsLinks: sync }, [...hosts])
      : undefined;
  const transfer = trees ? planPut(parsed, trees) : await planGet(parsed, base, umask);
  const hasLargeFiles = [...new Set(trees?.values())].some(({ roots }) => roots.some(holdsLargeFile));
  const hasManyFiles = recursive || sync || sources.length > 1 || sources.some(({ pattern }) => pattern !== undefined);
  const hasRelativePath = direction === 'put' ? isRelative(destination) : sources.some(({ text }) => isRelative(text));
  return {
    run(target, { signal, sudo, onProgress, onChange }) {
      // As with rsync, the paths of --sync are the shell's.
      const usesShellPaths = sync || (hasRelativePath && target.directory !== undefined);
      const prefersShell = sync && !hasLargeFiles;
      return withWarnings((warn) =>
        withRemoteFiles(target.connection, { signal, sudo, hasManyFiles, usesShellPaths, prefersShell }, (remote) =>
          transfer(remote, target, { signal, onProgress, onChange, warn }),
        ),
      );
    },
  };
}

/** Adds the first few of its warnings to the text that `work` gives. */
export async function withWarnings(work: (warn: (text: string) => void) => Promise<string>): Promise<string> {
  const warnings: string[] = [];
  const parts = [await work((text) => void warnings.push(text)), ...warnings.sort().slice(0, MOST_WARNINGS)];
  if (warnings.length > MOST_WARNINGS) parts.push(`and ${warnings.length - MOST_WARNINGS} more such warnings`);
  return parts.join('; ');
}

/** `3 files, 1.2 MB`. It holds nothing that would keep equal hosts from folding. */
export function summarize({ files, bytes, skipped }: Copied): string {
  const copied = `${counted(files, 'file')}, ${formatBytes(bytes)}`;
  return skipped > 0 ? `${copied}; skipped ${skipped} (${SKIPPED})` : copied;
}
