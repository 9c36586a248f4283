import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { receive, send } from '../../src/server/protocol.js';
import { hive, sessionsEnvironment, startHive } from '../support/cli.js';
import { lacks } from '../support/needs.js';
import { isRunning } from '../support/processes.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { HIVE, KEY, Screen } from '../support/screen.js';
import { startSshd } from '../support/sshd.js';

const waitFor = (flag: string) => `until [ -e ${flag} ]; do sleep 0.02; done`;

/** A session named `work`, started by an empty script. */
async function kept(...first: string[]) {
  const env = sessionsEnvironment();
  const call = (args: string[], input = '', more = {}) => hive(['-s', 'work', ...args], input, { ...env, ...more });
  const start = (...args: string[]) => startHive(['-s', 'work', ...args], env);
  const list = async () => (await hive(['--sessions', '--json'], '', env)).records() as unknown as { pid: number }[];
  if (first.length > 0) expect(await call(first)).toMatchObject({ status: 0, err: '' });
  return { env, call, start, list, socket: join(env.HIVE_SESSION_DIR, 'work') };
}
const local = (hosts: string, ...more: string[]) => kept('-R', 'local', ...more, hosts);

describe('later calls', () => {
  test('share the shells, but not the targets, the folder or the environment', async () => {
    const { call } = await local('n[1-3]');
    await call([], 'cd /usr; x=$HIVE_HOST\n:target n1\n');
    expect((await call(['-b'], 'echo $PWD ${x#n?}\n')).out).toBe('== n[1-3] (3)\n/usr\n');
    const { out } = await call([], '!echo $MINE; [ "$PWD" = "$HOME" ] && echo here\n', { MINE: 'mine' });
    expect(out).toBe('mine\nhere\n');
  });

  test('are told of an inner shell that an earlier one left open', async () => {
    const { call } = await local('n[1-3]');
    expect((await call([], ':to n[1-2] sh\n')).err).toBe('');
    expect((await call([], 'true\n')).err).toContain('n[1-2]: lines go to the shell of "sh"');
  });

  test("know an earlier caller's groups, but the inventory's win", async () => {
    const inventory = scratchFile('{"hosts": ["n[1-3]"], "groups": {"web": "n1"}}');
    const { call } = await kept('-R', 'local', '-i', inventory);
    await call([], ':group sick n2\n:group web n3\n');
    expect((await call(['-w', '@sick', '-g', 'web', '--list'])).out).toBe('n1\nn2\n');
    expect((await call([], ':to @sick echo a\n:to @web echo b\n')).out).toBe('n2: a\nn1: b\n');
  });

  test("wait only for the scripts that have their own hosts' shells", async () => {
    const { call, start } = await local('n[1-3]');
    const first = start('n[1-2]');
    first.child.stdin.write(':to n1 echo begun\n');
    await expect.poll(first.out).toBe('n1: begun\n');
    expect(await call(['n3'], 'echo free\n')).toMatchObject({ out: 'n3: free\n', err: '' });
    const second = start('n2');
    second.child.stdin.end('echo next\n');
    await expect.poll(second.err).toContain(`waiting for the script of pid ${first.child.pid}`);
    first.child.stdin.end();
    expect((await second.ended).out).toBe('n2: next\n');
  });

  test('use and count only the hosts that they choose', async () => {
    const { call } = await local('n[1-3]');
    const line = 'echo $HIVE_INDEX/$HIVE_COUNT';
    expect((await call(['-w', 'n3', line])).out).toBe('n3: 0/1\n');
    expect((await call(['n3'], `:target all\n${line}\n`)).out).toBe('n3: 0/1\n');
    expect((await call([], `:to n3 ${line}\n`)).out).toBe('n3: 2/3\n');
  });

  test.each([
    [['-w', 'n[2-3]', 'echo ran'], /not in this session: n3/],
    [['-l', 'root', '-a', 'echo ran'], /not started with this -l/],
    [['--', 'echo ran'], /needs its hosts named/],
  ])('refuse %j', async (args, message) => {
    const { call } = await local('n[1-2]');
    expect(await call(args)).toMatchObject({ status: 2, out: '', err: expect.stringMatching(message) });
  });

  test('run a one-shot beside a script, while a second script waits and is told for whom', async () => {
    const { call, start } = await local('a');
    const first = start('-N');
    first.child.stdin.write('cd /usr; echo begun\n');
    await expect.poll(first.out).toBe('begun\n');
    const second = start('-N');
    second.child.stdin.end('cd /etc; pwd\n');
    await expect.poll(second.err).toContain(`waiting for the script of pid ${first.child.pid}`);
    expect((await call(['-N', '-a', 'echo beside'])).out).toBe('beside\n');
    first.child.stdin.end('pwd\n');
    expect([(await first.ended).out, (await second.ended).out]).toEqual(['begun\n/usr\n', '/etc\n']);
  });

  test('keep the connection for one-shots when a shell has ended, and start no new shell unasked', async () => {
    const { call } = await local('a');
    await call([], 'exit\n');
    expect((await call(['-N', '-a', 'echo on'])).out).toBe('on\n');
    expect(await call([], 'echo never\n')).toMatchObject({ status: 3, out: '' });
    expect((await call(['-N'], ':reconnect\necho back\n')).out).toBe('back\n');
  });

  test.skipIf(process.platform !== 'linux')("reach the caller's own descriptors by their paths", async () => {
    const { env } = await local('n[1-2]');
    const script = `echo ':source /dev/fd/5' | "$@" -s work --hostfile <(echo n2) 5< <(echo 'echo $HIVE_HOST')`;
    const out = execFileSync('bash', ['-c', script, '-', ...HIVE], {
      env: { ...process.env, ...env },
      encoding: 'utf8',
    });
    expect(out).toBe('n2: n2\n');
  });

  test.each([
    ['022', '077', [0o700, 0o700, 0o600, 0o600, 0o600, 0o600]],
    ['077', '002', [0o775, 0o775, 0o664, 0o664, 0o600, 0o600]],
  ])('of a session under umask %s make files under their own, %s', async (first, later, modes) => {
    const [env, from, cwd] = [{ ...process.env, ...sessionsEnvironment(), SHELL: '/bin/sh' }, scratch(), scratch()];
    const call = (umask: string, args: string, input: string) =>
      execFileSync('sh', ['-c', `umask ${umask}; "$@" -s work ${args}`, '-', ...HIVE], {
        env,
        cwd,
        input,
        stdio: 'pipe',
      });
    execFileSync('sh', ['-c', 'umask 0; mkdir dir; echo text >dir/file'], { cwd: from });
    call(first, '-R local a', '');
    call(later, '', `:get -r ${from}/dir .\n!echo >local\necho a=1\n:save saved\n:table --csv table\n`);
    const made = ['a', 'a/dir', 'a/dir/file', 'local', 'saved', 'table'];
    expect(made.map((path) => statSync(join(cwd, path)).mode & 0o777)).toEqual(modes);
  });

  test("are all in the first call's logs", async () => {
    const logs = scratch();
    const { call } = await local('a', '--log-dir', logs);
    await call(['-a', 'echo one']);
    await call(['--log-dir', logs], 'echo two\n');
    expect(readFileSync(join(logs, 'a.log'), 'utf8').match(/\| \w+/g)).toEqual(['| one', '| two']);
  });
});

describe('a faulty client', () => {
  test("that is killed has its script's command stopped, and frees the shells", async () => {
    const { call, start } = await local('a');
    const { child, out } = start('-N');
    child.stdin.write("x=kept; sh -c 'echo $$; exec sleep 100'\nx=half");
    await expect.poll(out).toMatch(/\d\n/);
    child.kill('SIGKILL');
    expect((await call(['-N'], 'echo $x\n')).out).toBe('kept\n');
    expect(isRunning(out())).toBe(false);
  });

  test('that stalls under a flood holds up nobody', async () => {
    const { call, start } = await local('a');
    const { child, out } = start('-a', 'yes');
    await expect.poll(out).toContain('y\n');
    child.kill('SIGSTOP');
    expect((await call(['-N', '-a', 'seq 200000 | tail -n 1'])).out).toBe('200000\n');
    expect((await call(['-N'], 'echo shell\n')).out).toBe('shell\n');
  });

  test('that sends nonsense is dropped', async () => {
    const { call, socket } = await local('a');
    const messages = [null, { type: 'keys' }, { type: 'call', protocol: 1 }, { type: 'call', protocol: 1, stdout: {} }];
    for (const nonsense of ['GET / HTTP/1.1\r\n\r\n', '\0\0\0\x01\0\0\0\0{', ...messages]) {
      const client = connect(socket).on('error', () => client.destroy());
      if (typeof nonsense === 'string') client.write(nonsense);
      else send(client, nonsense as never);
      await new Promise((closed) => client.resume().on('close', closed));
    }
    expect((await call(['-N', '-a', 'echo alive'])).out).toBe('alive\n');
  });
});

describe('the socket', () => {
  test('is refused in a folder that others can enter, or behind a link', async () => {
    const [open, link] = [scratch(), join(scratch(), 'link')];
    chmodSync(open, 0o750);
    symlinkSync(scratch(), link);
    for (const [folder, cause] of [
      [open, 'other users'],
      [`${link}/`, 'symbolic link'],
    ]) {
      const { status, err } = await hive(['-s', 'work', '-R', 'local', 'a'], '', { HIVE_SESSION_DIR: folder });
      expect([status, err, readdirSync(folder)]).toEqual([2, expect.stringContaining(cause), []]);
    }
  });

  test('is made once by first calls that come together', async () => {
    const { call, list } = await kept();
    const calls = await Promise.all([1, 2, 3].map(() => call(['-R', 'local', '-N', 'a'], 'echo $$\n')));
    expect([new Set(calls.map(({ out }) => out)).size, calls.map(({ status }) => status)]).toEqual([1, [0, 0, 0]]);
    expect(await list()).toMatchObject([{ name: 'work', hosts: 'a' }]);
  });

  test('comes back when it is removed, with its folder', async () => {
    const { call, env, socket } = await local('a');
    rmSync(socket);
    await expect.poll(() => existsSync(socket)).toBe(true);
    renameSync(env.HIVE_SESSION_DIR, join(scratch(), 'gone'));
    await expect.poll(() => existsSync(socket)).toBe(true);
    expect((await call(['-N', '-a', 'echo on'])).out).toBe('on\n');
  });

  test('of another release can be listed and closed, and says that it can do no more', async () => {
    const { call, list, socket } = await kept();
    const server = createServer((client) =>
      receive<{ type: string }>(client, 2 ** 20, ({ type }) => {
        send(client, { type: 'greeting', protocol: 99, version: '9.0.0', pid: 42, hosts: 'old' });
        send(client, { type: 'exit', status: type === 'call' ? 2 : 0 });
        client.end();
      }),
    );
    onTestFinished(() => void server.close());
    await once(server.listen(socket), 'listening');
    expect(await list()).toEqual([{ name: 'work', hosts: 'old', pid: 42 }]);
    expect(await call(['-a', 'true'])).toMatchObject({ status: 2, err: expect.stringMatching(/9\.0\.0.*--close/) });
    expect((await call(['--close'])).status).toBe(0);
  });
});

describe('the end of a session', () => {
  test('comes at --close, and a command for all hosts then starts no new one', async () => {
    const { call, list, start } = await local('a');
    const [{ pid }] = await list();
    const waiting = start('-N');
    waiting.child.stdin.write('echo begun\n');
    await expect.poll(waiting.out).toBe('begun\n');
    expect((await call(['--close'])).status).toBe(0);
    expect(await waiting.ended).toMatchObject({ status: 3, err: expect.stringContaining('closed') });
    await expect.poll(() => isRunning(pid)).toBe(false);
    const inventory = { HIVE_HOSTS: scratchFile('{"hosts":[{"name":"b","transport":"local"}]}', 'hosts.json') };
    expect(await call(['-a', 'echo ran'], '', inventory)).toMatchObject({ status: 2, out: '' });
  });

  test('comes when it has been idle', async () => {
    const { socket } = await local('a', '--idle', '0.5');
    await expect.poll(() => existsSync(socket)).toBe(false);
  });

  test('follows the --idle of a later call, unless that call is refused', async () => {
    const { call, socket } = await local('a');
    expect((await call(['--idle', '0.1', '-w', 'b', 'true'])).status).toBe(2);
    // Another session, with a longer limit, ends only after this one would have.
    const witness = await local('a', '--idle', '1.5');
    await expect.poll(() => existsSync(witness.socket)).toBe(false);
    expect((await call(['--idle', '0.1', '-a', 'true'])).status).toBe(0);
    await expect.poll(() => existsSync(socket)).toBe(false);
  });

  test('comes at once if its first call is wrong, or gets in nowhere', async () => {
    const { call, list } = await kept();
    expect((await call(['-F', '/no/such/config', 'a'])).status).toBe(2);
    expect(await call(['-F', 'none', '127.0.0.1:1'])).toMatchObject({
      status: 3,
      err: expect.stringContaining('not kept'),
    });
    expect(await list()).toEqual([]);
  });

  test('by a kill is reported, and nothing is sent again', async () => {
    const { list, start, socket } = await local('a');
    const log = scratchFile('');
    const { child, ended } = start();
    child.stdin.write(`echo ran >> ${log}; sleep 100\n`);
    await expect.poll(() => readFileSync(log, 'utf8')).toBe('ran\n');
    process.kill((await list())[0].pid, 'SIGKILL');
    expect(await ended).toMatchObject({ status: 3, err: expect.stringContaining('has died') });
    expect([await list(), existsSync(socket), readFileSync(log, 'utf8')]).toEqual([[], false, 'ran\n']);
  });
});

describe('the interface', () => {
  test('works on with no terminal, and comes back with its question open', async () => {
    const { env, call, list } = await kept();
    const [flag, asked] = [join(scratch(), 'flag'), join(scratch(), 'asked')];
    const first = new Screen([...HIVE, '-s', 'work', '-R', 'local', 'a'], { env });
    await first.shows('F1');
    first.enter(`echo be$((1+1))gun; ${waitFor(flag)}`);
    first.enter(`touch ${asked}; printf 'Name? '; read name; echo "hello $name"`);
    await first.shows('be2gun', 'touch');
    first.kill('SIGKILL');
    await first.exited;
    writeFileSync(flag, '');
    await expect.poll(() => existsSync(asked)).toBe(true);

    const second = new Screen([...HIVE, '-s', 'work'], { env, cols: 80, rows: 24 });
    await second.shows('be2gun', 'Name?');
    await expect.poll(() => second.inputLine).toContain('answer');
    second.enter('you');
    await second.shows('hello you');
    second.enter(':view fold');
    await call(['-a', 'echo from$((1+1))outside']);
    await second.shows('from2outside');

    const third = new Screen([...HIVE, '-s', 'work'], { env });
    expect(await second.exited).toBe(0);
    await second.shows('moved to another terminal');
    await third.shows('hello you');
    third.type(':quit', KEY.enter);
    await expect.poll(async () => /y\/N/.test(third.text) || (await list()).length === 0).toBe(true);
    if (/y\/N/.test(third.text)) third.enter('y');
    await third.exited;
    expect(await list()).toEqual([]);
  });

  test('puts the terminal back at :detach, and when the session dies', async () => {
    const { env, list } = await local('a');
    for (const leave of ['detach', 'kill']) {
      const screen = new Screen([...HIVE, '-s', 'work'], { env });
      await screen.shows('F1');
      if (leave === 'detach') screen.enter(':detach');
      else process.kill((await list())[0].pid, 'SIGKILL');
      expect(await screen.exited).toBe(leave === 'detach' ? 0 : 3);
      await screen.shows(leave === 'detach' ? 'hive -s work' : 'has died');
      expect(screen.terminal.buffer.active.type).toBe('normal');
    }
  });
});

test.skipIf(lacks('sshd'))("calls share logins, and Ctrl-C reaches only the caller's own command", async () => {
  const server = await startSshd();
  onTestFinished(() => server.stop());
  const { call, start } = await kept('-F', server.configFile, 'a');
  const flag = join(scratch(), 'flag');
  const held = `echo begun; ${waitFor(flag)}; echo survived`;
  const [other, mine] = [held, 'echo $$; exec sleep 100'].map((command) => start('-N', '-a', command));
  await expect.poll(() => other.out() !== '' && mine.out() !== '').toBe(true);
  mine.child.kill('SIGINT');
  expect([(await mine.ended).status, isRunning(mine.out())]).toEqual([130, false]);
  const few = await Promise.all(Array.from({ length: 5 }, () => call(['-N', '-a', 'echo ok'])));
  expect(few.map(({ out }) => out).join('')).toBe('ok\n'.repeat(5));
  expect(server.log().match(/Accepted /g)).toHaveLength(1);
  // These are more than sshd's ten channels, and they all run at once, so they need a further login.
  const many = [other, ...Array.from({ length: 10 }, () => start('-N', '-a', held))];
  await expect.poll(() => many.every(({ out }) => out() !== '')).toBe(true);
  writeFileSync(flag, '');
  for (const { ended } of many) expect((await ended).out).toBe('begun\nsurvived\n');
  expect(server.log().match(/Accepted /g)).toHaveLength(2);
});
