import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { hostNames } from '../lab/lab.js';
import { cpuMs } from '../lab/processes.js';
import { startRelay } from '../lab/relay.js';
import { interleave } from '../measure/rounds.js';
import { openHive } from '../measure/session.js';
import { comparison, count, table, WALL } from '../measure/table.js';

const ROUND_TRIP_MS = 50;
/** Time for the jobs of one round to end, and for `:wait` to open its channels, before anything is measured. */
const SETTLE_MS = 2000;

export async function jobs(lab, { quick, rounds }) {
  const hostCount = quick ? 5 : 100;
  // The lab's hosts are one account on one machine, so each needs a folder of its own to have jobs of its own.
  const hosts = hostNames(hostCount).map((name) => ({ name, env: { HIVE_JOBS: `jobs/${name}` } }));
  const inventory = join(lab.home, 'hosts.json');
  writeFileSync(inventory, JSON.stringify({ hosts }));
  const open = async (port) => (await openHive(lab, hostCount, port, ['-i', inventory])).session;

  const near = await open(lab.port);
  const tables = [await starting(near, rounds, `Starting a job on ${count(hostCount)} open shells.`)];
  tables.push(await following(lab, near, hostCount, quick ? 2000 : 20_000));
  await near.close();
  const far = await open(await startRelay(lab.port, ROUND_TRIP_MS));
  tables.push(
    await starting(far, rounds, `Starting a job on them over a link with a round trip of ${ROUND_TRIP_MS} ms.`),
  );
  await far.close();
  return tables.join('\n\n');
}

async function starting(session, rounds, caption) {
  const contenders = [
    { name: ':job', time: () => session.line(':job sum expr 1 + 1', 'started sum\n') },
    { name: 'the same line, typed', time: () => session.line('expr 1 + 1', '2\n') },
  ];
  // The first job makes the folders.
  await contenders[0].time();
  const results = await interleave(rounds(9), contenders, async ({ time }) => {
    await pause(SETTLE_MS);
    return { wallMs: await time() };
  });
  return comparison(caption, results, [WALL]);
}

async function following(lab, session, hostCount, ms) {
  // The jobs are detached, so they must end by themselves when the lab has gone.
  await session.line(
    ':job quiet until [ -e "$HOME/go" ] || [ ! -d "$HOME" ]; do sleep 2; done; echo done',
    'started quiet\n',
  );
  const waiting = session.line(':wait quiet', 'done\n');
  await pause(SETTLE_MS + 20 * hostCount);
  const before = cpuMs(session.pid);
  await pause(ms);
  const share = (100 * (cpuMs(session.pid) - before)) / ms;
  writeFileSync(join(lab.home, 'go'), '');
  await waiting;
  const figures = table(['Program', 'Share of a core'], [['hive', `${share.toFixed(2)}%`]]);
  return `Following ${count(hostCount)} quiet jobs for ${ms / 1000} s.\n\n${figures}`;
}
