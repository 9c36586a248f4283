import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { HIVE, hive, WAYS } from '../support/cli.js';
import { lacks } from '../support/needs.js';
import { isRunning } from '../support/processes.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { freePort, signalAll, startSshd, type TestServer } from '../support/sshd.js';

const LOCAL = ['-R', 'local'];
const sorted = (text: string) => text.split('\n').slice(0, -1).sort();
const isGone = (pid: string) => !isRunning(pid);

describe('a wrong call gets one line and status 2', () => {
  test.each([
    [['--jsno', 'a'], /did you mean --json/],
    [['-w'], /-w needs a value/],
    [['-w', 'n[2-1]', 'true'], /bad host set/],
    [['a', '-w', 'b', 'true'], /must come after it/],
    [['web1', 'cat', '/etc/motd'], /bad host set.*hive -w HOSTS COMMAND/],
    [['--close'], /goes with -s/],
    [['-s', '../x', 'a'], /cannot name a session/],
    [['-f', '0', 'a'], /-f takes a whole number/],
    [['-u', '1h', 'a'], /-u takes a number of seconds/],
    [['-R', 'rsh', 'a'], /auto, ssh2, openssh, local/],
    [['--pause', '1', 'a'], /goes with --rolling/],
    [['--sudo', 'a'], /one-shot/],
    [['--json', '-b', 'a'], /cannot be combined/],
    [['--prompt', '(', 'a'], /bad regular expression/],
    [['--samepass', 'a'], /no terminal/],
    [['-w', 'a', '-x', 'a', 'true'], /set is empty/],
    [['-F', '/no/such/config', 'a'], /no such file/],
    [['--log-dir', '/proc/hive/logs', '-R', 'local', 'a'], /proc.hive.logs/],
    [['--demo', '-w', 'web1', 'true'], /not one of the demo's hosts/],
  ])('%j', async (args, message) => {
    expect(await hive(args)).toMatchObject({
      status: 2,
      out: '',
      err: expect.stringMatching(new RegExp(`^hive: .*${message.source}.*\n$`)),
    });
  });

  test('a command with no hosts named never takes the inventory', async () => {
    expect(await hive(['-i', scratchFile('{"hosts":["a"]}', 'hosts.json'), ...LOCAL, '--', 'echo ran'])).toMatchObject({
      status: 2,
      out: '',
    });
  });
});

test('with no hosts at all, hive points to the demo; its help fits a screen', async () => {
  expect(await hive([])).toMatchObject({ status: 2, err: expect.stringContaining('--demo') });
  const lines = (await hive(['--help'])).out.split('\n');
  expect([lines[0], lines.length <= 24, lines.filter(({ length }) => length > 80)]).toEqual(['Examples:', true, []]);
});

describe.each(WAYS)('a one-shot $way', ({ hive, startHive }) => {
  test('names each line, keeps the streams apart, and folds the failures', async () => {
    const { out, err, status } = await hive([
      ...LOCAL,
      '-w',
      'n[1-3]',
      'printf',
      'hi;',
      'echo oops >&2; exit $((HIVE_INDEX > 0))',
    ]);
    expect([sorted(out), sorted(err), status]).toEqual([
      ['n1: hi', 'n2: hi', 'n3: hi'],
      ['n1: oops', 'n2: oops', 'n3: oops', 'n[2-3]: exit 1'],
      1,
    ]);
  });

  test("leaves what follows the command's first word to the command", async () => {
    expect((await hive([...LOCAL, '-Nw', 'a', 'echo', '--json', '-w', '--', 'b'])).out).toBe('--json -w -- b\n');
    expect((await hive(['--demo', '2', '-b', 'echo', '-x'])).out).toBe('== demo[1-2] (2)\n-x\n');
  });

  test('is byte-exact', async () => {
    const command = String.raw`printf 'a\r\n\377'`;
    expect((await hive([...LOCAL, '-N', 'a', '--', command])).bytes).toEqual(Buffer.from('a\r\n\xff', 'latin1'));
    expect((await hive([...LOCAL, '--json', 'a', '--', command])).records()[0].stdoutBase64).toBe('YQ0K/w==');
  });

  test('writes a large result as the same JSON as a small one', async () => {
    const bytes = Buffer.concat([Buffer.from('"é🐝\n'.repeat(100_001)), randomBytes(300_000)]);
    const { records } = await hive([...LOCAL, '--json', 'a', '--', `cat ${scratchFile(bytes)}; echo é >&2`]);
    const [{ stdout, stdoutBase64, ...rest }] = records();
    expect([stdout === bytes.toString(), stdoutBase64 === bytes.toString('base64')]).toEqual([true, true]);
    expect(Object.keys(rest).sort().join()).toBe('command,exit,host,ms,seq,status,stderr');
  });

  test('says so when its output does not fit on the disk', () => {
    const command = `trap '' XFSZ; ulimit -f 8; '${process.execPath}' '${HIVE}' -R local -b -w a 'seq 10000' 2>&1 >out; echo $?`;
    const home = scratch();
    expect(
      execFileSync('sh', ['-c', command], { encoding: 'utf8', cwd: home, env: { PATH: process.env.PATH, HOME: home } }),
    ).toMatch(/^hive: cannot write the output: .*\n1\n$/);
  });

  test('folds by all of the output, kept or not', async () => {
    const { out } = await hive([
      ...LOCAL,
      '-b',
      '--max-output',
      '8',
      '-w',
      'n[1-3]',
      'echo start $((HIVE_INDEX == 1)) the end',
    ]);
    expect(out.match(/^==.*/gm)).toEqual(['== n[1,3] (2)', '== n2 (1)']);
    expect((await hive([...LOCAL, '--diff', '-w', 'n[1-3]', 'echo $((HIVE_INDEX == 1))'])).out).toContain('-0\n+1\n');
  });

  test('gives the exit status for the worst host', async () => {
    const closed = `127.0.0.1:${await freePort()}`;
    const statuses = [
      [...LOCAL, '-S', '-w', 'n[1-3]', 'exit ${HIVE_INDEX}0'],
      ['-F', 'none', '-w', closed, 'true'],
      ['-F', 'none', '-S', '-w', closed, 'true'],
      ['-F', 'none', closed],
      [...LOCAL, '-u', '0.2', '-w', 'a', 'sleep 100'],
    ];
    expect(await Promise.all(statuses.map(async (args) => (await hive(args)).status))).toEqual([20, 3, 255, 3, 3]);
  });

  test.each([[['--rolling', '1']], [['-k', '-f', '1']]])('starts nothing after a failure with %j', async (flags) => {
    const { records } = await hive([...LOCAL, '--json', ...flags, '-w', 'n[1-3]', '[ $HIVE_HOST != n2 ]']);
    expect(records().map(({ status }) => status)).toEqual(['ok', 'failed', 'skipped']);
  });

  test.each(['64', '2'])('sends its input to every host with -I and -f %s', async (fanout) => {
    const input = randomBytes(10_000_000);
    const hash = `${process.execPath} -e "process.stdin.pipe(crypto.createHash('sha1').setEncoding('hex')).pipe(process.stdout)"`;
    const { out } = await hive([...LOCAL, '-I', '-f', fanout, '-w', 'n[1-4]', `[ $HIVE_HOST = n1 ] || ${hash}`], input);
    expect(sorted(out)).toEqual([2, 3, 4].map((n) => `n${n}: ${createHash('sha1').update(input).digest('hex')}`));
  });

  test('does not wait for an input that stays open', async () => {
    expect((await startHive([...LOCAL, '-w', 'a', 'cat']).ended).status).toBe(0);
  });

  test('never mixes lines, even with both streams on one slow pipe', () => {
    const command = `'${process.execPath}' '${HIVE}' -R local -w 'n[1-4]' 'seq 100000 130000 & seq 200000 230000 >&2; wait' 2>&1 | { sleep 1; cat; }`;
    const lines = execFileSync('sh', ['-c', command], {
      encoding: 'utf8',
      maxBuffer: 2 ** 26,
      env: { ...process.env, HOME: scratch(), SHELL: '/bin/sh' },
    }).split('\n');
    expect([lines.length, lines.filter((line) => !/^n\d: \d{6}$/.test(line))]).toEqual([8 * 30_001 + 1, ['']]);
  });

  test('copies files whose names hold spaces', async () => {
    const folder = scratch();
    expect((await hive([...LOCAL, '-w', 'a', ':put', scratchFile('text', "it's [a] file"), folder])).status).toBe(0);
    expect(readFileSync(join(folder, "it's [a] file"), 'utf8')).toBe('text');
  });
});

describe.each(WAYS)('a script $way', ({ hive, startHive }) => {
  test('answers each line as it arrives', async () => {
    const { child, records, ended } = startHive([...LOCAL, '--json', 'a']);
    child.stdin.write('cd /usr\n:hosts\n');
    await expect.poll(records).toHaveLength(1);
    child.stdin.end('pwd; false');
    expect((await ended).status).toBe(1);
    expect(records()[1]).toEqual({
      host: 'a',
      seq: 2,
      command: 'pwd; false',
      status: 'failed',
      exit: 1,
      stdout: '/usr\n',
      stderr: '',
      ms: expect.any(Number),
    });
  });

  test('is read as people save it', async () => {
    const script = Buffer.from('\ufeff# note\r\n\r\n  :target a \r\nfalse\r\necho é', 'utf16le');
    expect(await hive([...LOCAL, 'a', 'b'], script)).toMatchObject({ status: 0, out: 'a: é\n' });
  });

  test.each([
    ['a mistake', [], ':target c', 2],
    ['a failure under -k', ['-k'], 'false', 1],
    ['a failure under -k in async mode', ['-k'], ':async\nsleep 0.2; false', 1],
    ['a failed local line under -k', ['-k'], '!exit 3', 1],
    ['a lost directory under -k', ['-k'], 'mkdir gone; cd gone\n!rmdir gone\n:reconnect a', 1],
    ['a missed :expect', [], 'true\n:expect never', 1],
    [':quit', [], ':q', 0],
    ['an open quote', [], 'echo "', 2],
  ])('ends at %s', async (_, flags, lines, status) => {
    expect(await hive([...LOCAL, ...flags, 'a'], `${lines}\necho later\n`)).toMatchObject({ status, out: '' });
  });

  test('ends at a failure inside a sourced file under -k', async () => {
    const script = `:source ${scratchFile('false\necho inner\n')}\necho outer\n`;
    expect(await hive([...LOCAL, '-k', 'a'], script)).toMatchObject({ status: 1, out: '' });
  });

  test('waits for a pattern on many hosts without a word', async () => {
    const script = ':async\nread reply; echo $reply\n:answer late\n:expect late\n';
    expect(await hive([...LOCAL, '-b', 'n[1-12]'], script)).toMatchObject({ status: 0, err: '' });
  });

  test('says so when it waits on a question that nothing can answer', async () => {
    const { child, err } = startHive([...LOCAL, 'a']);
    child.stdin.end("printf 'Go on? [y/N] '; read reply\n");
    await expect.poll(err).toMatch(/a: waiting at "Go on\? \[y\/N\]", which nothing can answer/);
  });

  test("gives each host's results in order, those that never started too", async () => {
    const { records } = await hive([...LOCAL, '--json', 'a'], ':async\nsleep 0.1; exit\necho never\n');
    expect(records().map(({ seq, status }) => `${seq} ${status}`)).toEqual(['1 disconnected', '2 unreachable']);
  });
});

describe.skipIf(lacks('sshd')).each(WAYS)('on real hosts, $way', ({ startHive }) => {
  let server: TestServer;
  beforeAll(async () => {
    server = await startSshd();
  });
  afterAll(() => server.stop());
  const STUBBORN = `sh -c 'trap "" INT TERM HUP; echo $$; exec sleep 100'`;

  describe.each(['one-shot', 'script'])('a %s', (mode) => {
    const start = (command: string) => {
      const run = startHive(['-F', server.configFile, '-N', '-w', 'a', ...(mode === 'script' ? [] : [command])]);
      run.child.stdin.write(`${command}\n`);
      return run;
    };

    test.each([
      ['SIGINT', 130],
      ['SIGTERM', 143],
      ['SIGHUP', 129],
    ] as const)('stops the remote command at %s', async (signal, status) => {
      const { child, out, ended } = start(STUBBORN);
      await expect.poll(out).toMatch(/\d\n/);
      child.kill(signal);
      expect((await ended).status).toBe(status);
      await expect.poll(() => isGone(out().split('\n')[0])).toBe(true);
    });

    test('ends quietly when its reader goes', async () => {
      const { child, out, ended } = start('yes');
      await expect.poll(out).toContain('y\n');
      child.stdout.destroy();
      expect(await ended).toMatchObject({ status: 141, err: '' });
    });

    test('carries on after it has been suspended', async () => {
      const flag = join(scratch(), 'flag');
      const { child, out, ended } = start(
        `echo before; until [ -e ${flag} ]; do sleep 0.05; done; echo after; rm ${flag}`,
      );
      child.stdin.end();
      await expect.poll(out).toBe('before\n');
      child.kill('SIGSTOP');
      writeFileSync(flag, '');
      await expect.poll(() => existsSync(flag)).toBe(false);
      child.kill('SIGCONT');
      expect(await ended).toMatchObject({ status: 0, out: 'before\nafter\n' });
    });
  });

  test.each(['SIGKILL', 'SIGSTOP'] as const)(
    'a server that gets %s is reported, and its command never runs again',
    async (signal) => {
      const log = scratchFile('');
      const keepalive = ['-o', 'ServerAliveInterval=1', '-o', 'ServerAliveCountMax=5'];
      const { child, records, ended } = startHive(['-F', server.configFile, ...keepalive, '--json', 'a']);
      child.stdin.write(`echo part; echo ran >> ${log}; sleep 100\n`);
      await expect.poll(() => readFileSync(log, 'utf8')).toBe('ran\n');
      const sessions = server.sessions();
      signalAll(sessions, signal);
      child.stdin.end('echo missed\n:reconnect\necho back\n');
      await ended.finally(() => signalAll(sessions, 'SIGKILL'));
      expect(records().map(({ status }) => status)).toEqual(['disconnected', 'unreachable', 'ok']);
      expect(readFileSync(log, 'utf8')).toBe('ran\n');
    },
  );
});

describe('completion', () => {
  const withHive = () => {
    const folder = scratch();
    writeFileSync(join(folder, 'hive'), `#!/bin/sh\nexec '${process.execPath}' '${HIVE}' "$@"\n`, { mode: 0o755 });
    writeFileSync(
      join(folder, 'hosts.json'),
      '{"hosts":["web[1-2]",{"name":"db","env":{"rack":"r1"}}],"groups":{"www":"web*"}}',
    );
    return { cwd: folder, env: { HOME: folder, PATH: `${folder}:${process.env.PATH}` }, encoding: 'utf8' as const };
  };
  const COMPLETE = {
    bash: (line: string) =>
      `eval "$(hive --completion bash)"; COMP_LINE='${line}' COMP_POINT=${line.length} COMP_WORDS=(${line}); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _hive; printf '%s\\n' "\${COMPREPLY[@]}"`,
    fish: (line: string) => `hive --completion fish | source; complete -C '${line}' | cut -f1`,
    // The completion system runs only under a line editor, so its two built-ins are stood in for.
    zsh: (line: string) => `compdef() :; compset() :; compadd() print -l -- \${(M)@:#$PREFIX*}
      eval "$(hive --completion zsh)"; words=(${line}); CURRENT=$#words PREFIX=$words[-1]; _hive`,
  };

  for (const [shell, script] of Object.entries(COMPLETE)) {
    test.skipIf(lacks(shell))(`in ${shell} offers options, hosts and groups`, () => {
      const offers = ['hive --fo', 'hive -w we', 'hive -g w', 'hive @w'].map((line) =>
        execFileSync(shell, ['-c', script(line)], withHive()),
      );
      expect(offers).toEqual(['--fold\n', 'web1\nweb2\n', 'www\n', '@www\n']);
      const [key, value] = ['hive -w @ra', 'hive -w @rack='].map((line) =>
        execFileSync(shell, ['-c', script(line)], withHive()),
      );
      expect([key, value]).toEqual(['@rack=\n', shell === 'bash' ? 'r1\n' : '@rack=r1\n']);
    });
  }
});

test('logs and recordings mask a password wherever it is repeated', async () => {
  const folder = scratch();
  const script = [
    'echo url=given-word@db; printf given; sleep 0.1; echo -word',
    ...[':async', "printf 'Password: '; read word", ':secret TYPED', ':sync', 'echo "[$word]"; printf giv'],
  ];
  const options = ['--password-file', scratchFile('given-word\n'), '--log-dir', folder, '--record', folder];
  const { out } = await hive([...LOCAL, ...options, 'a'], script.join('\n'), { TYPED: 'typed-word' });
  expect(out).toContain('[typed-word]');
  const [log, cast] = ['a.log', 'a.cast'].map((name) => readFileSync(join(folder, name), 'utf8'));
  expect(log + cast).not.toMatch(/(given|typed)-word/);
  expect(log).toMatch(/\| url=\*+@db\n.*\| \*+\n[\s\S]*\| \[\*+\]\n.*\| giv\n/);
});

test('words that are no host set may have been meant as a command', async () => {
  const { status, err } = await hive(['-R', 'local', 'web1', 'ls[']);
  expect([status, err]).toEqual([2, expect.stringMatching(/bad host set.*hive -w HOSTS COMMAND/)]);
});
