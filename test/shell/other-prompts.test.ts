import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import type { Host } from '../../src/hosts/host.js';
import { hive } from '../support/cli.js';
import { localHost, openHive } from '../support/hive.js';
import { lacks } from '../support/needs.js';
import { scratch, scratchFile } from '../support/scratch.js';

/** A host whose login is this program. */
function programHost(name: string, program: string, settings: Partial<Host> = {}): Host {
  return { name, hostname: name, exec: `env HOME=${scratch()} TERM=xterm ${program}`, prompt: '[#>] $', ...settings };
}

describe.skipIf(lacks('sqlite3'))('sqlite3', () => {
  const database = (name: string, settings?: Partial<Host>) => programHost(name, 'sqlite3', settings);

  test('gives exact replies, over several lines too', async () => {
    const { output } = await openHive([database('db')]);
    expect(await output("select 'a> ', 2;")).toBe('a> |2\n');
    expect([await output('select 1 is ?'), await output(';')]).toEqual(['', '0\n']);
    expect(await output(`select length('${'x'.repeat(300)}');`)).toBe('300\n');
  });

  test('a reply that matches the error pattern has failed, and stops a rollout', async () => {
    const { script, session } = await openHive(['a', 'b'].map((name) => database(name, { error: '(?i)^\\w* ?error' })));
    expect(await script(':rolling 1', 'select nope;')).toMatchObject([
      { status: 'failed', exit: null, stdout: expect.stringContaining('no such column') },
      { status: 'skipped' },
    ]);
    expect(String(session.groups.choose('@failed'))).toBe('a');
  });

  test(':roll and :until go by the error pattern', async () => {
    const { script, run, session } = await openHive(['a', 'b'].map((name) => database(name, { error: 'error' })));
    await script(':to b create table t (n);');
    expect(await script(':until --within 0 select n from t;')).toMatchObject([{ status: 'failed' }, { status: 'ok' }]);
    await expect(run(':roll 1', 'select n from t;', "! it's done", ':end')).rejects.toThrow();
    expect(['@failed', '@skipped'].map((group) => String(session.groups.choose(group)))).toEqual(['a', 'b']);
  });

  test('a summary names the host that failed', async () => {
    const { script, seen } = await openHive(['a', 'b', 'c'].map((name) => database(name, { error: 'error' })));
    await script(':to a,b create table t (n);', 'select count(*) from t;', ':summary');
    expect(seen.shown).toMatch(/== c \(1\): failed\n.*c +status failed, where 2 have ok/s);
  });

  test('without an error pattern, hive says once that it cannot see failures', async () => {
    const { run, seen } = await openHive([database('db1'), database('db2')]);
    expect((await run('select 1;', 'select nope;')).status).toBe('ok');
    expect(seen.notices).toMatch(/^db\[1-2\]: [^\n]*cannot see failures[^\n]*--error[^\n]*\n$/);
    expect((await run(':prompt --error \\(1\\)|^Parse\\s', 'select nope;')).status).toBe('failed');
  });

  test(':prompt --error holds until the shell is back', async () => {
    const { run, seen } = await openHive([localHost('box')]);
    expect((await run(":prompt --error '^Parse error' > $", 'sqlite3', 'nope;')).status).toBe('failed');
    expect([(await run('select 1;')).stdout, (await run('select null;')).stdout]).toEqual(['1\n', '\n']);
    expect(await run('.quit', 'echo Parse error')).toMatchObject({ status: 'ok', exit: 0 });
    expect(seen.notices).toBe('');
    await expect(run(':prompt --error x')).rejects.toThrow(/box: .*prompt/);
  });

  test('a login without a pattern suggests one that works', async () => {
    const { worker } = await openHive([database('db', { prompt: undefined })], { loginTimeoutMs: 3000 });
    const [, prompt] = /--prompt '(.*?)';/.exec(worker.state.kind === 'down' ? worker.state.reason : '') ?? [];
    const { output } = await openHive([database('db', { prompt: prompt ?? 'none was suggested' })]);
    expect(await output('select 7;')).toBe('7\n');
  });
});

test('a one-shot on a device fails by the error pattern, though it exits with 0', async () => {
  const statusWith = async (...flags: string[]) => {
    const args = ['--exec', 'sh', '--json', '--error', '^% ', ...flags, '-w', 'sw1', 'echo "% Unknown command"'];
    return (await hive(args)).records().map(({ status, exit }) => [status, exit]);
  };
  expect([await statusWith('--prompt', '# $'), await statusWith()]).toEqual([[['failed', null]], [['ok', 0]]]);
});

test.skipIf(lacks('redis-cli', 'redis-check-rdb'))('redis-cli, which redraws its line at each key', async () => {
  const cwd = scratch();
  // The checker is the server under another name, and its package starts no service.
  const server = spawn('redis-check-rdb', ['--port', '0', '--unixsocket', 'socket', '--save', ''], {
    argv0: 'redis-server',
    cwd,
    stdio: 'ignore',
  });
  onTestFinished(async () => void (server.kill() && (await once(server, 'exit'))));
  await expect.poll(() => existsSync(join(cwd, 'socket')), { timeout: 20_000 }).toBe(true);
  const { run, output } = await openHive([
    programHost('cache', `redis-cli -s ${cwd}/socket`, { error: '^\\(error\\)' }),
  ]);
  const value = '0123456789'.repeat(30);
  expect([await output(`set ab ${value}`), await output('get ab')]).toEqual(['OK\n', `"${value}"\n`]);
  expect(await output('keys a?')).toBe('1) "ab"\n');
  expect([await output('select 2'), await output('multi'), await output('discard')]).toEqual(['OK\n', 'OK\n', 'OK\n']);
  expect((await run('nope')).status).toBe('failed');
});

describe.skipIf(lacks('bash'))('a device', () => {
  /** As in FRR's vtysh, readline lists what may follow when `?` is typed. It records each line that it gets. */
  function device(name: string) {
    const heard = scratchFile('');
    const script = scratchFile(`set -o emacs; bind '"?": possible-completions'; cd "$HOME"; touch now later
      while IFS= read -erp '${name}# ' line; do
        echo "$line" >> ${heard}
        case $line in page*) seq 150 | \${line#page };; esac
      done`);
    return { host: programHost(name, `bash ${script}`, { error: '^% ' }), heard: () => readFileSync(heard, 'utf8') };
  }

  test('answers ? with help, and never gets that line', async () => {
    const { host, heard } = device('sw1');
    const { output } = await openHive([host]);
    expect([await output('reload ?'), await output('show')]).toEqual([expect.stringMatching(/^later +now *\n$/), '']);
    expect(heard()).toBe('show\n');
  });

  test.for(['more', 'less'])('is paged through %s', async (pager, { skip }) => {
    skip(lacks(pager));
    const { output } = await openHive([device('sw1').host]);
    // more fills its last page with empty lines.
    expect((await output(`page ${pager}`)).trimEnd()).toBe(
      Array.from({ length: 150 }, (_, index) => index + 1).join('\n'),
    );
  });

  test('gets its comments, which run neither here nor in a shell', async () => {
    const { host, heard } = device('sw1');
    const ran = join(scratch(), 'ran');
    const { script } = await openHive([host, localHost('box')]);
    await script(`! touch ${ran}`, ':target sw1', '!', " ! don't", ':target box', `:to sw1 ! touch ${ran}`);
    await script(':target @failed', `! touch ${ran}`);
    expect([existsSync(ran), heard()]).toEqual([false, `! touch ${ran}\n!\n ! don't\n! touch ${ran}\n`]);
    await script(':target sw1', `:local touch ${ran}`);
    expect(existsSync(ran)).toBe(true);
  });

  test('gets comments as vendors write them, with no space', async () => {
    const { host, heard } = device('sw1');
    const comments = ['!--- uplinks', '!=====', '!Time: 12:00'];
    await (await openHive([host])).script(...comments);
    expect(heard()).toBe(`${comments.join('\n')}\n`);
  });

  test('that is down does not leave its comments to this machine', async () => {
    const ran = join(scratch(), 'ran');
    const { run } = await openHive([programHost('sw1', 'false')]);
    expect([(await run(`! touch ${ran}`)).status, existsSync(ran)]).toEqual(['unreachable', false]);
  });
});
