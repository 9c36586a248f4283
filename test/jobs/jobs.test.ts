import { execFileSync, spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { mentionJobs } from '../../src/commands/jobs.js';
import { fileNameOf, nameIn } from '../../src/jobs/job.js';
import { killsAtLogout } from '../../src/jobs/logind.js';
import { furnish, localHost, openHive, shellPath } from '../support/hive.js';
import { lacks } from '../support/needs.js';
import { isRunning } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { signalAll, startSshd } from '../support/sshd.js';
import { forThisTest } from '../transport/harness.js';

/** A job that runs this waits for the file `go`. It also ends when the test's folder has gone. */
const AWAIT_GO = 'until [ -e "$HOME/go" ] || [ ! -d "$HOME" ]; do sleep 0.1; done';

async function onServer(shell = 'sh') {
  const server = await forThisTest(startSshd({ shell: shellPath(shell, scratch()) }));
  furnish(server.home);
  const open = () => openHive([server.host()]);
  const folderOf = (name: string): string => {
    const version = join(server.home, '.local/state/hive/jobs/1');
    const host = join(version, readdirSync(version)[0] as string);
    return join(host, readdirSync(host).find((entry) => entry.startsWith(`${name}.`)) as string);
  };
  const pidIn = async (file: string): Promise<number> => {
    const path = join(server.home, file);
    await expect.poll(() => existsSync(path) && readFileSync(path, 'utf8')).toMatch(/^\d+\n/);
    return Number(readFileSync(path, 'utf8'));
  };
  return { ...(await open()), server, open, folderOf, pidIn, go: () => writeFileSync(join(server.home, 'go'), '') };
}

it('keeps any name apart from paths and shell code', () => {
  const names = ['..', '../x', 'a/b', '$(x)', "'", '*', 'A', 'a', '%41', 'a.1', 'é漢😀'];
  for (const name of names)
    expect([fileNameOf(name), nameIn(fileNameOf(name))]).toEqual([expect.stringMatching(/^[a-z\d_%-]+$/), name]);
  expect(new Set(names.map(fileNameOf)).size).toBe(names.length);
});

it.each([
  [[], 'ops', false],
  [['KillUserProcesses=yes'], 'ops', true],
  [['KillUserProcesses=yes'], 'root', false],
  [['KillUserProcesses=yes', 'KillUserProcesses = no'], 'ops', false],
  [['KillUserProcesses=true', 'KillOnlyUsers=', 'KillExcludeUsers= root ops'], 'ops', false],
  [['KillUserProcesses=false', 'KillOnlyUsers=ops'], 'ops', true],
  [['KillUserProcesses=true', 'KillOnlyUsers=guest'], 'ops', false],
])("reads logind's %j for %s", (lines, user, kills) => expect(killsAtLogout(lines, user)).toBe(kills));

describe.each(['bash', 'dash', 'zsh', 'ksh', 'mksh', 'busybox', 'fish', 'tcsh'])('a job under %s', (shell) => {
  it.skipIf(lacks('sshd', shell))("outlives its hive, in the shell's directory and environment", async () => {
    const { run, output, session, open, go } = await onServer(shell);
    await run('cd /usr; export name="a b"; umask 027; false');
    const line = `${AWAIT_GO}; echo "$PWD $name"; umask | tail -c 4; env | grep -c ^hive_; printf 'x\\r\\n\\036' >&2; exit 7`;
    expect(await run(`:job ../$(x) ${line}`)).toMatchObject({ status: 'ok', stdout: 'started ../$(x)\n' });
    expect(await output('echo $?')).toBe('1\n');
    await session.close();
    const later = await open();
    await later.script(':jobs');
    expect(later.seen.shown).toMatch(/^\.\.\/\$\(x\) +running +box +started \d/);
    go();
    const stdout = '/usr a b\n027\n0\nx\r\n\x1e';
    expect(await later.run(':wait ../$(x)')).toMatchObject({ status: 'failed', exit: 7, stdout });
  });
});

describe.skipIf(lacks('sshd', 'bash'))('jobs', () => {
  it('keep their line out of the process list, and their files private', async () => {
    const { run, folderOf, pidIn, go } = await onServer('bash');
    await run(`:job quiet [[ -n hush-hush ]] && echo $$ >pid\n`, `:job long ${AWAIT_GO}; : hush-hush`);
    await pidIn('pid');
    expect(execFileSync('ps', ['-Aww', '-o', 'args='], { encoding: 'utf8' })).not.toContain('hush-hush');
    const folder = folderOf('long');
    const paths = [folder, ...readdirSync(folder).map((file) => join(folder, file))];
    expect(paths.filter((path) => statSync(path).mode & 0o077)).toEqual([]);
    go();
    await run(':wait long');
  });

  it('start once when several hives ask at the same moment, and again once they have ended', async () => {
    const { server, go } = await onServer();
    const { script, output } = await openHive(['a', 'b', 'c', 'd'].map((name) => server.host(name)));
    const results = await script(`:job once echo ran >>log; ${AWAIT_GO}`);
    const refusal = 'not started: a job "once" is still running here';
    expect(results.map(({ error }) => error).sort()).toEqual([refusal, refusal, refusal, undefined]);
    go();
    expect(await output(':to a :wait once', ':to a :job once cat log', ':to a :wait once')).toBe('ran\n');
  });

  it('are followed across a lost link, with nothing missing or repeated', async () => {
    const { run, output, seen, server, go } = await onServer();
    await run('cd /usr', `:job count seq 1000; ${AWAIT_GO}; seq 1001 2000`);
    const result = run(':wait count');
    await expect.poll(() => seen.terminal).toContain('1000');
    signalAll(server.sessions(), 'SIGKILL');
    go();
    const stdout = Array.from({ length: 2000 }, (_, index) => `${index + 1}\n`).join('');
    expect(await result).toMatchObject({ status: 'ok', stdout });
    expect(await output('pwd')).toBe('/usr\n');
  });

  it('are followed on a host whose link was lost earlier, but not on one that the user has left', async () => {
    const { run, output, session, server } = await onServer();
    await run('cd /usr', ':job x echo done');
    signalAll(server.sessions(), 'SIGKILL');
    await expect.poll(() => session.stateOf('box').kind).toBe('down');
    expect(await run('pwd')).toMatchObject({ status: 'unreachable' });
    expect(await run(':wait x')).toMatchObject({ status: 'ok', stdout: 'done\n' });
    expect(await output('pwd')).toBe('/usr\n');
    await run('exit');
    expect(await run(':wait x')).toMatchObject({ status: 'unreachable' });
  });

  it('can be sent SIGINT, as a typed line can', async () => {
    const { output } = await onServer();
    expect(await output(`:job x sh -c 'trap "echo caught" INT; kill -INT $$'`, ':wait x')).toBe('caught\n');
  });

  it('outlast a time limit and Ctrl-C, and end at :kill with all their children', async () => {
    const { run, session, seen, pidIn } = await onServer();
    const child = `sh -c 'trap "" TERM; echo $$ >child; ${AWAIT_GO}' >/dev/null 2>&1`;
    await run(`:job stubborn trap 'echo tidied; exit 9' TERM; ${child} & echo begun; wait`);
    const pid = await pidIn('child');
    const waiting = run(':wait stubborn');
    await expect.poll(() => seen.terminal).toContain('begun');
    session.interrupt();
    expect(await waiting).toMatchObject({ status: 'cancelled', stdout: 'begun\n' });
    expect(await run(':timeout 0.2', ':wait stubborn')).toMatchObject({ status: 'timeout' });
    expect(isRunning(pid)).toBe(true);
    expect(await run(':timeout off', ':kill stubborn')).toMatchObject({ status: 'ok' });
    expect(isRunning(pid)).toBe(false);
    expect(await run(':wait stubborn')).toMatchObject({
      exit: 9,
      stdout: 'begun\ntidied\n',
      error: 'stopped by :kill',
    });
  });

  it('are lost after a kill or a reboot, and never kill the next owner of their number', async () => {
    const { run, script, seen, folderOf, pidIn } = await onServer();
    await run(`:job gone echo $$ >pid; ${AWAIT_GO}`);
    await pidIn('pid');
    const record = join(folderOf('gone'), 'process');
    const [boot, pid, birth, id] = readFileSync(record, 'utf8').trim().split(' ');
    process.kill(-Number(pid), 'SIGKILL');
    const bystander = spawn('sleep', ['60'], { detached: true });
    onTestFinished(() => void bystander.kill());
    writeFileSync(record, `${boot} ${bystander.pid} 1${birth} ${id}\n`);
    expect(await run(':wait gone')).toMatchObject({ status: 'disconnected', error: expect.stringContaining('killed') });
    expect((await run(':kill gone')).stdout).toContain('was not running');
    expect(isRunning(bystander.pid as number)).toBe(true);
    writeFileSync(record, `another-boot ${pid} ${birth} ${id}\n`);
    await script(':jobs');
    expect(seen.shown).toContain('lost to a reboot');
  });

  it('end with their line, though a child keeps the output open', async () => {
    const { run, pidIn } = await onServer();
    await run(`:job daemon sh -c 'echo $$ >child; ${AWAIT_GO}' & echo done`);
    expect(await run(':wait daemon')).toMatchObject({ status: 'ok', stdout: 'done\n' });
    await run(':kill daemon');
    expect(isRunning(await pidIn('child'))).toBe(false);
  });

  it('keep the start and the end of too much output, and run on', async () => {
    const { run, folderOf } = await onServer();
    await run(':job flood head -c 70000000 /dev/zero && echo end');
    await expect.poll(() => readdirSync(folderOf('flood'))).toEqual(expect.not.arrayContaining(['running', 'writing']));
    const result = await run(':wait flood');
    expect([result.exit, result.stdout.slice(-4), result.error]).toEqual([
      0,
      'end\n',
      expect.stringContaining('64 MiB'),
    ]);
    expect(statSync(join(folderOf('flood'), 'output')).size).toBeLessThan(65 * 1024 * 1024);
  });

  it('are mentioned until they have been seen, and cleared after seven days', async () => {
    const { run, open, folderOf } = await onServer();
    await run(':job old true');
    await expect.poll(() => readdirSync(folderOf('old'))).toContain('exit-0');
    const { session, script, seen } = await open();
    await mentionJobs(session);
    await script(':wait old');
    await mentionJobs(session);
    expect(seen.notices).toBe('job "old" has ended on box; see :jobs and :wait\n');
    for (const days of [6, 8]) {
      const then = new Date(Date.now() - days * 86_400_000);
      utimesSync(folderOf('old'), then, then);
      await script(':jobs');
    }
    expect(seen.shown).toMatch(/^old +ended with exit 0 .*\nno jobs on box\n$/);
  });

  it('say clearly what is wrong', async () => {
    const { run, seen, server, folderOf, go } = await onServer();
    expect((await run(':wait nope')).error).toContain('there is no job "nope"');
    expect((await run(':kill nope')).error).toContain('there is no job "nope"');
    await expect(run(`:job ${'x'.repeat(65)} true`)).rejects.toThrow('up to 64 bytes');
    await expect(run(`:job "my job" true '"'`)).rejects.toThrow('one word');
    await expect(run(':job x :put a b')).rejects.toThrow('not a colon-command');
    await run(`:job erased echo begun; ${AWAIT_GO}`);
    const waiting = run(':wait erased');
    await expect.poll(() => seen.terminal).toContain('begun');
    rmSync(folderOf('erased'), { recursive: true });
    expect((await waiting).error).toContain('were removed');
    go();
    const blocked = await openHive([server.host('box', { env: { HIVE_JOBS: 'go/jobs' } })]);
    expect((await blocked.run(':job x touch ran')).error).toMatch(/^not started: cannot write .*go\/jobs': Not a dir/);
    expect(existsSync(join(server.home, 'ran'))).toBe(false);
  });

  it('ask before a dangerous line', async () => {
    const { run, session } = await openHive([localHost('a'), localHost('b')]);
    const questions: string[] = [];
    session.guard.confirmation = { dangers: [/^risky/], ask: async (question) => questions.push(question) === 0 };
    await expect(run(':job x risky')).rejects.toThrow('not run');
    expect(questions).toEqual([expect.stringContaining('"risky" on 2 hosts')]);
  });

  it('work through the shell itself where no second channel reaches it, and fold', async () => {
    const { script, seen } = await openHive([localHost('a'), localHost('b'), localHost('c')]);
    const results = await script('sh', ':job x echo one; [ $HIVE_HOST != c ]', ':wait x');
    expect(results.map(({ stdout, exit }) => `${stdout}${exit}`)).toEqual(['one\n0', 'one\n0', 'one\n1']);
    await script(':jobs');
    expect(seen.shown).toMatch(/^x +ended with exit 0 +a,b .*\nx +ended with exit 1 +c .*\n$/);
  });
});
