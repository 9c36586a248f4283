import { hostNames } from '../lab/lab.js';
import { FAN_OUT, oneShots, PRINT_ONE, race } from '../measure/one-shots.js';
import { CPU, comparison, WALL } from '../measure/table.js';

export async function cold(lab, { quick, rounds }) {
  const hosts = hostNames(quick ? 5 : 100);
  const results = await race(lab, oneShots(lab.sshConfig(), hosts, PRINT_ONE), { rounds: rounds(5), hosts });
  return comparison(`Log in to ${hosts.length} hosts, up to ${FAN_OUT} at once, and run one command.`, results, [
    WALL,
    CPU,
  ]);
}
