// Paths such as /dev/stdin and /dev/fd/63 mean the opener's own descriptors. A kept session must use its caller's.
import { existsSync, lstatSync } from 'node:fs';
import { excerpt } from './clean.js';
import { UsageError } from './errors.js';

const STREAMS = ['stdin', 'stdout', 'stderr'];
const DESCRIPTOR_PATH = /^\/(?:dev\/(?=std)|(?:dev|proc\/self)\/fd\/)(stdin|stdout|stderr|\d+)$/;

function descriptorAt(path: string): number | undefined {
  const [, name] = DESCRIPTOR_PATH.exec(path) ?? [];
  if (name === undefined) return undefined;
  return /^\d/.test(name) ? Number(name) : STREAMS.indexOf(name);
}

function hasProc(): boolean {
  return existsSync('/proc/self/fd');
}

/** The descriptors that hive's own arguments name, if a session cannot open them through /proc. */
export function descriptorsToLend(values: readonly string[]): number[] {
  const named = values.flatMap((value) => descriptorAt(value.replace(/^\^/, '')) ?? []);
  return named.length > 0 && !hasProc() ? [...new Set(named)] : [];
}

/** Where a caller keeps a FIFO for each descriptor that it lends. */
export function lentFolder(pid: number): string {
  return `/tmp/hive-${process.getuid?.()}-call-${pid}`;
}

/** A path at which this process finds what `path` means to the process `pid`. */
export function pathInProcess(path: string, pid: number | undefined): string {
  const descriptor = descriptorAt(path);
  if (descriptor === undefined || pid === undefined) return path;
  if (hasProc()) return `/proc/${pid}/fd/${descriptor}`;
  const folder = lentFolder(pid);
  const found = lstatSync(folder, { throwIfNoEntry: false });
  const fifo = `${folder}/${descriptor}`;
  if (found?.isDirectory() && found.uid === process.getuid?.() && !(found.mode & 0o077) && existsSync(fifo))
    return fifo;
  throw new UsageError(
    `on a system without /proc, a kept session can use ${excerpt(path)} only once, and only if it is one of hive's own arguments; use a file`,
  );
}
