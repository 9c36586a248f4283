import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HIVE } from '../lab/programs.js';
import { interleave } from '../measure/rounds.js';
import { timeRun } from '../measure/run.js';
import { comparison, time, WALL } from '../measure/table.js';

export async function startup(lab, { rounds }) {
  const empty = join(lab.home, 'empty.js');
  writeFileSync(empty, '');
  const contenders = [
    { name: '`hive --version`', argv: [...HIVE, '--version'], output: /\d+\.\d+\.\d+/ },
    { name: '`node` on an empty file', argv: [process.execPath, empty], output: /^$/ },
  ];
  const [hive, node] = await interleave(rounds(31), contenders, async (contender) => {
    const { figures, outputFile } = await timeRun(lab, contender);
    const output = readFileSync(outputFile, 'utf8');
    if (!contender.output.test(output)) throw new Error(`printed ${JSON.stringify(output)}`);
    return figures;
  });
  return comparison(`hive starts in ${time(hive.wallMs - node.wallMs)} more than Node alone.`, [hive, node], [WALL]);
}
