// HIVE_SOAK_SECONDS=600 HIVE_TEST_SEED=7 npx vitest run test/e2e/soak
import { describe, expect, onTestFinished, test } from 'vitest';
import { sessionsEnvironment } from '../support/cli.js';
import { lacks } from '../support/needs.js';
import { audit, linesAround } from './soak/audit.js';
import { Dice } from './soak/dice.js';
import { Driver } from './soak/driver.js';
import { EPISODES, rollCall } from './soak/episodes.js';
import { startFarm } from './soak/farm.js';
import { soakJobs } from './soak/jobs.js';
import { visit } from './soak/visitors.js';

const HOSTS = 50;
/** One for each login shell. Hosts with the same shell are the same account, and so have the same jobs. */
const JOB_HOSTS = 8;
const SEED = process.env.HIVE_TEST_SEED ?? '20261220';
const SOAK_MS = Number(process.env.HIVE_SOAK_SECONDS ?? 20) * 1000;
/** The driver finds a hang itself, and can say where. This only has to be longer. */
const SPARE_MS = 600_000;
const FAULTS_SHOWN = 15;

async function soak(hive: Driver, dice: Dice, sessions?: Record<string, string>): Promise<void> {
  const end = Date.now() + SOAK_MS;
  await rollCall(hive);
  let isOver = false;
  onTestFinished(() => {
    isOver = true;
  });
  const visits = sessions && visit(hive.farm.hosts, sessions, new Dice(`${SEED}1`), () => isOver);
  // Whole decks, so that a slow machine also meets every kind of episode.
  do {
    for (const [name, episode] of dice.shuffled(Object.entries(EPISODES))) {
      hive.type(`# ${name}`);
      await episode(hive, dice);
      await rollCall(hive);
    }
  } while (Date.now() < end);
  isOver = true;
  const visited = await visits;
  if (visited) expect([visited.faults, visited.answers > 0], 'the other callers').toEqual([[], true]);
  expect(await hive.finish(), 'the exit status').toBe('0');
}

describe.skipIf(lacks('sshd', 'bash')).each(['alone', 'in a kept session'])('the soak %s', (way) => {
  test(`every result matches what the hosts ran (seed ${SEED})`, { timeout: SOAK_MS + SPARE_MS }, async () => {
    const farm = await startFarm(HOSTS);
    const sessions = way === 'alone' ? undefined : sessionsEnvironment();
    const hive = new Driver(farm, sessions);
    const breakdown = await soak(hive, new Dice(SEED), sessions).then(
      () => [],
      (error) => [{ seq: hive.runs.length, text: String(error) }],
    );
    const faults = [...audit(hive), ...breakdown];
    const report = [
      `${faults.length} faults with HIVE_TEST_SEED=${SEED}`,
      ...faults.slice(0, FAULTS_SHOWN).map(({ text }) => text),
      'Typed around the first:',
      ...linesAround(hive, faults[0]?.seq ?? 0),
    ];
    expect(faults.length, report.join('\n')).toBe(0);
  });
});

test.skipIf(lacks('sshd', 'bash'))(
  `jobs start once, and their output arrives whole and once, under cut links and killed hives (seed ${SEED})`,
  { timeout: SOAK_MS + SPARE_MS },
  async () => soakJobs(await startFarm(JOB_HOSTS), new Dice(SEED), SOAK_MS / 2),
);
