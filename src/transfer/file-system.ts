import { causeOf, codeOf, HiveError } from '../text/errors.js';
import { shown } from './paths.js';

/** Seconds since the epoch. */
export interface Times {
  readonly atime: number;
  readonly mtime: number;
}

export interface FileInfo {
  readonly kind: 'file' | 'folder' | 'link' | 'special';
  /** Only a hint: files in /proc claim to be empty, and logs grow. */
  readonly size: number;
  /** The permission bits. */
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  /** Undefined where the host cannot tell. */
  readonly times: Times | undefined;
}

export interface Entry {
  readonly name: string;
  /** Of a link itself, not of what it leads to. */
  readonly info: FileInfo;
}

export interface ReadOptions {
  readonly start: number;
  /** How long the whole file is thought to be. Reading goes on to its real end. */
  readonly size: number;
  /** The size of chunk that suits the reader. */
  readonly chunkBytes: number;
}

export interface WriteOptions {
  /** Where the chunks go. At 0 the file is made, and must not exist; anywhere else it must have just that length. */
  readonly start: number;
  /** How long the whole file is thought to become. */
  readonly size: number;
  /** For a new file, before the umask. */
  readonly mode: number;
}

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** One side of a transfer. Paths start with `/` or `.`. Errors give only the cause, and a `code` where it is known. */
export interface FileSystem {
  /** The size of chunk that `write` likes best. */
  readonly chunkBytes: number;
  /** Follows links. Undefined where there is no such file. */
  stat(path: string): Promise<FileInfo | undefined>;
  lstat(path: string): Promise<FileInfo | undefined>;
  /** The entries whose names end in `suffix`, without `.` and `..`. A server may put anything in a name. */
  list(folder: string, suffix?: string): Promise<Entry[]>;
  /** Where that is less work than `list`, the names alone. */
  names?(folder: string): Promise<string[]>;
  readLink(path: string): Promise<string>;
  realFolder(path: string): Promise<string>;
  makeFolder(path: string, mode: number): Promise<void>;
  read(path: string, options: ReadOptions): AsyncIterable<Buffer>;
  write(path: string, chunks: Chunks, options: WriteOptions): Promise<void>;
  /** Copies into an empty file that exists, without the bytes crossing the network. */
  copyWithin(from: string, to: string): Promise<void>;
  /** The SHA-256 of the first `length` bytes, in hex. */
  digest(path: string, length: number, signal: AbortSignal): Promise<string>;
  chmod(path: string, mode: number): Promise<void>;
  chown(path: string, uid: number, gid: number): Promise<void>;
  setTimes(path: string, times: Times): Promise<void>;
  /** Replaces `to` in one step. */
  rename(from: string, to: string): Promise<void>;
  remove(path: string): Promise<void>;
}

export interface RemoteFileSystem extends FileSystem {
  home(): Promise<string>;
  /** Whatever is under way fails as a lost connection. */
  close(): void;
}

export const MISSING = 'ENOENT';
export const FULL = 'ENOSPC';
export const LOST = 'ECONNRESET';

/** A cause alone, such as `permission denied`. */
export class FileError extends HiveError {
  override name = 'FileError';

  constructor(
    message: string,
    readonly code?: string,
  ) {
    super(message);
  }
}

/** A cause with its action and its file. */
export class TransferError extends FileError {
  override name = 'TransferError';
}

export function noSuchFile(): FileError {
  return new FileError('no such file or directory', MISSING);
}

/** Adds the action and the file to an error that has neither. */
export function failure(action: string, path: string, error: unknown): TransferError {
  if (error instanceof TransferError) return error;
  return new TransferError(`cannot ${action} ${shown(path)}: ${causeOf(error)}`, codeOf(error));
}

export async function attempt<T>(action: string, path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw failure(action, path, error);
  }
}

/** For a step that there is a way around: undefined when it is refused. A lost connection still throws. */
export async function ifAllowed<T>(step: Promise<T>): Promise<T | undefined> {
  try {
    return await step;
  } catch (error) {
    const refused = error instanceof FileError || codeOf(error) !== undefined;
    if (!refused || codeOf(error) === LOST) throw error;
    return undefined;
  }
}

export async function succeeds(step: Promise<unknown>): Promise<boolean> {
  return (await ifAllowed(step.then(() => true))) ?? false;
}

export async function unlessMissing<T>(step: Promise<T>): Promise<T | undefined> {
  try {
    return await step;
  } catch (error) {
    if (codeOf(error) === MISSING) return undefined;
    throw error;
  }
}

// S_IFMT and its values, which are the same on every Unix and in SFTP.
const TYPE_BITS = 0o170000;
const KINDS = new Map<number, FileInfo['kind']>([
  [0o100000, 'file'],
  [0o040000, 'folder'],
  [0o120000, 'link'],
]);

/** From the fields of stat(2). An SFTP server may leave out any of them. */
export function fileInfo(stat: Partial<Record<'mode' | 'size' | 'uid' | 'gid' | keyof Times, number>>): FileInfo {
  const { mode = 0, size = 0, uid = 0, gid = 0, atime, mtime } = stat;
  const times = atime === undefined || mtime === undefined ? undefined : { atime, mtime };
  return { kind: KINDS.get(mode & TYPE_BITS) ?? 'special', size, mode: mode & ~TYPE_BITS, uid, gid, times };
}
