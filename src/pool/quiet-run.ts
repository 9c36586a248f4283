import pLimit from 'p-limit';
import type { HostSet } from '../hosts/host-set.js';
import type { Outcome } from '../shell/outcome.js';
import type { Run } from './events.js';
import type { HostWorker } from './host-worker.js';
import type { PoolClient } from './pool-client.js';
import { NOT_STARTED, type RunningTask, type StartTask, type Task } from './task.js';

interface QuietWork {
  readonly command: string;
  readonly channel: Run['channel'];
  readonly task: StartTask;
  readonly concurrency: number;
}

/**
 * Runs a task on each host in its turn, but gives no result, so no screen, log or recording hears of it. It is for
 * what a command must learn before it can start. An abort interrupts it on every host.
 */
export async function runQuietly(
  client: PoolClient,
  { command, channel, task, concurrency }: QuietWork,
  hosts: HostSet,
  signal: AbortSignal,
): Promise<Map<string, Outcome>> {
  const run: Run = { seq: 0, command, hosts, channel, kind: 'command', caller: client.role };
  const outcomes = new Map<string, Outcome>();
  const stops = new Set<() => void>();
  const runOn = (worker: HostWorker): Promise<void> =>
    new Promise((resolve) => {
      let running: RunningTask | undefined;
      const stop = (): void =>
        running ? running.interrupt() : worker.withdraw(NOT_STARTED, (each) => each === own, 'at once');
      const own: Task = {
        command: undefined,
        run,
        held: false,
        start(context) {
          running = task(worker, context, run);
          return running;
        },
        finish(outcome) {
          stops.delete(stop);
          outcomes.set(worker.name, outcome);
          resolve();
        },
      };
      stops.add(stop);
      if (signal.aborted) own.finish(NOT_STARTED);
      else worker.enqueue(own);
    });
  const stopAll = (): void => {
    for (const stop of stops) stop();
  };
  signal.addEventListener('abort', stopAll);
  await pLimit(concurrency).map(client.pool.workersOf(hosts), runOn);
  signal.removeEventListener('abort', stopAll);
  return outcomes;
}
