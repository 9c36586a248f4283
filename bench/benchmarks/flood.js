import { hostNames } from '../lab/lab.js';
import { oneShots, race } from '../measure/one-shots.js';
import { CPU, comparison, count, WALL } from '../measure/table.js';

/** These take from 20 s to minutes a round. */
const SLOW = ['pdsh', 'clush'];

export async function flood(lab, { quick, long, rounds }) {
  const hosts = hostNames(8);
  const lines = quick ? 10_000 : 1_000_000;
  // BSD's seq would print a million as 1e+06.
  const command = `awk 'BEGIN { while (n < ${lines}) print ++n }'`;
  const contenders = oneShots(lab.sshConfig(), hosts, command).filter(({ name }) => long || !SLOW.includes(name));
  const results = await race(lab, contenders, { rounds: rounds(3), hosts, lines });
  const named = results.map((result) =>
    result.hasHeadings ? { ...result, label: `${result.name} (names no line)` } : result,
  );
  return comparison(`${hosts.length} hosts print ${count(lines)} lines each, into a file.`, named, [WALL, CPU]);
}
