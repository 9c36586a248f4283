import { createHash } from 'node:crypto';
import { codeOf } from '../text/errors.js';
import { settlesWithin, unlessAborted } from '../time/waits.js';
import type { ByteBudget } from './byte-budget.js';
import { type Chunks, type FileSystem, INCOMPLETE } from './file-system.js';

// A page: what one read of a file in /proc gives, whatever size it claims.
const LEAST_READ_BYTES = 4096;
// Time for a host that answers to remove its temporary files; short enough that Ctrl-C feels prompt when it does not.
const CLEAN_UP_MS = 1000;

/** How much to ask for at `position`, so that a small file takes a small buffer. */
export function readLength(position: number, size: number, chunkBytes: number): number {
  const expected = position <= size ? size - position : position;
  return Math.min(chunkBytes, Math.max(expected, LEAST_READ_BYTES));
}

/**
 * Sends chunks without waiting for each answer. The budget is taken before a chunk is read, so a writer that waits
 * holds no bytes. After a failure it returns at once, while later chunks may still be on their way.
 */
export async function sendPipelined(
  chunks: Chunks,
  plan: { start: number; size: number; chunkBytes: number; budget: ByteBudget },
  send: (chunk: Buffer, position: number) => Promise<unknown>,
): Promise<void> {
  const { size, chunkBytes, budget } = plan;
  const unanswered = new Set<Promise<void>>();
  const errors: unknown[] = [];
  let position = plan.start;
  let reserved = 0;
  const reserve = (): Promise<void> => {
    reserved = readLength(position, size, chunkBytes);
    return budget.take(reserved);
  };
  try {
    await reserve();
    for await (const chunk of chunks) {
      if (errors.length > 0) break;
      const held = reserved;
      const pieces: Promise<unknown>[] = [];
      for (let offset = 0; offset < chunk.length; offset += chunkBytes) {
        pieces.push(send(chunk.subarray(offset, offset + chunkBytes), position + offset));
      }
      const answer: Promise<void> = Promise.all(pieces)
        .catch((error) => errors.push(error))
        .then(() => {
          unanswered.delete(answer);
          budget.give(held);
        });
      unanswered.add(answer);
      position += chunk.length;
      await reserve();
    }
  } finally {
    budget.give(reserved);
  }
  if (errors.length === 0) await Promise.all(unanswered);
  if (errors.length > 0) throw errors[0];
}

/** Undefined if the file is longer than `most`. `size` is how long it is thought to be. */
export async function readWhole(
  files: FileSystem,
  path: string,
  { size, most, signal }: { size: number; most: number; signal: AbortSignal },
): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of abortable(files.read(path, { start: 0, size, chunkBytes: files.chunkBytes }), signal)) {
    length += chunk.length;
    if (length > most) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export async function digestByReading(
  files: FileSystem,
  path: string,
  length: number,
  signal: AbortSignal,
): Promise<string> {
  const hash = createHash('sha256');
  let left = length;
  for await (const chunk of abortable(
    files.read(path, { start: 0, size: length, chunkBytes: files.chunkBytes }),
    signal,
  )) {
    hash.update(chunk.subarray(0, left));
    left -= chunk.length;
    if (left <= 0) break;
  }
  return hash.digest('hex');
}

/**
 * After an abort, gives `work` a moment to clean up. Past that it finishes, if ever, with nobody waiting, and this
 * rejects with `unconfirmed` or else the signal's reason.
 */
export async function untilCleanedUp<T>(work: Promise<T>, signal: AbortSignal, unconfirmed?: Error): Promise<T> {
  try {
    return await unlessAborted(work, signal);
  } catch (error) {
    if (!signal.aborted) throw error;
    // Work that was past stopping may still succeed, and must then be reported as done.
    // A file that the stop has left damaged must be reported too.
    if (await settlesWithin(work, CLEAN_UP_MS))
      return work.catch((late: unknown) => Promise.reject(codeOf(late) === INCOMPLETE ? late : signal.reason));
    throw unconfirmed ?? signal.reason;
  }
}

/** Throws at an abort, also while the source is silent. */
export async function* abortable(chunks: AsyncIterable<Buffer>, signal: AbortSignal): AsyncGenerator<Buffer> {
  const iterator = chunks[Symbol.asyncIterator]();
  try {
    for (;;) {
      signal.throwIfAborted();
      const next = await unlessAborted(iterator.next(), signal);
      if (next.done) return;
      yield next.value;
    }
  } finally {
    await unlessAborted(Promise.resolve(iterator.return?.()), signal);
  }
}
