import { constants, type Stats } from 'node:fs';
import * as fs from 'node:fs/promises';
import { digestByReading, readLength } from './chunks.js';
import { type Entry, FileError, type FileInfo, type FileSystem, fileInfo, unlessMissing } from './file-system.js';
import { pathIn } from './paths.js';

// Large enough that the trip to the thread pool does not count.
const CHUNK_BYTES = 256 * 1024;

function infoOf({ mode, size, uid, gid, atimeMs, mtimeMs }: Stats): FileInfo {
  return fileInfo({ mode, size, uid, gid, atime: atimeMs / 1000, mtime: mtimeMs / 1000 });
}

export const localFiles: FileSystem = {
  chunkBytes: CHUNK_BYTES,
  stat: (path) => unlessMissing(fs.stat(path).then(infoOf)),
  lstat: (path) => unlessMissing(fs.lstat(path).then(infoOf)),

  async list(folder, suffix = '') {
    const names = (await fs.readdir(folder)).filter((name) => name.endsWith(suffix));
    const entries = names.map(async (name): Promise<Entry[]> => {
      const info = await localFiles.lstat(pathIn(folder, name));
      if (!info && name.includes('\ufffd')) throw new FileError('it holds a name that is not UTF-8');
      return info ? [{ name, info }] : [];
    });
    return (await Promise.all(entries)).flat();
  },

  names: (folder) => fs.readdir(folder),
  readLink: (path) => fs.readlink(path),
  realFolder: (path) => fs.realpath(path),
  makeFolder: (path, mode) => fs.mkdir(path, { mode }),

  async *read(path, { start, size, chunkBytes }) {
    const file = await fs.open(path, 'r');
    try {
      for (let position = start; ; ) {
        const buffer = Buffer.allocUnsafe(readLength(position, size, chunkBytes));
        const { bytesRead } = await file.read(buffer, 0, buffer.length, position);
        if (bytesRead === 0) return;
        position += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    } finally {
      await file.close();
    }
  },

  async write(path, chunks, { start, mode }) {
    const file = await fs.open(path, start === 0 ? 'wx' : constants.O_WRONLY | constants.O_NOFOLLOW, mode);
    try {
      let position = start;
      for await (const chunk of chunks) {
        for (let done = 0; done < chunk.length; ) {
          done += (await file.write(chunk, done, chunk.length - done, position + done)).bytesWritten;
        }
        position += chunk.length;
      }
    } finally {
      await file.close();
    }
  },

  async copyWithin(from, to) {
    // Not copyFile, which would give the copy the mode of the original.
    const chunks = localFiles.read(from, { start: 0, size: Number.POSITIVE_INFINITY, chunkBytes: CHUNK_BYTES });
    await fs.writeFile(to, chunks, { flag: constants.O_WRONLY | constants.O_NOFOLLOW });
  },

  digest: (path, length, signal) => digestByReading(localFiles, path, length, signal),
  chmod: (path, mode) => fs.chmod(path, mode),
  chown: (path, uid, gid) => fs.chown(path, uid, gid),
  setTimes: (path, { atime, mtime }) => fs.utimes(path, new Date(atime * 1000), new Date(mtime * 1000)),
  rename: (from, to) => fs.rename(from, to),
  remove: (path) => fs.unlink(path),
};
