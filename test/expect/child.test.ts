import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { PassThrough } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import type { Child } from '../../src/expect/child.js';
import { fromTerminal } from '../../src/expect/endpoint-child.js';
import { EofError, TimeoutError } from '../../src/expect/errors.js';
import { EOF, TIMEOUT } from '../../src/expect/patterns.js';
import { repl } from '../../src/expect/repl.js';
import { run } from '../../src/expect/run.js';
import { fromStream, spawn } from '../../src/expect/spawn.js';
import { UsageError } from '../../src/text/errors.js';
import { spawnPty } from '../../src/transport/local/pty.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';

function sh(script: string, options = {}) {
  const child = spawn('sh', ['-c', script], options);
  onTestFinished(() => child.close());
  return child;
}

describe.each([true, false])('with terminal: %s', (terminal) => {
  test('a dialogue is logged, less its secrets', async () => {
    const [logRead, logSend] = [new PassThrough(), new PassThrough()];
    const child = sh('printf "Name? " >&2; read a; read b; echo "hi $a"; exit 3', { terminal, logRead, logSend });
    await child.expect('Name? ');
    child.sendLine('Zoë');
    child.sendLine('hush', { secret: true });
    expect(await child.wait()).toEqual({ exitCode: 3, signal: null });
    expect((await child.expect(/hi (\S+)/)).match[1]).toBe('Zoë');
    expect([String(logSend.read()), child.isAlive()]).toEqual(['Zoë\n', false]);
    expect(String(logRead.read())).toContain('hi Zoë');
  });

  test('lines come whole, however far the reader lags', async () => {
    let count = 0;
    let last = '';
    for await (const line of sh('seq 50000; printf end', { terminal, maxBuffer: 200_000 })) {
      if (line === String(count + 1)) count++;
      if (count % 100 === 0) await new Promise(setImmediate);
      last = line;
    }
    expect([count, last]).toEqual([50000, 'end']);
  });

  test('wait reads on for a program with much to say', async () => {
    const child = sh('seq 400000', { terminal, rows: 3 });
    expect((await child.wait()).exitCode).toBe(0);
    expect(child.screen()).toBe('399999\n400000');
  });

  test('end of input and interrupts arrive', async () => {
    const child = sh('cat; exec sh -c "echo up; exec sleep 100"', { terminal });
    child.sendEof();
    await child.expect('up');
    await expect(child.wait({ timeoutMs: 1 })).rejects.toThrow(TimeoutError);
    child.sendInterrupt();
    expect(await child.wait()).toEqual({ exitCode: null, signal: 'SIGINT' });
  });

  test.each([
    ['QUIT', 'SIGHUP'],
    ['HUP', 'SIGINT'],
    ['HUP INT', 'SIGKILL'],
  ])('terminate ends a program that ignores %s with %s', async (ignored, signal) => {
    const child = sh(`trap '' ${ignored}; echo up; exec sleep 100`, { terminal });
    await child.expect('up');
    expect((await child.terminate()).signal).toBe(signal);
  });

  test('disposal ends the program and any wait', async () => {
    const child = sh('sleep 100', { terminal });
    const waiting = child.expect(EOF);
    {
      await using _owned = child;
    }
    expect([(await waiting).index, child.isAlive()]).toEqual([0, false]);
    expect(() => child.send('x')).toThrow(UsageError);
  });
});

test('reading stops ahead of a caller who is not waiting, and for a full log', async () => {
  const [stream, logged] = [new PassThrough(), new PassThrough()];
  const child = fromStream(stream, { maxBuffer: 1000 });
  fromStream(logged, { logRead: new PassThrough({ highWaterMark: 10 }) });
  for (let count = 0; count < 100; count++) for (const each of [stream, logged]) each.write(`${count}\n`.padStart(50));
  await new Promise(setImmediate);
  expect([stream.isPaused(), logged.isPaused()]).toEqual([true, true]);
  for (let count = 0; count < 100; count++) expect(Number(await child.readLine())).toBe(count);
});

test('the screen shows what was drawn, at the present size', async () => {
  const child = sh(String.raw`printf 'old\033[2J\033[2;3H日本\033[Htop'; read x; stty size`, { echo: false });
  await child.expect('top');
  expect(child.screen()).toBe('top\n  日本');
  child.resize({ rows: 5, cols: 40 });
  child.sendLine('unseen');
  await child.wait();
  expect(child.screen()).toBe('top5 40\n  日本');
});

test('echo can be awaited, read and set', async () => {
  const child = sh('read x; stty -echo; read x');
  await expect(child.waitNoEcho({ timeoutMs: 50 })).rejects.toThrow(TimeoutError);
  child.sendLine();
  await child.waitNoEcho();
  expect(await child.getEcho()).toBe(false);
  await child.setEcho(true);
  child.sendLine('seen');
  await child.expect('seen');
  await expect(child.waitNoEcho()).rejects.toThrow(EofError);
});

test('control keys are sent, or refused', async () => {
  const logSend = new PassThrough();
  const child = sh('cat', { terminal: false, logSend });
  for (const key of 'aZ@[\\]^_?') child.sendControl(key);
  expect([...logSend.read()]).toEqual([1, 26, 0, 27, 28, 29, 30, 31, 127]);
  expect(() => child.sendControl('1')).toThrow(UsageError);
});

test('interact hands over until Ctrl-], and leaves later keys unread', async () => {
  const child = sh('printf ready; cat', { echo: false });
  await child.expect('rea');
  const [input, output] = [new PassThrough(), new PassThrough()];
  const user = fromStream(output);
  const session = child.interact({ input, output });
  input.write('one\n');
  expect((await user.expect('one\r\n')).before).toBe('dy');
  input.write('two\n\x1drest\n');
  expect(await session).toBe('escape');
  expect(await child.readLine()).toBe('two');
  input.end();
  expect(await child.interact({ input, output })).toBe('eof');
  expect(await user.readLine()).toBe('rest');
});

test('a socket is a child too', async () => {
  const server = createServer((socket) => socket.once('data', () => socket.resetAndDestroy()).write('220 hi\r\n'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  await using child = fromStream(connect((server.address() as { port: number }).port, '127.0.0.1'));
  expect(await child.readLine()).toBe('220 hi');
  child.sendLine('QUIT');
  await expect(child.expect('221')).rejects.toThrow('connection reset by peer');
  expect(() => child.kill()).toThrow(UsageError);
});

test("a transport's terminal is a child too", async () => {
  const size = { rows: 24, cols: 80 };
  await using child = fromTerminal(spawnPty('sh', ['-c', 'read x; exit $x'], { size }), size);
  child.sendLine('5');
  expect((await child.wait()).exitCode).toBe(5);
});

test('run answers each question, and counts output once across ticks', async () => {
  const script = 'for n in 1 2; do printf "Go $n? "; read a; echo $a; done; printf last; read a; exit 4';
  const events = [
    [/Go (\d)\? /, ({ match }) => `yes${match[1]}\n`],
    [TIMEOUT, ({ before }) => (before.endsWith('last') ? '\n' : undefined)],
  ] as const;
  const result = await run('sh', ['-c', script], { events, echo: false, timeoutMs: 300 });
  expect(result).toEqual({ output: 'Go 1? yes1\r\nGo 2? yes2\r\nlast', exitCode: 4, signal: null });
});

test('run fails clearly', async () => {
  await expect(run('sleep', ['100'], { timeoutMs: 10 })).rejects.toThrow(TimeoutError);
  await expect(run('cat', [], { events: [[/x*/, 'y']] })).rejects.toThrow('matches empty text');
  for (const response of [1, undefined, Buffer.from('y')] as never[])
    await expect(run('cat', [], { events: [['? ', response]] })).rejects.toThrow('must be text or a function');
  await expect(run('no-such-thing')).rejects.toThrow('no such program');
});

describe.skipIf(lacks('python3')).each([true, false])('a repl with echo: %s', (echo) => {
  test('gives just the output, and recovers from mistakes', async () => {
    const env = { PATH: process.env.PATH, HOME: scratch(), PYTHON_BASIC_REPL: '1' };
    await using python = await repl(spawn('python3', [], { echo, env }), { prompt: '>>> ', continuation: '... ' });
    expect(await Promise.all(['4', `len('>>> ${'x'.repeat(200)}')`].map((line) => python.run(line)))).toEqual([
      '4\n',
      '204\n',
    ]);
    expect(await python.run('for n in 1, 2:\n  print(n)\n')).toBe('1\n2\n');
    await expect(python.run('import time; time.sleep(0.5); 1', { timeoutMs: 1 })).rejects.toThrow(TimeoutError);
    expect(await python.run('2')).toBe('2\n');
    expect(await python.run('print("Loading... x >>> y")')).toBe('Loading... x >>> y\n');
    await expect(python.run('(1 +')).rejects.toThrow('incomplete');
    expect(await python.run('3')).toBe('3\n');
  });
});

test('a repl repeats an interrupt that went unnoticed', async () => {
  const program = `let interrupts = 0;
    process.on('SIGINT', () => ++interrupts === 2 && process.stdout.write('> '));
    process.stdin.on('data', (line) => process.stdout.write(line[0] === 40 ? '. ' : line + '> '));
    process.stdout.write('> ');`;
  const child = spawn(process.execPath, ['-e', program], { terminal: false });
  await using deaf = await repl(child, { prompt: '> ', continuation: '. ', echoes: false });
  await expect(deaf.run('(')).rejects.toThrow('incomplete');
  expect(await deaf.run('next')).toBe('next\n');
});

test('a repl waits for a line editor that starts after its prompt', async () => {
  const program = `const edit = () => process.stdin.setRawMode(true).resume();
    process.stdin.on('data', (line) => {
      process.stdin.pause().setRawMode(false);
      process.stdout.write(line + 'done\\n> ');
      setTimeout(edit, 100);
    });
    edit();
    process.stdout.write('> ');`;
  await using late = await repl(spawn(process.execPath, ['-e', program]), { prompt: '> ' });
  expect([await late.run('one'), await late.run('two')]).toEqual(['done\n', 'done\n']);
});

describe.each([
  ['zsh', ['-f'], {}],
  ['zsh', ['-f'], { RPS1: 'right', TERM: 'xterm' }],
  ['ksh', [], {}],
  ['busybox', ['ash'], {}],
])('a repl in %s %j %j', (shell, args, variables) => {
  test.skipIf(lacks(shell))('gives only the output', async () => {
    const env = { PATH: process.env.PATH, HOME: scratch(), PS1: 'ready> ', ...variables };
    await using session = await repl(spawn(shell, args, { env }), { prompt: 'ready> ' });
    const lines = ['echo hi', 'printf 50%%', 'true', `echo ${'x'.repeat(60)} | tr -s x`];
    expect(await Promise.all(lines.map((line) => session.run(line)))).toEqual(['hi\n', '50%', '', 'x\n']);
  });
});

test.each([
  ['expect', (child: Child) => child.expect('never', { timeoutMs: 1 })],
  ['readLine', (child: Child) => child.readLine({ timeoutMs: 1 })],
  ['wait', (child: Child) => child.wait({ timeoutMs: 1 })],
  ['waitNoEcho', (child: Child) => child.waitNoEcho({ timeoutMs: 1 })],
  ['run', () => run('cat', [], { timeoutMs: 1 })],
  ['repl', (child: Child) => repl(child, { prompt: '> ', timeoutMs: 1 })],
])('the stack of a time-out in %s names the caller', async (_, wait) => {
  const theCaller = () => wait(sh('cat'));
  await expect(theCaller()).rejects.toHaveProperty('stack', expect.stringMatching(/^TimeoutError: timed.*theCaller/s));
});

test.each<[string, (wrong: never) => unknown]>([
  ['fromStream', (wrong) => fromStream(wrong)],
  ['logRead', (wrong) => sh('echo', { logRead: wrong })],
  ['logSend', (wrong) => sh('echo', { logSend: wrong })],
  ['input', (wrong) => sh('cat').interact({ input: wrong })],
  ['output', (wrong) => sh('cat').interact({ input: new PassThrough(), output: wrong })],
  ['signal', (wrong) => sh('cat').expect('x', { signal: wrong })],
  ['events', (wrong) => run('cat', [], { events: wrong })],
  ['repl', (wrong) => repl(wrong, { prompt: '> ' })],
])('a path given as %s is a usage error', async (name, call) => {
  const refusal = { name: 'UsageError', message: expect.stringContaining(name) };
  await expect(async () => call('/dev/ttyUSB0' as never)).rejects.toMatchObject(refusal);
});

test('a stream of objects ends the output, and says why', async () => {
  const stream = new PassThrough({ objectMode: true }).end({});
  await expect(fromStream(stream).expect('x')).rejects.toThrow('the stream gives objects');
});
