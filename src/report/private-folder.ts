import { accessSync, closeSync, constants, fchmodSync, fstatSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import { resolve } from 'node:path';
import { causeOf, codeOf, HiveError, UsageError } from '../text/errors.js';
import { makeFolders } from '../text/files.js';
import { shown } from '../transfer/paths.js';

// As many as hosts usually print at once. Beyond that, reopening a file costs only microseconds.
const MAX_OPEN_FILES = 64;
const PRIVATE_FILE = 0o600;
const PRIVATE_FOLDER = 0o700;

/** A file that is closed and opened again as descriptors are needed. */
export interface AppendedFile {
  readonly path: string;
  open(): number;
}

/** Opens a regular file of this user's for appending, and makes it private. `flags` may add `O_CREAT` and `O_EXCL`. */
export function openPrivate(path: string, flags: number): number {
  const { O_RDWR, O_APPEND, O_NOFOLLOW, O_NONBLOCK } = constants;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, O_RDWR | O_APPEND | O_NOFOLLOW | O_NONBLOCK | flags, PRIVATE_FILE);
    const stat = fstatSync(descriptor);
    if (!stat.isFile()) throw new HiveError('it is not a regular file');
    if ((stat.mode & 0o7777) !== PRIVATE_FILE) fchmodSync(descriptor, PRIVATE_FILE);
    return descriptor;
  } catch (error) {
    if (descriptor !== undefined) closeSync(descriptor);
    throw codeOf(error) === 'ELOOP' ? new HiveError('it is a symbolic link') : error;
  }
}

/** Writes all of it or none of it, so that a full disk leaves no torn line. */
function appendWhole(descriptor: number, bytes: Buffer): void {
  let written = 0;
  try {
    while (written < bytes.length) written += writeSync(descriptor, bytes, written);
  } catch (error) {
    if (written > 0) ftruncateSync(descriptor, fstatSync(descriptor).size - written);
    throw error;
  }
}

/** A folder with a file for each host. Writes are synchronous: nothing waits in memory for a crash to lose. */
export class PrivateFolder {
  readonly path: string;
  readonly #contents: string;
  readonly #warn: (message: string) => void;
  /** The least recently used comes first. */
  readonly #descriptors = new Map<AppendedFile, number>();
  readonly #causesSaid = new Set<string>();

  /** `contents` names the files in messages, in the plural. */
  constructor(path: string, contents: string, warn: (message: string) => void) {
    this.path = resolve(path);
    this.#contents = contents;
    this.#warn = warn;
    try {
      if (path === '') throw new HiveError('no folder is named');
      makeFolders(path, PRIVATE_FOLDER);
      accessSync(path, constants.W_OK | constants.X_OK);
    } catch (error) {
      const cause = codeOf(error) === 'EEXIST' ? 'it is not a folder' : causeOf(error);
      throw new UsageError(`cannot keep ${contents} in ${shown(path) || "''"}: ${cause}`);
    }
  }

  /** False where the text is lost. Each cause of that is said once. */
  append(file: AppendedFile, text: string): boolean {
    try {
      appendWhole(this.#descriptorOf(file), Buffer.from(text));
      return true;
    } catch (error) {
      this.#report(file, error);
      return false;
    }
  }

  close(): void {
    for (const [file, descriptor] of this.#descriptors) this.#release(file, descriptor);
  }

  #descriptorOf(file: AppendedFile): number {
    const descriptor = this.#descriptors.get(file) ?? this.#open(file);
    this.#descriptors.delete(file);
    this.#descriptors.set(file, descriptor);
    const [oldest] = this.#descriptors;
    if (oldest && this.#descriptors.size > MAX_OPEN_FILES) this.#release(...oldest);
    return descriptor;
  }

  #open(file: AppendedFile): number {
    try {
      return file.open();
    } catch (error) {
      // The hosts' connections have taken the rest. Any that is held here can be opened again.
      if (codeOf(error) !== 'EMFILE' || this.#descriptors.size === 0) throw error;
      this.close();
      return file.open();
    }
  }

  #release(file: AppendedFile, descriptor: number): void {
    this.#descriptors.delete(file);
    try {
      closeSync(descriptor);
    } catch (error) {
      // NFS may report a failed write only here.
      this.#report(file, error);
    }
  }

  #report(file: AppendedFile, error: unknown): void {
    const cause = causeOf(error);
    if (this.#causesSaid.has(cause)) return;
    this.#causesSaid.add(cause);
    this.#warn(`cannot write ${shown(file.path)}: ${cause}; the ${this.#contents} are incomplete`);
  }
}
