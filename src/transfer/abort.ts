// Time for a host that answers to remove its temporary files; short enough that Ctrl-C feels prompt when it does not.
const CLEAN_UP_MS = 1000;

/** Rejects with the signal's reason `graceMs` after an abort, if `work` has not ended by then. */
function race<T>(work: Promise<T>, signal: AbortSignal, graceMs: number): Promise<T> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const giveUp = (): void => {
      timer = setTimeout(() => reject(signal.reason), graceMs);
    };
    if (signal.aborted) giveUp();
    else signal.addEventListener('abort', giveUp, { once: true });
    void work
      .then(resolve, (error) => reject(signal.aborted ? signal.reason : error))
      .finally(() => {
        clearTimeout(timer);
        signal.removeEventListener('abort', giveUp);
      });
  });
}

/** Stops waiting at an abort. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return race(work, signal, 0);
}

/** After an abort, gives `work` a moment to clean up. Past that it finishes, if ever, with nobody waiting. */
export function untilCleanedUp<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return race(work, signal, CLEAN_UP_MS);
}

/** Throws at an abort, also while the source is silent. */
export async function* abortable(chunks: AsyncIterable<Buffer>, signal: AbortSignal): AsyncGenerator<Buffer> {
  const iterator = chunks[Symbol.asyncIterator]();
  try {
    for (;;) {
      signal.throwIfAborted();
      const next = await untilAborted(iterator.next(), signal);
      if (next.done) return;
      yield next.value;
    }
  } finally {
    await untilAborted(Promise.resolve(iterator.return?.()), signal);
  }
}
