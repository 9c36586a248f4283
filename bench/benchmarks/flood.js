import { hostNames } from '../lab/lab.js';
import { raceOneShots } from '../measure/one-shots.js';
import { CPU, comparison, count, WALL } from '../measure/table.js';

export async function flood(lab, { quick }) {
  const hosts = hostNames(8);
  const lines = quick ? 10_000 : 1_000_000;
  // BSD's seq would print a million as 1e+06.
  const command = `awk 'BEGIN { while (n < ${lines}) print ++n }'`;
  const results = await raceOneShots(lab, { rounds: quick ? 1 : 3, hosts, command, lines });
  const named = results.map((result) =>
    result.hasHeadings ? { ...result, label: `${result.name} (names no line)` } : result,
  );
  return comparison(`${hosts.length} hosts print ${count(lines)} lines each, into a file.`, named, [WALL, CPU]);
}
