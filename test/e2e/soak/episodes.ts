// What the soak does to hive. Each episode starts and ends in sync mode, with every host up and idle.
// The pauses only spread events over a command's life: no check depends on where one lands.
import { setTimeout as pause } from 'node:timers/promises';
import type { Status } from '../../../src/results/result.js';
import * as make from './commands.js';
import type { Dice } from './dice.js';
import type { Driver, Order } from './driver.js';

type Episode = (hive: Driver, dice: Dice) => Promise<void> | void;

const LOST: Status[] = ['disconnected', 'unreachable'];

function ordinary(dice: Dice): make.Maker {
  const exit = dice.one([0, 0, 0, 1, 2, 42, 255]);
  return dice.one([
    make.quick(exit),
    make.quick(exit),
    make.slow(dice.between(1, 60), exit),
    make.slow(dice.between(60, 250), exit),
    make.talkative(dice.between(1, 2000)),
    make.long(dice.between(500, 9000)),
    make.severalLines,
  ]);
}

function targets({ farm: { hosts } }: Driver, dice: Dice): string[] {
  return dice.one([hosts, dice.some(hosts), dice.some(hosts, 8)]);
}

/** Just as the command starts, just as it ends somewhere, or at any time. */
async function moment(hive: Driver, dice: Dice, orders: Order[]): Promise<void> {
  const ms = dice.one([dice.between(1, 20), dice.between(20, 300)]);
  const when = dice.one(['start', 'end', 'any']);
  if (when === 'end') await hive.firstOf(orders);
  if (when === 'any') await pause(ms);
}

function interrupt(hive: Driver, hosts: string[]): void {
  hive.excuse(hosts, 'cancelled');
  hive.typeTo(hosts, ':control c');
}

async function recover(hive: Driver, dice: Dice, victims: string[]): Promise<void> {
  hive.run(ordinary(dice));
  hive.excuse(victims, ...LOST);
  // Once that has ended everywhere, hive knows who is down.
  await hive.drain();
  hive.type(dice.one([':reconnect', `:reconnect ${victims.join(',')}`]));
  for (const host of victims) hive.logins.set(host, (hive.logins.get(host) ?? 0) + 1);
}

export const EPISODES: Record<string, Episode> = {
  plain(hive, dice) {
    hive.type(dice.one([':sync', ':async']));
    for (let left = dice.between(2, 6); left > 0; left--) hive.run(ordinary(dice), targets(hive, dice));
  },

  async longCommands(hive, dice) {
    hive.type(':async');
    const hosts = dice.some(hive.farm.hosts, 8);
    const orders = hive.run(make.long(dice.between(30_000, 300_000)), hosts);
    hive.run(ordinary(dice), hosts);
    if (dice.one([true, false])) return;
    await moment(hive, dice, orders);
    interrupt(hive, hosts);
  },

  rolling(hive, dice) {
    hive.type(`:rolling ${dice.between(5, 30)} --max-fail ${dice.between(0, 10)}`);
    hive.run(make.quick(), targets(hive, dice));
    hive.run(make.quick(1), targets(hive, dice), ['skipped']);
    hive.type(':rolling off');
  },

  async interrupts(hive, dice) {
    hive.type(':async');
    for (let left = dice.between(2, 4); left > 0; left--) {
      const orders = hive.run(ordinary(dice), targets(hive, dice));
      await moment(hive, dice, orders);
      interrupt(hive, targets(hive, dice));
      if (dice.one([true, false])) hive.run(ordinary(dice), targets(hive, dice));
    }
  },

  async secondInterrupt(hive, dice) {
    hive.type(':async');
    const hosts = dice.some(hive.farm.hosts, 12);
    hive.run(dice.one([make.endless(), make.endless('INT'), make.endlessLoop]), hosts);
    for (let presses = 0; presses < 2; presses++) {
      await pause(dice.one([0, dice.between(1, 400)]));
      interrupt(hive, hosts);
    }
  },

  closeLimit(hive, dice) {
    hive.type(dice.one([':sync', ':async']));
    const ms = dice.between(5, 200);
    hive.type(`:timeout ${ms / 1000}`);
    hive.run(make.slow(Math.max(1, ms - dice.between(0, 30))), dice.some(hive.farm.hosts, 16), ['timeout']);
    hive.run(ordinary(dice), dice.some(hive.farm.hosts, 16), ['timeout']);
    hive.type(':timeout off');
  },

  hardLimit(hive, dice) {
    hive.type(':async');
    hive.type(`:timeout ${dice.between(20, 400) / 1000}`);
    const stubborn = [make.endless('INT'), make.endless('INT', 'TERM', 'QUIT', 'TSTP')];
    for (const command of [dice.one(stubborn), dice.one([make.endless(), make.endlessLoop])])
      hive.run(command, dice.some(hive.farm.hosts, 8), ['timeout']);
    hive.type(':timeout off');
  },

  async answers(hive, dice) {
    hive.type(':async');
    const hosts = targets(hive, dice);
    const deaf = hive.run(ordinary(dice), hosts);
    await moment(hive, dice, deaf);
    for (let left = dice.between(1, 3); left > 0; left--) hive.type(`:answer ${make.STRAY_ANSWER}`);
    const answer = `reply ${dice.between(0, 9999)}`;
    hive.run(make.reading(answer), hosts);
    // An answer goes to whatever is running, so the reader's must wait for the earlier command to end.
    await hive.allOf(deaf);
    hive.typeTo(hosts, `:answer ${answer}`);
  },

  async kills(hive, dice) {
    hive.type(':async');
    const victims = dice.some(hive.farm.hosts, 5);
    const kill = hive.farm.aimAt(victims, dice.one(['shell', 'connection'] as const));
    const orders = hive.run(ordinary(dice));
    hive.run(ordinary(dice), targets(hive, dice));
    await moment(hive, dice, orders);
    hive.excuse(victims, ...LOST);
    kill();
    await recover(hive, dice, victims);
  },

  async exits(hive, dice) {
    const victims = dice.some(hive.farm.hosts, 4);
    hive.run(make.fatal(dice.one(['exit', 'kill -9 $$', 'exec true'])), victims, ['disconnected']);
    await recover(hive, dice, victims);
  },
};

/** Every host must answer, whatever came before. It is sent at once, so that it meets what an episode left behind. */
export async function rollCall(hive: Driver): Promise<void> {
  hive.run(make.quick());
  hive.type(':sync');
  await hive.drain();
}
