import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Interpreter } from '../../src/commands/interpreter.js';
import { HostSet } from '../../src/hosts/host-set.js';
import { UsageError } from '../../src/text/errors.js';
import { localHost, openHive } from '../support/hive.js';
import { lacks } from '../support/needs.js';
import { scratch, scratchFile } from '../support/scratch.js';

async function hive(count: number) {
  const opened = await openHive(Array.from({ length: count }, (_, index) => localHost(`n${index + 1}`)));
  const file = scratchFile('');
  return {
    ...opened,
    /** A line that notes the word and its host's number in the log. */
    note: (word: string) => `echo ${word}\${HIVE_HOST#n} >>${file}`,
    log: () => readFileSync(file, 'utf8').trim().replaceAll('\n', ' '),
    sets: () => ['ok', 'failed', 'skipped'].map((name) => String(opened.session.groups.choose(`@${name}`))),
  };
}

describe(':roll', () => {
  test('takes each host through shell lines, local lines, copies and checks', async () => {
    const { script, note, log, seen, sets } = await hive(2);
    const source = scratchFile('copied');
    await script(
      ':roll 1',
      `:local ${note('drain')}`,
      '# a comment',
      `  :put ${source} here`,
      `cat <<E\n:end\nE`,
      `:until ${note('$(cat here)')}`,
      ':end',
    );
    expect([log(), sets()]).toEqual(['drain1 copied1 drain2 copied2', ['n[1-2]', '', '']]);
    expect(seen.results.find(({ command }) => command.startsWith('cat'))).toMatchObject({ seq: 2, stdout: ':end\n' });
  });

  test('names the three sets, with the failed step and its output, and lets no later line run', async () => {
    const { script, note, log, seen, sets } = await hive(4);
    const rolled = script(
      ':roll 1,1',
      note('a'),
      '[ $HIVE_HOST != n2 ] || { echo no space; false; }',
      note('b'),
      ':end',
      note('after'),
    );
    await expect(rolled).rejects.toThrow('the rollout stopped after 1 failure');
    expect([log(), sets()]).toEqual(['a1 b1 a2', ['n1', 'n2', 'n[3-4]']]);
    expect(seen.notices).toMatch(
      /done \(@ok\): n1\n.*n2: failed at step 2 .*exit 1\n *\| no space\n.*untouched \(@skipped\): n\[3-4\]/s,
    );
    expect(seen.results).toHaveLength(12);
  });

  test('counts a lost host as failed at that step', async () => {
    const { script, note, log, sets } = await hive(2);
    await script(':roll 1 --max-fail 1', '[ $HIVE_HOST = n2 ] || kill -9 $$', `:local ${note('undrain')}`, ':end');
    expect([log(), sets()]).toEqual(['undrain2', ['n2', 'n1', '']]);
  });

  test.each([
    [[':roll 0', 'ran', ':end'], /each size/],
    [[':roll 1', 'ran', ':untill true', ':end'], /line 3 of the :roll: .*did you mean :until/],
    [[':roll 1', 'ran', ':roll 1', 'true', ':end', ':end'], /line 3 .*cannot be a step of another/],
    [[':roll 1', 'ran', ':target n1', ':end'], /:target cannot be a step/],
    [[':roll 1', 'ran', ':put /no/such/file .', ':end'], /line 3 .*no such file/],
    [[':roll 1', 'ran', ":put /etc/hosts here '-z'", ':end'], /unknown option -z/],
    [[':roll 1', 'ran', ':until --withn 3 true', ':end'], /did you mean --within/],
    [[':roll 1', 'ran', ':reboot false', ':end'], /could hit this machine/],
    [[':roll 1', 'ran', '! true', ':end'], /here or on the hosts/],
    [[':roll 1', 'ran'], /lacks its :end/],
    [[':roll 1', ':end'], /no step/],
    [[':roll 1,1 --ask', 'ran', ':end'], /no terminal/],
    [[':end', 'ran'], /no :roll/],
  ])('%j runs nothing', async (lines, message) => {
    const { script, seen } = await hive(1);
    const error = await script(...lines).catch((thrown) => thrown);
    expect([error instanceof UsageError, seen.results]).toEqual([true, []]);
    expect(error.message).toMatch(message);
  });

  test('asks once for all its dangerous steps, and again after a canary with --ask', async () => {
    const { interpreter, session, note, log } = await hive(3);
    const asked: string[] = [];
    session.guard.confirmation = { dangers: [/^true/], ask: async (question) => asked.push(question) === 1 };
    const lines = [':roll 1,2 --ask', 'true 1', note('a'), ':until true 2', ':end'];
    await expect(interpreter.submit(lines.join('\n'))).rejects.toThrow('stopped after a canary stage');
    expect([asked, log()]).toEqual([
      ['Run "true 1" and "true 2" on 3 hosts (n[1-3])?', 'The canary stage has passed on n1. Go on?'],
      'a1',
    ]);
  });

  test('lets hosts finish at a first Ctrl-C, and interrupts them at a second', async () => {
    const { interpreter, session, note, log, sets } = await hive(3);
    const flag = join(scratch(), 'n');
    const wait = `${note('a')}; until [ -e ${flag}$HIVE_HOST ]; do sleep 0.02; done`;
    const rolled = interpreter.submit([':roll 2', wait, note('b'), ':end'].join('\n'));
    await expect.poll(() => log().length).toBe(5);
    session.interrupt();
    writeFileSync(`${flag}n1`, '');
    await expect.poll(() => session.rollouts.active.progress.standingOf('n1').kind).toBe('done');
    session.interrupt();
    await rolled;
    expect([log().slice(6), sets()]).toEqual(['b1', ['n1', 'n2', 'n3']]);
  });
});

describe('around a :roll', () => {
  test('a comment after its sizes or its :end is no step', async () => {
    const { script, note, log } = await hive(2);
    await script(':roll 1 # slowly', note('a'), note('b'), ':end # of the upgrade');
    expect(log()).toBe('a1 b1 a2 b2');
  });

  test('a host that is dropped meanwhile has failed, and the others go on', async () => {
    const { interpreter, session, note, log, seen } = await hive(2);
    session.rollouts.on('start', () => void session.client.drop(session.groups.choose('n2')));
    await interpreter.submit([':roll 1 --max-fail 1', note('a'), note('b'), ':end'].join('\n'));
    expect([log(), seen.notices]).toEqual(['a1 b1', expect.stringMatching(/n2: failed at step 1 .*dropped/)]);
  });

  test('a corrected one takes the place of the one that stopped, but a repair does not', async () => {
    const { script, note, log, sets } = await hive(3);
    await expect(script(`:roll 1 ${note('old')}; [ $HIVE_HOST != n1 ]`)).rejects.toThrow('stopped');
    await script(`:to @failed :roll 1 ${note('mend')}`);
    expect(sets()).toEqual(['n1', '', '']);
    await script(':to n2 :resume', `:roll 1 ${note('new')}`);
    await expect(script(':resume')).rejects.toThrow('nothing to go on with');
    expect(log()).toBe('old1 mend1 old2 new1 new2 new3');
  });
});

describe(':resume', () => {
  test('uses the time limit that is set by then', async () => {
    const { script, sets } = await hive(1);
    await expect(script(':timeout 0.1', ':roll 1', 'sleep 0.5', ':local sleep 0.5', ':end')).rejects.toThrow('stopped');
    await script(':timeout off', ':resume --failed');
    expect(sets()).toEqual(['n1', '', '']);
  });

  test('gives a copy the time limit that is set by then', async () => {
    const { script, sets } = await hive(1);
    const put = `:put ${scratchFile('x'.repeat(100_000))} copy`;
    await expect(script(':timeout 0.001', `:roll 1 ${put}`)).rejects.toThrow('stopped');
    await script(':timeout off', ':resume --failed');
    expect(sets()).toEqual(['n1', '', '']);
  });

  test('counts a host that was finished by hand as done', async () => {
    const { script, sets } = await hive(2);
    await script(':roll 2 --max-fail 2 [ -e mended ]', 'touch mended', ':to n1 [ -e mended ]', ':resume --failed');
    expect(sets()).toEqual(['n[1-2]', '', '']);
  });

  test('knows of a line that was queued again before :rolling had stopped', async () => {
    const { script, note, log } = await hive(2);
    const line = `${note('a')}; [ $HIVE_HOST != n1 ]`;
    await script(':async', ':rolling 1', line, ':rolling off', `:to n2 ${line}`, ':sync', ':resume');
    expect(log()).toBe('a1 a2');
  });

  async function stopped(count: number) {
    const opened = await hive(count);
    const { script, note } = opened;
    const steps = [note('a'), `[ $HIVE_HOST != n1 ] || [ -e mended ]`, note('b')];
    await expect(script(':roll 1', ...steps, `:until ${note('check')}`, ':end')).rejects.toThrow('stopped');
    return { ...opened, steps };
  }

  test('takes on the untouched hosts, and with --failed goes on from the failed step', async () => {
    const { script, log, sets } = await stopped(2);
    await script(':resume');
    expect([log(), sets()]).toEqual(['a1 a2 b2 check2', ['n2', 'n1', '']]);
    await expect(script(':resume')).rejects.toThrow(':resume --failed takes on');
    await script('touch mended', ':resume --failed');
    expect([log(), sets()]).toEqual(['a1 a2 b2 check2 b1 check1', ['n[1-2]', '', '']]);
  });

  test('repeats no step that has been run since, and leaves out no check', async () => {
    const { script, note, log, steps, seen } = await stopped(3);
    await script(`:to n2 ${steps[0]}`, `:to n2 :until ${note('check')}`, `:to n3 ${steps[2]}`, ':resume');
    expect(log()).toBe('a1 a2 check2 b3 b2 check2');
    expect(seen.notices).toMatch(/n3: left out, .*out of turn/);
    await script(`:to n1 ${steps[1]}`, ':resume --failed');
    expect(log()).toBe('a1 a2 check2 b3 b2 check2');
  });

  test('does not repeat a line of :rolling that has been run since, or is still queued', async () => {
    const { script, note, log, seen } = await hive(4);
    const line = `${note('a')}; [ $HIVE_HOST != n1 ]`;
    await script(
      ':rolling 1',
      line,
      `:to n2 ${line}`,
      ':async',
      ':to n3 sleep 0.2',
      `:to n3 ${line}`,
      ':resume',
      ':sync',
    );
    expect(log()).toBe('a1 a2 a3 a4');
    expect(seen.notices).toContain('later lines will still run');
  });
});

test(":sudo in a script takes the call's password file, although there is a terminal", async () => {
  const { session } = await hive(1);
  Object.assign(session.options, { filePassword: 'from the file' });
  const asker = { ask: async () => 'from the terminal' };
  const interpreter = new Interpreter(session, { colour: false, show: () => {}, quit: () => {}, asker });
  session.target(HostSet.EMPTY);
  await interpreter.submit(':sudo');
  expect(session.secretsOf([])).toEqual(['from the file']);
});

describe(':until', () => {
  test('gives one record a host, of the last try', async () => {
    const { script, seen } = await hive(2);
    await script(':until n=$((n + 1)); echo try $n; [ $n -gt $HIVE_INDEX ]');
    expect(seen.results).toMatchObject([
      { stdout: 'try 1\n', exit: 0 },
      { stdout: 'try 2\n', exit: 0 },
    ]);
    expect(await script(':until --within 0 echo sick; (exit 7)')).toMatchObject(
      Array(2).fill({ stdout: 'sick\n', exit: 7 }),
    );
  });

  for (const shell of ['bash', 'zsh', 'dash', 'ksh', 'mksh', 'busybox']) {
    test.skipIf(lacks(shell))(`a failed try does not end ${shell} under set -e`, async () => {
      const { run } = await openHive([localHost('n1', shell)]);
      expect(await run('set -e', ':until --within 0 x=kept; (exit 7) # sick')).toMatchObject({ exit: 7 });
      expect(await run(':until echo $x')).toMatchObject({ status: 'ok', stdout: 'kept\n' });
    });
  }

  test('starts the time of --for again after a failure', async () => {
    const { run } = await hive(1);
    expect(await run(':until --for 0.5 n=$((n + 1)); echo $n; [ $n != 2 ]')).toMatchObject({
      stdout: '4\n',
      status: 'ok',
    });
  });

  test('stops a try that hangs, and keeps the shell', async () => {
    const { run, output } = await hive(1);
    expect([(await run('x=1', ':until --within 0 sleep 100')).status, await output('echo $x')]).toEqual([
      'timeout',
      '1\n',
    ]);
  });
});
