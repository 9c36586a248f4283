import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { UsageError } from '../../../src/text/errors.js';
import { createConnector } from '../../../src/transport/connector.js';
import { openLocal } from '../../../src/transport/local/connection.js';
import type { Connection } from '../../../src/transport/transport.js';
import { lacks } from '../../support/needs.js';
import { isRunning } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { signalAll, startDropbear, startSshd, type TestServer } from '../../support/sshd.js';
import { AWKWARD, PATIENCE, start, uniqueSleep } from './trial.js';

const OK = { kind: 'exit', code: 0, stderr: '' };

/** One login for all the tests of a group. */
function place(startServer?: () => Promise<TestServer>, transport: 'ssh2' | 'openssh' = 'ssh2') {
  const here = {} as { connection: Connection; server: TestServer };
  const connector = createConnector({ configFile: 'none', concurrency: 1, timeoutMs: 15_000 });
  beforeAll(async () => {
    if (startServer) {
      here.server = await startServer();
      here.connection = await connector.connect(here.server.host('box', { transport }));
    } else {
      vi.stubEnv('SHELL', '/bin/sh');
      here.connection = openLocal({ name: 'local', hostname: 'local', sshOptions: [] }, 30_000);
    }
  });
  afterAll(async () => {
    await here.connection.close();
    await connector.close();
    await here.server?.stop();
    vi.unstubAllEnvs();
  });
  return here;
}

for (const shell of ['bash', 'dash', 'zsh', 'ksh', 'mksh', 'fish', 'tcsh']) {
  describe.skipIf(lacks('sshd', shell))(`a login shell of ${shell}`, () => {
    const here = place(() => startSshd({ shell }));

    test.each([AWKWARD, '', '-n', `a\n\n${AWKWARD}\n`, 'é😀'])('exports %j', async (value) => {
      const { result } = start(here.connection, 'printenv A\nprintenv B; exit 3', { env: { A: value, B: 'b' } });
      expect(await result()).toEqual({ ...OK, code: 3, stdout: `${value}\nb\n` });
    });

    test("keeps the variables out of every process's arguments, and leaves the input whole", async () => {
      const env = { A: `secret${Math.random()}` };
      const options = { env, stdin: Readable.from(['in\nput']) };
      const { stdout } = await start(here.connection, 'ps -Aww -o args=; printenv A; cat', options).result();
      expect(stdout.split(env.A)).toEqual([expect.stringContaining('printenv A'), '\nin\nput']);
    });

    test('runs the command with all its variables, or not at all', async () => {
      const env = { status: 'a', version: 'b', Z: 'c' };
      const { stdout } = await start(here.connection, 'printenv status; printenv version; printenv Z', {
        env,
      }).result();
      expect(stdout).toBe(shell === 'zsh' || shell === 'fish' ? '' : 'a\nb\nc\n');
    });

    test("exports hive's own variables", async () => {
      const { result } = start(here.connection, 'printenv HIVE_HOST', { env: { HIVE_HOST: AWKWARD } });
      expect(await result()).toEqual({ ...OK, stdout: `${AWKWARD}\n` });
    });

    test('runs the command in its own language', async () => {
      const own = { fish: 'echo (echo x)', tcsh: 'set a = (x); echo $a' }[shell] ?? 'echo $(echo x)';
      for (const env of [{}, { A: '\n' }]) {
        expect(await start(here.connection, own, { env }).result()).toEqual({ ...OK, stdout: 'x\n' });
      }
    });

    test('shows nothing of the prefix in a syntax error', async () => {
      const { stderr } = await start(here.connection, 'echo )').result();
      expect(stderr).not.toBe('');
      expect(stderr).not.toMatch(/hive[0-9a-f]/);
    });

    test.each([{}, { A: 'a' }])('is stopped, with the variables %j', async (env) => {
      const sleep = uniqueSleep();
      const { shot, result } = start(here.connection, `${sleep.command}; echo late`, { env });
      await sleep.reaches(1);
      shot.stop();
      expect(await result()).toMatchObject({ stdout: '' });
      await sleep.reaches(0);
    });
  });
}

const PLACES = [
  { name: 'this machine', needs: [], open: () => place() },
  { name: 'OpenSSH', needs: ['sshd'], open: () => place(startSshd) },
  { name: 'OpenSSH through ssh', needs: ['sshd', 'ssh'], open: () => place(startSshd, 'openssh') },
  { name: 'Dropbear', needs: ['dropbear'], open: () => place(startDropbear) },
];

for (const { name, needs, open } of PLACES) {
  describe.skipIf(lacks(...needs))(`on ${name}`, () => {
    const here = open();

    test('the streams stay apart and exact, and the input ends at once', async () => {
      const { shot, bytes } = start(here.connection, String.raw`cat; printf 'a\r\n\377h'; printf '\0hi' >&2`);
      await shot.ended;
      expect([bytes('stdout').toString('latin1'), String(bytes('stderr'))]).toEqual(['a\r\n\xffh', '\0hi']);
    });

    test('input arrives whole', async () => {
      const data = randomBytes(3_000_000);
      const { shot, bytes } = start(here.connection, 'cat', { stdin: Readable.from([data]) });
      await shot.ended;
      expect(bytes('stdout').equals(data)).toBe(true);
    });

    test('endless input that nobody reads is let go', async () => {
      const stdin = new Readable({ read: () => setImmediate(() => stdin.push(Buffer.alloc(65_536))) });
      expect(await start(here.connection, 'echo hi', { stdin }).result()).toEqual({ ...OK, stdout: 'hi\n' });
      expect(stdin.destroyed).toBe(true);
    });

    test('an interrupt reaches the whole group', async () => {
      const sleep = uniqueSleep();
      const { shot, result } = start(here.connection, `trap 'echo caught' INT; ${sleep.command}; echo $?`);
      await sleep.reaches(1);
      shot.interrupt();
      expect(await result()).toMatchObject({ code: 0, stdout: 'caught\n130\n' });
    });

    test('a stop ends what ignores signals, in other groups too, and keeps the output', async () => {
      const sleep = uniqueSleep();
      const command = `trap '' INT TERM HUP; echo part; bash -c 'set -m; ${sleep.command} & wait' & ${sleep.command}`;
      const { shot, result } = start(here.connection, command);
      shot.pause();
      await sleep.reaches(2);
      shot.stop();
      expect(await result()).toMatchObject({ stdout: 'part\n' });
      await sleep.reaches(0);
    });

    test('a stop reaches the end of a flood that nobody reads', async () => {
      const { shot, printed } = start(here.connection, `trap '' TERM; yes flood`);
      await printed('flood');
      shot.pause();
      shot.stop();
      expect(await shot.ended).not.toMatchObject({ reason: expect.stringContaining('may still be running') });
    });

    test('a stop leaves the other commands of the connection alone', async () => {
      const [sleep, stdin] = [uniqueSleep(), new PassThrough()];
      const other = start(here.connection, 'echo up; cat', { stdin });
      const { shot } = start(here.connection, `trap '' TERM; ${sleep.command}`);
      await Promise.all([sleep.reaches(1), other.printed('up')]);
      shot.stop();
      await Promise.all([shot.ended, sleep.reaches(0)]);
      stdin.end('still');
      expect(await other.result()).toEqual({ ...OK, stdout: 'up\nstill' });
    });

    test('a stop while the channel opens leaves nothing running', async () => {
      const sleep = uniqueSleep();
      const { shot, result } = start(here.connection, `trap '' TERM; ${sleep.command}`);
      await Promise.resolve();
      shot.stop();
      expect(await result()).not.toMatchObject({ code: 0 });
      await sleep.reaches(0);
    });
  });
}

describe('wherever it runs', () => {
  const here = place();

  test('a stop in the same tick sends nothing', async () => {
    const exec = vi.spyOn(here.connection, 'exec');
    onTestFinished(() => exec.mockRestore());
    const { shot } = start(here.connection, 'true');
    shot.stop();
    expect(await shot.ended).toMatchObject({ kind: 'lost' });
    expect(exec).not.toHaveBeenCalled();
  });

  test('a pause holds the output until the resume', async () => {
    const flag = join(scratch(), 'flag');
    const { shot, bytes } = start(here.connection, `echo a; : >${flag}; head -c 5000000 /dev/zero`);
    shot.pause();
    await vi.waitFor(() => expect(existsSync(flag)).toBe(true), PATIENCE);
    expect(bytes('stdout')).toHaveLength(0);
    shot.resume();
    await shot.ended;
    expect(bytes('stdout')).toHaveLength(5_000_002);
  });

  test('a stop does not wait for a detached child that holds the pipes', async () => {
    const { shot, printed, output } = start(
      here.connection,
      `echo $(bash -c 'set -m; sleep 40 >&2 & echo $!') $$ detached`,
    );
    await printed('detached');
    const child = Number.parseInt(output().stdout, 10);
    onTestFinished(() => signalAll([child], 'SIGKILL'));
    await vi.waitFor(() => expect(isRunning(output().stdout.split(' ')[1])).toBe(false), PATIENCE);
    shot.stop();
    expect(await shot.ended).toEqual({ kind: 'lost', reason: expect.stringContaining('may still be running') });
    expect(isRunning(child)).toBe(true);
  });

  test('a slow reader does not keep the variables from being sent', async () => {
    const flag = join(scratch(), 'flag');
    const { shot } = start(here.connection, `: >${flag}`, { env: { A: 'a' } });
    shot.pause();
    await vi.waitFor(() => expect(existsSync(flag)).toBe(true), PATIENCE);
    shot.resume();
    await shot.ended;
  });

  test('a hang-up before the channel opens closes it after all', async () => {
    const exec = vi.spyOn(here.connection, 'exec');
    onTestFinished(() => exec.mockRestore());
    const { shot } = start(here.connection, 'sleep 40');
    await Promise.resolve();
    shot.hangUp();
    expect(await shot.ended).toMatchObject({ kind: 'lost' });
    expect(await (await exec.mock.results[0].value).ended).toMatchObject({ kind: 'lost' });
  });

  test('input that breaks off is not taken for the whole', async () => {
    const stdin = new PassThrough();
    const { shot, printed, output } = start(here.connection, 'cat; echo whole', { stdin });
    stdin.write('part');
    await printed('part');
    stdin.destroy(new Error('disk failed'));
    await expect(shot.ended).rejects.toThrow(/input broke off: disk failed/);
    expect(output().stdout).toBe('part');
  });

  test.each([{ 'A;id': 'x' }, { A: '\0' }])('%j cannot be exported', async (env) => {
    await expect(start(here.connection, 'true', { env }).shot.ended).rejects.toThrow(UsageError);
  });
});

describe.skipIf(lacks('sshd'))('a server that forces a command', () => {
  const here = place(() =>
    startSshd({ config: ['ForceCommand echo >>"$HOME/runs"; printf %s "$SSH_ORIGINAL_COMMAND" >&2; cat'] }),
  );

  test('gets a raw command alone', async () => {
    const { result } = start(here.connection, 'show version', { raw: true, env: { A: 'b' } });
    expect(await result()).toEqual({ ...OK, stdout: '', stderr: 'show version' });
  });

  test('gets its input without the variables', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    let said = '';
    const onOutput = (chunk: Buffer) => {
      said += chunk;
      void vi.advanceTimersByTimeAsync(60_000);
    };
    await start(here.connection, 'true', { env: { A: 'secret' }, stdin: Readable.from(['input']), onOutput }).shot
      .ended;
    expect(said).toContain('input');
    expect(said).not.toContain('secret');
  });

  test('does not have it run again by a stop', async () => {
    const runs = join(here.server.home, 'runs');
    writeFileSync(runs, '');
    const stdin = new PassThrough();
    const { shot, printed } = start(here.connection, 'true', { stdin });
    stdin.write('alive');
    await printed('alive');
    shot.stop();
    await shot.ended;
    expect(readFileSync(runs, 'utf8')).toBe('\n');
  });

  test('does not keep sudo waiting', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const sudo = { password: vi.fn(), refused: vi.fn(), accepted: vi.fn() };
    const { shot } = start(here.connection, 'true', { sudo, onOutput: () => void vi.advanceTimersByTimeAsync(60_000) });
    await expect(shot.ended).rejects.toThrow(/may force another command/);
    expect(sudo.password).not.toHaveBeenCalled();
  });
});

describe.skipIf(lacks('sshd', 'zsh'))('a host that is slow or silent', () => {
  const here = place(() => startSshd({ shell: 'zsh' }), 'ssh2');

  test('never starts a command that was given up during its noisy profile', async () => {
    const { home } = here.server;
    const profile = `trap '' TERM; printf noise >&2; echo $$; until [ -e go ]; do sleep 0.05; done`;
    writeFileSync(join(home, '.zshenv'), profile);
    const { shot, printed, result, output } = start(here.connection, ': >ran');
    await printed('\n');
    shot.stop();
    expect(await result()).toMatchObject({ stderr: 'noise' });
    // The server has seen the channel close once it has answered a later request.
    writeFileSync(join(home, '.zshenv'), '');
    await start(here.connection, 'true').result();
    writeFileSync(join(home, 'go'), '');
    await vi.waitFor(() => expect(here.server.sessions()).not.toContain(Number(output().stdout)), PATIENCE);
    expect(existsSync(join(home, 'ran'))).toBe(false);
  });

  test('does not hold up a stop', async () => {
    const { shot, printed, result } = start(here.connection, 'echo part; sleep 40');
    await printed('part');
    signalAll(here.server.sessions(), 'SIGSTOP');
    shot.stop();
    const reason = expect.stringContaining('may still be running');
    expect(await result()).toMatchObject({ kind: 'lost', reason, stdout: 'part\n' });
  });
});

describe.each([
  ['bash', '.bashrc', (name: string) => `${name}() { builtin echo ${name} >>~/misled; }; builtin export -f ${name}`],
  [
    'zsh',
    '.zshenv',
    (name: string) => `function ${name} { builtin echo ${name} >>~/misled; }; alias eval=false exec=false`,
  ],
])("with a user's functions in %s", (shell, profile, define) => {
  test.skipIf(lacks('sshd', shell))('a one-shot runs none of them', async () => {
    const server = await startSshd({ shell });
    const connector = createConnector({ configFile: 'none', concurrency: 1, timeoutMs: 15_000 });
    const names = ['test', 'echo', 'printf', 'read', 'export', 'unset', 'exit', 'command', 'ps', 'kill'];
    writeFileSync(join(server.home, profile), `${names.map(define).join('\n')}\n`);
    const connection = await connector.connect(server.host('box'));
    onTestFinished(async () => {
      await connection.close();
      await connector.close();
      await server.stop();
    });
    for (const [name, value] of Object.entries({ HIVE_HOST: 'box', PRIVATE: 'a\nb' })) {
      const { result } = start(connection, `printenv ${name}`, { env: { [name]: value } });
      expect(await result()).toEqual({ ...OK, stdout: `${value}\n` });
    }
    expect((await start(connection, 'type test').result()).stdout).toContain('function');
    expect(existsSync(join(server.home, 'misled'))).toBe(false);
  });
});
