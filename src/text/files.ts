// Writing files on this machine.
import {
  createReadStream,
  existsSync,
  fstatSync,
  mkdirSync,
  open as openDescriptor,
  readSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { access, chmod, chown, constants, readlink, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { excerpt } from './clean.js';
import { causeOf, codeOf, UsageError } from './errors.js';
import { newToken } from './token.js';

type Text = string | Iterable<string>;

/** Hosts' output may be confidential. */
const NEW_FILE_MODE = 0o600;
const READER_POLL_MS = 50;
/** A name for what this process has open. Its other writes go to the same place, so the file must stay. */
const DESCRIPTOR = /^\/(?:dev|proc\/self)\/(?:std(out|err)|fd\/(\d+))$/;

/** As `mkdir -p`. Node's own never returns where a folder that exists refuses a child as missing, as /proc does. */
export function makeFolders(path: string, mode?: number): void {
  const parent = dirname(resolve(path));
  if (!existsSync(parent)) makeFolders(parent, mode);
  try {
    mkdirSync(path, { mode });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST' || !statSync(path).isDirectory()) throw error;
  }
}

/**
 * Runs synchronous `work` under another process's umask, if one is given. No other thread may be making a file
 * meanwhile, unless that file's own mode keeps it private.
 */
export function withUmask<Value>(umask: number | undefined, work: () => Value): Value {
  if (umask === undefined) return work();
  const own = process.umask(umask);
  try {
    return work();
  } finally {
    process.umask(own);
  }
}

/** Whether an open file's last line lacks its newline, so that appending would join two lines. */
export function endsMidLine(descriptor: number): boolean {
  const { size } = fstatSync(descriptor);
  const last = Buffer.from('\n');
  if (size > 0) readSync(descriptor, last, 0, 1, size - 1);
  return last.toString() !== '\n';
}

/**
 * Writes a file whole or not at all: under a temporary name, which is then renamed. A link is followed, and a file keeps
 * its mode and owner. What cannot be replaced is written in place: a device, a FIFO, a file in another user's folder.
 */
export async function replaceFile(path: string, text: Text, signal?: AbortSignal): Promise<void> {
  try {
    const old = await stat(path).catch(ignoring('ENOENT'));
    if (old && !old.isFile()) return await writeInPlace(path, text, signal);
    const [isOpen, name, number] = DESCRIPTOR.exec(path) ?? [];
    if (isOpen) {
      const descriptor = Number(number ?? (name === 'out' ? 1 : 2));
      for (const piece of typeof text === 'string' ? [text] : text) writeFileSync(descriptor, piece);
      return;
    }
    if (old) await access(path, constants.W_OK);
    const target = await behindLinks(path);
    const temporary = join(dirname(target), `.${newToken()}`);
    try {
      await writeFile(temporary, '', { flag: 'wx', mode: NEW_FILE_MODE });
      if (old) await copyAttributes(target, old, temporary);
    } catch (error) {
      await rm(temporary, { force: true });
      if (!old || (codeOf(error) !== 'EACCES' && codeOf(error) !== 'EPERM')) throw error;
      return await writeInPlace(target, text, signal);
    }
    await writeAndRename(temporary, target, text, signal).finally(() => rm(temporary, { force: true }));
  } catch (error) {
    signal?.throwIfAborted();
    throw new UsageError(`cannot write ${excerpt(path)}: ${causeOf(error)}`, { cause: error });
  }
}

async function copyAttributes(from: string, { uid, gid, mode }: Stats, to: string): Promise<void> {
  await chown(to, uid, gid);
  await chmod(to, mode);
  if (process.platform !== 'linux') return;
  // Node cannot read an ACL. GNU cp can; with any other cp, the mode has to do.
  const { execFile } = await import('node:child_process');
  await new Promise((done) => execFile('cp', ['--attributes-only', '--preserve=mode', '--', from, to], done));
}

async function writeAndRename(temporary: string, target: string, text: Text, signal?: AbortSignal): Promise<void> {
  await writeFile(temporary, text, { signal, flush: true });
  // A file that is a mount point, as in a container, cannot be replaced.
  await rename(temporary, target).catch((error) => {
    if (codeOf(error) !== 'EBUSY') throw error;
    return writeFile(target, createReadStream(temporary));
  });
}

/** Opening a FIFO waits for a reader, and no signal ends that wait. So it is opened without waiting, again and again. */
async function writeInPlace(path: string, text: Text, signal?: AbortSignal): Promise<void> {
  if (!(await stat(path)).isFIFO()) return writeFile(path, text, { signal });
  const [{ Socket }, { pipeline }] = await Promise.all([import('node:net'), import('node:stream/promises')]);
  for (;;) {
    const fd = await promisify(openDescriptor)(path, constants.O_WRONLY | constants.O_NONBLOCK).catch(
      ignoring('ENXIO'),
    );
    if (fd === undefined) await delay(READER_POLL_MS, undefined, { signal });
    else return pipeline(typeof text === 'string' ? [text] : text, new Socket({ fd, readable: false }), { signal });
  }
}

/** As `realpath`, but the file at the end need not exist yet. */
async function behindLinks(path: string): Promise<string> {
  const link = await readlink(path).catch(ignoring('EINVAL', 'ENOENT'));
  return link === undefined ? path : behindLinks(resolve(await realpath(dirname(path)), link));
}

function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!codes.includes(codeOf(error) ?? '')) throw error;
  };
}
