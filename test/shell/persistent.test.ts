import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { furnish, localHost, openHive, shellPath } from '../support/hive.js';
import { lacks } from '../support/needs.js';
import { isRunning } from '../support/processes.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { startDropbear, startSshd } from '../support/sshd.js';

const SHELLS = ['bash', 'dash', 'zsh', 'ksh', 'mksh', 'busybox', 'fish', 'tcsh'];

const overSsh = (start: typeof startSshd, transport: 'ssh2' | 'openssh') => async (shell: string) => {
  const server = await start({ shell: shellPath(shell, scratch()) });
  onTestFinished(() => server.stop());
  furnish(server.home);
  return { ...server.host('box', { transport }), home: server.home };
};

const TRANSPORTS = {
  ssh2: { needs: ['sshd'], open: overSsh(startSshd, 'ssh2') },
  openssh: { needs: ['sshd', 'ssh'], open: overSsh(startSshd, 'openssh') },
  dropbear: { needs: ['dropbear', 'dropbearconvert', 'cc'], open: overSsh(startDropbear, 'ssh2') },
  exec: { needs: [], open: async (shell: string) => localHost('box', shell) },
  local: {
    needs: [],
    async open(shell: string) {
      const { home } = localHost('box');
      vi.stubEnv('HOME', home).stubEnv('SHELL', shellPath(shell, home));
      onTestFinished(() => void vi.unstubAllEnvs());
      return { name: 'box', hostname: 'box', transport: 'local' as const, home };
    },
  },
};

describe.each(Object.entries(TRANSPORTS))('over %s', (transport, { needs, open }) => {
  describe.each(transport === 'ssh2' ? [...SHELLS, 'old-bash'] : SHELLS)('%s', (shell) => {
    const test_ = test.skipIf(lacks(...needs, shell));

    test_('gives exact results and keeps its state', async () => {
      const { run, pool } = await openHive([await open(shell)]);
      const steps: [string, string, number?][] = [
        ['echo hello', 'hello\n'],
        ['printf x', 'x'],
        ['false', '', 1],
        ['true', ''],
        ['test a = b', '', 1],
        ['(exit 42)', '', 42],
        ['echo $?', '42\n'],
        ["printf '\\n\\n a \\r\\n\\r'", '\n\n a \r\n\r'],
        ['echo oops >&2', 'oops\n'],
        ['cd /usr; A=1; export B=2; f() { echo f$1; }; alias hi="echo aliased"', ''],
        ["pwd; echo $A; sh -c 'echo $B'; f 3; hi", '/usr\n1\n2\nf3\naliased\n'],
        ['echo $HIVE_HOST $HIVE_INDEX $HIVE_COUNT $PAGER', 'box 0 1 cat\n'],
        [`printf '%s\\n' 'a\tb' "hi!there" 'héllo 日本語 🐝' # note`, 'a\tb\nhi!there\nhéllo 日本語 🐝\n'],
        ["printf %s '\x03\x04\x15\x1b\x7f' | od -An -tx1 | tr -d ' '", '0304151b7f\n'],
        ['for i in 1 2\ndo\n  echo $i\ndone', '1\n2\n'],
        ["cat <<'END'\n$HOME\n\n:target nobody\n\tx\nEND", '$HOME\n\n:target nobody\n\tx\n'],
        ["echo 'a\nb' \\\nc", 'a\nb c\n'],
        ...[770, 1010, 4090, 60_000].map((n): [string, string] => [
          `printf %s ${'é'.repeat(n)} | wc -c | tr -d ' '`,
          `${2 * n}\n`,
        ]),
        [`. ${scratchFile("PS1='mine> '; PROMPT_COMMAND='PS1=x'; precmd() { PS1=y; }\n")}`, ''],
        ['echo after', 'after\n'],
        ['readonly PS1', ''],
        ['stty sane', ''],
        ["sh -c 'st''ty raw echo'; echo raw", 'raw\n'],
        ['echo one', 'one\n'],
        [`sh ${scratchFile('stty istrip erase o eof w; stty iuclc olcuc 2>/dev/null; exit 3')}`, '', 3],
        ['echo Two é', 'Two é\n'],
        ['IFS=0123456789e; false', '', 1],
        ['echo "$?"; unset IFS', '1\n'],
        ['set -eu', ''],
        ['false && true', '', 1],
        ['echo $?', '1\n'],
        ['set +eu', ''],
      ];
      for (const [command, stdout, exit = 0] of steps) {
        expect(await run(command), command.slice(0, 60)).toMatchObject({ stdout, exit });
      }
      expect(await run('echo )')).toMatchObject({ status: 'failed', stdout: expect.stringMatching(/error/i) });
      expect((await run('no-such-program')).exit).toBe(127);
      expect((await run('export PS1; env; set; echo "$PS1"; echo END')).stdout).toMatch(/END\n$/);
      await run('sleep 100 &');
      // A job that ksh has only just forked ignores TERM, and ksh does not exit while one runs.
      expect((await run('kill -KILL %1')).exit).toBe(0);
      await run('wait');
      pool.resize({ rows: 11, cols: 77 });
      await expect.poll(async () => (await run('stty size')).stdout).toBe('11 77\n');
      await run('exec >/dev/null 2>&1');
      expect(await run('echo gone; (exit 3)')).toMatchObject({ stdout: '', exit: 3 });
      expect((await run('exit 5')).status).toBe('disconnected');
      expect((await run('true')).status).toBe('unreachable');
    });

    test_('stops commands and keeps the shell', async () => {
      const { run, output, worker, seen } = await openHive([await open(shell)]);
      const late = join(scratch(), 'late');
      await run('cd /usr');

      await run(':async', `sh -c 'echo go; exec sleep 100'; touch ${late}`, ':expect go', ':control c', ':sync');
      expect(seen.results.at(-1)).toMatchObject({ status: 'cancelled', stdout: 'go\n' });

      await run(':async', `sh -c 'trap "" INT; echo pid=$$.; exec sleep 100'`, ':expect pid=\\d+\\.');
      worker.interrupt();
      worker.interrupt();
      const { status, stdout } = await run(':sync');
      expect(status).toBe('cancelled');
      await expect.poll(() => isRunning(Number(/\d+/.exec(stdout)))).toBe(false);

      expect(await run(':timeout 0.3', `while :; do sh -c 'sleep 100'; done; touch ${late}`)).toMatchObject({
        status: 'timeout',
        exit: null,
      });
      // With no second channel, nothing can signal a program in raw mode.
      if (transport !== 'exec') expect((await run("stty raw; sh -c 'sleep 100'")).status).toBe('timeout');
      expect(await output(':timeout off', 'pwd')).toBe('/usr\n');
      expect(existsSync(late)).toBe(false);
    });
  });
});

describe.each([...SHELLS, 'old-bash'])('%s', (shell) => {
  const test_ = test.skipIf(lacks(shell));

  test_('takes a line of 1 MiB', async () => {
    const { output } = await openHive([localHost('box', shell)]);
    expect(await output(`x=${'a'.repeat(1024 * 1024)}; echo \${#x}`)).toBe('1048576\n');
  });

  test_('traces only the command under set -x', async () => {
    const { run, output } = await openHive([localHost('box', shell)]);
    await run('set -x', 'false');
    const traced = await output('echo status $?');
    expect(traced).toMatch(shell.endsWith('ksh') ? /echo status 1\nstatus 1\n/ : /^\+.* echo status 1\nstatus 1\n$/);
    expect(await output('set +x', 'echo plain')).toBe('plain\n');
  });

  test_('keeps the notice of an ended job out of the next result', async () => {
    const { run, output } = await openHive([localHost('box', shell)]);
    const pid = Number(await output('sleep 100 &', 'echo $!'));
    process.kill(pid);
    await expect.poll(() => isRunning(pid)).toBe(false);
    expect(await run('env echo mine')).toMatchObject({ stdout: 'mine\n' });
    expect((await run('sleep 100 &', 'kill %1')).exit).toBe(0);
  });

  test_('spares a background job when a second Ctrl-C comes too late', async () => {
    const { run, output, worker } = await openHive([localHost('box', shell)]);
    const pid = await output('sleep 100 &', 'echo $!');
    await run(':async', `sh -c 'trap "" TSTP; trap "sleep 0.3; exit" INT; echo go; sleep 100'`, ':expect go');
    worker.interrupt();
    await expect.poll(() => worker.shell.execution?.isResisting).not.toBe(false);
    worker.interrupt();
    expect((await run(':sync')).status).toBe('cancelled');
    expect(await output('env echo still')).toBe('still\n');
    expect(isRunning(pid)).toBe(true);
    process.kill(Number(pid));
  });

  test_('keeps results exact, whatever comes between two commands', async () => {
    const host = localHost('box', shell);
    const { run, output, worker, session } = await openHive([host]);
    for (const wrong of ['echo )', 'echo ${nothing?}', 'test -nonsense x', '. /no/such/file']) {
      expect(await run(wrong), wrong).toMatchObject({ status: 'failed', stdout: expect.stringMatching(/\w/) });
    }
    await run('IFS=e1:#; cd() { stty sane; PS1=x; }', 'cd');
    expect(await output('echo here')).toBe('here\n');
    expect(await output(`env printf '%s\\n' 'x   y'; unset IFS`)).toBe('x   y\n');

    // Keys that a built-in leaves unread, and a signal between two commands.
    session.once('runStart', () => queueMicrotask(() => worker.input.answer('touch stray', false)));
    expect(await output('echo mine')).toBe('mine\n');
    process.kill(Number(await output('echo $$')), 'SIGINT');
    await expect.poll(() => output('echo after')).toBe('after\n');
    expect(readdirSync(host.home)).not.toContain('stray');
  });

  test_('runs a command once and unchanged after a program has changed the terminal', async () => {
    const modes = [
      'raw',
      'echo',
      '-icanon',
      '-icanon min 0',
      '-icrnl',
      '-opost',
      'istrip',
      'kill @',
      'erase 1',
      'eof e',
    ];
    const host = localHost('box', shell, Object.fromEntries(modes.map((mode, n) => [`m${n}`, `stty ${mode}`])));
    const { run, output } = await openHive([host]);
    for (const [n, mode] of modes.entries()) {
      await run(`sh m${n}`);
      expect(await output(`echo é@1 | tee -a ran; printf 'a\\r\\n'`), mode).toBe('é@1\na\r\n');
    }
    expect(readFileSync(join(host.home, 'ran'), 'utf8')).toBe('é@1\n'.repeat(modes.length));
  });

  test_('gets past a hardened profile', async () => {
    const profile = `PS1='locked$ ' PAGER=less TMOUT=900; readonly PS1 PAGER TMOUT HISTFILE; stty -icrnl; set -eu
      [ -z "\${BASH_VERSION-}\${ZSH_VERSION-}" ] || trap 'printf title' DEBUG\n`;
    const { output } = await openHive([localHost('box', shell, { '.profile': profile, '.zshrc': profile })]);
    expect([await output('echo $HIVE_HOST'), await output('env echo two')]).toEqual(['box\n', 'two\n']);
  });

  test_('sits out a storm of resizes', async () => {
    const { output, pool } = await openHive([localHost('box', shell)]);
    for (let cols = 50; cols < 250; cols++) {
      pool.resize({ rows: 20, cols });
      await setTimeout(2);
    }
    expect(await output('stty size')).toBe('20 249\n');
  });

  test_('is followed into from another shell, and out again', async () => {
    const host = localHost('box');
    const { run, output } = await openHive([host]);
    await run('level=outer');
    expect(await run(shellPath(shell, scratch()))).toMatchObject({
      status: 'ok',
      stdout: expect.not.stringContaining('_hive'),
    });
    expect(await output('echo "[$level]" $HIVE_HOST')).toBe('[] box\n');
    expect((await run('exit 7')).exit).toBe(7);
    expect(await output('echo "[$level]"')).toBe('[outer]\n');
    await run(`exec ${shellPath(shell, scratch())}`);
    expect(await run('echo "[$level]"; (exit 2)')).toMatchObject({ stdout: '[]\n', exit: 2 });
  });

  test_('never runs input that no command read', async () => {
    const host = localHost('box', shell);
    const { run, output } = await openHive([host]);
    await run(
      ':async',
      'echo go; until [ -e flag ]; do sleep 0.05; done',
      ':expect go',
      ':answer touch stray',
      ':send touch half',
      ':control d',
    );
    writeFileSync(join(host.home, 'flag'), '');
    expect(await output(':sync', 'echo next')).toBe('next\n');
    expect(readdirSync(host.home).filter((name) => /stray|half/.test(name))).toEqual([]);
  });

  test_("takes this session's own old marks as text", async () => {
    const { output, worker } = await openHive([localHost('box', shell)]);
    const { token } = worker.shell.channel;
    const old = [2, 3, 4, 5, 6, 7].map((code) => `\x1e${token}.${code}.1.0.2..a./.${token}\x1f`).join('');
    expect(await output(`cat ${scratchFile(old)}; echo END`)).toBe(`${old}END\n`);
  });

  test_('is handed to a person and taken back', async () => {
    const { output, worker, seen } = await openHive([localHost('box', shell)]);
    worker.input.attach();
    await expect.poll(() => seen.terminal).toContain('box:');
    worker.input.write('cd /usr; v=$((6*7)); (exit 3)\r');
    await expect.poll(() => seen.terminal).toContain('box:/usr');
    worker.input.write('half typed');
    await worker.input.detach();
    expect(await output('echo $? $v $PWD')).toBe('3 42 /usr\n');
    worker.input.attach();
    worker.input.write("PS1=inner'$ ' sh\r");
    await expect.poll(() => seen.terminal).toContain('inner$ ');
    worker.input.write('half');
    await expect.poll(() => seen.terminal).toContain('inner$ half');
    await worker.input.detach();
    expect([await output('echo "[$v]"'), await output('exit', 'echo "[$v]"')]).toEqual(['[]\n', '[42]\n']);
  });
});

test.for(['bash', 'old-bash', 'zsh', 'ksh', 'mksh'])('an ERR trap runs once in %s', async (shell, { skip }) => {
  skip(lacks(shell));
  const { run } = await openHive([localHost('box', shell)]);
  expect(await run("trap 'echo trapped' ERR")).toMatchObject({ stdout: '', exit: 0 });
  for (const line of ['false', 'env false']) expect(await run(line)).toMatchObject({ stdout: 'trapped\n', exit: 1 });
  expect(await run('echo $?')).toMatchObject({ stdout: '1\n', exit: 0 });
});

describe.skipIf(lacks('bash'))('logins', () => {
  const withProfile = (profile: string, options = {}) =>
    openHive([localHost('box', 'bash', { '.bash_profile': profile })], options);

  test.each([
    [
      'slow, noisy and themed',
      `printf 'Balance: 12 $ \\n> '; sleep 0.5; set -o vi; PROMPT_COMMAND='PS1="\\[\\e[32m\\]\\t\\n❯ "'`,
    ],
    ['one that throws typed input away', 'printf "$ "; while read -r -t 0.3 _; do :; done'],
    ['one with no prompt', 'PS1='],
    [
      'a strict one',
      'set -u; readonly HISTCONTROL=ignoredups PROMPT_COMMAND=: TMOUT=900; alias read=false printf=false',
    ],
  ])('get past a profile: %s', async (_, profile) => {
    const { output } = await withProfile(`alias mine='echo loaded'\n${profile}\n`);
    expect(await output('mine')).toBe('loaded\n');
  });

  test('fail with what the host said, where there is no shell', async () => {
    const gone = await withProfile('echo This account is closed.; exit 1');
    expect(await gone.run('true')).toMatchObject({
      status: 'unreachable',
      error: expect.stringContaining('account is closed'),
    });
    const stuck = await withProfile('echo Maintenance; exec sleep 100', { loginTimeoutMs: 3000 });
    expect((await stuck.run('true')).error).toMatch(/^no shell within 3 s.*Maintenance$/);
  });

  test('type nothing into a password prompt', async () => {
    const typed = join(scratch(), 'typed');
    const { run } = await withProfile(`read -r -p 'Current password: ' p; echo "$p" > ${typed}`, {
      loginTimeoutMs: 900,
    });
    expect((await run('true')).status).toBe('unreachable');
    expect(existsSync(typed) ? readFileSync(typed, 'utf8').trim() : '').not.toContain('password');
  });
});

describe.each([
  ['bash', '.bash_profile', 'HISTFILE=~/history', 'history'],
  ['old-bash', '.bash_profile', 'HISTFILE=~/history', 'history'],
  ['zsh', '.zshrc', 'HISTFILE=~/history HISTSIZE=50 SAVEHIST=50', 'fc -l 1'],
  ['zsh', '.zshrc', 'HISTFILE=~/history HISTSIZE=50 SAVEHIST=50; setopt sharehistory', 'fc -l 1'],
])('the history of %s', (shell, profile, settings, list) => {
  test.skipIf(lacks(shell))("holds the user's commands and nothing of hive's", async () => {
    const host = localHost('box', shell, { [profile]: `${settings}\n`, history: 'echo earlier\n' });
    const { run, output } = await openHive([host]);
    await run('echo mine', ':async', 'echo go; sleep 100', ':expect go', ':control c', ':sync', 'true');
    const listed = await output(list);
    await run('exit');
    for (const text of [listed, readFileSync(join(host.home, 'history'), 'utf8')]) {
      expect(text).toMatch(/echo earlier[\s\S]*echo mine/);
      expect(text).not.toContain('_hive');
    }
  });
});

test.skipIf(lacks('zsh'))("a zsh with no history file lists nothing of hive's", async () => {
  const { output } = await openHive([localHost('box', 'zsh')]);
  expect(await output('echo mine', 'true', 'history')).toMatch(/^ *\d+ +echo mine\n/);
});

test.skipIf(lacks('bash'))('a shell that can no longer run commands is given up', async () => {
  const { run } = await openHive([localHost('box', 'bash')]);
  await run('ulimit -n 5');
  expect(await run('true')).toMatchObject({ status: 'unreachable', error: 'the shell can no longer run commands' });
});

test.skipIf(lacks('sshd', 'bash'))('a command that ended in time does not time out behind a slow reader', async () => {
  const host = await TRANSPORTS.ssh2.open('bash');
  const { session, worker } = await openHive([host]);
  worker.backpressure.hold(1);
  const [{ status, stdout }] = await session.runner.start(
    session.runner.shellStep('echo done', { ...session.runner.limits, timeoutMs: 3000 }),
    session.targets,
  ).done;
  expect([status, String(stdout.bytes)]).toEqual(['ok', 'done\n']);
});

test('the end of input goes only to the hosts that still run a command', async () => {
  const { script, seen } = await openHive([localHost('a'), localHost('b')]);
  await script(':async', 'test $HIVE_HOST = a || cat');
  await expect.poll(() => seen.results.length).toBe(1);
  expect(await script(':control d', ':sync', 'echo alive')).toMatchObject([{ status: 'ok' }, { status: 'ok' }]);
});

describe('a command that starts a shell after a password', () => {
  const su = (prompt: string) => `#!/bin/sh
stty -echo; printf '${prompt}'; IFS= read -r given; stty echo; echo
[ "$given" = s3cret ] || { echo "refused [$given]"; exit 1; }
WHO=admin exec sh -i\n`;

  test.each(['Password: ', 'Cuvânt de trecere: ', 'Type the word '])(
    'gets nothing but the password at "%s"',
    async (prompt) => {
      const { run, output, worker } = await openHive([localHost('box', 'sh', { su: su(prompt) })]);
      await run('chmod +x su', ':async', './su -', `:expect ${prompt}`, '!sleep 0.5');
      expect(worker.input.answer('s3cret', true)).toBe(true);
      expect((await run(':sync')).status).toBe('ok');
      expect(await output('echo $WHO')).toBe('admin\n');
    },
  );
});

test.skipIf(lacks('sshd', 'bash'))(
  'a time limit drops the rest of the line, even where the program ends politely',
  async () => {
    const host = await TRANSPORTS.ssh2.open('bash');
    const { run, output } = await openHive([host]);
    for (const command of [`sh -c 'trap "exit 0" INT; sleep 100'`, `x=$(sh -c 'trap "" INT TSTP QUIT; sleep 100')`]) {
      expect((await run(':timeout 2', `${command}; touch late`)).status).toBe('timeout');
      expect(await output(':timeout off', 'ls')).toBe('');
    }
  },
);

test.skipIf(lacks('bash', 'timeout'))('a kill reaches a child that has left the group of its command', async () => {
  const pidFile = join(scratch(), 'pid');
  const deaf = scratchFile(`trap '' INT; timeout 100 sh -c 'echo $$ >${pidFile}; echo go; exec sleep 100'; :`);
  const { run } = await openHive([await TRANSPORTS.local.open('bash')]);
  await run(':async', `sh ${deaf}`, ':expect go', ':control c', ':control c');
  expect(await run(':sync')).toMatchObject({ status: 'cancelled' });
  await expect.poll(() => isRunning(Number(readFileSync(pidFile, 'utf8')))).toBe(false);
});
