import { Rolling } from '../pool/rolling.js';
import { UsageError } from '../text/errors.js';
import { parseSeconds } from '../text/units.js';
import { settlesWithin } from '../time/waits.js';
import { type Context, command, family } from './command.js';
import { watch } from './watch.js';

const RESYNC_MS = 2000;
/** A screenful for one host, and still readable for several. */
const LATEST_LINES = 20;

export const PACING = family('Waiting', [
  command({
    name: 'sync',
    summary: 'end each line everywhere before the next; wait for what runs',
    wholeHive: true,
    async run({ session, signal, hasMore }) {
      const { hosts } = session;
      session.configure({ mode: 'sync' });
      await session.waitFor(
        { hosts, hasMore, done: session.untilIdle(), isPending: (host) => session.isBusy(host) },
        signal,
      );
    },
  }),
  command({
    name: 'async',
    summary: 'do not wait: each host works through its own queue',
    timing: 'ahead',
    wholeHive: true,
    run: ({ session }) => session.configure({ mode: 'async' }),
  }),
  command({
    name: 'resync',
    summary: "wait briefly for the targets' prompts, and show what came",
    timing: 'while-running',
    async run(context) {
      await context.session.untilLoggedIn(context.hosts);
      await settlesWithin(context.session.untilIdle(context.hosts), RESYNC_MS);
      showLatest(context);
    },
  }),
  command({ name: 'refresh', summary: "show each target's latest output", timing: 'while-running', run: showLatest }),
  command({
    name: 'timeout',
    args: { limit: { name: 'SECS|off', kind: ['off'] } },
    summary: 'set the time limit for commands',
    wholeHive: true,
    run: ({ session }, { limit }) =>
      session.configure({ timeoutMs: limit === 'off' ? undefined : parseSeconds(limit, ':timeout') || undefined }),
  }),
  command({
    name: 'rolling',
    args: { batch: { name: 'N|N%|off', kind: ['off'] } },
    flags: { pause: { value: 'SECS' }, maxFail: { value: 'N|N%' } },
    summary: 'run each line in batches; stop after a failure',
    details: '--pause waits between batches. --max-fail allows so many failures (0) before the rest are skipped.',
    wholeHive: true,
    run: ({ session }, { batch, pause, maxFail }) =>
      session.configure({
        rolling:
          batch === 'off' && pause === undefined && maxFail === undefined
            ? undefined
            : new Rolling(batch, pause, maxFail),
      }),
  }),
  command({ name: 'resume', summary: "run a stopped rollout's line on the hosts that it left out", run: resume }),
  command({
    name: 'watch',
    args: {
      everyMs: { name: 'SECS', optional: true, when: /^[\d.]+$/, parse: parseSeconds },
      line: { name: 'LINE', kind: 'shell' },
    },
    summary: 'run a line again and again into a live table, until Ctrl-C',
    details: 'Turns are 2 s apart unless SECS is given. A host that is still at work misses its turn.',
    run: watch,
  }),
]);

async function resume(context: Context): Promise<void> {
  const { session, signal } = context;
  const stopped = session.stoppedRollout;
  if (!stopped) throw new UsageError(':resume has nothing to go on with: no rollout has left hosts out');
  const hosts = stopped.hosts.intersect(context.isNarrowed ? context.hosts : session.hosts);
  await session.confirm(stopped.command, hosts, signal);
  // A second :resume must not run it again on these.
  const rest = stopped.hosts.minus(hosts);
  session.stoppedRollout = rest.size > 0 ? { ...stopped, hosts: rest } : undefined;
  await context.await(stopped.run(hosts));
}

function showLatest({ session, hosts, frontend }: Context): void {
  for (const host of hosts) {
    const text = session.latestOutputOf(host).replace(/\n$/, '');
    const lines = text === '' ? [] : text.split('\n').slice(-LATEST_LINES);
    frontend.show(`== ${host}: ${session.stateOf(host).kind}\n${lines.map((line) => `${line}\n`).join('')}`);
  }
}
