import type { LimitFunction } from 'p-limit';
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

export interface Attributes {
  /** The two files are known to have the same ones now. */
  readonly copied: boolean;
  /** How many names the original has, or 1 where that is not known. */
  readonly links: number;
}

export const UNKNOWN_ATTRIBUTES: Attributes = { copied: false, links: 1 };

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** The largest file that is sent in a batch with others. */
export const SMALL_FILE_BYTES = 128 * 1024;

export interface NewMode {
  readonly bits: number;
  /** Without this the umask applies, and a file that is replaced keeps its own mode. */
  readonly isExact: boolean;
}

export interface SmallFile {
  readonly path: string;
  readonly content: Buffer;
  readonly mode: NewMode;
  /** There is a regular file at the path. */
  readonly replaces: boolean;
  /** An unused name, for use beside the file. */
  readonly temporaryName: string;
  readonly signal: AbortSignal;
}

/**
 * Quicker ways to do the usual things, for callers that ask about many files at once. Each gives undefined where it has
 * failed or does not apply. The caller then uses the `FileSystem` itself, which also tells the cause of a failure.
 */
export interface Batches {
  lstat(path: string): Promise<{ info: FileInfo | undefined } | undefined>;
  list(folder: string): Promise<Entry[] | undefined>;
  /** The SHA-256 of the whole file, in hex. */
  digest(path: string, size: number): Promise<string | undefined>;
  /** The whole file, if it still has this size. */
  readSmall(path: string, size: number): Promise<Buffer | undefined>;
  /** Writes a file whole or not at all. One that is replaced keeps its owner, ACL and extended attributes. */
  installSmall(file: SmallFile): Promise<boolean | undefined>;
  makeFolder(path: string, mode: NewMode): Promise<boolean | undefined>;
  chmod(path: string, mode: number): Promise<boolean | undefined>;
  /** A folder must be empty. */
  remove(path: string, kind: FileInfo['kind']): Promise<boolean | undefined>;
}

/** One side of a transfer. Paths start with `/` or `.`. Errors give only the cause, and a `code` where it is known. */
export interface FileSystem {
  /** The size of chunk that `write` likes best. */
  readonly chunkBytes: number;
  readonly batches: Partial<Batches>;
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
  makeLink(target: string, path: string): Promise<void>;
  read(path: string, options: ReadOptions): AsyncIterable<Buffer>;
  write(path: string, chunks: Chunks, options: WriteOptions): Promise<void>;
  /** Only SFTP needs this: it empties or makes the file and writes into it, as sftp does. */
  writeInPlace?(path: string, chunks: Chunks, options: Omit<WriteOptions, 'start'>): Promise<void>;
  /** A request that an SFTP server refuses for every file, and without which no file arrives whole or not at all. */
  refusedRequest?(folder: string): Promise<'stat' | 'rename' | undefined>;
  /** Copies into an empty file that exists, without the bytes crossing the network. */
  copyWithin(from: string, to: string): Promise<void>;
  /** The SHA-256 of the first `length` bytes, in hex. */
  digest(path: string, length: number, signal: AbortSignal): Promise<string>;
  /** Gives the file `to` the ACL and extended attributes of `from`, where there is a way. It may copy the mode too. */
  copyAttributes(from: string, to: string): Promise<Attributes>;
  /** Whether the file may be written, and there is a way to `overwrite` it. */
  canOverwrite(path: string): Promise<boolean>;
  /**
   * Copies `from` into the file `to` itself, on its own machine. Only an `INCOMPLETE` error leaves `to` damaged.
   * `UNSUPPORTED` means that there is no way after all.
   */
  overwrite(from: string, to: string, length: number): Promise<void>;
  chmod(path: string, mode: number): Promise<void>;
  chown(path: string, uid: number, gid: number): Promise<void>;
  setTimes(path: string, times: Times): Promise<void>;
  /** Replaces `to` in one step. */
  rename(from: string, to: string): Promise<void>;
  remove(path: string): Promise<void>;
  removeFolder(path: string): Promise<void>;
}

export interface RemoteFileSystem extends FileSystem {
  home(): Promise<string>;
  /** Whatever is under way fails as a lost connection. */
  close(): void;
}

export const MISSING = 'ENOENT';
export const FULL = 'ENOSPC';
export const LOST = 'ECONNRESET';
export const DENIED = 'EACCES';
export const UNSUPPORTED = 'ENOTSUP';
/** A write in place failed after it had begun. */
export const INCOMPLETE = 'INCOMPLETE';
/** The host did not answer an abort in time. */
export const UNCONFIRMED = 'UNCONFIRMED';
/** A name that a listing gave, but that is no file to copy. It stops no other. */
export const UNUSABLE = 'UNUSABLE';
/** The code of SFTP's bare "Failure", which stands for every cause that the protocol has no word for. */
export const UNEXPLAINED = 'SFTP_FAILURE';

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

/** A line of the user's, which a plan has run, has failed. Its status and output become the host's. */
export class CommandFailed extends HiveError {
  constructor(
    message: string,
    readonly exit: number,
    readonly output: string,
  ) {
    super(message);
  }
}

export function noSuchFile(): FileError {
  return new FileError('no such file or directory', MISSING);
}

/** Adds the action and the file to an error that has neither. */
export function failure(action: string, path: string, error: unknown): TransferError {
  if (error instanceof TransferError) return error;
  return new TransferError(`cannot ${action} ${shown(path)}: ${causeOf(error)}`, codeOf(error));
}

/** One error for all of them, the same on every host that had the same ones. */
export function firstFailure(failures: readonly TransferError[]): TransferError | undefined {
  const [first, ...rest] = failures.toSorted((a, b) => (a.message < b.message ? -1 : 1));
  return first && rest.length > 0 ? new TransferError(`${first.message} (and ${rest.length} more)`, first.code) : first;
}

export async function attempt<T>(action: string, path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw failure(action, path, error);
  }
}

/** The file system said no, and can be asked for something else. */
export function isRefusal(error: unknown): boolean {
  return (error instanceof FileError || codeOf(error) !== undefined) && codeOf(error) !== LOST;
}

/**
 * Runs `work` in its turn. Where descriptors may have run out, on either side, it lowers the limit and tries again,
 * down to one at a time.
 */
export async function withDescriptors<T>(
  limit: LimitFunction,
  work: () => Promise<T>,
  mayRepeat = (): boolean => true,
): Promise<T> {
  for (;;) {
    const outcome = await limit(async () => {
      const atOnce = limit.concurrency;
      try {
        return { value: await work() };
      } catch (error) {
        if (atOnce === 1 || !['EMFILE', 'ENFILE', UNEXPLAINED].includes(codeOf(error) ?? '') || !mayRepeat())
          throw error;
        limit.concurrency = Math.min(limit.concurrency, Math.ceil(atOnce / 2));
        return undefined;
      }
    });
    if (outcome) return outcome.value;
  }
}

/** The refusal concerns what was asked, and not the state of the disk. */
export function isForbidden(error: unknown): boolean {
  return codeOf(error) === DENIED || codeOf(error) === UNSUPPORTED;
}

/** For a step that there is a way around: undefined when it is refused. A lost connection still throws. */
export async function ifAllowed<T>(step: Promise<T>): Promise<T | undefined> {
  try {
    return await step;
  } catch (error) {
    if (!isRefusal(error)) throw error;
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
