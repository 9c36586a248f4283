import {
  closeSync,
  constants,
  fchmodSync,
  lstatSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  type Stats,
  writeFileSync,
} from 'node:fs';
import * as fs from 'node:fs/promises';
import { dirname } from 'node:path';
import pLimit from 'p-limit';
import { decodeName, encodeName } from '../text/file-names.js';
import { withUmask } from '../text/files.js';
import { spawnPiped } from '../transport/local/piped.js';
import { digestByReading, readLength } from './chunks.js';
import {
  type Chunks,
  type Entry,
  FileError,
  type FileInfo,
  type FileSystem,
  fileInfo,
  isRefusal,
  SMALL_FILE_BYTES,
  type SmallFile,
  UNKNOWN_ATTRIBUTES,
  unlessMissing,
} from './file-system.js';
import { pathIn } from './paths.js';
import { ShellFiles } from './shell-files.js';

// Large enough that the trip to the thread pool does not count.
const CHUNK_BYTES = 256 * 1024;
// So many files stay open between chunks. The logins need the other descriptors, and a limit of 256 is common.
const MOST_KEPT_OPEN = 16;
// The shell outlasts the gaps between one transfer's files, and holds up no program's exit for long.
const SHELL_IDLE_MS = 100;
const WRITE_EXISTING = constants.O_WRONLY | constants.O_NOFOLLOW;

// A few milliseconds' worth.
const CALLS_A_TURN = 256;

let callsMade = 0;
const oneAtATime = pLimit(1);
let keptOpen = 0;
// As many as Node has threads for.
const openBriefly = pLimit(4);

/**
 * A file that is read or written chunk by chunk. Past `MOST_KEPT_OPEN` it is opened for each chunk, so that any number
 * of hosts need few descriptors, and none waits for a slow one.
 */
class ChunkedFile {
  readonly #path: Buffer;
  readonly #flags: string | number;
  #handle: fs.FileHandle | undefined;
  #identity: string | undefined;

  constructor(path: string, flags: string | number) {
    this.#path = encodeName(path);
    this.#flags = flags;
  }

  /** With `mode`, it makes the file. */
  async use<T>(work: (handle: fs.FileHandle) => Promise<T>, mode?: number): Promise<T> {
    if (this.#handle) return work(this.#handle);
    return openBriefly(async () => {
      const handle = await fs.open(this.#path, mode === undefined ? this.#flags : 'wx', mode);
      if (keptOpen < MOST_KEPT_OPEN) {
        keptOpen++;
        this.#handle = handle;
      }
      try {
        if (!this.#handle || this.#identity) await this.#checkIdentity(handle);
        return await work(handle);
      } finally {
        if (!this.#handle) await handle.close();
      }
    });
  }

  async close(): Promise<void> {
    if (!this.#handle) return;
    keptOpen--;
    await this.#handle.close();
  }

  async #checkIdentity(handle: fs.FileHandle): Promise<void> {
    const { dev, ino } = await handle.stat({ bigint: true });
    this.#identity ??= `${dev}:${ino}`;
    if (this.#identity !== `${dev}:${ino}`) throw new FileError('it was replaced during the transfer');
  }
}

let shared: { readonly shell: Promise<ShellFiles | undefined>; users: number; idle?: NodeJS.Timeout } | undefined;

/** Node has no call for ACLs, so one local shell serves all transfers, for as long as they keep it busy. */
async function withShell<T>(work: (shell: ShellFiles | undefined) => Promise<T>): Promise<T> {
  shared ??= { shell: ShellFiles.tryOpen(() => spawnPiped('/bin/sh', []), new AbortController().signal), users: 0 };
  const current = shared;
  clearTimeout(current.idle);
  current.users++;
  let shell: ShellFiles | undefined;
  try {
    shell = await current.shell;
    return await work(shell);
  } finally {
    const close = (): void => {
      shared = undefined;
      shell?.close();
    };
    if (--current.users === 0) current.idle = setTimeout(close, SHELL_IDLE_MS);
  }
}

function infoOf({ mode, size, uid, gid, atimeMs, mtimeMs }: Stats): FileInfo {
  return fileInfo({ mode, size, uid, gid, atime: atimeMs / 1000, mtime: mtimeMs / 1000 });
}

async function namesIn(folder: string): Promise<string[]> {
  return (await fs.readdir(encodeName(folder), 'buffer')).map(decodeName);
}

/** With `mode`, it makes the file. */
async function writeChunks(path: string, chunks: Chunks, start: number, mode?: number): Promise<void> {
  const file = new ChunkedFile(path, WRITE_EXISTING);
  try {
    if (mode !== undefined) await file.use(async () => {}, mode);
    let position = start;
    for await (const chunk of chunks) {
      await file.use(async (handle) => {
        for (let done = 0; done < chunk.length; ) {
          done += (await handle.write(chunk, done, chunk.length - done, position + done)).bytesWritten;
        }
      });
      position += chunk.length;
    }
  } finally {
    await file.close();
  }
}

/**
 * A short synchronous call takes a fraction of the time of a trip to the thread pool. This makes many of them, and lets
 * the event loop turn in between.
 */
export function forEachInSlices<T>(items: Iterable<T>, work: (item: T) => void): Promise<void> {
  return oneAtATime(async () => {
    for (const item of items) {
      if (++callsMade % CALLS_A_TURN === 0) await new Promise(setImmediate);
      work(item);
    }
  });
}

function unlessRefused<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return undefined;
  }
}

function withOpenFile<T>(descriptor: number, work: (descriptor: number) => T): T {
  try {
    return work(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Undefined if the file is not small, cannot be read, or does not have this size. */
export function readSmallFile(path: string, size: number): Buffer | undefined {
  if (size > SMALL_FILE_BYTES) return undefined;
  const buffer = Buffer.allocUnsafe(size + 1);
  const length = unlessRefused(() =>
    withOpenFile(openSync(encodeName(path), constants.O_RDONLY | constants.O_NONBLOCK), (file) =>
      readSync(file, buffer),
    ),
  );
  return length === size ? buffer.subarray(0, size) : undefined;
}

async function installSmall(file: SmallFile, umask?: number): Promise<boolean | undefined> {
  if (file.replaces) return withShell(async (shell) => shell?.batches.installSmall(file));
  const { path, content, mode, temporaryName } = file;
  const temporary = encodeName(pathIn(dirname(path), temporaryName));
  const isInstalled = unlessRefused(() => {
    withOpenFile(
      withUmask(umask, () => openSync(temporary, 'wx', mode.bits)),
      (descriptor) => {
        writeFileSync(descriptor, content);
        if (mode.isExact) fchmodSync(descriptor, mode.bits);
      },
    );
    renameSync(temporary, encodeName(path));
    return true;
  });
  if (!isInstalled) unlessRefused(() => rmSync(temporary));
  return isInstalled;
}

export const localFiles: FileSystem = {
  chunkBytes: CHUNK_BYTES,
  batches: { readSmall: async (path, size) => readSmallFile(path, size), installSmall },
  stat: (path) => unlessMissing(fs.stat(encodeName(path)).then(infoOf)),
  lstat: (path) => unlessMissing(fs.lstat(encodeName(path)).then(infoOf)),

  async list(folder, suffix = '') {
    const names = (await namesIn(folder)).filter((name) => name.endsWith(suffix));
    const entries: Entry[] = [];
    await forEachInSlices(names, (name) => {
      const stats = lstatSync(encodeName(pathIn(folder, name)), { throwIfNoEntry: false });
      if (stats) entries.push({ name, info: infoOf(stats) });
    });
    return entries;
  },

  names: namesIn,
  readLink: (path) => fs.readlink(encodeName(path), 'buffer').then(decodeName),
  realFolder: (path) => fs.realpath(encodeName(path), 'buffer').then(decodeName),
  makeFolder: (path, mode) => fs.mkdir(encodeName(path), { mode }),
  makeLink: (target, path) => fs.symlink(encodeName(target), encodeName(path)),

  async *read(path, { start, size, chunkBytes }) {
    const file = new ChunkedFile(path, 'r');
    try {
      for (let position = start; ; ) {
        const buffer = Buffer.allocUnsafe(readLength(position, size, chunkBytes));
        const { bytesRead } = await file.use((handle) => handle.read(buffer, 0, buffer.length, position));
        if (bytesRead === 0) return;
        position += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    } finally {
      await file.close();
    }
  },

  write: (path, chunks, { start, mode }) => writeChunks(path, chunks, start, start === 0 ? mode : undefined),

  async copyWithin(from, to) {
    // Not copyFile, which would give the copy the mode of the original.
    const chunks = localFiles.read(from, { start: 0, size: Number.POSITIVE_INFINITY, chunkBytes: CHUNK_BYTES });
    const file = new ChunkedFile(to, WRITE_EXISTING | constants.O_APPEND);
    try {
      for await (const chunk of chunks) await file.use((handle) => handle.writeFile(chunk));
    } finally {
      await file.close();
    }
  },

  copyAttributes: (from, to) => withShell(async (shell) => shell?.copyAttributes(from, to) ?? UNKNOWN_ATTRIBUTES),
  canOverwrite: (path) => withShell(async (shell) => shell?.canOverwrite(path) ?? false),
  overwrite: (from, to, length) =>
    withShell(async (shell) => {
      if (!shell) throw new FileError('/bin/sh did not start');
      await shell.overwrite(from, to, length);
    }),

  digest: (path, length, signal) => digestByReading(localFiles, path, length, signal),
  chmod: (path, mode) => fs.chmod(encodeName(path), mode),
  chown: (path, uid, gid) => fs.chown(encodeName(path), uid, gid),
  setTimes: (path, { atime, mtime }) => fs.utimes(encodeName(path), new Date(atime * 1000), new Date(mtime * 1000)),
  rename: (from, to) => fs.rename(encodeName(from), encodeName(to)),
  remove: (path) => fs.unlink(encodeName(path)),
  removeFolder: (path) => fs.rmdir(encodeName(path)),
};

/** For a caller of a kept session. Files and folders are made synchronously, since a process has only one umask. */
export function localFilesUnder(umask: number | undefined): FileSystem {
  if (umask === undefined) return localFiles;
  return {
    ...localFiles,
    batches: { ...localFiles.batches, installSmall: (file) => installSmall(file, umask) },
    makeFolder: async (path, mode) => withUmask(umask, () => void mkdirSync(encodeName(path), { mode })),
    async write(path, chunks, { start, mode }) {
      if (start === 0) withUmask(umask, () => writeFileSync(encodeName(path), '', { flag: 'wx', mode }));
      await writeChunks(path, chunks, start);
    },
  };
}
