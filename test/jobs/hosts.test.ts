// Jobs on hosts of other kinds. Each host is a shell in namespaces of its own.
import { execFileSync } from 'node:child_process';
import {
  chownSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import type { Host } from '../../src/hosts/host.js';
import { SharedSudoPassword } from '../../src/pool/sudo-password.js';
import { quote } from '../../src/text/quote.js';
import { mountAccounts, PASSWORD, WITH_PASSWORD, WITHOUT_PASSWORD } from '../shell/exec/sudo-host.js';
import { openHive } from '../support/hive.js';
import { lacks, locate } from '../support/needs.js';
import { isRunning } from '../support/processes.js';
import { scratch, scratchFile } from '../support/scratch.js';

const TESTER = 54321;
const AS_TESTER = `setpriv --reuid ${TESTER} --regid ${TESTER} --clear-groups`;

/** It also ends when the test's folder has gone. */
const awaitGo = (home: string) => `until [ -e ${home}/go ] || [ ! -d ${home} ]; do sleep 0.1; done`;

function hostAfter(setUp: string, home: string, { name = 'box', as = '' } = {}): Host {
  const script = `${setUp} && cd ${home} && exec ${as} env -i HOME=${home} PATH=/usr/bin:/bin sh -i`;
  return { name, hostname: name, exec: `unshare --mount --uts sh ${scratchFile(script)}` };
}

/** Shell code that leaves the host with only these programs. The keys are the names, and the values the real ones. */
function onlyPrograms(programs: Record<string, string>): string {
  const bin = scratch();
  for (const real of new Set(Object.values(programs))) copyFileSync(locate(real) as string, join(bin, `${real}.real`));
  for (const [name, real] of Object.entries(programs)) symlinkSync(`${real}.real`, join(bin, name));
  return `mount --bind ${bin} /usr/bin && { [ -h /bin ] || ${bin}/mount --bind ${bin} /bin; }`;
}

async function asTester(sudoers: string) {
  const home = scratch();
  chownSync(home, TESTER, TESTER);
  const host = hostAfter(`${mountAccounts(sudoers)} && mount -t tmpfs none /run`, home, { as: AS_TESTER });
  const pid = async (): Promise<number> => {
    await expect.poll(() => existsSync(join(home, 'pid')) && readFileSync(join(home, 'pid'), 'utf8')).toMatch(/\n/);
    return Number(readFileSync(join(home, 'pid'), 'utf8'));
  };
  const owners = () => {
    const folder = join(home, '.local');
    return new Set(readdirSync(folder, { recursive: true }).map((path) => statSync(join(folder, String(path))).uid));
  };
  return { home, pid, owners, open: () => openHive([host]) };
}

describe.skipIf(lacks('root', 'unshare', 'busybox', 'dash', 'perl'))('jobs', () => {
  const applets = () =>
    execFileSync(locate('busybox') as string, ['--list'], { encoding: 'utf8' })
      .trim()
      .split('\n');

  it.each([
    ['BusyBox alone', {}, ''],
    ['perl in place of setsid', { sh: 'dash', perl: 'perl' }, 'setsid'],
    ['neither setsid nor perl', { sh: 'dash' }, 'setsid'],
  ])('work with %s', async (_, others, missing) => {
    const home = scratch();
    const names = applets().filter((name) => name !== missing);
    const host = hostAfter(
      onlyPrograms({ ...Object.fromEntries(names.map((name) => [name, 'busybox'])), ...others }),
      home,
    );
    const first = await openHive([host]);
    await first.run(`:job one echo begun; ${awaitGo(home)}; echo whole`, `:job two ${awaitGo(join(home, '.local'))}`);
    await first.session.close();
    writeFileSync(join(home, 'go'), '');
    const { run } = await openHive([host]);
    expect(await run(':wait one')).toMatchObject({ status: 'ok', stdout: 'begun\nwhole\n' });
    expect(await run(':kill two')).toMatchObject({ stdout: 'stopped two\n' });
  });

  it('stay apart on hosts that share a home', async () => {
    const home = scratch();
    const { script } = await openHive(['a', 'b'].map((name) => hostAfter(`hostname ${name}`, home, { name })));
    await script(`:job same ${awaitGo(home)}; uname -n`);
    writeFileSync(join(home, 'go'), '');
    expect((await script(':wait same')).map(({ stdout }) => stdout)).toEqual(['a\n', 'b\n']);
  });

  it.each([
    ['ro', 'true', 'Read-only file system'],
    ['size=16k', '{ cat /dev/zero >$HOME/filler; true; } 2>/dev/null', 'No space left on device'],
  ])('are not started in a home that is %s and allows no more', async (options, fill, cause) => {
    const home = scratch();
    const { run, script, seen } = await openHive([hostAfter(`mount -t tmpfs -o ${options} none ${home}`, home)]);
    const { error } = await run(fill, ':job x true');
    expect(error).toMatch(new RegExp(`^not started: cannot write the job's files in .*: ${cause}$`));
    await script(':jobs');
    expect(seen.shown).toBe('no jobs on box\n');
  });

  it('run on, and keep their exit code, when their output fills the disk', async () => {
    const home = scratch();
    const { run } = await openHive([hostAfter(`mount -t tmpfs -o size=64k none ${home}`, home)]);
    const result = await run(':job x seq 100000 && exit 5', ':wait x');
    expect(result).toMatchObject({ exit: 5, error: expect.stringContaining('disk was full') });
  });

  it('say that output is missing though they were stopped, and name a full disk at their start', async () => {
    const home = scratch();
    const { run } = await openHive([hostAfter(`mount -t tmpfs -o size=64k none ${home}`, home)]);
    await run(`:job x seq 100000; touch ~/full; while [ -d ~ ]; do sleep 0.1; done`);
    await run('until [ -e ~/full ]; do sleep 0.1; done', ':kill x');
    expect((await run(':wait x')).error).toMatch(/^stopped by :kill; some output was not kept/);
    // This leaves room for the line, and for nothing else.
    await run('rm ~/.local/state/hive/jobs/1/*/x.1/line');
    expect((await run(':job y true')).error).toMatch(/^not started: .*No space left on device$/);
  });

  it('come with a warning where logind would kill them', async () => {
    const [home, etc] = [scratch(), scratch()];
    copyFileSync('/etc/passwd', join(etc, 'passwd'));
    mkdirSync(join(etc, 'systemd'));
    writeFileSync(
      join(etc, 'systemd/logind.conf'),
      '[Login]\n#KillUserProcesses=no\nKillUserProcesses=yes\nKillExcludeUsers=x\n',
    );
    const setUp = `mount -t tmpfs none /run && mount --bind ${etc} /etc`;
    const { output } = await openHive([hostAfter(setUp, home)]);
    for (const name of ['first', 'second'])
      expect(await output(`:job ${name} true`)).toContain('warning: logind will kill this job');
  });
});

describe.skipIf(lacks('root', 'unshare', 'sudo', 'setpriv', 'openssl'))("root's jobs", () => {
  it('belong to the user, who can follow and stop them with no password', async () => {
    const { home, pid, owners, open } = await asTester(WITH_PASSWORD);
    const first = await open();
    first.session.sudo.answerWith(new SharedSudoPassword(async () => PASSWORD));
    await first.run(
      `export A=${quote("it's\nhere")}`,
      `:job --sudo up id -un; echo "$A"; echo $$ >pid; ${awaitGo(home)}`,
    );
    const root = await pid();
    expect([owners(), first.seen.terminal.includes(PASSWORD)]).toEqual([new Set([TESTER]), false]);
    await first.session.close();
    const { run } = await open();
    expect(await run(':kill up')).toMatchObject({ status: 'ok' });
    expect([isRunning(root), (await run(':wait up')).stdout]).toEqual([false, "root\nit's\nhere\n"]);
  });

  it('leave no job behind, and the shell in order, if sudo refuses the password', async () => {
    const { run, output, script, session, seen } = await (await asTester(WITH_PASSWORD)).open();
    session.sudo.answerWith(new SharedSudoPassword(async () => 'echo mistyped'));
    expect(await run(':job --sudo up true')).toMatchObject({ error: 'not started: sudo refused the password' });
    await script(':jobs');
    expect([seen.shown, await output('echo next')]).toEqual(['no jobs on box\n', 'next\n']);
  });

  it.each([
    ["in root's shell", ['sudo sh'], 'sh'],
    ['with sudo in the line', [], 'sudo sh'],
  ])('are found and stopped by a later hive, if started %s', async (_, before, sh) => {
    const { home, pid, owners, open } = await asTester(WITHOUT_PASSWORD);
    const first = await open();
    expect(await first.output(...before, `:job up ${sh} -c 'echo $$ >pid; ${awaitGo(home)}'`)).toBe('started up\n');
    const root = await pid();
    expect(owners()).toEqual(new Set([TESTER]));
    await first.session.close();
    expect(await (await open()).output(':kill up')).toBe('stopped up\n');
    expect(isRunning(root)).toBe(false);
  });
});
