import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { type HostResult, recordedRun } from '../../../src/pool/events.js';
import { markdownOf } from '../../../src/report/report.js';
import { RolloutProgress } from '../../../src/rollout/progress.js';
import { Rollout } from '../../../src/rollout/rollout.js';
import { NO_OUTPUT } from '../../../src/shell/outcome.js';
import { widthOf } from '../../../src/tui/draw/cells.js';
import { openViews, stepClock } from './open-views.js';

/** What host number `host` prints at `step`, or that and its exit code. Undefined leaves it running. */
type Script = (host: number, step: number) => string | [string, number] | undefined;

/** A real rollout over scripted hosts, once it has gone as far as it can. */
async function roll(
  hostCount: number,
  stepCount: number,
  window: number,
  script: Script,
  area = { cols: 80, rows: 20 },
) {
  const opened = openViews(hostCount, area);
  const { session } = opened;
  const steps = Array.from({ length: stepCount }, (_, step) => ({ command: `step-${step + 1}` }));
  const progress = new RolloutProgress(steps as never, session.hosts);
  const rollout = new Rollout(progress, {
    hosts: new Map(Array.from(session.hosts, (host) => [host, 0])),
    pace: { canaries: [1], window, pauseMs: 0, allowedFailures: hostCount },
    open: (step, hosts) => {
      const run = { ...recordedRun(1, step.command, hosts), kind: 'step' } as const;
      const startOn = (host: string): Promise<HostResult> =>
        new Promise((resolve) => {
          const reply = script(Number(host.slice(1)), steps.indexOf(step) + 1);
          session.emit('start', host, run);
          session.print(host, reply === undefined ? `working on ${host}\n` : '', run);
          if (reply === undefined) return;
          const [text, exit] = typeof reply === 'string' ? [reply, 0] : reply;
          const stdout = { bytes: Buffer.from(text), truncated: 0 };
          const result = {
            host,
            run,
            status: exit ? 'failed' : 'ok',
            exit,
            stdout,
            stderr: NO_OUTPUT,
            ms: 1000,
          } as const;
          session.emit('result', result);
          resolve(result);
        });
      return { run, startOn, withdrawFrom: () => {}, resultOn: () => undefined } as never;
    },
  });
  session.rollouts.emit('start', rollout);
  void rollout.run().then(() => session.rollouts.emit('end', rollout));
  await setImmediate();
  // The report waits for the answers to be compared.
  const report = await opened.views.shown(progress.resultsOf(0));
  return { ...opened, report };
}

it('shows what each host is doing, and marks the second host where it differs from the canary', async () => {
  const { lines, views } = await roll(6, 2, 2, (host, step) =>
    step === 1 ? `n${host} has ${host === 2 ? '2.3.9' : '2.4.1'}, pid ${900 + host}\n` : host === 1 ? '' : undefined,
  );
  expect(views.view).toBe('board');
  expect(await lines()).toEqual([
    'rolling 2 hosts under way canary 1, then 2 at a time; 6 may fail',
    expect.stringMatching(/^━+─+ 1 of 6 done/),
    '1 step-1 ✓ 2 ≠ 1 n1 has 2.4.1, pid 901',
    '2 step-2 ✓ 1 ● 2',
    '1 step-1 2 step-2',
    '✓ n1 ✓ 1 s ✓ 1 s done in 2 s',
    expect.stringMatching(/^● n2 ≠ 1 s ● \d+s working on n2 step 1: "n2 has/),
    expect.stringMatching(/^● n3 ✓ 1 s ● \d+s working on n3$/),
    '… n4 · · waiting',
    '… n5 · · waiting',
    '… n6 · · waiting',
    '≠ n2 differs from n1 at step 1 (step-1)',
    '│ - n1 has 2.4.1, pid 901',
    '│ + n2 has 2.3.9, pid 902',
  ]);
});

it('keeps the failures and the hosts under way in sight among a thousand', async () => {
  const { text, views } = await roll(1000, 5, 100, (host, step) => {
    if (host % 50 === 7 && step === 2) return [`no room for ${host}\n`, 1];
    return host > 500 && step === 3 + (host % 2) ? undefined : 'fine\n';
  });
  const shown = await text();
  expect(shown).toMatch(/^✓ 490 hosts ✓ ✓ ✓ ✓ ✓ done$/m);
  expect(shown).toMatch(/^✗ n\[7,57,.* ✓ ✗ · · · 12 hosts in several ways$/m);
  expect(shown).toMatch(/^● \d+ hosts ✓ ✓ ● · · up to \d+s working on n\d+$/m);
  expect(shown).toMatch(/^● \d+ hosts ✓ ✓ ✓ ● · up to \d+s working on n\d+$/m);
  expect(shown).toMatch(/^… n\[603-1000\] · · · · · 398 hosts waiting$/m);
  expect(views.position).toBe('');
  await views.act('toggle');
  expect(await text()).toContain('✗ n7 failed at step 2 (step-2): exit 1\n│ no room for 7');
});

it.each([
  [40, 80, 20],
  [100, 80, 20],
  [40, 200, 51],
  [3, 24, 5],
])('fits %d steps into %d by %d, whatever the hosts print', async (steps, cols, rows) => {
  const nasty = '\x1b]0;title\x07\x1b[2J漢字\tx'.repeat(20);
  const script: Script = (host, step) => (host === 2 && step === steps - 1 ? [nasty, 9] : host === 3 ? nasty : 'ok');
  const { views, text } = await roll(8, steps, 2, script, { cols, rows });
  if (rows > 5) expect(await text()).toMatch(new RegExp(`${steps - 1} step-${steps - 1} .*✗ 1[^]*✗ n2 .*✗.*exit 9`));
  for (const _ of ['board', 'details']) {
    for (const row of views.draw({ cols, rows }).rows) {
      expect(widthOf(row)).toBeLessThanOrEqual(cols);
      expect(row.replace(/\x1b\[[\d;]*m/g, '')).not.toMatch(/\p{Cc}/u);
    }
    await views.act('toggle');
  }
});

it('stays at the end with the three sets, has a cursor, gives way to the next line, and can be called back', async () => {
  const { session, views, text, report } = await roll(4, 2, 1, (host) => (host === 1 ? ['broken\n', 2] : 'ok\n'));
  const sets =
    '✓ done @ok none\n✗ failed @failed n1 :resume --failed tries again\n– untouched @skipped n[2-4] :resume goes on';
  expect(await text()).toContain(sets);
  expect(report && markdownOf(report)).toMatch(
    /\$ :roll 1,1\n> step-1\n> step-2\n> :end\n[\s\S]*n1: failed at step 1.*\n +\| broken/,
  );
  await views.act('lineDown');
  expect(String(views.navigation.chosen)).toBe('n1');
  session.run('uptime', () => 'up\n');
  expect(views.view).not.toBe('board');
  views.choose('board');
  expect(await text()).toContain(sets);
});

it('has no board before a rollout', () => {
  expect(() => openViews(2).views.choose('board')).toThrow('no board until');
});

it('shows the stage of a host that reboots, and does not count it as down', async () => {
  stepClock(1000);
  const { session, hostViews, views, text } = openViews(2);
  const { run } = session.run(':reboot', () => undefined);
  session.emit('stage', 'n1', 'going down', run);
  session.emit('stage', 'n2', 'waiting for it to come back', run);
  session.setState('n2', { kind: 'down', reason: 'the connection was lost' });
  expect(hostViews.counts).toMatchObject({ running: 2, down: 0 });
  views.choose('fold');
  expect(await text()).toMatch(/● n1 going down.*\n● n2 waiting for it to come back/);
});
