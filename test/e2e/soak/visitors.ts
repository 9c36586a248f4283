// Other callers of a kept session, who come and go while the soak's script has the shells.
import { setTimeout as pause } from 'node:timers/promises';
import { startHive } from '../../support/cli.js';
import type { Dice } from './dice.js';

/** The soak itself cuts connections. */
const EXCUSED = ['disconnected', 'unreachable'];

/** Calls until `isOver`. Gives what went wrong, and how many hosts answered. */
export async function visit(hosts: string[], env: Record<string, string>, dice: Dice, isOver: () => boolean) {
  const faults: string[] = [];
  let answers = 0;
  for (let visitor = 1; !isOver(); visitor++) {
    const chosen = dice.some(hosts, 6);
    const kind = dice.one(['stays', 'stays', 'interrupted', 'killed', 'waits for the shells']);
    const command = `sh -c 'echo ${visitor} $HIVE_HOST${kind === 'stays' ? '' : '; sleep 2'}'`;
    const args = [
      '-s',
      'soak',
      '--json',
      '-w',
      chosen.join(','),
      ...(kind === 'waits for the shells' ? [] : [command]),
    ];
    const { child, ended } = startHive(args, env);
    // In the soak's own shells, this would be found out by the next command.
    child.stdin.write(kind === 'waits for the shells' ? 'exit\n' : '');
    if (kind !== 'stays') {
      await pause(dice.between(50, 600));
      child.kill(kind === 'interrupted' ? 'SIGINT' : 'SIGKILL');
    }
    const { records } = await ended;
    if (kind !== 'stays') continue;
    if (records().length !== chosen.length) faults.push(`visitor ${visitor} got ${records().length} results`);
    for (const { host, status, stdout, error } of records()) {
      if (status === 'ok' && stdout === `${visitor} ${host}\n`) answers++;
      else if (!EXCUSED.includes(status)) faults.push(`visitor ${visitor}: ${host} gave ${status}, ${error ?? stdout}`);
    }
  }
  return { faults, answers };
}
