import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { converse } from '../../src/server/client.js';
import { send } from '../../src/server/protocol.js';
import { hive, sessionsEnvironment } from '../support/cli.js';
import { scratch } from '../support/scratch.js';
import { HIVE, KEY, Screen } from '../support/screen.js';
import { contentsOf, plant } from '../transfer/harness.js';

const conf = (host: string, workers: number) => `node = ${host}\nworkers = ${workers}\ntoken = s3cret\n`;
const BEFORE = { 'n1/conf': conf('n1', 4), 'n2/conf': conf('n2', 4), 'n3/conf': conf('n3', 8) };
const AFTER = { ...BEFORE, 'n1/conf': conf('n1', 6), 'n2/conf': conf('n2', 6) };
/** An editor as shell text. It runs `sed` on the file that it is given. */
const sed = (script: string) => `edit() { text=$(sed '${script}' "$1"); echo "$text" >"$1"; }; edit`;
const TO_SIX = sed('s/workers = 4/workers = 6/');

/** Three local hosts that share a home, each in a folder of its own. */
function fleet() {
  const [hosts, HOME, TMPDIR] = [plant(scratch(), BEFORE), scratch(), scratch()];
  const run = (lines: string, VISUAL = TO_SIX, ...flags: string[]) =>
    hive(['--json', '-R', 'local', ...flags, 'n[1-3]'], `cd ${hosts}/$HIVE_HOST\n${lines}\n`, { HOME, TMPDIR, VISUAL });
  const last = async (...args: Parameters<typeof run>) =>
    (await run(...args))
      .records()
      .slice(-3)
      .sort((a, b) => a.host.localeCompare(b.host));
  return { hosts, HOME, TMPDIR, run, last, files: () => contentsOf(hosts) };
}

describe('without a terminal', () => {
  it('an edit gives one record for each host, sets @changed, and leaves no trace of the content', async () => {
    const { run, files, TMPDIR } = fleet();
    const logs = scratch();
    const { records, out, err } = await run(
      ':edit conf\n:to @changed true',
      TO_SIX,
      '--log-dir',
      logs,
      '--record',
      logs,
    );
    const rows = records().map(({ seq, host, status }) => `${seq} ${host} ${status}`);
    expect(rows.sort().slice(3)).toEqual(['2 n1 ok', '2 n2 ok', '2 n3 failed', '3 n1 ok', '3 n2 ok']);
    expect([files(), readdirSync(TMPDIR)]).toEqual([AFTER, []]);
    expect(out + err + Object.values(contentsOf(logs))).not.toMatch(/s3cret|workers/);
  });

  it('another hive undoes a change at a time, but not on a host that the change left alone', async () => {
    const { run, last, files } = fleet();
    await run(':edit conf', sed('s/s3cret/other/'));
    const between = files();
    await run(':edit conf');
    expect((await last(':undo')).map(({ stdout }) => stdout.split(/[:\n]/)[0])).toEqual([
      'undid the change to conf',
      'undid the change to conf',
      'nothing to undo',
    ]);
    expect(files()).toEqual(between);
    await run(':undo conf');
    expect(files()).toEqual(BEFORE);
    expect((await last(':undo'))[0]).toMatchObject({
      status: 'failed',
      error: expect.stringContaining('nothing to undo'),
    });
  });

  it('a failed check stops a rolling edit, and the edit is kept', async () => {
    const { last, files, TMPDIR } = fleet();
    const results = await last(`:rolling 1\n:edit --check 'echo "$HIVE_HOST: $(grep work conf)"; exit 7' conf`);
    expect(results).toMatchObject([
      { exit: 7, stdout: 'n1: workers = 6\n' },
      { status: 'skipped' },
      { status: 'skipped' },
    ]);
    expect([files(), Object.values(contentsOf(TMPDIR))]).toEqual([BEFORE, [conf('n1', 6)]]);
    expect(statSync(join(TMPDIR, readdirSync(TMPDIR)[0])).mode & 0o777).toBe(0o700);
  });

  it.each([
    ['no-such-editor', /"no-such-editor" was not found/, 0],
    ['', /no terminal for an editor; set VISUAL/, 0],
    ['false', /failed with status 1/, 0],
    ['true', /^$/, 0],
    ['rm', /cannot use the edited copy: no such file/, 0],
    [`${TO_SIX} "$1"; false`, /your edit of conf is kept in .*hive-edit-.*\/conf\n.*failed with status 1/s, 1],
  ])('with the editor %j nothing changes', async (editor, message, kept) => {
    const { run, files, TMPDIR } = fleet();
    expect((await run(':edit conf', editor)).err).toMatch(message);
    expect([files(), readdirSync(TMPDIR).length]).toEqual([BEFORE, kept]);
  });

  it('a binary, oversized or missing file, or a folder, is refused before any editor opens', async () => {
    const { last, hosts } = fleet();
    plant(hosts, { 'n1/bad': 'a\0b', 'n2/bad': 'a\n'.repeat(2_000_001) });
    const editor = `touch ${hosts}/opened`;
    const errors = (await last(':edit bad', editor)).map(({ error }) => error);
    expect(errors.join('\n')).toMatch(/bad: it is a binary file.*\n.*too large.*\n.*no such file/);
    expect((await last(':edit .', editor))[0].error).toBe('cannot edit .: it is a folder');
    expect(existsSync(`${hosts}/opened`)).toBe(false);
  });

  it('a checked put of a folder is put back whole, at once or by :undo', async () => {
    const { run, last, files, hosts } = fleet();
    const from = plant(scratch(), { conf: 'new\n', "sub/it's new": 'x' });
    await run(`:put -r --check 'test -f sub/it*; test $HIVE_HOST != n2' ${from}/. .`);
    expect(files()).toMatchObject({ 'n1/conf': 'new\n', "n3/sub/it's new": 'x', 'n2/conf': BEFORE['n2/conf'] });
    expect(readdirSync(join(hosts, 'n2'))).toEqual(['conf']);
    writeFileSync(join(hosts, 'n3/conf'), 'later\n');
    expect((await last(':undo'))[2].error).toMatch(/conf has changed in the meantime/);
    expect([readdirSync(join(hosts, 'n1')), files()]).toMatchObject([
      ['conf'],
      { ...BEFORE, 'n3/conf': 'later\n', "n3/sub/it's new": 'x' },
    ]);
  });

  it('a link stays a link, and its file can be undone under either name', async () => {
    const { run, files, hosts } = fleet();
    mkdirSync(join(hosts, 'n1/links'));
    symlinkSync('../conf', join(hosts, 'n1/links/a b'));
    await run(":to n1 :edit 'links/a b'");
    expect(readFileSync(join(hosts, 'n1/conf'), 'utf8')).toBe(conf('n1', 6));
    await run(':to n1 :undo conf');
    expect(files()).toMatchObject(BEFORE);
  });
});

/** An editor that needs the terminal: it reads the new number there, and survives Ctrl-C. */
const ASKING = `edit() { printf 'how many? '; until read -r n; do :; done; text=$(sed "s/^workers.*/workers = $n/" "$1"); echo "$text" >"$1"; }; edit`;

describe.each([
  { way: 'alone', flags: [] },
  { way: 'in a kept session', flags: ['-s', 'work'] },
])('on a terminal, $way', ({ flags }) => {
  it('the interface lends the terminal, previews, and lets the user edit again', async () => {
    const { hosts, files, TMPDIR } = fleet();
    const env = { ...sessionsEnvironment(), TMPDIR, VISUAL: ASKING };
    const screen = new Screen([...HIVE, ...flags, '-R', 'local', 'n[1-3]'], { env });
    await screen.shows('F1');
    screen.enter(`cd ${hosts}/$HIVE_HOST`);
    screen.enter(':edit conf');
    await screen.shows('how many?');
    expect(screen.terminal.buffer.active.type).toBe('normal');
    screen.type(KEY.ctrl('c'));
    await screen.shows('^C');
    screen.enter('5');
    await screen.shows('== n[1-2] (2)', '+workers = 5', 'left alone: n3', '[y/e/n]');
    screen.enter('e');
    await screen.shows(/how many.*how many/s);
    screen.enter('6');
    await screen.shows('+workers = 6', '[y/e/n]');
    expect(files()).toEqual(BEFORE);
    screen.enter('y');
    await screen.shows('changed conf');
    await expect.poll(() => [files(), readdirSync(TMPDIR)]).toEqual([AFTER, []]);
    screen.enter('echo back-$((1 + 1))');
    await screen.shows('back-2');
  });

  it.each([
    ['n\r', 0],
    [KEY.ctrl('c'), 1],
  ])('a one-shot asks too, and %j changes nothing', async (keys, kept) => {
    const { hosts, files, TMPDIR } = fleet();
    const env = { ...sessionsEnvironment(), TMPDIR, VISUAL: ASKING };
    const screen = new Screen([...HIVE, ...flags, '-R', 'local', '-w', 'n1', ':edit', `${hosts}/n1/conf`], { env });
    await screen.shows('how many?');
    screen.enter('6');
    await screen.shows('-workers = 4', '[y/e/n]');
    screen.type(keys);
    expect(await screen.exited).not.toBe(0);
    expect([files(), readdirSync(TMPDIR).length, screen.written.includes('is kept in')]).toEqual([
      BEFORE,
      kept,
      kept > 0,
    ]);
  });
});

it('a client that cannot run an editor is refused', async () => {
  const env = sessionsEnvironment();
  await hive(['-s', 'work', '-R', 'local', 'n1'], '', env);
  const socket = connect(join(env.HIVE_SESSION_DIR, 'work'));
  const args = ['-s', 'work', '-w', 'n1', ':edit', 'conf'];
  const request = {
    protocol: 1,
    args,
    cwd: '/',
    env,
    pid: process.pid,
    isOnTerminal: false,
    canAsk: false,
    stdout: {},
  };
  let said = '';
  const { status } = await converse(socket, { type: 'call', ...request }, (message, body) => {
    said += body;
    if (message.type === 'write') send(socket, { type: 'written', stream: message.stream });
  });
  expect([status, said]).toEqual([2, expect.stringContaining('older than the kept session')]);
});
