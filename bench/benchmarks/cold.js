import { hostNames } from '../lab/lab.js';
import { FAN_OUT, raceOneShots } from '../measure/one-shots.js';
import { CPU, comparison, WALL } from '../measure/table.js';

export async function cold(lab, { quick }) {
  const hosts = hostNames(quick ? 5 : 100);
  const results = await raceOneShots(lab, { rounds: quick ? 1 : 7, hosts, command: 'echo 1', lines: 1 });
  return comparison(`Log in to ${hosts.length} hosts, up to ${FAN_OUT} at once, and run one command.`, results, [
    WALL,
    CPU,
  ]);
}
