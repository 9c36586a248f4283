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

/** Waits until each login under way has succeeded or failed. */
export async function untilLoggedIn(workers: readonly HostWorker[]): Promise<void> {
  await Promise.all(workers.map((worker) => worker.loggedIn));
}

/** Waits for logins, and briefly for queues. */
export async function catchUp(workers: readonly HostWorker[]): Promise<void> {
  await untilLoggedIn(workers);
  await settlesWithin(Promise.all(workers.map((worker) => worker.until(() => !worker.hasQueue))), CATCH_UP_MS);
}

export async function untilIdle(workers: readonly HostWorker[]): Promise<void> {
  await Promise.all(workers.map((worker) => worker.until(() => !worker.isBusy)));
}

/** Waits until every host that is at work has asked something, but no longer than `timeoutMs`. */
export async function untilAsking(workers: readonly HostWorker[], timeoutMs: number): Promise<void> {
  const deadline = performance.now() + timeoutMs;
  const isSilent = (worker: HostWorker): boolean => worker.isBusy && !worker.keyboard.question;
  while (workers.some(isSilent) && performance.now() < deadline) await delay(QUESTION_POLL_MS);
}
