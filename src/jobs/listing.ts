// Asking hosts which jobs they have.
import type { HostWorker } from '../pool/host-worker.js';
import { causeOf, HiveError } from '../text/errors.js';
import { type JobState, nameIn, stateFrom } from './job.js';
import { placeOf, Script } from './script.js';
import READ from './scripts/read.sh';

export interface Job {
  readonly name: string;
  readonly state: JobState;
  /** A `Date.now()` of the hive that started it. */
  readonly startedAt: number | undefined;
  /** `:jobs` or `:wait` has already shown that it is over. */
  readonly wasSeen: boolean;
}

export type Listing =
  | { readonly kind: 'jobs'; readonly jobs: readonly Job[] }
  | { readonly kind: 'unreachable' | 'failed'; readonly error: string };

/** A home folder on a dead file server would otherwise hold up the list for all hosts. */
const ANSWER_MS = 20_000;
/** It bounds what a broken host can make hive keep. */
const MOST_JOBS = 10_000;

/** With `mark`, the jobs that are over count as seen from now on. This never rejects. */
export async function listJobs(worker: HostWorker, how: 'mark' | 'peek', signal: AbortSignal): Promise<Listing> {
  if (worker.state.kind === 'down') return { kind: 'unreachable', error: worker.state.reason };
  const late = AbortSignal.timeout(ANSWER_MS);
  try {
    return { kind: 'jobs', jobs: await ask(worker, how, AbortSignal.any([signal, late])) };
  } catch (error) {
    if (late.aborted) return { kind: 'unreachable', error: 'the host did not answer in time' };
    return { kind: worker.connection?.isOpen ? 'failed' : 'unreachable', error: causeOf(error) };
  }
}

/** Whether a look at login may find jobs. Without this check, every login would cost a further channel. */
export function mayHaveJobs({ host, shell }: HostWorker): boolean {
  return shell !== undefined && (shell.channel.shell?.mayHaveJobs === true || host.env?.HIVE_JOBS !== undefined);
}

async function ask(worker: HostWorker, how: string, signal: AbortSignal): Promise<Job[]> {
  const place = placeOf(worker);
  const jobs: Job[] = [];
  let isWhole = false;
  const script = new Script(place, {
    scripts: [READ],
    call: `list ${how}`,
    onMessage: ([word, state, code, fileName = '', id = '', seen]) => {
      const startedAt = Number.parseInt(id, 10) || undefined;
      if (word === 'listed') isWhole = true;
      else if (jobs.length < MOST_JOBS)
        jobs.push({ name: nameIn(fileName), state: stateFrom(state, code), startedAt, wasSeen: seen === 'seen' });
    },
  });
  await script.run(signal, () => inIdleShell(worker, () => script.runInShell(signal)));
  if (!isWhole) throw new HiveError(script.lastWords);
  return jobs;
}

/** Keeps the shell's queue from moving on while `work` uses the shell. */
function inIdleShell(worker: HostWorker, work: () => Promise<void>): Promise<void> {
  if (worker.isBusy) throw new HiveError('only its shell can be asked, and that is busy');
  return new Promise((resolve, reject) =>
    worker.enqueue({
      command: undefined,
      held: false,
      start: () => ({ done: work().then(() => ({ status: 'ok', exit: 0 })), interrupt: () => {} }),
      finish: ({ status, error }) => (status === 'ok' ? resolve() : reject(new HiveError(error))),
    }),
  );
}
