import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hive } from '../support/cli.js';
import { scratch } from '../support/scratch.js';

const LOCAL = ['-R', 'local', '-w', 'n[1-6]'];
/** n3 has the full disk. */
const REPORT = 'echo "name: $HIVE_HOST"; echo "Disk use: $((HIVE_INDEX == 2 ? 97 : 30 + HIVE_INDEX))%"';

test('--summary prints the summary, and beside --json it goes to stderr', async () => {
  const reason = '≠ n3  Disk use: 97%, where the others have 30–35%\n';
  expect((await hive(['--summary', ...LOCAL, REPORT])).out).toContain(reason);
  const { records, err } = await hive(['--json', '--summary', ...LOCAL, REPORT]);
  expect([records().length, err]).toEqual([6, expect.stringContaining(reason)]);
});

test('--csv holds the table alone, and the rest goes to stderr', async () => {
  const line = `[ $HIVE_HOST != n1 ] || { echo broken >&2; exit 4; }; ${REPORT}`;
  const { out, err, status } = await hive(['--csv', '--sort', 'disk', ...LOCAL, line]);
  expect(out).toBe('host,name,Disk use\nn3,n3,97%\nn6,n6,35%\nn5,n5,34%\nn4,n4,33%\nn2,n2,31%\n');
  expect([status, err]).toEqual([1, 'n1: broken\nhive: n1: no answer that fits the table\nn1: exit 4\n']);
});

test('a wrong --sort still prints the answers, lists the fields, and exits with 2', async () => {
  const { out, err, status } = await hive(['--sort', 'colour', ...LOCAL, REPORT]);
  expect([status, out.split('\n').length, err]).toEqual([2, 8, expect.stringContaining('host, name, "Disk use"')]);
});

test.each([
  ['--json', '--csv'],
  ['--summary', '--table'],
  ['--fold', '--sort=a'],
])('%s and %s are refused together', async (...flags) => {
  expect(await hive([...flags, ...LOCAL, 'echo ran'])).toMatchObject({ status: 2, out: '' });
});

test('a script aims at @match and @outliers, and saves a table', async () => {
  const file = join(scratch(), "it's here.csv");
  const lines = [
    REPORT,
    `:table --sort disk --csv "${file}" disk`,
    ':where disk >= 35',
    ':to @match true',
    REPORT,
    ':to @outliers true',
  ];
  const { records, status } = await hive(['--json', '-R', 'local', 'n[1-6]'], `${lines.join('\n')}\n`);
  const hostsOf = (number: number): string[] =>
    records()
      .flatMap(({ seq, host }) => (seq === number ? host : []))
      .sort();
  expect([status, hostsOf(2), hostsOf(4)]).toEqual([0, ['n3', 'n6'], ['n3']]);
  expect(readFileSync(file, 'utf8')).toMatch(/^host,Disk use\nn3,97%\nn6,35%\n/);
});
