// Persistent shells under the profiles that sites really have. The right value is what a plain terminal gives.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { localHost, openHive, shellPath } from '../support/hive.js';
import { lacks } from '../support/needs.js';
import { isRunning } from '../support/processes.js';
import { scratch } from '../support/scratch.js';

const POSIX_SHELLS = ['bash', 'old-bash', 'dash', 'zsh', 'ksh', 'mksh', 'busybox'];

async function site(shell: string, profile: string, files: Record<string, string> = {}, loginTimeoutMs?: number) {
  const host = localHost('box', shell, { [shell === 'zsh' ? '.zshrc' : '.profile']: `${profile}\n`, ...files });
  const path = (name: string) => join(host.home, name);
  const read = (name: string) => (existsSync(path(name)) ? readFileSync(path(name), 'utf8') : '');
  return { ...(await openHive([host], { loginTimeoutMs })), home: host.home, path, read };
}

const BASH_HOOK = 'hook() { echo "$? $(HISTTIMEFORMAT= history 1 | cut -c8-)" >>~/audit; echo noise; PS1="mine$ "; }';
const ZSH_HOOKS = `before() { line=$1; echo noise; }
after() { echo "$? $line" >>~/audit; echo noise; PS1='mine%% '; }`;

describe.each([
  ...['bash', 'old-bash'].flatMap((bash) => [
    [bash, 'a plain hook', `${BASH_HOOK}; PROMPT_COMMAND=hook`],
    [bash, 'an exported hook', `${BASH_HOOK}; export PROMPT_COMMAND=hook`],
    [bash, 'a read-only hook', `${BASH_HOOK}; readonly PROMPT_COMMAND=hook HISTIGNORE= HISTCONTROL=`],
    [bash, 'a hook beside PS0', `${BASH_HOOK}; PROMPT_COMMAND=hook PS0=noise`],
    [bash, 'a hook beside a DEBUG trap', `${BASH_HOOK}; PROMPT_COMMAND=hook; trap 'echo title' DEBUG`],
  ]),
  ['bash', 'an array of hooks', `${BASH_HOOK}; PROMPT_COMMAND=('echo first' hook)`],
  ['zsh', 'hook functions', `${ZSH_HOOKS}; preexec() { before "$@"; }; precmd() { after; }`],
  [
    'zsh',
    'lists of hooks, one broken',
    `${ZSH_HOOKS}; broken() { : \${no?}; }; preexec_functions=(before) precmd_functions=(after broken)`,
  ],
])('%s with %s', (shell, _, profile) => {
  const test_ = test.skipIf(lacks(shell));

  test_('audits each command before its result comes, and prints into none', async () => {
    const { run, read, seen, path } = await site(shell, profile, { env: 'A=1\n' });
    writeFileSync(path('audit'), '');
    for (const [command, stdout, exit] of [
      ['echo one', 'one\n', 0],
      ['(exit 3)', '', 3],
      ['. ./env; echo $?', '0\n', 0],
      [`false ${'x'.repeat(3000)}`, '', 1],
      ['echo $?', '1\n', 0],
    ] as const) {
      expect(await run(command)).toMatchObject({ stdout, exit });
      expect(read('audit').split('\n').at(-2)).toBe(`${exit} ${command}`);
    }
    expect(read('audit')).not.toContain('_hive');
    expect(read('audit').match(/echo one/g)).toHaveLength(1);
    expect(seen.idle).toBe('');
  });

  test_('goes on after Ctrl-C, and runs no unread input', async () => {
    const { run, output, home } = await site(shell, profile);
    await run(':async', 'echo go; sleep 100', ':expect go', ':control c');
    // An interrupt throws bash out of hive's loop, and its own prompt then runs the hook before hive can end the result.
    const stdout = profile.includes('readonly') ? 'go\n\nnoise\n' : 'go\n';
    expect(await run(':sync')).toMatchObject({ status: 'cancelled', stdout });
    await run(':async', 'echo go; until [ -e flag ]; do sleep 0.05; done', ':expect go', ':answer touch stray');
    writeFileSync(join(home, 'flag'), '');
    expect(await output(':sync', 'echo next')).toBe('next\n');
    expect(readdirSync(home)).not.toContain('stray');
  });
});

describe.each([
  ['bash', 'PS1="x> "; PROMPT_COMMAND="echo >>~/ran"', 'echo ${PIPESTATUS[@]}'],
  ['old-bash', 'PS1="x> "; PROMPT_COMMAND="echo >>~/ran"', 'echo ${PIPESTATUS[@]}'],
  ['zsh', 'PS1="x> "; precmd() { echo >>~/ran; }', 'echo $pipestatus'],
])('%s', (shell, newHooks, pipeStatus) => {
  const test_ = test.skipIf(lacks(shell));

  test_("keeps $_, the pipe's codes and fc", async () => {
    const { output } = await site(shell, '');
    expect(await output('false | true', pipeStatus)).toBe('1 0\n');
    expect(await output('ls -d /usr', 'echo $_')).toBe('/usr\n');
    expect((await output('echo again', 'fc -ln -1')).trim()).toBe('echo again');
    expect(await output('echo twice', 'fc -e -')).toBe('echo twice\ntwice\n');
  });

  // Before bash 5.1, a function can remove the gate unforeseen.
  test_.for(shell === 'old-bash' ? ['. ./rc'] : ['. ./rc', 'reload'])(
    'runs hooks that "%s" has put in the place of all others',
    async (command) => {
      const { run, output, read } = await site(shell, 'reload() { . ./rc; }', { rc: `${newHooks}\n` });
      expect(await run(command)).toMatchObject({ stdout: '', exit: 0 });
      const before = read('ran').length;
      expect([await output('echo a'), await output('echo b')]).toEqual(['a\n', 'b\n']);
      expect(read('ran').length).toBe(before + 2);
    },
  );

  test_('fails a line that an alias leaves unfinished', async () => {
    const { run, output } = await site(shell, "alias open='if true; then'");
    expect(await run('open echo a')).toMatchObject({ status: 'failed', error: expect.stringContaining('unfinished') });
    expect(await output('echo next')).toBe('next\n');
  });

  test_('saves its history when it is hung up on', async () => {
    const { output, read, worker } = await site(
      shell,
      "HISTFILE=~/history HISTSIZE=50 SAVEHIST=50; trap 'touch bye' EXIT",
    );
    const pid = Number(await output('true', 'eval :', 'echo $$'));
    await worker.disconnect('done');
    await expect.poll(() => isRunning(pid)).toBe(false);
    expect(read('history')).toBe('true\neval :\necho $$\n');
  });
});

describe.each(['bash', 'old-bash'])('%s', (bash) => {
  const test_ = test.skipIf(lacks(bash));
  test_.for(['', 'readonly PROMPT_COMMAND=:'])('obeys set +o history, with the profile "%s"', async (profile) => {
    const { run, read } = await site(bash, `HISTFILE=~/history; ${profile}`);
    await run('set +o history', 'KEY=marzipan', 'eval KEY=marzipan', 'set -o history', 'echo kept', 'exit');
    expect(read('history')).toBe('set +o history\necho kept\nexit\n');
  });

  test_("shows a profile's DEBUG trap the user's commands alone", async () => {
    const { run, read, path } = await site(bash, `trap 'echo "$BASH_COMMAND" >>~/seen' DEBUG`);
    writeFileSync(path('seen'), '');
    await run('echo one', 'eval true');
    expect(read('seen')).toBe('echo one\neval true\ntrue\n');
  });

  test_('runs a hook once for each command, and as it was written', async () => {
    const { run, read, path } = await site(bash, "PROMPT_COMMAND=' echo hook >>~/audit'");
    writeFileSync(path('audit'), '');
    await run('true', 'false');
    expect(read('audit')).toBe('hook\nhook\n');
  });
});

describe.skipIf(lacks('bash'))('bash', () => {
  test('says that a hook asks something, and lets the user answer', async () => {
    const hook = `[ -e ask ] && rm ask && read -p 'Ticket number: ' ticket`;
    const { run, output, seen } = await site('bash', `hook() { ${hook}; }; PROMPT_COMMAND=hook`);
    await run(':async', 'touch ask');
    await expect.poll(() => seen.notices).toContain('a prompt hook asks "Ticket number:"');
    expect(await output(':answer 42', ':sync', 'echo $ticket')).toBe('42\n');
  });

  test('says so if a shell starts after its time limit', async () => {
    const { run, seen } = await site('bash', '', { rc: 'sh -c "trap \'\' INT; sleep 1"\n' });
    expect(await run(':timeout 0.5', 'bash --rcfile rc')).toMatchObject({ status: 'timeout' });
    expect(seen.notices).toContain('started all the same');
  });

  test('does not call the outer directory the last one, after an inner shell has ended by itself', async () => {
    const { run, output } = await site('bash', '');
    await run('sh', 'cd /usr', 'kill -9 $$');
    expect(await output(':reconnect', 'pwd')).toBe('/usr\n');
  });

  test("answers a profile's questions to the terminal", async () => {
    const ask = `printf '\\033[6n'; IFS='[;' read -rs -d R _ row column; printf '\\0337\\033[999;999H\\033[6n'; IFS='[;' read -rs -d R _ rows columns`;
    const { output } = await site('bash', `${ask}; printf '\\0338'`);
    expect(await output('echo $row $column; echo $rows $columns')).toBe(`1 1\n${await output('stty size')}`);
  });

  test.for([
    ['that are rubbed out', '******\\b \\b\\b \\b\\b \\b\\b \\b\\b \\b\\b \\b', ''],
    ['that are output', '*** done', '*** done'],
  ])('after a password, drops only such asterisks as sudo-rs prints: those %s', async ([, printed, kept]) => {
    const { run, output } = await site('bash', '', { ask: `printf 'Password: '; read -r p; printf '${printed}\\n'` });
    await run(':async', 'sh ask', ':expect Password', ':answer s3cret');
    expect(await output(':sync')).toBe(`Password: ${kept}\n`);
  });

  test('gives a restricted shell', async () => {
    const { run, output } = await site('rbash', 'PATH=/nowhere');
    expect([await output('echo one'), await output('eval echo two')]).toEqual(['one\n', 'two\n']);
    expect(await run('cd /')).toMatchObject({ exit: 1, stdout: expect.stringContaining('restricted') });
  });

  test.for([
    ['at once', `read -p 'Apply the updates? [Y/n] ' a`, 'asks a question'],
    ['after a silence', `echo Welcome; sleep 1.2; read -e -p 'Your name: ' a`, 'asks a question'],
    ['on a line of its own', `echo 'Press Enter to agree'; read a`, 'asks a question'],
    ['on a full screen', `printf '\\033[?1049h$ '; read a`, 'full-screen'],
  ])('types nothing into a profile that asks %s', async ([, question, cause]) => {
    const { run, path } = await site('bash', `${question} && touch ~/answered`, {}, 2500);
    expect(await run('true')).toMatchObject({ status: 'unreachable', error: expect.stringContaining(cause) });
    expect(existsSync(path('answered'))).toBe(false);
  });
});

describe.each(POSIX_SHELLS)('%s', (shell) => {
  const test_ = test.skipIf(lacks(shell));

  test_("is not misled by aliases and functions named like hive's commands", async () => {
    const names = 'test read printf print stty kill history id true false jobs'.split(' ');
    const functions = names.map((name) => `${name}() { echo ${name} >>~/misled; }`);
    const aliases = [...names, 'eval', 'command', 'builtin', 'set', 'trap', 'exit'].map(
      (name) => `${name}='echo >>~/misled'`,
    );
    // The line editor of Debian's zsh calls printf by itself.
    const editorOff = shell === 'zsh' ? 'unsetopt zle' : '';
    const { run, output, read } = await site(shell, [editorOff, ...functions, `alias ${aliases.join(' ')}`].join('\n'));
    await run(':async', 'echo go; sleep 100', ':expect go', ':control c', ':sync');
    expect([await output('echo one'), await output('for n in 2\ndo echo $n\ndone')]).toEqual(['one\n', '2\n']);
    expect(read('misled')).toBe('');
  });

  test_('gets past read-only variables, and keeps its own out of the environment', async () => {
    const profile =
      'PS1="[prod]$ "; readonly IFS PS1 PS2 PROMPT_COMMAND=: HISTFILE HISTTIMEFORMAT MAILCHECK LC_ALL=C.UTF-8; set -a';
    const { run, output } = await site(shell, profile);
    await run(':async', 'echo go; sleep 100', ':expect go', ':control c');
    expect(await run(':sync')).toMatchObject({ status: 'cancelled', stdout: 'go\n' });
    expect(await output('MINE=1', "env | grep -E '^(BASH_FUNC_)?_hive|^MINE'")).toBe('MINE=1\n');
    expect(await output(`echo ${'é'.repeat(3000)}`)).toBe(`${'é'.repeat(3000)}\n`);
  });

  test.skipIf(lacks(shell)).for(['', 'readonly PROMPT_COMMAND=:'])(
    'runs no input that came while an interrupted command tidied up, with the profile "%s"',
    async (profile) => {
      const tidy = 'echo tidying; until [ -e flag ]; do sleep 0.05; done; trap - INT; kill -INT $$';
      const slow = `trap '${tidy}' INT; echo go; while :; do sleep 0.05; done`;
      const { run, output, home, seen } = await site(shell, profile, { slow });
      await run(':async', 'sh slow', ':expect go', ':control c', ':expect tidying', ':answer touch stray');
      writeFileSync(join(home, 'flag'), '');
      expect(await run(':sync')).toMatchObject({ exit: 130 });
      expect(await output('echo next')).toBe('next\n');
      expect([readdirSync(home).includes('stray'), seen.idle]).toEqual([false, '']);
    },
  );

  test_('ends a line at Ctrl-C that has changed the prompt', async () => {
    const { run, output } = await site(shell, '');
    await run(':async', `PS1='new> ' PROMPT_COMMAND=; echo go; sleep 100`, ':expect go', ':control c');
    expect(await run(':sync')).toMatchObject({ status: 'cancelled', stdout: 'go\n' });
    expect(await output('echo next')).toBe('next\n');
  });

  test_('keeps the shell at a time limit after the line has changed the prompt', async () => {
    const { run, output } = await site(shell, '');
    // dash runs this trap, which hive's second channel sets off at a time limit, only when it reads its next line.
    const line = `PS1='app> '; sh -c 'trap "kill -URG $PPID; trap - INT; kill -INT $$" INT; while :; do sleep 0.05; done'`;
    expect(await run(':timeout 0.5', line)).toMatchObject({ status: 'timeout' });
    expect(await output(':timeout off', 'echo next')).toBe('next\n');
  });

  test_('traces the commands of the user alone under set -x, or says that it cannot', async () => {
    const { output, seen } = await site(shell, '');
    const trace = await output('set -x', 'echo one');
    if (shell.endsWith('ksh')) expect(seen.notices).toContain('until set +x');
    else expect(trace).toMatch(/^(?!.*_hive).*echo one\none\n$/s);
    expect(await output('set +x', 'echo two')).toBe('two\n');
  });

  test_('runs the commands in its prompt', async () => {
    const setting = shell === 'zsh' ? 'setopt promptsubst; ' : '';
    const { run, read } = await site(shell, `${setting}PS1='$(pwd >>$HOME/where)$ '`);
    expect(await run('cd /usr')).toMatchObject({ stdout: '' });
    expect(read('where')).toMatch(/\n\/usr\n$/);
  });

  // ash leaves the terminal as it is, on any terminal.
  test_.skipIf(lacks('perl') || shell === 'busybox')('makes the terminal block again', async () => {
    const { run, output } = await site(shell, '');
    await run("perl -MIO::Handle -e 'STDIN->blocking(0)'", '!sleep 0.1');
    expect(await output("perl -MIO::Handle -e 'print STDIN->blocking'")).toBe('1');
  });

  // ksh can start no program once its stderr is a pipe, on any terminal.
  test_.skipIf(shell === 'ksh')('keeps output in order where the profile copies it to a log', async () => {
    const { output, read } = await site(shell, 'mkfifo ~/pipe; (tee ~/log <~/pipe &); exec >~/pipe 2>&1');
    for (let n = 0; n < 10; n++) expect(await output(`env echo ${n}`)).toBe(`${n}\n`);
    await expect.poll(() => read('log')).toContain('env echo 9');
  });

  test_.skipIf(shell === 'dash')('logs out at its idle limit, and says so', async () => {
    const { run, worker } = await site(shell, 'readonly TMOUT=2');
    await run('true');
    await expect.poll(() => worker.state).toEqual({ kind: 'down', reason: 'logged out after 2 s idle (TMOUT)' });
  });

  test_('says who and where it is', async () => {
    const { run, worker, home } = await site(shell, '');
    const user = (await run('cd /usr; id -un')).stdout.trim();
    expect(worker.shell.info).toMatchObject({ user, isRoot: user === 'root', directory: '/usr', home, depth: 1 });
    await run(shellPath(shell, scratch()), 'cd /', `exec ${shellPath(shell, scratch())}`);
    expect(worker.shell.info).toMatchObject({ directory: '/', depth: 2 });
    worker.shell.setEnv({ HIVE_INDEX: "it's 7" });
    expect((await run('exit', 'echo $HIVE_INDEX')).stdout).toBe("it's 7\n");
    expect(worker.shell.info).toMatchObject({ directory: '/usr', depth: 1 });
  });

  test_.for(['kill -9 $$', 'false || exit', '(sleep 0.1; kill -9 $$) &'])(
    'runs no line that was meant for an inner shell that "%s" has ended',
    async (ending) => {
      const { run, path, seen } = await site(shell, '');
      await run('sh', ':async', ending, 'sleep 0.5', `touch ${path('landed')}`, ':sync');
      expect(seen.results.at(-1)).toMatchObject({
        status: 'unreachable',
        error: expect.stringMatching(/the shell of "sh" ended by itself.*:reconnect/),
      });
      expect(existsSync(path('landed'))).toBe(false);
    },
  );

  test_('keeps a program under sudo from paging, for that command alone', async () => {
    const files = {
      sudo: '#!/bin/sh\nexec env -i PATH="$PATH" "$@"\n',
      journalctl: '#!/bin/sh\n[ -t 1 ] && echo paged || echo plain; exit 4\n',
    };
    const { run, output, home } = await site(shell, 'chmod +x ~/sudo ~/journalctl; PATH=~:$PATH', files);
    expect(await run('sudo journalctl -n 5')).toMatchObject({ stdout: 'plain\n', exit: 4 });
    expect(await output('command -v sudo')).toBe(`${home}/sudo\n`);
  });
});

test.skipIf(lacks('mksh'))('mksh runs no unread input after an error has ended its line', async () => {
  const { run, output, home } = await site('mksh', '');
  await run(':async', 'echo go; until [ -e flag ]; do sleep 0.05; done; : ${no?}', ':expect go', ':answer touch stray');
  writeFileSync(join(home, 'flag'), '');
  expect(await output(':sync', 'typeset a=1; set -- b', 'echo $a $1')).toBe('1 b\n');
  expect(readdirSync(home)).not.toContain('stray');
});

test.skipIf(lacks('zsh'))('a rule that hive cannot keep is named at login', async () => {
  const { output, seen } = await site(
    'zsh',
    "trap 'echo title' DEBUG; hook() { echo noise; }; typeset -ra precmd_functions=(hook)",
  );
  expect(await output('echo one')).toBe('one\n');
  expect(seen.notices).toMatch(/DEBUG trap does not run[\s\S]*hooks are read-only/);
});

test('warns of a function that takes the place of a built-in which the gate needs', async () => {
  const { run, seen } = await site('bash', '');
  await run('command() { builtin command "$@"; }; echo return');
  expect(seen.notices).toBe('');
  await run('function builtin { command builtin "$@"; }; unset -f builtin');
  expect(seen.notices).toContain('a function named "builtin"');
});

test.skipIf(lacks('zsh'))('warns of a DEBUG trap that would run for its own code', async () => {
  const { run, seen } = await site('zsh', '');
  await run('trap - DEBUG');
  expect(seen.notices).toBe('');
  await run('trap : DEBUG');
  expect(seen.notices).toContain('a DEBUG trap runs');
});
