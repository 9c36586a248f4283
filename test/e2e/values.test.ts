import { describe, expect, test } from 'vitest';
import { hive, sessionsEnvironment } from '../support/cli.js';
import { localHost, openHive } from '../support/hive.js';
import { lacks } from '../support/needs.js';
import { scratchFile } from '../support/scratch.js';

const TABLE = 'host,weight,rack,note\nn1,010,r1,"$(id) \'a\'\n\t""b"" \\ !x"\nn2,20,r2,\n';
const NOTE = '$(id) \'a\'\n\t"b" \\ !x';
const LOCAL = ['-R', 'local'];
const outputs = (run) => run.records().map(({ host, stdout }) => `${host} ${stdout}`);

describe('a table of values', () => {
  test.each(['/bin/sh', '/bin/bash'])('reaches one-shots and scripts as text, in %s', async (SHELL) => {
    const file = scratchFile(TABLE);
    const line = 'printenv weight note';
    const runs = await Promise.all([
      hive([...LOCAL, '--json', '--vars', file, '-w', '@rack=r1', line], '', { SHELL }),
      hive([...LOCAL, '--json', 'n[1-3]'], `:vars ${file}\n:to @rack=r1 ${line}\n`, { SHELL }),
    ]);
    for (const run of runs) expect(outputs(run)).toEqual([`n1 010\n${NOTE}\n`]);
  });

  test("does not outlive a later :vars, and gives back the inventory's variable", async () => {
    const inventory = scratchFile(JSON.stringify({ hosts: [{ name: 'n1', env: { rack: 'own' } }] }), 'hosts.json');
    const other = scratchFile('host,weight\nn1,7\n');
    const line = 'echo $weight/$rack/${note+set}';
    const script = [line, `:vars ${other}`, line, ':vars off', line].join('\n');
    const { out } = await hive([...LOCAL, '-N', '-i', inventory, '--vars', scratchFile(TABLE)], script);
    expect(out).toBe('010/r1/set\n7/own/\n/own/\n');
  });

  test.each([
    [['-w', 'n[1-3]', 'echo ran'], ''],
    [['n[1-3]'], 'echo ran\n'],
    [['n[1-3]'], ':rolling 1\necho ran\n'],
    [['n[1-3]'], ':watch echo ran\n'],
  ])('with no row for a target, runs nothing: %j %j', async (args, script) => {
    const run = await hive([...LOCAL, '--vars', scratchFile(TABLE), ...args], script);
    expect(run).toMatchObject({ status: 2, out: '', err: expect.stringContaining('has no row for n3') });
  });

  test('belongs to its caller in a kept session', async () => {
    const env = sessionsEnvironment();
    const call = (args: string[], script = '') => hive(['-s', 'work', '-N', ...args], script, env);
    const line = 'echo "[${weight-unset}]"';
    expect((await call([...LOCAL, '--vars', scratchFile(TABLE), 'n1'], line)).out).toBe('[010]\n');
    expect((await call(['-a', line])).out).toBe('[unset]\n');
    expect((await call([], line)).out).toBe('[unset]\n');
  });

  test('is needed to resume a line that was started with it', async () => {
    const script = ':rolling 1\ntest $weight = 20\n:vars off\n:resume\n';
    const { err } = await hive([...LOCAL, '--vars', scratchFile(TABLE), 'n[1-2]'], script);
    expect(err).toContain('give them with :vars first');
  });
});

test.skipIf(lacks('zsh'))('a column that zsh will not take draws a warning', async () => {
  const { script, seen } = await openHive([localHost('n1', 'zsh')]);
  await script(`:vars ${scratchFile('host,status\nn1,live\n')}`, 'true');
  expect(seen.notices).toContain('n1: zsh keeps $status');
});
