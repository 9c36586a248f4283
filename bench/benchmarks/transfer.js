import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hostNames } from '../lab/lab.js';
import { HIVE, installed } from '../lab/programs.js';
import { interleave } from '../measure/rounds.js';
import { timeRun } from '../measure/run.js';
import { CPU, comparison, WALL } from '../measure/table.js';

export async function transfer(lab, { quick, rounds }) {
  const hosts = hostNames(lab.ownFolders.length);
  const megabytes = quick ? 2 : 100;
  const content = randomBytes(megabytes * 1e6);
  writeFileSync(join(lab.home, 'original'), content);
  // The hosts share one disk, so each starts in a folder of its own.
  const config = lab.sshConfig(lab.ownFolders.flatMap(({ port }, index) => [`Host ${hosts[index]}`, `Port ${port}`]));

  const contenders = installed([
    { name: 'hive', argv: [...HIVE, '-F', config, '-w', hosts.join(','), ':put', 'original', 'copy'] },
    { name: 'parallel-scp', argv: ['parallel-scp', '-x', `-F ${config}`, '-H', hosts.join(' '), 'original', 'copy'] },
  ]);
  const results = await interleave(rounds(3), contenders, async (contender) => {
    const { figures } = await timeRun(lab, contender);
    for (const [index, { folder }] of lab.ownFolders.entries()) {
      const copy = join(folder, 'copy');
      if (!readFileSync(copy).equals(content)) throw new Error(`the copy on ${hosts[index]} differs`);
      rmSync(copy);
    }
    return figures;
  });
  return comparison(`Copy ${megabytes} MB to each of ${hosts.length} hosts.`, results, [WALL, CPU]);
}
