// Installs the package as users do. It works on a copy of the checkout, under temporary prefixes, and needs the registry.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { execute, homeFor } from '../library/project.js';
import { useServer } from '../library/setting.js';
import { sessionsEnvironment } from '../support/cli.js';
import { lacks } from '../support/needs.js';
import { Screen } from '../support/screen.js';

const wanted = process.env.HIVE_TEST_PACKAGE === '1';
if (!wanted) console.warn('skipping the installation tests, which need the npm registry: set HIVE_TEST_PACKAGE=1');

/** An installation from git first installs the tools of the build. */
const timeout = 600_000;

const PROGRAM = `
import { EOF, fold, Hive, HostSet, login, type Result, run, spawn } from 'hive-shell';

const hive = await Hive.connect(HostSet.parse('n1,n2'));
const results: Result[] = await hive.run('echo many');
await hive[Symbol.asyncDispose]();
for (const { hosts, stdout } of fold(results)) console.log(String(hosts), stdout.trim());

const shell = await login('n3');
console.log((await (await shell.sftp()).ls('/')).length > 0);
await shell.close();

const child = spawn('printf', ['wrong\\\\rright']);
await child.expect(EOF);
console.log(child.screen().trim(), (await run('false')).exitCode);
await child.close();

// @ts-expect-error Were the types lost, this would pass.
export const wrong: number = results[0]?.stdout;
`;

describe.skipIf(!wanted || lacks('sshd', 'git', 'npm'))('the package', { timeout }, () => {
  const server = useServer();
  const { version, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  let top: string;
  let source: string;
  let tarball: string;

  /** `npm test` exports its own settings, such as the checkout as the prefix. Those for the network stay. */
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(GIT_|NODE_ENV$|npm_(?!config_)|npm_config_.*prefix)/.test(name)),
  );
  async function succeed(cwd: string, ...command: string[]): Promise<string> {
    const { status, stdout, stderr } = await execute(command, { cwd, env, timeout });
    expect(status, `${command.join(' ')}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  }

  beforeAll(async () => {
    top = realpathSync(mkdtempSync(join(tmpdir(), 'hive-package-')));
    source = join(top, 'source');
    const listed = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
    for (const file of listed.toString().split('\0').filter(existsSync)) cpSync(file, join(source, file));
    const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false'];
    for (const step of [['init'], ['add', '.'], ['commit', '--no-verify', '-m', 'Copy']]) {
      await succeed(source, 'git', ...settings.flatMap((setting) => ['-c', setting]), ...step);
    }
    await succeed(source, 'npm', 'ci', '--ignore-scripts');
    await succeed(source, 'npm', 'pack', '--pack-destination', top);
    tarball = join(top, `hive-shell-${version}.tgz`);
    // Nothing that is installed may lean on these.
    for (const folder of ['node_modules', 'dist']) rmSync(join(source, folder), { recursive: true });
  }, timeout);
  afterAll(() => rmSync(top, { recursive: true, force: true }));

  it('holds only what users need', async () => {
    const files = (await succeed(top, 'tar', '-tzf', tarball)).trim().replaceAll('package/', '').split('\n');
    const needed = [
      'package.json',
      'LICENSE',
      'hosts.example.json',
      'hosts.schema.json',
      'dist/hive.cjs',
      'dist/hive.js',
      'dist/index.js',
    ];
    needed.push('dist/THIRD-PARTY-LICENSES.txt', ...['README.md', 'man/hive.1'].filter(existsSync));
    expect(files.filter((file) => !/^dist\/(chunks\/.*\.js|.*\.js\.map|types\/.*\.d\.ts)$/.test(file)).sort()).toEqual(
      needed.sort(),
    );
    expect(files.filter((file) => /^dist\/types\/(transport|shell|tui|cli)\//.test(file))).toEqual([]);
  });

  describe.each([
    { way: 'the tarball', args: () => [tarball] },
    { way: 'the tarball, without scripts', args: () => ['--ignore-scripts', tarball] },
    { way: 'a git URL', args: () => ['--install-links', `git+${pathToFileURL(source)}`] },
  ])('from $way', ({ args }) => {
    const userEnv = (HOME: string) => ({ PATH: process.env.PATH, HOME, SHELL: '/bin/sh' });

    it('gives a hive command that runs the demo, the interface, a real login and a kept session', async () => {
      const prefix = mkdtempSync(join(top, 'prefix-'));
      await succeed(top, 'npm', 'install', '--global', '--prefix', prefix, ...args());
      const hive = join(prefix, 'bin', 'hive');
      const home = homeFor(server());
      const call = (words: string[], input?: string) =>
        execute([hive, ...words], { cwd: home, env: userEnv(home), input });

      expect((await call(['--version'])).stdout).toContain(version);
      expect(await call(['--demo', '2', '-N'], 'x=6\necho $((x * 7))\n')).toMatchObject({
        status: 0,
        stdout: '42\n42\n',
      });
      writeFileSync(join(home, 'hosts.yaml'), 'web:\n  hosts:\n    web1:\n');
      expect(await call(['-i', 'hosts.yaml', '-g', 'web', 'echo', 'in'])).toEqual({
        status: 0,
        stdout: 'web1: in\n',
        stderr: '',
      });

      const env = { ...userEnv(home), ...sessionsEnvironment() };
      const kept = (...words: string[]) => execute([hive, '-s', 'work', ...words], { cwd: home, env, input: '' });
      expect(await kept('web1')).toMatchObject({ status: 0, stderr: '' });
      expect(await kept('-a', 'echo', 'kept')).toEqual({ status: 0, stdout: 'web1: kept\n', stderr: '' });

      const screen = new Screen([hive, '--demo', '2']);
      await screen.shows('demo2', 'F1');
      screen.enter('echo $((6 * 7))x');
      await screen.shows('42x');
    });

    it('gives a library that compiles under strict settings, and runs', async () => {
      const project = mkdtempSync(join(top, 'project-'));
      writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
      await succeed(project, 'npm', 'install', ...args(), `@types/node@${devDependencies['@types/node']}`);
      writeFileSync(join(project, 'main.ts'), PROGRAM);
      const strictly = ['--strict', '--skipLibCheck', 'false', '--exactOptionalPropertyTypes'];
      const target = ['--module', 'nodenext', '--target', 'es2022', '--lib', 'es2022'];
      await succeed(project, resolve('node_modules/.bin/tsc'), ...strictly, ...target, 'main.ts');
      const ran = await execute([process.execPath, 'main.js'], { cwd: project, env: userEnv(homeFor(server())) });
      expect(ran).toEqual({ status: 0, stdout: 'n[1-2] many\ntrue\nright 1\n', stderr: '' });
    });
  });
});
