import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { hive } from '../support/cli.js';
import { scratch } from '../support/scratch.js';

const HOSTS = ['-R', 'local', '-w', 'n[1-3]'];

/** A command with which each host prints its own file, and a way to write those. */
function versions(): { folder: string; ask: string; set(host: string, version: string): void } {
  const folder = scratch();
  const set = (host: string, version: string): void => writeFileSync(join(folder, host), `version: ${version}\n`);
  for (const host of ['n1', 'n2', 'n3']) set(host, '2.4.1');
  return { folder, ask: `cat ${folder}/$HIVE_HOST`, set };
}

test(':changes finds the previous result of each host, a number or a file, and sets @changed', async () => {
  const { folder, ask } = versions();
  const script = [
    ask,
    `:save ${folder}/first`,
    `:to n2 echo 'version: 2.5.0' > ${folder}/n2`,
    `:to n1 ${ask}`,
    ask,
    ':changes',
    ':changes 1',
    `:changes ${folder}/first`,
    ':to @changed echo hit',
  ];
  const { out, status } = await hive(HOSTS, `${script.join('\n')}\n`);
  expect(out.slice(out.indexOf('3 hosts since')).split('\n')).toEqual([
    ...['results 1, 3', 'result 1', 'first'].flatMap((since) => [
      `3 hosts since ${since}: 1 changed, 2 unchanged`,
      '≠ n2  version: 2.4.1 → 2.5.0',
    ]),
    'n2: hit',
    '',
  ]);
  expect(status).toBe(0);
});

test.each([
  [':changes', 'no earlier result of "true"'],
  [':changes 1', 'the last result itself'],
  [':changes 7', 'not among those kept'],
  [':changes /no/such/file', '/no/such/file'],
])('%s with nothing to compare ends a script', async (line, cause) => {
  expect(await hive(HOSTS, `true\n${line}\necho on\n`)).toMatchObject({
    out: '',
    err: expect.stringContaining(cause),
    status: 2,
  });
});

test('--against exits with 1 only if a host changed, and takes --json and --load', async () => {
  const { folder, ask, set } = versions();
  const [monday, friday, failing] = [join(folder, 'monday'), join(folder, 'friday'), `${ask}; exit 4`];
  writeFileSync(monday, (await hive(['--json', ...HOSTS, failing])).out);
  expect(await hive(['--against', monday, ...HOSTS, failing])).toMatchObject({
    out: '3 hosts since monday: none changed\n',
    status: 0,
  });
  set('n3', '2.3.0');
  const report = '3 hosts since monday: 1 changed, 2 unchanged\n≠ n3  version: 2.4.1 → 2.3.0\n';
  const { out, err, status } = await hive(['--json', '--against', monday, ...HOSTS, failing]);
  expect([err, status]).toEqual([expect.stringContaining(report), 1]);
  writeFileSync(friday, out);
  expect(await hive(['--against', monday, '--load', friday])).toMatchObject({ out: report, status: 1 });
});

test('--against runs nothing if its file is damaged or of other hosts', async () => {
  const { folder } = versions();
  const [file, mark] = [join(folder, 'saved'), join(folder, 'ran')];
  const { out: record } = await hive(['--json', '-R', 'local', '-w', 'other', 'true']);
  for (const [text, cause] of [
    [record.slice(0, -9), 'line 1'],
    [record, 'none of these hosts, but other'],
  ] as const) {
    writeFileSync(file, text);
    expect(await hive(['--against', file, ...HOSTS, `touch ${mark}`])).toMatchObject({
      err: expect.stringContaining(cause),
      status: 2,
    });
  }
  expect(existsSync(mark)).toBe(false);
});
