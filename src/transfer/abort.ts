// Time for a host that answers to remove its temporary files; short enough that Ctrl-C feels prompt when it does not.
import { settlesWithin, unlessAborted } from '../time/waits.js';

const CLEAN_UP_MS = 1000;

/** After an abort, gives `work` a moment to clean up. Past that it finishes, if ever, with nobody waiting. */
export async function untilCleanedUp<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  try {
    return await unlessAborted(work, signal);
  } catch (error) {
    if (!signal.aborted) throw error;
    // Work that was past stopping may still succeed, and must then be reported as done.
    if (await settlesWithin(work, CLEAN_UP_MS)) return work.catch(() => Promise.reject(signal.reason));
    throw signal.reason;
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
