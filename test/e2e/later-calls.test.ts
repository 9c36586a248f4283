import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { folderWith } from '../hosts/folder.js';
import { PASSWORD } from '../support/account.js';
import { hive, sessionsEnvironment, startHive } from '../support/cli.js';
import { lacks } from '../support/needs.js';
import { scratchFile } from '../support/scratch.js';
import { startSshd } from '../support/sshd.js';

/** Each host prints the address that it was reached at. */
const inventory = (hostname: string, groups = { main: 'db' }) => ({
  defaults: { exec: 'env AT={host} sh' },
  hosts: [{ name: 'db', hostname }, 'web'],
  groups,
});
const REFUSED = { status: 2, out: '', err: expect.stringMatching(/db is prod .*but would now be staging/) };

async function production() {
  const folder = folderWith({
    'prod.json': inventory('prod'),
    'staging.json': inventory('staging'),
    'other.json': { defaults: inventory('').defaults, hosts: ['cache'] },
  });
  const env = sessionsEnvironment();
  const path = (name: string) => join(folder, name);
  const call = (args: string[], more = {}) => hive(['-s', 'work', '-N', ...args], '', { ...env, ...more });
  /** A call from a folder that has this hosts.json. */
  const callBeside = (content: object, args: string[]) => {
    const { child, ended } = startHive(['-s', 'work', '-N', ...args], env, folderWith({ 'hosts.json': content }));
    child.stdin.end();
    return ended;
  };
  expect(await call(['-i', path('prod.json')])).toMatchObject({ status: 0, err: '' });
  return { path, call, callBeside };
}

describe('a later call', () => {
  test('is refused where its inventory gives a name to another machine', async () => {
    const { path, call, callBeside } = await production();
    const staging = path('staging.json');
    expect(await call(['-i', staging, '-w', 'db', 'echo ran'])).toMatchObject(REFUSED);
    expect(await call(['-a', 'echo ran'], { HIVE_HOSTS: staging })).toMatchObject(REFUSED);
    expect(await call(['-i', staging, '-w', 'web', ':add', 'db'])).toMatchObject(REFUSED);
    const found = await callBeside({ hosts: [{ name: 'db', hostname: 'staging' }] }, ['-w', 'db', 'echo ran']);
    expect(found).toMatchObject({ status: 2, out: '', err: expect.stringContaining('@staging:22') });
    expect((await call(['-i', staging, '-w', 'web', 'echo ran'])).out).toBe('ran\n');
    writeFileSync(path('prod.json'), JSON.stringify(inventory('staging')));
    expect(await call(['-w', 'db', 'echo ran'], { HIVE_HOSTS: path('prod.json') })).toMatchObject(REFUSED);
  });

  test("is refused where its -a or its group is not the session's", async () => {
    const { path, call, callBeside } = await production();
    const all = await call(['-i', path('other.json'), '-a', 'echo ran']);
    expect(all).toMatchObject({ status: 2, out: '', err: expect.stringContaining('in this session, but not in') });
    const elsewhere = { groups: { main: 'cache' } };
    const group = await callBeside(elsewhere, ['-g', 'main', 'echo ran']);
    expect(group).toMatchObject({ status: 2, out: '', err: expect.stringContaining('@main has other hosts') });
    expect((await callBeside(elsewhere, ['-w', 'db', 'echo ran'])).out).toBe('ran\n');
  });

  test.skipIf(lacks('sshd'))('is refused where its ssh_config leads elsewhere', async () => {
    const server = await startSshd();
    onTestFinished(() => server.stop());
    const config = readFileSync(server.configFile, 'utf8');
    const [own, other] = [folderWith({ config }), folderWith({ config: `Port 1\n${config}` })];
    const env = sessionsEnvironment();
    const call = (cwd: string) =>
      startHive(['-s', 'work', '-N', '-F', 'config', '-w', 'db', 'echo ran'], env, cwd).ended;
    expect((await call(own)).out).toBe('ran\n');
    expect(await call(other)).toMatchObject({ status: 2, out: '', err: expect.stringContaining('with this -F') });
    writeFileSync(join(own, 'config'), `ConnectTimeout 20\n${config}`);
    expect((await call(own)).out).toBe('ran\n');
    writeFileSync(join(own, 'config'), `Host db\nProxyJump gate\nHost *\n${config}`);
    expect(await call(own)).toMatchObject({ status: 2, out: '', err: expect.stringContaining(' through ') });
  });

  test.skipIf(lacks('sshd', 'ssh')).each([
    ['hive', ''],
    ['ssh -G', 'Match exec true\nConnectTimeout 20\nHost *\n'],
  ])('is refused where its HOME or an edit gives another ssh_config, as %s reads it', async (_, start) => {
    const server = await startSshd();
    onTestFinished(() => server.stop());
    const config = start + readFileSync(server.configFile, 'utf8');
    const homeWith = (text: string) => folderWith({ '.ssh/config': text });
    const own = homeWith(config);
    const env = sessionsEnvironment();
    const call = (HOME: string) => hive(['-s', 'work', '-N', '-w', 'db', 'echo ran'], '', { ...env, HOME });
    const refused = { status: 2, out: '', err: expect.stringContaining('would now be other@') };
    expect((await call(own)).out).toBe('ran\n');
    expect((await call(homeWith(config))).out).toBe('ran\n');
    expect(await call(homeWith(`User other\n${config}`))).toMatchObject(refused);
    writeFileSync(join(own, '.ssh/config'), `User other\n${config}`);
    expect(await call(own)).toMatchObject(refused);
  });

  test("is refused, with no -i of its own, where an edit to the session's files has moved a host", async () => {
    const { path, call } = await production();
    writeFileSync(path('prod.json'), '{');
    expect(await call(['-w', 'db', 'echo ran'])).toMatchObject({
      out: 'ran\n',
      err: expect.stringContaining('first read'),
    });
    writeFileSync(path('prod.json'), JSON.stringify(inventory('staging')));
    expect(await call(['-w', 'db', 'echo ran'])).toMatchObject(REFUSED);
  });

  test('is refused where host_vars has moved a host', async () => {
    const folder = folderWith({ 'hosts.ini': 'db\n', 'host_vars/db.yml': 'ansible_connection: local\n' });
    const env = sessionsEnvironment();
    const call = (...args: string[]) => hive(['-s', 'work', '-N', ...args, '-w', 'db', 'echo ran'], '', env);
    expect((await call('-i', join(folder, 'hosts.ini'))).out).toBe('ran\n');
    writeFileSync(join(folder, 'host_vars/db.yml'), 'ansible_host: staging\n');
    expect(await call()).toMatchObject({ status: 2, out: '', err: expect.stringContaining('@staging:22') });
  });

  test.skipIf(lacks('sshd', 'cc'))('logs in with its own --password-file', async () => {
    const server = await startSshd({ password: true });
    onTestFinished(() => server.stop());
    const config = scratchFile(`Host pw\nPubkeyAuthentication no\nHost *\n${readFileSync(server.configFile, 'utf8')}`);
    const env = sessionsEnvironment();
    await hive(['-s', 'work', '-F', config, 'db'], '', env);
    const args = ['-s', 'work', '-N', '--password-file', scratchFile(PASSWORD)];
    expect((await hive(args, ':add pw\n:to pw echo ran\n', env)).out).toBe('ran\n');
  });
});
