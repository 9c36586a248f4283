import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hive } from '../support/cli.js';
import { scratch } from '../support/scratch.js';

const record = (host: string, disk: number, fields: object = {}): string =>
  `${JSON.stringify({ host, seq: 1, command: 'report', status: 'ok', exit: 0, stdout: `disk: ${disk}%\n`, stderr: '', ms: 5, ...fields })}\n`;

function saved(text: string): string {
  const file = join(scratch(), 'saved results.jsonl');
  writeFileSync(file, text);
  return file;
}

test('--load prints what the run itself printed, in each format, with its exit status', async () => {
  const run = ['-R', 'local', '-f', '1', '-w', 'n[1-3]', 'echo "v: $HIVE_INDEX"; [ $HIVE_HOST != n2 ]'];
  const { out: records } = await hive(['--json', ...run]);
  expect((await hive(['--json', '--load', '-'], records)).out).toBe(records);
  for (const format of [[], ['--diff'], ['--summary'], ['--csv', '--sort', 'v', '--reverse']]) {
    const [live, loaded] = await Promise.all([hive([...format, ...run]), hive([...format, '--load', '-'], records)]);
    expect([loaded.out, loaded.err, loaded.status]).toEqual([live.out, live.err, 1]);
  }
});

test('--reverse puts the smallest first, and by itself turns the hosts round', async () => {
  const records = record('a', 50) + record('b', 9) + record('c', 70);
  const hostsWith = async (...flags: string[]): Promise<string[] | null> =>
    (await hive(['--load', '-', '--csv', '--reverse', ...flags], records)).out.match(/^\w(?=,)/gm);
  expect([await hostsWith('--sort', 'disk'), await hostsWith()]).toEqual([
    ['b', 'a', 'c'],
    ['c', 'b', 'a'],
  ]);
});

test('--load joins files, reads no inventory, and takes a command about the result', async () => {
  const args = ['--load', saved(record('a', 95)), '--load', '-', ':where disk > 90'];
  const { out, err, status } = await hive(args, record('b', 20), { HIVE_HOSTS: '/no/such/inventory' });
  expect([out, err, status]).toEqual(['host  disk\na      95%\n', 'hive: the hosts that match are a\n', 0]);
});

test.each([
  [['--load', '-', '-w', 'a'], 'cannot be combined with -w'],
  [['--load', '-', 'more.jsonl'], 'its own --load'],
  [['--load', '-', '--', 'uptime'], 'runs nothing on hosts'],
  [['--load', '-', ':add a'], 'runs nothing on hosts'],
  [['--load', '-', '--load', '-'], 'only once'],
  [['--load', '-', '--sort', 'colour'], 'there is no field'],
])('%j exits with 2', async (args, message) => {
  expect(await hive(args, record('a', 1))).toMatchObject({ status: 2, err: expect.stringContaining(message) });
});

test('after :load, groups reach only the hosts of the hive', async () => {
  const file = saved(record('n1', 95) + record('n2', 20) + record('n9', 99, { status: 'failed', exit: 1 }));
  const lines = [`:load '${file}'`, ':where disk > 90', ':to @match,@failed echo reached'];
  const { records, err } = await hive(['--json', '-R', 'local', '-w', 'n[1-3]'], lines.join('\n'));
  expect(records().map(({ host, seq }) => [host, seq])).toEqual([['n1', 2]]);
  expect(err).toContain('not in this hive, and so in no group: n9');
  expect(err).toContain('@match is n1; matching, but not in this hive: n9');
});

test('a group of only foreign hosts does not leave the old targets in force', async () => {
  const lines = [`:load '${saved(record('n9', 99))}'`, ':target @ok', 'echo reached'];
  const { out, err } = await hive(['-R', 'local', '-w', 'n[1-3]'], lines.join('\n'));
  expect([out, err]).toEqual(['', expect.stringContaining('the last result is now 1')]);
});
