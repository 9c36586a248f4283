import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { holdsSecret } from '../../src/commands/lines.js';
import { COMMANDS } from '../../src/commands/table.js';
import { UsageError } from '../../src/text/errors.js';
import { localHost, openHive } from '../support/hive.js';
import { lacks } from '../support/needs.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { stretchTimers } from '../support/timers.js';

const hive = (count: number) =>
  openHive(
    Array.from({ length: count }, (_, index) => localHost(`n${index + 1}`)),
    { spare: [localHost('n0')] },
  );
const pick = <Key extends string>(results: Record<Key, unknown>[], key: Key) => results.map((result) => result[key]);
const waitFor = (flag: string) => `until [ -e ${flag} ]; do sleep 0.02; done`;

describe('choosing hosts', () => {
  test('by name, for one line, and by adding and dropping', async () => {
    const { script } = await hive(4);
    const hostsOf = async (...lines: string[]) => pick(await script(...lines), 'host').join();
    expect(await hostsOf(':target n1 n3', 'true')).toBe('n1,n3');
    expect(await hostsOf(':to n[2,4] for i in 1', 'do :', 'done')).toBe('n2,n4');
    expect(await hostsOf('true')).toBe('n1,n3');
    expect(await hostsOf(':target +n2 -n1', 'true')).toBe('n2,n3');
    expect(await hostsOf(':group ends n1,n4', ':target all!@ends', 'true')).toBe('n2,n3');
    expect(await hostsOf(':target', 'true')).toBe('n1,n2,n3,n4');
  });

  test('by result', async () => {
    const { script, session, seen } = await hive(5);
    const skip = stretchTimers();
    const running = script(
      ':timeout 100',
      'case $HIVE_HOST in n2) echo odd;; n3) echo same; false;; n4) echo slow; sleep 1000;; *) echo same;; esac',
      ':grep ^odd$',
    );
    await expect.poll(() => [seen.results.length, session.client.latestOutputOf('n4')]).toEqual([4, 'slow\n']);
    skip(100_000);
    vi.restoreAllMocks();
    await running;
    const groups = ['ok', 'failed', 'timeout', 'odd', '1', '2', '9', 'match', 'busy', 'down'];
    expect(groups.map((name) => String(session.groups.choose(`@${name}`)))).toEqual([
      'n[1-2,5]',
      'n3',
      'n4',
      'n[2-3]',
      'n[1,5]',
      'n2',
      '',
      'n2',
      '',
      '',
    ]);
    expect(seen.shown).toBe('n2: odd\n');
  });

  test('an empty set is no host', async () => {
    const { script } = await hive(2);
    const folder = scratch();
    expect(await script('true', ':target @failed', `touch ${folder}/ran`, `:to @down touch ${folder}/ran`)).toEqual([]);
    expect(readdirSync(folder)).toEqual([]);
  });

  test("groups in async mode never come from an earlier command's result", async () => {
    const { script, session } = await hive(2);
    await script('false', ':async', 'sleep 100', ':target @failed');
    expect(session.targets.size).toBe(0);
  });
});

test('a wrong colon-command names its cause, changes nothing, and lets nothing after it run', async () => {
  const { script, session, seen } = await hive(2);
  const mistakes = {
    ':target n9': /not in this hive: n9/,
    ':target all!n22': /n22; did you mean n2\?/,
    ':target -n9': /n9/,
    ':target all!db*': /matches db\*/,
    ':target @fialed': /did you mean @failed/,
    ':traget n1': /did you mean :target/,
    ':to n1': /usage: :to SET LINE/,
    ':to n1 :target n2': /whole hive/,
    ':control 1': /control character/,
    ':sync now': /usage: :sync$/,
    ':timeout soon': /seconds/,
    ':rolling 0': /batch size/,
    ':rolling 101%': /batch size/,
    ':rolling 1 --paws 2': /--paws/,
    ':grep (': /bad regular expression/,
    ':group ok n1': /own groups/,
    ':secret HIVE_TEST_UNSET': /HIVE_TEST_UNSET is not set/,
    ':secret hunter2': /^(?!.*hunter2)/,
    ':source /no/such/file': /no such file/,
    ':attach': /full-screen/,
    ': target n1': /:: sends/,
    'echo "open': /lacks a closing quote/,
  };
  for (const [line, message] of Object.entries(mistakes)) {
    const error = await script(line, 'true').catch((thrown) => thrown);
    expect(error, line).toBeInstanceOf(UsageError);
    expect(error.message, line).toMatch(message);
  }
  expect([seen.results, String(session.targets)]).toEqual([[], 'n[1-2]']);
});

describe('waiting', () => {
  test('sync is a barrier, and async is none', async () => {
    const { script, seen } = await hive(2);
    const [first, second] = [join(scratch(), 'flag'), join(scratch(), 'flag')];
    expect(
      pick(await script(`[ $HIVE_HOST = n1 ] || { sleep 0.3; touch ${first}; }`, `test -e ${first}`), 'exit'),
    ).toEqual([0, 0]);
    // n2 can end its first line only once n1 has run the second.
    await script(':async', `[ $HIVE_HOST = n1 ] || ${waitFor(second)}`, `touch ${second}`, ':sync');
    expect(
      seen.results
        .slice(4)
        .filter(({ host }) => host === 'n2')
        .map(({ seq }) => seq),
    ).toEqual([3, 4]);
  });

  test('rolling goes batch by batch, and stops past the allowed failures', async () => {
    const { script } = await hive(5);
    const log = scratchFile('');
    const failOnThird = `echo $HIVE_INDEX >> ${log}; [ $HIVE_INDEX != 2 ]`;
    expect(pick(await script(':rolling 40%', failOnThird), 'status')).toEqual(['ok', 'ok', 'failed', 'ok', 'skipped']);
    expect(readFileSync(log, 'utf8')).toMatch(/^([01]\n){2}([23]\n){2}$/);
    expect(pick(await script(':rolling 1 --max-fail=1 --pause 0.01', failOnThird), 'status')).toEqual([
      'ok',
      'ok',
      'failed',
      'ok',
      'ok',
    ]);
  });

  test(':resume runs a stopped rollout on the hosts that it left out, and only once', async () => {
    const { script, session } = await hive(4);
    const log = scratchFile('');
    await script(':rolling 1', `echo $HIVE_HOST >> ${log}; [ $HIVE_HOST != n2 ]`, ':to @failed true');
    expect(String(session.groups.choose('@skipped'))).toBe('n[3-4]');
    await script(':to n3 :resume', ':resume');
    await expect(script(':resume')).rejects.toThrow('no rollout has left hosts out');
    expect(readFileSync(log, 'utf8')).toBe('n1\nn2\nn3\nn4\n');
    await script(':group skipped n1');
    expect(String(session.groups.choose('@skipped'))).toBe('n1');
  });

  test(':watch goes on without a slow host, and never overlaps on it', async () => {
    const { interpreter, session, seen } = await hive(2);
    const watching = interpreter.submit(':watch 0.1 [ $HIVE_HOST = n1 ] || sleep 100');
    await expect.poll(() => seen.results.length).toBeGreaterThan(2);
    session.interrupt();
    await watching;
    await session.client.untilIdle();
    expect(seen.results.filter(({ host }) => host === 'n2')).toMatchObject([{ status: 'cancelled' }]);
  });

  test('an interrupt ends a rollout', async () => {
    const { script, session } = await hive(3);
    await script(':rolling 1 --max-fail 100%', ':async', 'echo go; sleep 100', ':to n1 :expect go');
    session.interrupt();
    expect((await script(':sync')).map(({ status, stdout }) => [status, stdout])).toEqual([
      ['cancelled', 'go\n'],
      ['cancelled', ''],
      ['cancelled', ''],
    ]);
  });
});

describe('talking to commands', () => {
  test('an answer goes only where a command runs', async () => {
    const { script } = await hive(2);
    const stray = join(scratch(), 'stray');
    const results = await script(
      ':async',
      "[ $HIVE_HOST = n1 ] && printf 'name? ' && read x",
      ':expect name\\?',
      `:answer touch ${stray}`,
      ':sync',
      'echo "$x"',
    );
    expect([pick(results, 'stdout'), existsSync(stray)]).toEqual([[`touch ${stray}\n`, '\n'], false]);
  });

  test('a secret goes only where a question stands, and shows nowhere', async () => {
    vi.stubEnv('HIVE_TEST_SECRET', 'hunter2');
    onTestFinished(() => void vi.unstubAllEnvs());
    const { script, seen } = await hive(4);
    const [flag, logs] = [join(scratch(), 'flag'), scratch()];
    const command = `case $HIVE_HOST in
      n1) stty echo; printf 'Kennwort: '; read x; echo "got $x";;
      n2) echo working; read x;;
      n3) printf 'Password: '; ${waitFor(flag)};;
      esac`;
    await script(
      `:log ${logs}`,
      ':async',
      command,
      ':expect Kennwort|working|Password',
      ':secret HIVE_TEST_SECRET',
      ':to n2 :answer public',
    );
    writeFileSync(flag, '');
    expect(pick(await script(':sync', 'echo ${#x}', ':log off'), 'stdout')).toEqual(['7\n', '6\n', '0\n', '0\n']);
    expect(JSON.stringify(seen) + readdirSync(logs).map((name) => readFileSync(join(logs, name)))).not.toContain(
      'hunter2',
    );
  });

  test('no secret goes to a question for a name, and an answer to a password is not shown', async () => {
    vi.stubEnv('HIVE_TEST_SECRET', 'hunter2');
    onTestFinished(() => void vi.unstubAllEnvs());
    const { output, seen } = await hive(1);
    const command = "printf 'Username: '; read a; printf '\\nPassword: '; read b";
    const answers = [':secret HIVE_TEST_SECRET', ':answer ops', ':expect Password: ', ':answer marzipan'];
    expect(await output(':async', command, ...answers, ':sync', 'echo $a ${#b}')).toBe('ops 8\n');
    expect(seen.terminal).toMatch(/^(?!.*marzipan).*Username: ops/s);
  });

  test('keys reach a running command, or the idle line', async () => {
    const { script, output, seen } = await hive(1);
    const file = join(scratch(), 'note');
    await script(':async', `cat > ${file}`, ':send one  two', ':esc', ':control j', ':ctrl D', ':sync');
    expect(readFileSync(file, 'utf8')).toBe('one  two\x1b\n');
    expect(await output(':send v=typed; echo ran', ':control m', ':expect ran', ':send left over', 'echo $v')).toBe(
      'typed\n',
    );
    expect(seen.idle).toBe('ran\n');
  });

  test(':expect goes on from its last match, and fails only if no host matches', async () => {
    const { script, seen } = await hive(2);
    await script('echo a; echo $HIVE_HOST; echo z', ':expect ^a$', ':expect n1', ':expect z');
    expect(seen.notices).toBe('n2: no match for /n1/\n');
    await expect(script(':expect a')).rejects.toThrow('n[1-2]: no match for /a/');
  });

  test(':prompt takes over a shell that hive could not foresee', async () => {
    const { script, seen } = await hive(1);
    const launcher = scratchFile('echo started; INNER=yes exec sh -i\n');
    expect(
      await script(':async', `sh ${launcher}`, ':expect started', ':prompt', ':sync', 'echo $INNER; (exit 3)'),
    ).toMatchObject([{ stdout: 'yes\n', exit: 3 }]);
    expect(seen.results[0]).toMatchObject({ status: 'ok', stdout: expect.stringMatching(/^started\n$/) });
  });

  test.skipIf(lacks('python3'))(':prompt REGEX syncs on a program until the shell is back', async () => {
    const { run, output } = await hive(1);
    await run(':prompt (>>>|\\.\\.\\.) $', 'python3 -q');
    expect(await run('42')).toMatchObject({ status: 'ok', exit: null, stdout: '42\n' });
    expect(await output('if True:', '  print("it\'s", end="")', '')).toBe("it's");
    expect(await output('6*7', '')).toBe('42\n');
    expect((await run(':timeout 1', 'import time; time.sleep(100)')).status).toBe('timeout');
    expect(await run(':timeout off', 'exit(4)')).toMatchObject({ exit: 4 });
    expect(await run('echo back')).toMatchObject({ stdout: 'back\n', exit: 0 });
  });

  for (const shell of ['bash', 'zsh', 'dash']) {
    test.skipIf(lacks(shell))(`a prompt given from login on sees through the line editor of ${shell}`, async () => {
      const { output, seen } = await openHive([{ ...localHost('box', shell), prompt: '[$#%] $' }]);
      expect([await output('echo hi'), await output('echo two'), seen.idle]).toEqual(['hi\n', 'two\n', '']);
    });
  }

  test('a host with a prompt of its own gets nothing but the lines', async () => {
    const heard = scratchFile('');
    const router = scratchFile(
      `while printf 'sw1(config)# '; read -r line; do echo "$line" >> ${heard}; echo "did $line"; done`,
    );
    const { output } = await openHive([{ name: 'sw1', hostname: 'sw1', exec: `sh ${router}`, prompt: '[#>] $' }]);
    expect([await output("name o'brien"), await output('show')]).toEqual(["did name o'brien\n", 'did show\n']);
    expect(readFileSync(heard, 'utf8')).toBe("name o'brien\nshow\n");
  });
});

describe('changing the hive', () => {
  test(':add and :drop keep the numbering true, and leave $? alone', async () => {
    const { script } = await hive(2);
    const results = await script('false', ':add n0', ':drop n1', 'echo $HIVE_HOST $HIVE_INDEX/$HIVE_COUNT $?');
    expect(pick(results, 'stdout')).toEqual(['n0 0/2 0\n', 'n2 1/2 1\n']);
  });

  test(':reconnect returns to the directory, and runs nothing that was missed', async () => {
    const { script, seen } = await hive(2);
    await script('cd /usr; v=old', ':to n1 exit', 'missed=yes', ':hosts');
    expect(seen.shown).toMatch(/n1 .*down .*exited.*\nn2 .*ready/);
    expect(pick(await script(':reconnect', 'echo $PWD $v $missed'), 'stdout')).toEqual(['/usr\n', '/usr old yes\n']);
    expect(seen.notices).toMatch(/n1: reconnected in the last directory; .* new/);
  });
});

test('the last result folds, diffs and saves', async () => {
  const { script, seen } = await hive(3);
  const file = join(scratch(), 'last results');
  await script('echo same; [ $HIVE_HOST = n2 ] && echo beta || echo alpha', ':fold');
  expect(seen.shown).toBe('== n[1,3] (2)\nsame\nalpha\n== n2 (1)\nsame\nbeta\n');
  await script(':diff', `:save ${file}`);
  expect(seen.shown).toContain('--- n[1,3]\n+++ n2\n@@ -1,2 +1,2 @@\n same\n-alpha\n+beta\n');
  expect(
    readFileSync(file, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual(await script());
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

test(':result brings back one of the latest twenty results', async () => {
  const { script, session, seen } = await hive(3);
  await script('echo $((HIVE_INDEX == 1))', 'true', ':result 1', ':result');
  expect(String(session.groups.choose('@odd'))).toBe('n2');
  expect(seen.shown).toMatch(/^\* +1 .*3 hosts, 2 answers\n +2 +true .*1 answer\n$/);
  const [first, , third] = session.lastResult?.results ?? [];
  expect(first.stdout).toBe(third.stdout);
  await expect(script(...Array(19).fill('true'), ':result 1')).rejects.toThrow('not among those kept');
});

test(':source, local lines, escapes and help', async () => {
  const { script, output, seen } = await hive(1);
  const file = scratchFile(Buffer.from('\ufeff# steps\r\n\r\nv=1\r\n:nope\r\n', 'utf16le'));
  await expect(script(`:source ${file}`)).rejects.toThrow(`${file}, line 4: there is no command :nope`);
  writeFileSync(file, `:source ${file}`);
  await expect(script(`:source ${file}`)).rejects.toThrow('runs itself');
  expect([await output(':: ; echo $v'), await output('!! true; echo $?')]).toEqual(['1\n', '1\n']);
  await script('!echo here$((1+1))', '?');
  for (const text of ['here2\n', ...COMMANDS.map(({ name }) => `:${name}`)]) expect(seen.shown).toContain(text);
});

test('remote paths complete without disturbing the shell', async () => {
  const { run, output, session } = await hive(1);
  await run("mkdir 'a dir'; touch a.txt b; (exit 9)");
  const complete = (prefix: string) => session.client.completePath(session.targets, prefix, 'paths');
  expect([await complete('a'), await complete('~/b')]).toEqual([['a dir/', 'a.txt'], ['~/b']]);
  expect(await output('echo $?')).toBe('9\n');
});

describe('a session', () => {
  test('queues lines, lets an answer go first, and drops the queue at an interrupt or a mistake', async () => {
    const { interpreter, session, seen } = await hive(1);
    const lines = [interpreter.submit('read x'), interpreter.submit('echo $x')];
    await expect.poll(() => session.stateOf('n1').kind).toBe('running');
    expect(session.queued).toEqual(['echo $x']);
    await Promise.all([interpreter.submit(':answer hi'), ...lines]);

    const interrupted = [interpreter.submit('sleep 100'), interpreter.submit('echo never')];
    await expect.poll(() => session.stateOf('n1').kind).toBe('running');
    session.interrupt();
    await Promise.all(interrupted);

    const [, mistyped] = await Promise.allSettled(
      ['true', ':traget n1', 'echo never'].map((line) => interpreter.submit(line)),
    );
    expect(mistyped.status).toBe('rejected');
    expect(seen.results.map(({ status, stdout }) => `${status} ${stdout}`)).toEqual([
      'ok ',
      'ok hi\n',
      'cancelled ',
      'ok ',
    ]);
  });

  describe('with a slow host', () => {
    async function held() {
      const opened = await hive(2);
      void opened.interpreter.submit('[ $HIVE_HOST = n1 ] || sleep 100');
      await expect.poll(() => opened.seen.results.length).toBe(1);
      return opened;
    }

    test.each([':target -n2', ':target n1', ':drop n2'])('%s goes on without it', async (line) => {
      const { interpreter, seen } = await held();
      await Promise.all([interpreter.submit(line), interpreter.submit('echo next')]);
      expect(seen.results.filter(({ seq }) => seq === 2)).toMatchObject([{ host: 'n1', stdout: 'next\n' }]);
    });

    test(':target waits where it needs the whole result, or would redirect a queued line', async () => {
      const { interpreter, session } = await held();
      void interpreter.submit(':target @ok');
      expect(session.takeBack()).toBe(':target @ok');
      for (const line of ['echo both', ':target n1']) void interpreter.submit(line);
      expect([session.queued, String(session.targets)]).toEqual([['echo both', ':target n1'], 'n[1-2]']);
      session.interrupt();
    });

    test('it can be left behind, with its command running', async () => {
      const { interpreter, session, seen } = await held();
      const queued = interpreter.submit('echo next');
      expect(String(session.leaveBehind())).toBe('n2');
      await queued;
      expect([seen.results.at(-1)?.stdout, session.stateOf('n2').kind]).toEqual(['next\n', 'running']);
    });

    test("a line in the host's own queue can be taken back", async () => {
      const { interpreter, session, seen } = await held();
      await interpreter.submit(':async');
      await interpreter.submit(':to n2 echo never');
      expect([session.queued, session.takeBack(), session.queued]).toEqual([['echo never'], 'echo never', []]);
      expect(seen.results.at(-1)).toMatchObject({ host: 'n2', seq: 2, status: 'cancelled' });
    });
  });

  test('asks before a dangerous line goes to several hosts, or is watched on one', async () => {
    const { interpreter, session, seen } = await hive(2);
    const asked: string[] = [];
    session.guard.confirmation = { dangers: [/^true/], ask: async (question) => asked.push(question) === 0 };
    for (const line of ['true', ':to n1 :watch true', ':to n1 true']) await interpreter.submit(line);
    expect(asked).toEqual(['Run "true" on 2 hosts (n[1-2])?', 'Run "true" again and again on 1 host (n1)?']);
    expect(pick(seen.results, 'host')).toEqual(['n1']);
  });

  test('runs nothing after a line that the user declines', async () => {
    const { interpreter, session, seen } = await hive(1);
    session.guard.confirmation = { dangers: [], ask: async () => true, before: async (line) => line !== 'echo no' };
    await Promise.all([interpreter.submit('echo yes\necho no\necho pasted'), interpreter.submit('echo queued')]);
    expect(pick(seen.results, 'command')).toEqual(['echo yes']);
  });
});

test('lines that are unfinished, or hold a secret', async () => {
  const { interpreter } = await hive(1);
  expect(
    ['if true', ':to n1 echo "a', '!cat <<E', ':send "a', 'if true\nthen :\nfi'].map((text) =>
      interpreter.isIncomplete(text),
    ),
  ).toEqual([true, true, true, false, false]);
  expect(
    [':add me:pw@h', ':secret hunter2', ':secret PATH', ':add me@h', 'ls'].map((line) =>
      holdsSecret(line, { PATH: '/bin' }),
    ),
  ).toEqual([true, true, false, false, false]);
});
