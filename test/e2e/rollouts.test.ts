import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { hive, sessionsEnvironment, startHive, WAYS } from '../support/cli.js';
import { scratch } from '../support/scratch.js';

const LOCAL = ['-R', 'local', '-w', 'n[1-3]'];

/** A rollout whose first step lasts until `go` is called. */
function held() {
  const flag = join(scratch(), 'flag');
  const script = `:roll 1\necho in; until [ -e ${flag} ]; do sleep 0.02; done\necho out\n:end\necho later\n`;
  return { script, go: () => writeFileSync(flag, '') };
}

describe.each(WAYS)('$way', ({ hive, startHive }) => {
  test('a one-shot rolls one line, and records only remote steps', async () => {
    const { status, records, err } = await hive([...LOCAL, '--json', ':roll', '1,2', '[ $HIVE_HOST != n1 ]']);
    expect([status, records().map(({ status }) => status)]).toEqual([1, ['failed', 'skipped', 'skipped']]);
    expect(err).toContain('untouched (@skipped): n[2-3]');
    const local = await hive([...LOCAL, '--json'], ':roll 3\n:local echo $HIVE_HOST\n:end\n');
    expect([local.status, local.out, local.err.match(/^n\d: n\d$/gm).length]).toEqual([0, '', 3]);
  });

  test('a lost host ends the script with status 3, and a mistake names its line', async () => {
    expect(await hive(LOCAL, ':roll 1\nkill -9 $$\necho b\n:end\necho later\n')).toMatchObject({ status: 3, out: '' });
    const { status, err } = await hive(LOCAL, '\n:roll 1\necho a\n\n:hosts\n:end\n');
    expect([status, err]).toEqual([2, expect.stringContaining('script, line 5: :hosts cannot be a step')]);
  });

  test('with -k it does not start after a line that failed in async mode', async () => {
    expect(await hive(['-k', ...LOCAL], ':async\nsleep 0.2; false\n:roll 1 echo rolled\n')).toMatchObject({
      status: 1,
      out: '',
    });
  });

  test('a first Ctrl-C lets the host finish', async () => {
    const { script, go } = held();
    const { child, out, err, ended } = startHive(LOCAL);
    child.stdin.end(script);
    await expect.poll(out).toBe('n1: in\n');
    child.kill('SIGINT');
    await expect.poll(err).toContain('no further host starts');
    go();
    expect(await ended).toMatchObject({ status: 130, out: 'n1: in\nn1: out\n' });
  });

  test('hive says where each host stands when it is ended, and so does the log', async () => {
    const logs = scratch();
    const { child, out, ended } = startHive(['--log-dir', logs, ...LOCAL]);
    child.stdin.end(held().script);
    await expect.poll(out).toBe('n1: in\n');
    child.kill('SIGTERM');
    expect(await ended).toMatchObject({
      status: 143,
      out: 'n1: in\n',
      err: expect.stringMatching(/n1: failed at step 1.*untouched \(@skipped\): n\[2-3\]/s),
    });
    expect(readFileSync(join(logs, 'n1.log'), 'utf8')).toMatch(/\* rollout: failed at step 1 .*interrupted\n/);
    expect(readFileSync(join(logs, 'n3.log'), 'utf8')).toContain('* rollout: untouched\n');
  });
});

test('in a kept session it goes on after the terminal has closed', async () => {
  const env = sessionsEnvironment();
  const { script, go } = held();
  const done = join(scratch(), 'done');
  const { child, out } = startHive(['-s', 'work', ...LOCAL], env);
  child.stdin.end(script.replace('echo out', `touch ${done}$HIVE_HOST`));
  await expect.poll(out).toBe('n1: in\n');
  child.kill('SIGHUP');
  go();
  await expect.poll(() => existsSync(`${done}n3`)).toBe(true);
});

test("a later caller of a kept session can resume a :roll, but a script's own :resume takes no other's", async () => {
  const env = sessionsEnvironment();
  const call = (args: string[], input = '') => hive(['-s', 'work', ...args], input, env);
  expect((await call(LOCAL, ':roll 1 echo x; [ $HIVE_HOST != n1 ]\n')).out).toBe('n1: x\n');
  expect(await call([], ':rolling 1\ntrue\n:resume\n')).toMatchObject({ status: 2, out: '' });
  expect((await call([], ':resume\n')).out).toBe('n2: x\nn3: x\n');
});
