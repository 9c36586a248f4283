import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { madeUpResults } from '../lab/answers.js';
import { HIVE_BIN } from '../lab/programs.js';
import { interleave } from '../measure/rounds.js';
import { timeRun } from '../measure/run.js';
import { count, table, time } from '../measure/table.js';

/** Under --against, hive exits with 1 because a host changed. */
const EXPECTING_1 = ['/bin/sh', '-c', '"$@"; [ $? = 1 ]', 'sh'];

export async function changes(lab, { quick, rounds }) {
  const [hosts, lines] = quick ? [20, 10] : [1000, 50];
  const [before, after] = [12, 14].map((hour) => {
    const file = join(lab.home, `at-${hour}.jsonl`);
    writeFileSync(
      file,
      madeUpResults(hosts, lines, hour)
        .map((result) => `${JSON.stringify(result)}\n`)
        .join(''),
    );
    return file;
  });
  const hive = [process.execPath, HIVE_BIN, '--load', after];
  const calls = [
    { name: 'Start, load both files and print records', argv: [...hive, '--load', before, '--json'], shows: /web7/ },
    { name: '`--summary`', argv: [...hive, '--summary'], shows: /1 stands out.*≠ web7 .*97%/s },
    {
      name: '`--against`',
      argv: [...EXPECTING_1, ...hive, '--against', before],
      shows: /: 1 changed.*≠ web7 .*→ 97%/s,
    },
  ];
  const results = await interleave(rounds(5), calls, async (call) => {
    const { outputFile, figures } = await timeRun(lab, call);
    if (!call.shows.test(readFileSync(outputFile, 'utf8'))) throw new Error(`${call.name} did not single out web7`);
    return figures;
  });
  const rows = results.map(({ name, wallMs }, at) => [
    name,
    time(wallMs),
    at > 0 ? time(Math.max(0, wallMs - results[0].wallMs)) : '',
  ]);
  return `Compare two saved results of ${count(hosts)} hosts and ${lines} lines, in which every line but a heading has moved on every host,
and find the one disk that filled.

${table(['Call', 'Time', 'Beyond the first'], rows)}`;
}
