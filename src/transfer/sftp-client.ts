import { homeOf } from '../hosts/files.js';
import { causeOf, codeOf, HiveError } from '../text/errors.js';
import { unlessAborted } from '../time/waits.js';
import type { Connection } from '../transport/transport.js';
import { untilCleanedUp } from './chunks.js';
import type { CopyContext } from './copy-context.js';
import { copyTo } from './copy-tree.js';
import { attempt, FileError, type FileInfo, type FileSystem, noSuchFile, UNEXPLAINED } from './file-system.js';
import { localFiles } from './local-files.js';
import { nameOf } from './paths.js';
import { SftpFiles } from './sftp-files.js';
import type { DiskSpace, RemoteEntry, SftpCallOptions, TransferOptions, TransferSummary } from './sftp-types.js';
import { localTree, locate, type PathBase, remoteBase } from './sources.js';
import { walk } from './walk.js';

/** The library's caller is this process. */
const THIS_PROCESS: PathBase = { directory: undefined, home: async () => homeOf(process.env) };

function entryOf(name: string, { times, ...info }: FileInfo): RemoteEntry {
  return { name, ...info, modified: times && new Date(times.mtime * 1000) };
}

/**
 * A host's files, over SFTP. Remote paths are plain text, never globs, and are relative to `pwd()` or start with `~/`.
 * A failure is a `HiveError` that names the file and the cause, with a `code` such as `ENOENT` where one is known.
 */
export class SftpClient implements AsyncDisposable {
  readonly #files: SftpFiles;
  readonly #connection: Connection;
  readonly #host: string;
  #directory: string;

  /** @internal */
  constructor(connection: Connection, files: SftpFiles, directory: string, host: string) {
    this.#connection = connection;
    this.#files = files;
    this.#directory = directory;
    this.#host = host;
  }

  /** Uploads `local` into the folder `remote`, or under that name. Each file arrives whole or not at all. */
  put(local: string, remote = '.', options: TransferOptions = {}): Promise<TransferSummary> {
    return this.#transfer(localFiles, this.#files, options, async (context) => {
      const tree = await localTree(THIS_PROCESS, [{ text: local }], { recursive: options.recursive ?? false });
      return copyTo(context, tree, await this.#locate(remote));
    });
  }

  /** Downloads `remote` into the folder `local`, or under that name. Each file arrives whole or not at all. */
  get(remote: string, local = '.', options: TransferOptions = {}): Promise<TransferSummary> {
    return this.#transfer(this.#files, localFiles, options, async (context) => {
      const source = { path: await this.#locate(remote), typed: true };
      const tree = await walk(this.#files, [source], { recursive: options.recursive ?? false, signal: context.signal });
      const destination = await locate(THIS_PROCESS, local);
      const downloadRoot = await attempt('write', destination, async () =>
        (await localFiles.stat(destination)) ? localFiles.realFolder(destination) : undefined,
      );
      return copyTo({ ...context, downloadRoot }, tree, destination);
    });
  }

  /** A folder's entries in order of name, without `.` and `..`; for anything else, its own entry. */
  ls(path = '.', options: SftpCallOptions = {}): Promise<RemoteEntry[]> {
    return this.#at('list', path, options, async (full) => {
      const info = await this.#existing(full);
      if (info.kind !== 'folder') return [entryOf(nameOf(full), info)];
      const entries = (await this.#files.list(full)).sort((a, b) => (a.name < b.name ? -1 : 1));
      return entries.map((entry) => entryOf(entry.name, entry.info));
    });
  }

  /** Changes this client's directory, by default to the home. The shell's own stays as it is. */
  cd(path = '~', options: SftpCallOptions = {}): Promise<void> {
    return this.#at('change to', path, options, async (full) => {
      if ((await this.#existing(full)).kind !== 'folder') throw new FileError('it is not a folder', 'ENOTDIR');
      const directory = await this.#files.realFolder(full);
      if (!options.signal?.aborted) this.#directory = directory;
    });
  }

  /** This client's directory. It starts as the shell's. */
  async pwd(): Promise<string> {
    return this.#directory;
  }

  /** Makes one folder, with `mode` less the umask. */
  mkdir(path: string, mode = 0o777, options: SftpCallOptions = {}): Promise<void> {
    return this.#at('make', path, options, (full) => this.#files.makeFolder(full, mode));
  }

  /** Removes an empty folder. */
  rmdir(path: string, options: SftpCallOptions = {}): Promise<void> {
    return this.#at('remove', path, options, async (full) => {
      try {
        await this.#files.removeFolder(full);
      } catch (error) {
        const occupied = codeOf(error) === UNEXPLAINED && (await this.#files.list(full)).length > 0;
        throw occupied ? new FileError('it is not empty', 'ENOTEMPTY') : error;
      }
    });
  }

  /** Removes a file or a link. */
  rm(path: string, options: SftpCallOptions = {}): Promise<void> {
    return this.#at('remove', path, options, async (full) => {
      if ((await this.#files.lstat(full))?.kind === 'folder')
        throw new FileError('it is a folder; use rmdir', 'EISDIR');
      await this.#files.remove(full);
    });
  }

  /** Renames `from`, replacing any file at `to`. */
  rename(from: string, to: string, options: SftpCallOptions = {}): Promise<void> {
    return this.#at('rename', from, options, async (full) => this.#files.rename(full, await this.#locate(to)));
  }

  /** Makes a symbolic link at `path`. As with `ln -s`, `target` is stored as it is given. */
  symlink(target: string, path: string, options: SftpCallOptions = {}): Promise<void> {
    return this.#link(path, options, (full) => this.#files.makeLink(target, full));
  }

  /** Makes a hard link at `path` to the file `existing`. */
  link(existing: string, path: string, options: SftpCallOptions = {}): Promise<void> {
    return this.#link(path, options, async (full) => {
      const source = await this.#locate(existing);
      await this.#files.session.request((sftp, done) => sftp.ext_openssh_hardlink(source, full, done));
    });
  }

  /** Sets the permission bits, such as `0o640`. */
  chmod(path: string, mode: number, options: SftpCallOptions = {}): Promise<void> {
    return this.#at('change the mode of', path, options, async (full) => {
      if (!Number.isInteger(mode) || mode < 0 || mode > 0o7777) throw new FileError('a mode is a number up to 0o7777');
      await this.#files.chmod(full, mode);
    });
  }

  /** Sets the group. SFTP knows groups only by number. */
  chgrp(path: string, gid: number, options: SftpCallOptions = {}): Promise<void> {
    return this.#at('change the group of', path, options, async (full) => {
      if (!Number.isInteger(gid) || gid < 0) throw new FileError('a group is given by its number');
      await this.#files.chown(full, (await this.#existing(full)).uid, gid);
    });
  }

  /** The size of the file system that holds `path`. */
  df(path = '.', options: SftpCallOptions = {}): Promise<DiskSpace> {
    return this.#at('measure the disk of', path, options, async (full) => {
      const { f_frsize: block, f_blocks, f_bfree, f_bavail } = await this.#files.space(full);
      return { total: f_blocks * block, used: (f_blocks - f_bfree) * block, available: f_bavail * block };
    });
  }

  /** Ends the SFTP session, and leaves the shell open. Calls under way reject. */
  async close(): Promise<void> {
    this.#files.close();
  }

  /** Closes the client at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #locate(path: string): Promise<string> {
    return locate(remoteBase(this.#files, this.#directory), path);
  }

  async #at<T>(
    action: string,
    path: string,
    { signal }: SftpCallOptions,
    work: (full: string) => Promise<T>,
  ): Promise<T> {
    signal?.throwIfAborted();
    const done = attempt(action, path, async () => {
      if (path === '') throw new FileError('the path is empty');
      return work(await this.#locate(path));
    });
    return unlessAborted(done, signal);
  }

  #link(path: string, options: SftpCallOptions, make: (full: string) => Promise<void>): Promise<void> {
    return this.#at('make the link', path, options, async (full) => {
      if (await this.#files.lstat(full)) throw new FileError('it exists', 'EEXIST');
      await make(full);
    });
  }

  async #existing(path: string): Promise<FileInfo> {
    const info = await this.#files.stat(path);
    if (!info) throw noSuchFile();
    return info;
  }

  async #transfer(
    from: FileSystem,
    to: FileSystem,
    options: TransferOptions,
    work: (context: CopyContext) => Promise<TransferSummary>,
  ): Promise<TransferSummary> {
    const preserve = { mode: options.preserve ?? false, times: options.preserve ?? false };
    const { resume = false, signal = new AbortController().signal } = options;
    signal.throwIfAborted();
    const onProgress: CopyContext['onProgress'] = (progress) => options.onProgress?.(progress);
    const warn: CopyContext['warn'] = (text) => options.onWarning?.(text);
    const copying = work({ from, to, host: this.#host, preserve, resume, signal, onProgress, warn });
    return untilCleanedUp(copying, signal).finally(this.#connection.holdOpen?.());
  }
}

/**
 * `host` is the host's name. It keeps the leftovers of hosts that share a disk apart.
 * @internal
 */
export async function openSftpClient(
  connection: Connection,
  directory: string | undefined,
  host: string,
): Promise<SftpClient> {
  const sftp = await connection.openSftp();
  if (!sftp) throw new HiveError('cannot open SFTP: the host or its transport has none');
  const files = new SftpFiles(sftp, connection);
  try {
    return new SftpClient(connection, files, directory ?? (await files.home()), host);
  } catch (error) {
    files.close();
    throw new HiveError(`cannot open SFTP: ${causeOf(error)}`);
  }
}
