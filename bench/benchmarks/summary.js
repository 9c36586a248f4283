import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { clientPath, HIVE_BIN } from '../lab/programs.js';
import { interleave } from '../measure/rounds.js';
import { timeRun } from '../measure/run.js';
import { count, ratio, table, time } from '../measure/table.js';

export async function summary(lab, { quick, rounds }) {
  const [hosts, lines] = quick ? [20, 10] : [1000, 50];
  const sizes = [
    [hosts, lines],
    [hosts * 10, lines],
    [hosts, lines * 10],
  ].map((size) => ({
    name: `${count(size[0])} hosts of ${size[1]} lines`,
    argv: [process.execPath, clientPath('summary.js'), join(dirname(HIVE_BIN), 'index.js'), ...size.map(String)],
  }));
  const results = await interleave(rounds(3), sizes, async (size) => {
    const { outputFile } = await timeRun(lab, size);
    return JSON.parse(readFileSync(outputFile, 'utf8'));
  });
  const rows = results.map(({ name, firstMs, laterMs }) => [
    name,
    time(firstMs),
    time(laterMs),
    ratio(firstMs, results[0].firstMs),
  ]);
  return `Summarise and render answers in which every line but a heading differs between hosts, and find the one full disk.

${table(['Answers', 'First call', 'Second call', 'First ÷ smallest'], rows)}`;
}
