import { EventEmitter } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { HostSet } from '../../src/hosts/host-set.js';
import type { HiveEvents, HostResult, Run } from '../../src/pool/events.js';
import { startLogs } from '../../src/report/host-log.js';
import { startRecordings } from '../../src/report/recording.js';
import { NO_OUTPUT } from '../../src/shell/outcome.js';
import { UsageError } from '../../src/text/errors.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { lacksSmallDisk, mountSmallDisk } from '../transfer/small-disk.js';

const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z /;

function newSource() {
  const secrets = new Set<string>();
  return Object.assign(new EventEmitter<HiveEvents>(), { secrets, secretsOf: vi.fn(() => [...secrets]) });
}

function begin(kind: 'log' | 'terminal' | 'output', folder = join(scratch(), 'new')) {
  const events = newSource();
  const warnings: string[] = [];
  const warn = (message: string) => warnings.push(message);
  const { close } =
    kind === 'log' ? startLogs(events, folder, warn) : startRecordings(events, folder, { rows: 24, cols: 80 }, warn);
  onTestFinished(close);
  function command(text: string, host = 'web', ownChannel = kind === 'output') {
    const run: Run = { seq: 1, command: text, hosts: HostSet.from([host]), channel: ownChannel ? 'own' : 'shell' };
    const steps = {
      start: () => events.emit('start', host, run) && steps,
      print(chunk: string | Buffer, stream: 'stdout' | 'stderr' = 'stdout') {
        events.emit('output', host, Buffer.from(chunk), stream, run);
        if (!ownChannel) events.emit('terminal', host, Buffer.from(chunk));
        return steps;
      },
      end(rest: Partial<HostResult> = {}) {
        events.emit('result', {
          host,
          run,
          status: 'ok',
          exit: 0,
          stdout: NO_OUTPUT,
          stderr: NO_OUTPUT,
          ms: 7,
          ...rest,
        });
      },
    };
    return steps;
  }
  const run = (text: string, host?: string) => command(text, host).start() as ReturnType<typeof command>;
  return { events, folder, warnings, close, command, run };
}

/** Checks the time on each line, and gives the rest. */
function logLines(folder: string, name = 'web.log') {
  const lines = fs.readFileSync(join(folder, name), 'utf8').split('\n');
  expect(lines.pop()).toBe('');
  expect(lines.filter((line) => !TIME.test(line))).toEqual([]);
  return lines.map((line) => line.replace(TIME, ''));
}

function cast(folder: string, name = 'web.cast') {
  const lines = fs.readFileSync(join(folder, name), 'utf8').split('\n');
  expect(lines.pop()).toBe('');
  const [header, ...events] = lines.map((line) => JSON.parse(line));
  const times = events.map(([time]) => time);
  expect([header.version, times]).toEqual([2, times.toSorted((a, b) => a - b)]);
  return { header, events, screen: events.flatMap(([, code, data]) => (code === 'o' ? [data] : [])).join('') };
}

describe('a log', () => {
  it('holds commands, whole lines of each stream, and results', () => {
    const { folder, run, command, events } = begin('log');
    const first = run('for i in 1\ndo echo; done').print('one\ntw').print('oops\n', 'stderr');
    first.print('o\n\n10%\r20%\r').print('\nlast').end({ status: 'failed', exit: 3 });
    events.emit('state', 'web', { kind: 'down', reason: 'it\nwent' });
    command('uptime').end({ status: 'unreachable', exit: null, error: 'no route' });
    run(':put a b').end({ stdout: { bytes: Buffer.from('1 file, 1 B\n'), truncated: 0 } });
    expect(logLines(folder)).toEqual([
      ...['$ for i in 1', '> do echo; done', '| one', '! oops', '| two', '| ', '| 10%', '| 20%', '| last'],
      ...['= failed, exit 3 (7 ms)', '* down: it', '* went', '$ uptime', '= unreachable: no route (7 ms)'],
      ...['$ :put a b', '| 1 file, 1 B', '= ok, exit 0 (7 ms)'],
    ]);
  });

  it('keeps the lines of overlapping commands whole, and says whose they are', () => {
    const { folder, run, command, events } = begin('log');
    const make = run('make').print('com');
    const uptime = command('uptime', 'web', true);
    uptime.start();
    uptime.print('up ');
    make.print('piling\n').end();
    events.emit('output', 'web', Buffer.from('job done\n'), 'stdout', undefined);
    uptime.print('3 days\n').end();
    const times = fs.readFileSync(join(folder, 'web.log'), 'utf8').match(/^\S+/gm) ?? [];
    expect(logLines(folder)).toEqual([
      ...['$ make', '$ uptime', `* back to the command of ${times[0]}: make`, '| compiling', '= ok, exit 0 (7 ms)'],
      ...['| job done', `* back to the command of ${times[1]}: uptime`, '| up 3 days', '= ok, exit 0 (7 ms)'],
    ]);
  });

  it('drops colours and spells out other controls', () => {
    const { folder, run } = begin('log');
    run('a\rb').print('\x1b[31mred\x1b[0m \x1b]0;title\x07\u009b\u2028\t.\n').end();
    expect(logLines(folder).slice(0, 2)).toEqual(['$ a\\x0db', '| red \\x1b]0;title\\x07\\x9b\\u2028\t.']);
  });

  it('is harmless, and the same, however any bytes are split', () => {
    const { folder, run } = begin('log');
    const piece = fc.oneof(fc.uint8Array(), fc.constantFrom('\r', '\n', 'é☃', '\x1b[1m').map(Buffer.from));
    let hosts = 0;
    fc.assert(
      fc.property(fc.array(piece), (pieces) => {
        const bytes = Buffer.concat(pieces);
        const [whole, split] = [`h${hosts++}`, `h${hosts++}`];
        run('x', whole).print(bytes).end();
        const slowly = run('x', split);
        for (const byte of bytes) slowly.print(Buffer.of(byte));
        slowly.end();
        expect(logLines(folder, `${split}.log`)).toEqual(logLines(folder, `${whole}.log`));
        expect(logLines(folder, `${whole}.log`).join('')).not.toMatch(/[^\P{Cc}\t]/u);
      }),
    );
  });

  it('writes an endless line as it comes, and as one line', () => {
    const { folder, run } = begin('log');
    const running = run('yes');
    for (let count = 0; count < 100; count++) running.print('x'.repeat(10_000));
    expect(fs.statSync(join(folder, 'web.log')).size).toBeGreaterThan(980_000);
    running.end();
    expect(logLines(folder)[1]).toBe(`| ${'x'.repeat(1_000_000)}`);
  });

  it('appends to an earlier one, even a torn one, and makes it private', () => {
    const folder = scratch();
    fs.writeFileSync(join(folder, 'web.log'), '2020-01-01T00:00:00.000Z | torn', { mode: 0o644 });
    begin('log', folder).run('true').end();
    expect(logLines(folder)).toEqual(['| torn', '$ true', '= ok, exit 0 (7 ms)']);
    expect(fs.statSync(join(folder, 'web.log')).mode & 0o777).toBe(0o600);
  });

  it('ends with what was held back, and then hears nothing', () => {
    const { folder, run, close } = begin('log');
    const running = run('ask').print('Sure? ');
    close();
    running.print('late\n').end();
    expect(logLines(folder)).toEqual(['$ ask', '| Sure? ']);
  });
});

describe('a recording', () => {
  it('shows commands, split characters, failures and resizes', () => {
    const { folder, run, events } = begin('terminal');
    const snowman = Buffer.from('\x1b[1m☃');
    run('a\nb').print(snowman.subarray(0, -1)).print(snowman.subarray(-1)).end({ status: 'failed', exit: 1 });
    events.emit('resize', { rows: 30, cols: 100 });
    run('true', 'late').print('raw\n').end();
    const { header, events: recorded, screen } = cast(folder);
    expect(header).toMatchObject({ width: 80, height: 24, title: 'web' });
    expect(screen).toBe('$ a\r\n> b\r\n\x1b[1m☃\r\n[failed, exit 1]\r\n');
    expect(recorded.at(-1)).toEqual([expect.any(Number), 'r', '100x30']);
    expect(cast(folder, 'late.cast')).toMatchObject({ header: { width: 100 }, screen: '$ true\r\nraw\n' });
  });

  it('of a one-shot ends its lines as a terminal would', () => {
    const { folder, run } = begin('output');
    run('ls').print('out\n').print('err\n', 'stderr').end();
    expect(cast(folder).screen).toBe('$ ls\r\nout\r\nerr\r\n');
  });

  it('takes a one-shot beside a command in the shell', () => {
    const { folder, run, command } = begin('terminal');
    const make = run('make').print('one\r\n');
    command('id', 'web', true).print('root\n').end();
    make.print('two\r\n').end();
    expect(cast(folder).screen).toMatch(/^\$ make\r\none\r\n\$ id\r\nroot\r\n\[back to .*: make\]\r\ntwo\r\n$/);
  });

  it('sets earlier ones aside, even one that is still being written', () => {
    const folder = scratch();
    const first = begin('output', folder);
    first.run('first').end();
    for (let host = 0; host < 100; host++) first.run('x', `other${host}`).end();
    for (const text of ['second', 'third']) begin('output', folder).run(text).end();
    first.run('again').end();
    expect(['web~1.cast', 'web~2.cast', 'web.cast'].map((name) => cast(folder, name).screen)).toEqual([
      '$ first\r\n$ again\r\n',
      '$ second\r\n',
      '$ third\r\n',
    ]);
  });
});

describe.each([
  ['log', 'web.log', (folder: string, name?: string) => logLines(folder, name).join('\n')],
  ['output', 'web.cast', (folder: string, name?: string) => cast(folder, name).screen],
] as const)('%s files', (kind, name, read) => {
  it('are private, and on disk before anyone else hears the result', () => {
    const folder = scratch();
    const events = newSource();
    let seen = '';
    events.on('result', () => {
      seen = read(folder);
    });
    const start =
      kind === 'log'
        ? startLogs
        : (...[a, b, c]: Parameters<typeof startLogs>) => startRecordings(a, b, { rows: 1, cols: 1 }, c);
    onTestFinished(start(events, folder, expect.fail).close);
    const run = { seq: 1, command: 'false', hosts: HostSet.from(['web']) };
    events.emit('result', {
      host: 'web',
      run,
      status: 'failed',
      exit: 9,
      stdout: NO_OUTPUT,
      stderr: NO_OUTPUT,
      ms: 1,
    });
    expect(seen).toContain('exit 9');
    expect(fs.statSync(join(folder, name)).mode & 0o777).toBe(0o600);
  });

  it('mask a secret given midway, even where another command cuts in, and ask for the list only then', () => {
    const { folder, run, command, events } = begin(kind);
    const first = run('login').print('a\n').print('b\n');
    events.secrets.add('hunter2');
    first.print('is hun');
    command('echo hunter2', 'web', true).end({ status: 'failed', error: 'not hunter2' });
    events.secretsOf.mockClear();
    first.print('ter2\n').end();
    expect(events.secretsOf).not.toHaveBeenCalled();
    expect([read(folder).match(/\*{8}/g)?.length, read(folder).match(/hun|ter2/)]).toEqual([3, null]);
  });

  it('need a folder at once', () => {
    expect(() => begin(kind, scratchFile(''))).toThrow(UsageError);
    expect(() => begin(kind, join(scratchFile(''), 'below'))).toThrow(/below: not a directory/);
  });

  it('follow no link', () => {
    const { folder, run, warnings } = begin(kind);
    const other = scratchFile('mine');
    fs.symlinkSync(other, join(folder, name));
    run('true').print('x\n').end();
    expect([fs.readFileSync(other, 'utf8'), warnings]).toEqual(['mine', [expect.stringContaining('symbolic link')]]);
  });

  it('take few descriptors for many hosts', () => {
    const { folder, run } = begin(kind);
    const before = fs.readdirSync('/dev/fd').length;
    const running = Array.from({ length: 500 }, (_, index) => run('true', `h${index}`));
    for (const host of running) host.print('answer\n').end();
    expect(fs.readdirSync('/dev/fd').length - before).toBeLessThan(100);
    expect(read(folder, name.replace('web', 'h0'))).toMatch(/true.*answer/s);
  });

  it.skipIf(lacksSmallDisk())('say once that the disk is full, stay valid, and go on when there is room', () => {
    const folder = scratch();
    mountSmallDisk(folder, 64);
    const { run, warnings } = begin(kind, folder);
    for (const host of ['web', 'db']) run('big', host).print('x\n'.repeat(100_000)).end();
    run('small').print('fits\n').end();
    expect(warnings).toEqual([expect.stringContaining('no space left on device')]);
    expect(read(folder)).toMatch(kind === 'log' ? /big.*missing.*fits/s : /big.*fits/s);
  });
});
