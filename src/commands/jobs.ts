import { HostSet, hostsByText } from '../hosts/host-set.js';
import { describeState, parseJobName } from '../jobs/job.js';
import { JobKill } from '../jobs/kill-task.js';
import { type Job, listJobs, mayHaveJobs } from '../jobs/listing.js';
import { JobStart } from '../jobs/start-task.js';
import { JobWait } from '../jobs/wait-task.js';
import type { StartTask } from '../pool/task.js';
import type { Step } from '../rollout/step.js';
import type { Session } from '../session/session.js';
import { excerpt } from '../text/clean.js';
import { formatDuration } from '../text/units.js';
import { settlesWithin, unlessAborted } from '../time/waits.js';
import { checkShellText } from './checks.js';
import { type Context, command, family } from './command.js';
import { SWITCH } from './parameters.js';

const NAME = { name: 'NAME', parse: parseJobName } as const;
/** In async mode, a `:job` just before `:jobs` gets this long to start, so that the list shows it. */
const CATCH_UP_MS = 1000;
/** A longer name or state does not widen its column for the others. */
const WIDEST_COLUMN = 50;
const MOST_MENTIONED = 3;
const NEWS = { running: 'is running', ended: 'has ended', killed: 'was stopped', lost: 'was lost' } as const;

export const JOBS = family('Work that outlives the link', [
  command({
    name: 'job',
    args: { name: NAME, line: { name: 'LINE', kind: 'shell' } },
    flags: { sudo: SWITCH },
    summary: 'start a line that goes on without hive, and return',
    details:
      "It runs in each shell's directory and exported environment, with no terminal. Its output, up to 64 MiB, and its exit code are kept on the host until 7 days after its end. --sudo runs it as root.",
    step: startStep,
  }),
  command({ name: 'jobs', summary: 'show which jobs run, have ended or were lost', run: showJobs }),
  command({
    name: 'wait',
    args: { name: NAME },
    summary: 'follow a job, and give its whole output and exit code',
    details: 'It logs in again by itself after a lost link. Ctrl-C and time limits end only the waiting.',
    step({ session, line }, { name }) {
      const settings = { ...session.runner.limits, name };
      const task: StartTask = (worker, _, run) => new JobWait(session.client.pool, worker, run, settings);
      return { command: line, channel: 'shell', kind: 'check', shellText: '', logsInAgain: true, task };
    },
  }),
  command({
    name: 'kill',
    args: { name: NAME },
    summary: 'stop a job and its children',
    details: 'They get SIGTERM, and SIGKILL 5 s later.',
    step({ session, line }, { name }) {
      const settings = { ...session.runner.limits, name };
      const task: StartTask = (worker, _, run) => new JobKill(session.client.pool, worker, run, settings);
      return { command: line, channel: 'shell', shellText: '', task };
    },
  }),
]);

function startStep(context: Context, { name, line, sudo }: { name: string; line: string; sudo: boolean }): Step {
  const { session } = context;
  checkShellText(':job', line);
  const settings = { ...session.runner.limits, name, line, sudo: sudo ? session.sudo.password.renew() : undefined };
  const task: StartTask = (worker, _, run) => new JobStart(session.client.pool, worker, run, settings);
  return { command: context.line, channel: 'shell', shellText: line, task };
}

async function showJobs({ session, hosts, signal, frontend, notify }: Context): Promise<void> {
  const { client, runner } = session;
  await unlessAborted(settlesWithin(client.untilIdle(hosts), CATCH_UP_MS), signal);
  const listings = await Promise.all(
    client.pool.workersOf(hosts).map(async (worker) => [worker.name, await listJobs(worker, 'mark', signal)] as const),
  );
  signal.throwIfAborted();
  const jobs = listings.flatMap(([host, one]) =>
    one.kind === 'jobs' ? one.jobs.map((job) => ({ ...job, host })) : [],
  );
  const without = HostSet.from(listings.flatMap(([host, one]) => (one.kind === 'jobs' && !one.jobs[0] ? host : [])));
  const lines = [...linesOf(jobs), ...(without.size > 0 ? [`no jobs on ${without}`] : [])];
  if (lines.length > 0) frontend.show(`${lines.join('\n')}\n`);

  const failures = listings.flatMap(([host, one]) => (one.kind === 'jobs' ? [] : { host, ...one }));
  for (const [error, some] of hostsByText(failures.map(({ host, error }) => [host, error] as const)))
    notify('error', `${some}: cannot list the jobs: ${error}`);
  for (const { kind, error } of failures) runner.fail({ status: kind, exit: null, error });
}

/** The interface calls this at login. It names the jobs that run, and those that are over but have not been looked at. */
export async function mentionJobs(session: Session): Promise<void> {
  const workers = session.client.pool.workersOf(session.hosts).filter(mayHaveJobs);
  const news = workers.map(async (worker) => {
    const listing = await listJobs(worker, 'peek', worker.removed);
    // The user has not asked, so a host that cannot tell is passed over. `:jobs` would give the reason.
    const jobs = listing.kind === 'jobs' ? listing.jobs.filter(({ wasSeen }) => !wasSeen) : [];
    return jobs.map(({ name, state }) => [worker.name, `"${excerpt(name, 30)}" ${NEWS[state.kind]}`] as const);
  });
  const parts = hostsByText((await Promise.all(news)).flat()).map(([text, hosts]) => `${text} on ${hosts}`);
  const more = parts.length > MOST_MENTIONED ? ', and more' : '';
  if (parts.length > 0)
    session.notify('info', `job ${parts.slice(0, MOST_MENTIONED).join(', ')}${more}; see :jobs and :wait`);
}

/** One line for each name and state, with the hosts that have it and the time since the first of them started. */
function linesOf(jobs: readonly (Job & { readonly host: string })[]): string[] {
  const folds = new Map<string, { name: string; state: string; hosts: string[]; startedAt: number }>();
  for (const { name, state, host, startedAt = Number.POSITIVE_INFINITY } of jobs) {
    const fresh = { name: excerpt(name), state: describeState(state), hosts: [], startedAt };
    const key = `${name}\n${fresh.state}`;
    const fold = folds.get(key) ?? fresh;
    fold.hosts.push(host);
    fold.startedAt = Math.min(fold.startedAt, startedAt);
    folds.set(key, fold);
  }
  const rows = [...folds.values()]
    .sort((a, b) => a.name.localeCompare(b.name) || b.hosts.length - a.hosts.length)
    .map(({ name, state, hosts, startedAt }) => [name, state, String(HostSet.from(hosts)), ageOf(startedAt)]);
  const widthOf = (column: number): number =>
    rows.reduce((widest, row) => Math.max(widest, Math.min(WIDEST_COLUMN, row[column]?.length ?? 0)), 0);
  const widths = [0, 1, 2].map(widthOf);
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

function ageOf(startedAt: number): string {
  if (!Number.isFinite(startedAt)) return '';
  return `started ${formatDuration(Math.max(1, Math.round((Date.now() - startedAt) / 1000)) * 1000)} ago`;
}
