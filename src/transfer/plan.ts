import { constants } from 'node:fs';
import { access } from 'node:fs/promises';
import { dirname } from 'node:path';
import { UsageError } from '../text/errors.js';
import { makeFolders } from '../text/files.js';
import { counted, formatBytes } from '../text/units.js';
import type { Connection } from '../transport/transport.js';
import { type Direction, parseTransferArguments, type TransferArguments } from './arguments.js';
import { untilCleanedUp } from './chunks.js';
import { type Copied, copyTo, copyTree } from './copy-tree.js';
import { attempt, FileError, failure, type RemoteFileSystem } from './file-system.js';
import { localFiles } from './local-files.js';
import { hostFileName, pathIn } from './paths.js';
import { SftpFiles } from './sftp-files.js';
import { ShellFiles } from './shell-files.js';
import {
  expandSources,
  type LocalFolders,
  localBase,
  localTree,
  locate,
  type PathBase,
  remoteBase,
} from './sources.js';
import { walk } from './walk.js';

interface TransferTarget {
  readonly name: string;
  readonly connection: Connection;
  /** The shell's working directory; undefined for the login's home. */
  readonly directory: string | undefined;
}

interface RunOptions {
  readonly signal: AbortSignal;
  onProgress(progress: { bytes: number; total?: number }): void;
}

export interface TransferPlan {
  /**
   * Carries the transfer out with one host, and gives a summary that is equal on hosts that did the same. Rejects with
   * a `HiveError` that names the file and the cause, or after an abort, with the signal's reason.
   */
  run(target: TransferTarget, options: RunOptions): Promise<string>;
}

type Transfer = (remote: RemoteFileSystem, target: TransferTarget, options: RunOptions) => Promise<Copied>;

async function planPut(
  { sources, destination, recursive, preserve, resume }: TransferArguments,
  base: PathBase,
): Promise<Transfer> {
  const tree = await localTree(base, sources, recursive);
  return async (remote, { name, directory }, { signal, onProgress }) => {
    const job = { from: localFiles, to: remote, host: name, preserve, resume, signal, onProgress };
    return copyTo(job, tree, await locate(remoteBase(remote, directory), destination));
  };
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
): Promise<Transfer> {
  const local = await locate(base, destination);
  await checkCanHoldFiles(local).catch((error) => {
    throw new UsageError(failure('download into', local, error).message);
  });
  return async (remote, { name, directory }, { signal, onProgress }) => {
    const tree = await walk(remote, await expandSources(remote, remoteBase(remote, directory), sources), {
      recursive,
      signal,
    });
    const folder = pathIn(local, hostFileName(name));
    const downloadRoot = await attempt('make', folder, async () => {
      if (tree.roots.length === 0) return undefined;
      makeFolders(folder);
      return localFiles.realFolder(folder);
    });
    const job = { from: remote, to: localFiles, host: name, preserve, resume, downloadRoot, signal, onProgress };
    return copyTree(job, tree, (root) => pathIn(folder, root.name));
  };
}

/** Asking again would cost a round trip and a channel for each transfer. */
const withoutSftp = new WeakSet<Connection>();

async function openRemote(connection: Connection): Promise<RemoteFileSystem> {
  const sftp = withoutSftp.has(connection) ? undefined : await connection.openSftp();
  if (sftp) return new SftpFiles(sftp, connection);
  withoutSftp.add(connection);
  return ShellFiles.open(connection);
}

async function runWith(transfer: Transfer, target: TransferTarget, options: RunOptions): Promise<string> {
  options.signal.throwIfAborted();
  const work = openRemote(target.connection).then((remote) =>
    transfer(remote, target, options).finally(() => remote.close()),
  );
  return summarise(await untilCleanedUp(work, options.signal));
}

/** Reads `[-r] [-p] [-a] SOURCE… DEST` and checks the local side. A mistake is a `UsageError`. */
export async function planTransfer(
  direction: Direction,
  argumentText: string,
  folders: LocalFolders,
): Promise<TransferPlan> {
  const parsed = parseTransferArguments(direction, argumentText);
  const transfer = await (direction === 'put' ? planPut : planGet)(parsed, localBase(folders));
  return { run: (target, options) => runWith(transfer, target, options) };
}

/** `3 files, 1.2 MB`. It holds nothing that would keep equal hosts from folding. */
export function summarise({ files, bytes, skipped }: Copied): string {
  const summary = `${counted(files, 'file')}, ${formatBytes(bytes)}`;
  return skipped > 0 ? `${summary}; skipped ${skipped} (special files, or broken or looping links)` : summary;
}
