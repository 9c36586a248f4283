// Jobs under cut links and killed hives. The pauses only spread the mishaps: no check depends on where one lands.
import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'vitest';
import { startHive } from '../../support/cli.js';
import type { Dice } from './dice.js';
import type { Farm } from './farm.js';

const LINES = 30;
/** It only ends a hung test. */
const PATIENCE = { timeout: 120_000 };

const outputOf = (round: number) => Array.from({ length: LINES }, (_, line) => `${round} é ${line}\n`).join('');

function jobOf(round: number): string {
  const print = `n=0; while [ $n -lt ${LINES} ]; do echo "${round} é $n"; n=$((n + 1)); sleep 0.05; done`;
  return `:job round${round} echo "begin ${round}" >>"$LEDGER"; ${print}; exit ${round % 3}`;
}

/** A hive whose shells are all open. */
async function openOn(farm: Farm) {
  const hive = startHive(['--json', '-F', farm.configFile, '-t', '120', ...farm.hosts]);
  hive.child.stdin.write('true\n');
  await expect.poll(() => hive.records().length, PATIENCE).toBe(farm.hosts.length);
  return hive;
}

/** Starts a job, while a link is cut or hive is killed. Gives the hosts that reported a start. */
async function startUnderMishap(farm: Farm, dice: Dice, round: number, mishap: string): Promise<string[]> {
  const { child, ended } = await openOn(farm);
  child.stdin.end(`${jobOf(round)}\n`);
  await pause(dice.one([dice.between(0, 40), dice.between(40, 300)]));
  if (mishap === 'killed hive') child.kill('SIGKILL');
  else farm.cutLinks(dice.some(farm.hosts));
  const starts = (await ended).records().filter(({ seq, status }) => seq === 2 && status === 'ok');
  return starts.map(({ host }) => host);
}

async function waitUnderMishap(farm: Farm, dice: Dice, round: number, mishap: string) {
  const { child, ended } = await openOn(farm);
  child.stdin.end(`:wait round${round}\n`);
  await pause(dice.between(20, 600));
  if (mishap === 'killed hive') child.kill('SIGKILL');
  else farm.cutLinks(dice.some(farm.hosts));
  const first = (await ended).records().filter(({ seq }) => seq === 2);
  // A host whose link was cut before the wait began was never waited on.
  const waited = first.filter(({ status }) => status !== 'unreachable');
  const later = await openOn(farm);
  later.child.stdin.end(`:wait round${round}\n`);
  return [...waited, ...(await later.ended).records().filter(({ seq }) => seq === 2)];
}

export async function soakJobs(farm: Farm, dice: Dice, ms: number): Promise<void> {
  const end = Date.now() + ms;
  let round = 0;
  do {
    for (const mishap of dice.shuffled(['cut link', 'killed hive'])) {
      round++;
      const started = await startUnderMishap(farm, dice, round, mishap);
      for (const { host, status, exit, stdout, error } of await waitUnderMishap(farm, dice, round, mishap)) {
        const starts = farm.ledger(host).filter(({ seq }) => seq === round).length;
        const where = `${host}, round ${round}, ${mishap}: ${status} ${error}`;
        // A start that was cut short may have left no job, or one that was killed before it was detached.
        if (exit === null) expect([started.includes(host), starts <= 1], where).toEqual([false, true]);
        else expect({ starts, exit, stdout }, where).toEqual({ starts: 1, exit: round % 3, stdout: outputOf(round) });
      }
    }
  } while (Date.now() < end);
}
