import { parseMaxFail, parseSize } from '../rollout/pace.js';
import { parseSeconds } from '../text/units.js';
import { settlesWithin } from '../time/waits.js';
import { type Context, command, family } from './command.js';
import { SECONDS } from './parameters.js';
import { watch } from './watch.js';

const RESYNC_MS = 2000;
/** So many lines fill a screen for one host, and are still readable for several. */
const LATEST_LINES = 20;

export const PACING = family('Waiting', [
  command({
    name: 'sync',
    summary: 'end each line everywhere before the next; wait for what runs',
    wholeHive: true,
    async run({ session, signal, hasMore }) {
      const { hosts } = session;
      session.configure({ mode: 'sync' });
      await session.waits.waitFor(
        { hosts, hasMore, done: session.client.untilIdle(), isPending: (host) => session.client.isBusy(host) },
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
      await context.session.client.untilLoggedIn(context.hosts);
      await settlesWithin(context.session.client.untilIdle(context.hosts), RESYNC_MS);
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
    flags: { pause: SECONDS, maxFail: { value: 'N|N%', parse: parseMaxFail } },
    summary: 'run each line in batches; stop after a failure',
    details: '--pause waits between batches. --max-fail allows so many failures (0) before the rest are skipped.',
    wholeHive: true,
    run({ session }, { batch, pause: pauseMs, maxFail }) {
      const isOff = batch === 'off' && pauseMs === undefined && maxFail === undefined;
      session.configure({ rolling: isOff ? undefined : { batch: parseSize(batch), pauseMs, maxFail } });
    },
  }),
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

function showLatest({ session, hosts, frontend }: Context): void {
  for (const host of hosts) {
    const text = session.client.latestOutputOf(host).replace(/\n$/, '');
    const lines = text === '' ? [] : text.split('\n').slice(-LATEST_LINES);
    frontend.show(`== ${host}: ${session.stateOf(host).kind}\n${lines.map((line) => `${line}\n`).join('')}`);
  }
}
