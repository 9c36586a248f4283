import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { clientPath, HIVE_BIN, installed, PYTHON } from '../lab/programs.js';
import { interleave } from '../measure/rounds.js';
import { timeRun } from '../measure/run.js';
import { CPU, comparison, ratio, WALL } from '../measure/table.js';

const LINE = `${'Every line is 100 bytes, and none is the END.'.padEnd(99)}\n`;

async function race(lab, megabytes, rounds) {
  const file = join(lab.home, 'text');
  const lines = (megabytes * 1e6) / LINE.length;
  writeFileSync(file, `${LINE.repeat(lines)}END ${lines}!\n`);
  // The terminal adds a carriage return to each line.
  const due = lines * (LINE.length + 1);
  const contenders = installed([
    { name: 'hive', argv: [process.execPath, clientPath('expect.js'), join(dirname(HIVE_BIN), 'index.js'), file] },
    { name: 'pexpect', argv: [PYTHON, clientPath('expect.py'), file] },
  ]);
  return interleave(rounds, contenders, async (contender) => {
    const { figures, outputFile } = await timeRun(lab, contender);
    const seen = Number(readFileSync(outputFile, 'utf8'));
    if (seen !== due) throw new Error(`saw ${seen} of ${due} characters`);
    return figures;
  });
}

export async function expect(lab, { quick, rounds }) {
  const [less, more] = quick ? [1, 2] : [10, 100];
  const small = await race(lab, less, rounds(5));
  const large = await race(lab, more, rounds(5));
  return [
    comparison(`Start, and wait for a pattern after ${less} MB on a terminal. pexpect has a search window.`, small, [
      WALL,
      CPU,
    ]),
    comparison(`After ${more} MB, which takes hive ${ratio(large[0].wallMs, small[0].wallMs)} as long.`, large, [
      WALL,
      CPU,
    ]),
  ].join('\n\n');
}
