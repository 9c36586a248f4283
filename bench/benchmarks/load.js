import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HIVE_BIN } from '../lab/programs.js';
import { interleave } from '../measure/rounds.js';
import { timeRun } from '../measure/run.js';
import { count, size, table, time } from '../measure/table.js';

function record(number) {
  const share = number === 7 ? 97 : 30 + ((number * 7) % 26);
  const stdout = `Filesystem  Size  Used Use% Mounted on
/dev/sda1    40G   12G  30% /
/dev/sdb1   200G  ${String(share * 2).padStart(3)}G  ${share}% /var
requests: ${1_000_000 + number}\n`;
  return `${JSON.stringify({ host: `web${number}`, seq: 1, command: 'report', status: 'ok', exit: 0, stdout, stderr: '', ms: 1 })}\n`;
}

export async function load(lab, { quick, rounds }) {
  const records = quick ? 100 : 100_000;
  const file = join(lab.home, 'saved.jsonl');
  writeFileSync(file, Array.from({ length: records }, (_, at) => record(at + 1)).join(''));
  const [hook, peakFile] = ['peak.cjs', 'peak'].map((name) => join(lab.home, name));
  const notePeak = `require('node:fs').writeFileSync(${JSON.stringify(peakFile)}, String(process.resourceUsage().maxRSS))`;
  writeFileSync(hook, `process.on('exit', () => ${notePeak});`);
  const formats = [['--json'], ['--summary'], ['--csv', '--sort', 'Use%']].map((flags) => ({
    name: `\`${flags.join(' ')}\``,
    argv: [process.execPath, '--require', hook, HIVE_BIN, '--load', file, ...flags],
  }));
  const results = await interleave(rounds(3), formats, async (format) => {
    const { outputFile, figures } = await timeRun(lab, format);
    if (!/web7\b.*97%/.test(readFileSync(outputFile, 'utf8'))) throw new Error(`${format.name} lost the full disk`);
    return { ...figures, peakBytes: Number(readFileSync(peakFile, 'utf8')) * 1024 };
  });
  const rows = results.map(({ name, wallMs, peakBytes }) => [name, time(wallMs), size(peakBytes)]);
  return `Load ${count(records)} saved records of four lines, no two of them equal, and show them.

${table(['Shown as', 'Time', 'Peak memory'], rows)}`;
}
