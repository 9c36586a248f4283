import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { transform } from 'esbuild';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { spawn } from '../../src/index.js';
import { userProject } from '../library/project.js';
import { exchange, startEcho, useServer } from '../library/setting.js';
import { lacks } from '../support/needs.js';
import { Screen } from '../support/screen.js';
import { freePort, signalAll, type TestServer } from '../support/sshd.js';

function projectWithExamples(server: TestServer) {
  const project = userProject(server);
  for (const file of readdirSync('examples')) copyFileSync(join('examples', file), join(project.folder, file));
  return project;
}

/** Keeps each host's password in a file of the server's home. The host `root` is not asked for the old one. */
const PASSWD = `#!/bin/sh
ask() { printf '%s' "$1"; read -r answer; echo; }
echo "$HIVE_HOST" >> "$HOME/state/visits"
if [ "$HIVE_HOST" != root ]; then
  ask 'Current password: '
  [ "$answer" = 'old one' ] || { echo "passwd: $answer is wrong"; exit 10; }
fi
ask 'New password: '
while [ "$HIVE_HOST" = strict ]; do echo 'BAD PASSWORD: too simple'; ask 'New password: '; done
new=$answer
ask 'Retype new password: '
[ "$answer" = "$new" ] && printf %s "$new" > "$HOME/state/$HIVE_HOST"
`;

describe.skipIf(lacks('sshd'))('change-password.js', () => {
  const server = useServer();
  const state = (file: string) => join(server().home, 'state', file);
  const NEW_PASSWORD = 'n3w $ecret!';
  const change = (hosts: string, OLD_PASSWORD = 'old one') =>
    projectWithExamples(server()).node(['change-password.js', hosts], { OLD_PASSWORD, NEW_PASSWORD });

  beforeAll(async () => {
    const { home } = server();
    mkdirSync(join(home, 'bin'));
    writeFileSync(join(home, 'bin', 'passwd'), PASSWD, { mode: 0o755 });
    writeFileSync(join(home, '.profile'), 'PATH=$HOME/bin:$PATH\n');
  });

  // No test may start unless the stand-in hides the machine's own passwd.
  beforeEach(async () => {
    rmSync(state(''), { recursive: true, force: true });
    mkdirSync(state(''));
    const { stdout } = await userProject(server()).runSource(`
      const shell = await (await import('hive-shell')).login('box');
      process.stdout.write((await shell.run('command -v passwd')).stdout);
      await shell.close();`);
    expect(stdout).toBe(`${server().home}/bin/passwd\n`);
  });

  it('changes it where it can, and says why not elsewhere', async () => {
    const { status, stdout, stderr } = await change('n[1-2],root,strict');
    expect(stdout.trim().split('\n').sort()).toEqual(['n1: changed', 'n2: changed', 'root: changed']);
    expect([status, stderr]).toEqual([1, 'strict: BAD PASSWORD: too simple\n']);
    for (const host of ['n1', 'n2', 'root']) expect(readFileSync(state(host), 'utf8')).toBe(NEW_PASSWORD);
    expect(existsSync(state('strict'))).toBe(false);
  });

  it('tries a wrong password on one host only, and does not show it', async () => {
    expect(await change('n[1-3]', 'mistyped')).toEqual({
      status: 1,
      stdout: '',
      stderr: 'n1: passwd: ******** is wrong\n',
    });
    expect(readFileSync(state('visits'), 'utf8')).toBe('n1\n');
  });
});

describe.skipIf(lacks('sshd'))('the other examples', () => {
  const server = useServer();

  it.skipIf(lacks('uptime', 'free'))('health.js has a row for each host', async () => {
    const down = `down:${await freePort()}`;
    const { status, stdout } = await projectWithExamples(server()).node(['health.js', 'n[1-2]', down]);
    expect(stdout).toMatch(/n1 +│ '\d+\.\d+' +│ '\d+%' +│ '\d+' /);
    expect(stdout).toMatch(/n2 +│ '\d/);
    expect(stdout).toMatch(/down:\d+ .*refused/);
    expect(status).toBe(1);
  });

  it('png-chunks.js reads a binary format', async () => {
    const { folder, node } = projectWithExamples(server());
    const chunk = (type: string, length: number) =>
      Buffer.concat([Buffer.of(0, 0, 0, length), Buffer.from(type), Buffer.alloc(length + 4, 0xff)]);
    const image = Buffer.concat([Buffer.from('89504e470d0a1a0a', 'hex'), chunk('IHDR', 13), chunk('IEND', 0)]);
    writeFileSync(join(folder, 'image'), image);
    expect(await node(['png-chunks.js', 'cat', 'image'])).toEqual({
      status: 0,
      stdout: 'IHDR 13\nIEND 0\n',
      stderr: '',
    });
    expect(await node(['png-chunks.js', 'head', '-c', '20', 'image'])).toMatchObject({
      status: 1,
      stderr: 'the image is cut short\n',
    });
  });

  it('serve.js gives a host a file', async () => {
    const { folder, node } = projectWithExamples(server());
    writeFileSync(join(folder, 'file'), 'content');
    const download = `${process.execPath} -e 'fetch(process.env.URL).then((r) => r.text()).then(console.log)'`;
    expect(await node(['serve.js', 'box', 'file', download])).toEqual({ status: 0, stdout: 'content\n', stderr: '' });
  });

  it('record.js passes a session through, and keeps it', async () => {
    const { folder, env } = projectWithExamples(server());
    const screen = new Screen([process.execPath, 'record.js', 'kept'], { home: folder, env, rows: 21, cols: 77 });
    await screen.shows('Recording to kept', /[$#] *$/m);
    screen.enter('stty size');
    await screen.shows('21 77');
    screen.enter('exit 4');
    expect(await screen.exited).toBe(4);
    expect(readFileSync(join(folder, 'kept'), 'utf8')).toMatch(/stty size\r\n.*21 77\r\n.*exit 4/s);
    expect(statSync(join(folder, 'kept')).mode & 0o777).toBe(0o600);
  });

  it('tunnel.js comes back on the same port after a lost connection', async () => {
    const { folder, env } = projectWithExamples(server());
    const port = await freePort();
    const args = ['tunnel.js', 'box', String(port), String(await startEcho())];
    await using keeper = spawn(process.execPath, args, { cwd: folder, env, terminal: false });
    await keeper.expect(`up on port ${port}`);
    expect(await exchange(port, 'before')).toBe('BEFORE');
    signalAll(server().sessions(), 'SIGKILL');
    await keeper.expect(`down\nup on port ${port}`);
    expect(await exchange(port, 'after')).toBe('AFTER');
  });

  it('tunnel.js does not try a refused login again', async () => {
    const { status, stderr } = await projectWithExamples(server()).node(['tunnel.js', 'nobody@box', '2424', '22']);
    expect([status, stderr.match(/permission denied/g)?.length]).toEqual([1, 1]);
  });
});

describe.skipIf(lacks('sshd'))('docs/library.md', () => {
  const server = useServer();
  const page = readFileSync('docs/library.md', 'utf8');

  it.each([...page.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], index) => [index + 1, code] as const))(
    'block %i prints what its comments say',
    async (_, source) => {
      const { code } = await transform(source, { loader: 'ts', target: 'node20' });
      const { status, stdout, stderr } = await userProject(server()).runSource(code);
      expect([status, stderr]).toEqual([0, '']);
      const promised = [...source.matchAll(/^\/\/ (.*)/gm)].map(([, line]) => line);
      const printed = stdout.split('\n').map((line) => line.trimEnd());
      expect(promised).not.toEqual([]);
      expect(printed.slice(0, promised.length)).toEqual(promised);
    },
  );

  it('lists every example', () => {
    const listed = [...page.matchAll(/\(\.\.\/examples\/(.*?)\)/g)].map(([, file]) => file);
    expect(listed).toEqual(readdirSync('examples').sort());
  });
});
