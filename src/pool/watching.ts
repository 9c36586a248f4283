// Waiting for what hosts do, short of the end of a command.
import { setTimeout as delay } from 'node:timers/promises';
import { settlesWithin } from '../time/waits.js';
import type { HostWorker } from './host-worker.js';

/**
 * Keys and patterns are meant for the last command given, so quick commands ahead of it get this long to end. One that
 * takes longer is presumably the one that is waiting for them.
 */
const CATCH_UP_MS = 1000;
/** Looking for a question in every chunk would cost more than looking this often. */
const QUESTION_POLL_MS = 25;

export async function catchUp(workers: readonly HostWorker[]): Promise<void> {
  await settlesWithin(
    Promise.all(workers.map((worker) => worker.until(() => worker.queued.length === 0))),
    CATCH_UP_MS,
  );
}

/** Waits until every host that is at work has asked something, but no longer than `timeoutMs`. */
export async function untilAsking(workers: readonly HostWorker[], timeoutMs: number): Promise<void> {
  const deadline = performance.now() + timeoutMs;
  const isSilent = (worker: HostWorker): boolean => worker.isBusy && !worker.input.question;
  while (workers.some(isSilent) && performance.now() < deadline) await delay(QUESTION_POLL_MS);
}
