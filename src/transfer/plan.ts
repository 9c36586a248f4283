import { constants } from 'node:fs';
import { access } from 'node:fs/promises';
import { dirname } from 'node:path';
import { execAsRoot } from '../shell/exec/root-process.js';
import type { SudoPassword } from '../shell/exec/sudo.js';
import { causeOf, LoginError, UsageError } from '../text/errors.js';
import { makeFolders, withUmask } from '../text/files.js';
import { counted, formatBytes } from '../text/units.js';
import type { Connection } from '../transport/transport.js';
import { checkTransferInput, type Direction, type TransferArguments, type TransferInput } from './arguments.js';
import { untilCleanedUp } from './chunks.js';
import type { CopyContext } from './copy-context.js';
import { type Copied, copyTo, copyTree } from './copy-tree.js';
import { attempt, FileError, failure, type RemoteFileSystem, UNCONFIRMED } from './file-system.js';
import { localFiles, localFilesUnder } from './local-files.js';
import { hostFileName, pathIn } from './paths.js';
import { SftpFiles } from './sftp-files.js';
import { ShellFiles } from './shell-files.js';
import type { ShellProcess } from './shell-session.js';
import { expandSources, localTree, locate, type PathBase, remoteBase } from './sources.js';
import { walk } from './walk.js';

/** After an unconfirmed stop, a slow link has this long to remove the temporary files before the channels are closed. */
const LATE_CLEAN_UP_MS = 10_000;
const MOST_WARNINGS = 3;

/** The caller's side of a transfer. */
interface LocalSide {
  readonly cwd: string;
  readonly home: string;
  /** By default, this process's. */
  readonly umask?: number;
}

interface TransferTarget {
  readonly name: string;
  readonly connection: Connection;
  /** The shell's working directory; undefined for the login's home. */
  readonly directory: string | undefined;
}

interface RunOptions {
  readonly signal: AbortSignal;
  /** Has the host's side done by root. It is called for each sudo that is run: large files have a channel of their own. */
  readonly sudo?: () => SudoPassword;
  onProgress(progress: { bytes: number; total?: number }): void;
}

export interface TransferPlan {
  /**
   * Carries the transfer out with one host, and gives a summary that is equal on hosts that did the same. Rejects with
   * a `HiveError` that names the file and the cause, or after an abort, with the signal's reason or `UNCONFIRMED`.
   */
  run(target: TransferTarget, options: RunOptions): Promise<string>;
}

type Transfer = (
  remote: RemoteFileSystem,
  target: TransferTarget,
  options: Pick<CopyContext, 'signal' | 'onProgress' | 'warn'>,
) => Promise<Copied>;

async function planPut(
  { sources, destination, recursive, preserve, resume }: TransferArguments,
  base: PathBase,
): Promise<Transfer> {
  const tree = await localTree(base, sources, recursive);
  return async (remote, { name, directory }, options) => {
    const context = { from: localFiles, to: remote, host: name, preserve, resume, ...options };
    return copyTo(context, tree, await locate(remoteBase(remote, directory), destination));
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
      preserve,
      resume,
      downloadRoot,
      ...options,
    };
    return copyTree(context, tree, (root) => pathIn(folder, root.name));
  };
}

/** Asking again would cost a round trip and a channel for each transfer. */
const withoutSftp = new WeakSet<Connection>();

function noChannel(error: unknown): never {
  throw new LoginError(causeOf(error));
}

function openAsRoot(connection: Connection, sudo: () => SudoPassword, signal: AbortSignal): Promise<RemoteFileSystem> {
  let refused = false;
  const start = async (): Promise<ShellProcess> => {
    if (refused) throw new FileError('sudo has refused');
    return execAsRoot(connection, 'exec sh', sudo(), signal).catch((error: unknown) => {
      // Each further try with a password that works only once would count against the account.
      refused ||= !(error instanceof LoginError);
      throw error;
    });
  };
  return ShellFiles.open(start, signal, true);
}

async function openRemote(connection: Connection, { signal, sudo }: RunOptions): Promise<RemoteFileSystem> {
  if (sudo) return openAsRoot(connection, sudo, signal);
  const sftp = withoutSftp.has(connection) ? undefined : await connection.openSftp().catch(noChannel);
  if (sftp) return new SftpFiles(sftp, connection);
  withoutSftp.add(connection);
  return ShellFiles.open(() => connection.exec('sh').catch(noChannel), signal);
}

async function runWith(transfer: Transfer, target: TransferTarget, options: RunOptions): Promise<string> {
  const { signal, onProgress } = options;
  signal.throwIfAborted();
  const warnings: string[] = [];
  let remote: RemoteFileSystem | undefined;
  const work = (async (): Promise<Copied> => {
    try {
      remote = await openRemote(target.connection, options);
      signal.throwIfAborted();
      return await transfer(remote, target, { signal, onProgress, warn: (text) => warnings.push(text) });
    } finally {
      remote?.close();
    }
  })();
  const unconfirmed = new FileError('the host did not confirm the stop, so a file may still arrive', UNCONFIRMED);
  try {
    return summarize(await untilCleanedUp(work, signal, unconfirmed), warnings);
  } catch (error) {
    if (error !== unconfirmed) throw error;
    if (!remote) throw signal.reason;
    setTimeout(() => remote?.close(), LATE_CLEAN_UP_MS).unref();
    throw error;
  }
}

/** Checks the local side of a transfer. A mistake is a `UsageError`. */
export async function planTransfer(
  direction: Direction,
  input: TransferInput,
  { cwd, home, umask }: LocalSide,
): Promise<TransferPlan> {
  const parsed = checkTransferInput(direction, input);
  const base = { directory: cwd, home: async () => home };
  const transfer = await (direction === 'put' ? planPut(parsed, base) : planGet(parsed, base, umask));
  return { run: (target, options) => runWith(transfer, target, options) };
}

/** `3 files, 1.2 MB`. It holds nothing that would keep equal hosts from folding. */
function summarize({ files, bytes, skipped }: Copied, warnings: readonly string[]): string {
  const parts = [`${counted(files, 'file')}, ${formatBytes(bytes)}`];
  if (skipped > 0) parts.push(`skipped ${skipped} (special files, or broken or looping links)`);
  parts.push(...warnings.toSorted().slice(0, MOST_WARNINGS));
  if (warnings.length > MOST_WARNINGS) parts.push(`and ${warnings.length - MOST_WARNINGS} more such warnings`);
  return parts.join('; ');
}
