import { posix } from 'node:path';
import type { FileEntry, SFTPWrapper } from 'ssh2';
import { codeOf } from '../text/errors.js';
import type { Connection } from '../transport/transport.js';
import { ByteBudget } from './byte-budget.js';
import { digestByReading, sendPipelined } from './chunks.js';
import {
  type Attributes,
  type Batches,
  type Chunks,
  type Entry,
  FileError,
  type FileInfo,
  FULL,
  fileInfo,
  INCOMPLETE,
  ifAllowed,
  isRefusal,
  type ReadOptions,
  type RemoteFileSystem,
  succeeds,
  type Times,
  UNEXPLAINED,
  UNKNOWN_ATTRIBUTES,
  UNSUPPORTED,
  type WriteOptions,
} from './file-system.js';
import { SftpDialect } from './sftp-dialect.js';
import { readPipelined } from './sftp-read.js';
import { SftpSession, WRITE_ONLY } from './sftp-session.js';
import { ShellFiles } from './shell-files.js';

/** The fields of statvfs(3) that hive uses. */
type Space = Record<'f_frsize' | 'f_blocks' | 'f_bfree' | 'f_bavail' | 'f_files' | 'f_favail' | 'f_flag', number>;

// SSH_FXE_STATVFS_ST_RDONLY.
const READ_ONLY = 1;
// Below this, reading a file back takes less time than starting a shell to hash it.
const HASH_REMOTELY_BYTES = 256 * 1024;

function noSpace(): FileError {
  return new FileError('no space left on device', FULL);
}

export class SftpFiles implements RemoteFileSystem {
  readonly session: SftpSession;
  readonly chunkBytes: number;
  /** SFTP has none. They are a shell's, where that is known to see the same files. */
  batches: Partial<Batches> = {};
  readonly #connection: Connection;
  readonly #dialect: SftpDialect;
  readonly #budget = new ByteBudget();
  readonly #closing = new AbortController();
  /** For what SFTP cannot do. Opened on first use; undefined on a host that gives no shell. */
  #shell: Promise<ShellFiles | undefined> | undefined;

  constructor(sftp: SFTPWrapper, connection: Connection, shell?: Promise<ShellFiles | undefined>) {
    this.#shell = shell;
    this.session = new SftpSession(sftp);
    this.chunkBytes = this.session.largestRequest('write');
    this.#connection = connection;
    this.#dialect = new SftpDialect(this.session);
  }

  home(): Promise<string> {
    return this.realFolder('.');
  }

  stat(path: string): Promise<FileInfo | undefined> {
    return this.#dialect.describe('stat', path);
  }

  lstat(path: string): Promise<FileInfo | undefined> {
    return this.#dialect.describe('lstat', path);
  }

  refusedRequest(folder: string): Promise<'stat' | 'rename' | undefined> {
    return this.#dialect.refusedRequest(folder);
  }

  async list(folder: string, suffix = ''): Promise<Entry[]> {
    const entries = await this.session.request<FileEntry[]>((sftp, done) => sftp.readdir(folder, done));
    return entries
      .filter(({ filename }) => filename.endsWith(suffix))
      .map(({ filename, attrs }) => ({ name: filename, info: fileInfo(attrs) }));
  }

  readLink(path: string): Promise<string> {
    return this.session.request((sftp, done) => sftp.readlink(path, done));
  }

  realFolder(path: string): Promise<string> {
    return this.session.request((sftp, done) => sftp.realpath(path, done));
  }

  space(path: string): Promise<Space> {
    return this.session.request((sftp, done) => sftp.ext_openssh_statvfs(path, done));
  }

  async makeFolder(path: string, mode: number): Promise<void> {
    try {
      await this.session.request((sftp, done) => sftp.mkdir(path, { mode }, done));
    } catch (error) {
      if (codeOf(error) === UNEXPLAINED && (await this.lstat(path))) throw new FileError('it exists', 'EEXIST');
      throw await this.#explain(error, path, 1);
    }
  }

  async *read(path: string, { start, size }: ReadOptions): AsyncGenerator<Buffer> {
    const handle = await this.session.open(path, 'r');
    try {
      yield* readPipelined(this.session, handle, { start, size, budget: this.#budget });
    } finally {
      await this.session.release(handle);
    }
  }

  write(path: string, chunks: Chunks, options: WriteOptions): Promise<void> {
    return this.#write(path, options.start === 0 ? 'wx' : WRITE_ONLY, chunks, options);
  }

  writeInPlace(path: string, chunks: Chunks, options: Omit<WriteOptions, 'start'>): Promise<void> {
    return this.#write(path, 'w', chunks, { ...options, start: 0 });
  }

  async #write(
    path: string,
    flags: 'w' | 'wx' | typeof WRITE_ONLY,
    chunks: Chunks,
    { start, size, mode }: WriteOptions,
  ): Promise<void> {
    try {
      const handle = await this.session.open(path, flags, mode);
      try {
        const plan = { start, size, chunkBytes: this.chunkBytes, budget: this.#budget };
        await sendPipelined(chunks, plan, (chunk, position) =>
          this.session.request((sftp, done) => sftp.write(handle, chunk, 0, chunk.length, position, done)),
        );
      } catch (error) {
        // Not waited for: the removal that follows should be on its way before anyone gives up on a slow link.
        void this.session.release(handle);
        throw error;
      }
      // NFS may report a failed write only here.
      await this.session.request((sftp, done) => sftp.close(handle, done));
    } catch (error) {
      throw await this.#explain(error, path, Math.max(size - start, 1));
    }
  }

  async copyWithin(from: string, to: string): Promise<void> {
    const shell = !this.session.canCopyData && (await this.#openShell());
    if (shell) await shell.copyWithin(from, to);
    else await this.#withPair(from, to, (source, target) => this.#copyData(source, target));
  }

  async copyAttributes(from: string, to: string): Promise<Attributes> {
    return (await this.#openShell())?.copyAttributes(from, to) ?? UNKNOWN_ATTRIBUTES;
  }

  async canOverwrite(path: string): Promise<boolean> {
    const handle = await ifAllowed(this.session.open(path, WRITE_ONLY));
    if (!handle) return false;
    await this.session.release(handle);
    return this.session.canCopyData || ((await (await this.#openShell())?.canOverwrite(path)) ?? false);
  }

  async overwrite(from: string, to: string, length: number): Promise<void> {
    const shell = await this.#openShell();
    // The shell may see other files than SFTP does. The temporary file's random name shows that it does not.
    if (shell && (await ifAllowed(shell.lstat(from))) && (await shell.canOverwrite(to))) {
      return shell.overwrite(from, to, length);
    }
    if (!this.session.canCopyData) throw new FileError('the SFTP server cannot copy a file', UNSUPPORTED);
    const [old, space] = await Promise.all([this.stat(to), ifAllowed(this.space(to))]);
    if (space && space.f_bavail * space.f_frsize < length - (old?.size ?? 0)) throw noSpace();
    await this.#withPair(from, to, async (source, target) => {
      const cutAt = (size?: number): Promise<void> =>
        this.session.request((sftp, done) => sftp.fsetstat(target, { size }, done));
      // A file that is written but cannot be cut to its new length would be a mix of both versions.
      if (!(await succeeds(cutAt(old?.size))))
        throw new FileError('the SFTP server cannot shorten a file', UNSUPPORTED);
      try {
        // Sent together, so that a cut connection is unlikely to fall between them.
        await Promise.all([this.#copyData(source, target), cutAt(length)]);
      } catch (error) {
        throw isRefusal(error) ? new FileError('the file is incomplete', INCOMPLETE) : error;
      }
    });
  }

  async digest(path: string, length: number, signal: AbortSignal): Promise<string> {
    const shell = length >= HASH_REMOTELY_BYTES ? await this.#openShell() : undefined;
    const digest = shell && (await ifAllowed(shell.digest(await this.realFolder(path), length, signal)));
    return digest ?? digestByReading(this, path, length, signal);
  }

  chmod(path: string, mode: number): Promise<void> {
    return this.session.request((sftp, done) => sftp.chmod(path, mode, done));
  }

  chown(path: string, uid: number, gid: number): Promise<void> {
    return this.session.request((sftp, done) => sftp.chown(path, uid, gid, done));
  }

  setTimes(path: string, { atime, mtime }: Times): Promise<void> {
    // SFTP's times are unsigned.
    return this.session.request((sftp, done) => sftp.utimes(path, Math.max(atime, 0), Math.max(mtime, 0), done));
  }

  rename(from: string, to: string): Promise<void> {
    return this.#dialect.rename(from, to);
  }

  makeLink(target: string, path: string): Promise<void> {
    return this.#dialect.makeLink(target, path);
  }

  remove(path: string): Promise<void> {
    return this.session.request((sftp, done) => sftp.unlink(path, done));
  }

  removeFolder(path: string): Promise<void> {
    return this.session.request((sftp, done) => sftp.rmdir(path, done));
  }

  /** For a host whose shell would take the same paths for other files. */
  doWithoutShell(): void {
    void this.#shell?.then((shell) => shell?.close());
    this.#shell = Promise.resolve(undefined);
  }

  close(): void {
    this.session.close();
    this.#closing.abort();
    void this.#shell?.then((shell) => shell?.close());
  }

  #copyData(source: Buffer, target: Buffer): Promise<void> {
    return this.session.request((sftp, done) => sftp.ext_copy_data(source, 0, 0, target, 0, done));
  }

  async #withPair(from: string, to: string, work: (source: Buffer, target: Buffer) => Promise<void>): Promise<void> {
    const handles: Buffer[] = [];
    try {
      const source = await this.session.open(from, 'r');
      handles.push(source);
      const target = await this.session.open(to, WRITE_ONLY);
      handles.push(target);
      await work(source, target);
    } finally {
      await Promise.all(handles.map((handle) => this.session.release(handle)));
    }
  }

  #openShell(): Promise<ShellFiles | undefined> {
    this.#shell ??= ShellFiles.tryOpen(() => this.#connection.exec('exec sh'), this.#closing.signal);
    return this.#shell;
  }

  /** Finds out what a bare "Failure" meant when `bytes` were to be written at `path`. */
  async #explain(error: unknown, path: string, bytes: number): Promise<unknown> {
    if (codeOf(error) !== UNEXPLAINED) return error;
    const space = await ifAllowed(this.space(posix.dirname(path)));
    if (space && space.f_flag & READ_ONLY) return new FileError('read-only file system', 'EROFS');
    if (space && (space.f_bavail * space.f_frsize < bytes || (space.f_files > 0 && space.f_favail === 0))) {
      return noSpace();
    }
    return new FileError(
      'the server gave no reason; the usual one is no space left on the disk or in a quota',
      UNEXPLAINED,
    );
  }
}
