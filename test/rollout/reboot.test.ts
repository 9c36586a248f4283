// No test here leaves out the COMMAND of :reboot, so none can reach a real reboot.
import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { bootIdIn } from '../../src/pool/boot-id.js';
import { hive } from '../support/cli.js';
import { openHive } from '../support/hive.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { makeKey, publicKeyOf, startSshd } from '../support/sshd.js';

test.each([
  ['motd\nboot:0f1e2d3c-4b5a-6978-8796-a5b4c3d2e1f0\n', '0f1e2d3c-4b5a-6978-8796-a5b4c3d2e1f0'],
  ['boot:{ sec = 1700000000, usec = 52 } Tue Nov 14 22:13:20 2023\n', '1700000000'],
  ['boot:1700000000\r\n', '1700000000'],
  ['boot:\n', undefined],
  ['boot:cat: no such file\n', undefined],
  ['The system is going down for reboot NOW!\n', undefined],
])('the boot id in %j', (output, id) => {
  expect(bootIdIn(output)).toBe(id);
});

describe.skipIf(lacks('sshd'))('over SSH', () => {
  /** A host whose `cat` gives the boot id from a file of the test's. */
  async function host() {
    const folder = scratch();
    const id = join(folder, 'id');
    const program = (name: string, text: string) =>
      writeFileSync(join(folder, name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
    writeFileSync(id, randomUUID());
    program('cat', `case $1 in */boot_id) set -- ${id};; esac; exec /bin/cat "$@"`);
    program('login', `PATH=${folder}:$PATH exec /bin/sh "$@"`);
    const server = await startSshd({ shell: join(folder, 'login') });
    onTestFinished(() => server.stop());
    return { ...(await openHive([server.host('box')])), server, folder, id, boot: `echo ${randomUUID()} >${id}` };
  }

  test('a reboot ends at a new boot id, in the old directory and a new shell', async () => {
    const { run, output, folder, boot } = await host();
    expect(await run(`cd ${folder}; x=old`, `:reboot ${boot}; kill -9 $$`)).toMatchObject({
      status: 'ok',
      stdout: 'rebooted\n',
    });
    expect(await output('echo "$PWD$x"')).toBe(`${folder}\n`);
  });

  test('a refusal fails at once, and keeps the shell', async () => {
    const { run, output } = await host();
    expect(await run('x=old; set -e', ':reboot echo denied; false')).toMatchObject({ exit: 1, stdout: 'denied\n' });
    expect(await output('echo $x')).toBe('old\n');
  });

  test('neither a lost connection nor an empty answer proves a reboot', async () => {
    const { run, id } = await host();
    expect(await run(':reboot --within 1 kill -9 $$')).toMatchObject({
      status: 'timeout',
      error: expect.stringContaining('same boot id'),
    });
    expect(await run(':reconnect', `:reboot --within 1 : >${id}; kill -9 $$`)).toMatchObject({
      status: 'timeout',
      error: expect.stringContaining('no boot id'),
    });
  });

  test('a shell that outlives the reboot, as behind a proxy, is replaced', async () => {
    const { run, output, boot } = await host();
    expect([(await run('x=old', `:reboot --within 2 ${boot}`)).status, await output('echo "$x"')]).toEqual([
      'ok',
      '\n',
    ]);
  });

  test('a changed host key is refused, and not tried again', async () => {
    const { run, server } = await host();
    const [, file] = /UserKnownHostsFile="?([^"]+)/.exec(server.host('box').sshOptions.join('"'));
    const known = readFileSync(file, 'utf8').replace(server.hostKey, publicKeyOf(makeKey(join(scratch(), 'key'))));
    const reboot = `:reboot echo '${known.trim()}' >${file}; kill -9 $$`;
    expect(await run(reboot)).toMatchObject({ status: 'unreachable', error: expect.stringContaining('has changed') });
  });

  test('in async mode, later lines wait until the host is back, or has failed to come back', async () => {
    const { script, boot } = await host();
    expect(await script(':async', `:reboot ${boot}; kill -9 $$`, 'echo after', ':sync')).toMatchObject([
      { stdout: 'after\n' },
    ]);
    expect(await script(':async', ':reboot --within 0.5 kill -9 $$', 'echo after', ':sync')).toMatchObject([
      { status: 'unreachable' },
    ]);
  });

  test('a dropped host is not logged in to again', async () => {
    const { script, session, worker } = await host();
    await script(':async', ':reboot kill -9 $$');
    await expect.poll(() => worker.state.kind).toBe('down');
    await session.client.drop(session.hosts);
    await session.client.untilIdle();
    expect([session.lastResult.results[0].status, worker.connection]).toEqual(['unreachable', undefined]);
  });
});

test.skipIf(lacks('sshd', 'ssh'))(
  ':reconnect --within earns no ban from a jump host that refuses the user',
  async () => {
    const [gate, target] = await Promise.all([startSshd(), startSshd()]);
    onTestFinished(async () => void (await Promise.all([gate.stop(), target.stop()])));
    const box = target.host('box', { jump: 'stranger@gate', transport: 'ssh2' });
    const { script, seen } = await openHive([box], { configFile: gate.configFile });
    const tries = () => gate.log().match(/^Invalid user stranger/gm)?.length ?? 0;
    const before = tries();
    await script(':reconnect --within 3');
    expect([before > 0, tries() <= 2 * before, seen.notices]).toEqual([
      true,
      true,
      expect.stringContaining('jump host stranger@gate'),
    ]);
  },
);

test(':reconnect --within keeps trying', async () => {
  const [up, tried] = [join(scratch(), 'up'), join(scratch(), 'tried')];
  const { script, output } = await openHive([
    { name: 'box', hostname: 'box', exec: `sh -c 'echo >>${tried}; [ -e ${up} ] && exec sh'` },
  ]);
  const reconnected = script(':reconnect --within 50');
  await expect.poll(() => readFileSync(tried, 'utf8').length).toBeGreaterThan(2);
  writeFileSync(up, '');
  await reconnected;
  expect(await output('echo back')).toBe('back\n');
});

test('the demo only acts a reboot out', async () => {
  const ran = join(scratch(), 'ran');
  const { status, out } = await hive(['--demo', '1', '-N'], `cd /usr\n:reboot touch ${ran}\npwd\n`);
  expect([status, out, existsSync(ran)]).toEqual([0, 'rebooted (acted out: this is the demo)\n/usr\n', false]);
});
