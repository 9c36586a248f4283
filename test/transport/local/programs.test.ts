import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { spawnPiped } from '../../../src/transport/local/piped.js';
import { spawnPty } from '../../../src/transport/local/pty.js';
import { isRunning } from '../../support/processes.js';
import { scratch, scratchFile } from '../../support/scratch.js';
import { collect } from './collect.js';

const size = { rows: 24, cols: 80 };
const onPty = async (script: string) => spawnPty('sh', ['-c', script], { size });

describe.each([
  ['a terminal', async (file, args, options = {}) => spawnPty(file, args, { size, ...options })],
  ['sockets', spawnPiped],
  ['pipes', (file, args, options = {}) => spawnPiped(file, args, { reopenable: true, ...options })],
])('a program on %s', (_name, start) => {
  test('has its folder, environment, bytes and exit code', async () => {
    const cwd = scratch();
    const script = 'printf "%s %s\\377" "$PWD" "$A"; exit 7';
    const { bytes, ending } = await collect(await start('sh', ['-c', script], { cwd, env: { A: 'b' } }));
    expect([bytes.toString('latin1'), ending]).toEqual([`${cwd} b\xff`, { kind: 'exit', code: 7 }]);
  });

  test('loses no output at exit, and leaves no descriptor open', async () => {
    const once40 = () =>
      Array.from(
        { length: 40 },
        async () => (await collect(await start('head', ['-c', '50000', '/dev/zero']))).bytes.length,
      );
    await Promise.all(once40());
    const before = readdirSync('/dev/fd').length;
    expect(await Promise.all(once40())).toEqual(Array(40).fill(50000));
    await expect.poll(() => readdirSync('/dev/fd').length).toBeLessThanOrEqual(before);
  });

  test('keeps output for a reader that comes after the exit', async () => {
    const program = await start('printf', ['late']);
    await program.exited;
    expect((await collect(program)).stdout).toBe('late');
  });

  test('is held back by a reader that does not read', async () => {
    const program = await start('yes', []);
    await once(program.stdout, 'readable');
    await collect(await start('head', ['-c', '3000000', '/dev/zero']));
    expect(program.stdout.readableLength).toBeLessThan(300_000);
    program.close();
    expect((await program.ended).kind).toBe('lost');
  });

  test('reports a signal', async () => {
    const program = await start('sh', ['-c', 'kill -TERM $$']);
    expect((await collect(program)).ending).toEqual({ kind: 'signal', signal: 'TERM' });
  });

  test('is killed if it ignores the hang-up', async () => {
    const program = await start('sh', ['-c', 'trap "" HUP; echo up; exec sleep 100']);
    await once(program.stdout, 'data');
    program.close();
    expect(await program.exited).toEqual({ kind: 'signal', signal: 'KILL' });
  });

  test('takes input that it never reads', async () => {
    const program = await start('true', []);
    const written = new Promise((done) => program.stdin.write('x\n'.repeat(500_000), done));
    await collect(program);
    expect(await written).toBeFalsy();
  });

  test('inherits no terminal of another', async () => {
    const sibling = await onPty('cat');
    const script = 'for (let fd = 3; fd < 200; fd++) if (tty.isatty(fd)) process.exit(1)';
    expect((await collect(await start(process.execPath, ['-e', script]))).ending).toEqual({ kind: 'exit', code: 0 });
    sibling.close();
  });

  test('that cannot start says why', async () => {
    await expect(start('no-such-thing', [])).rejects.toThrow('cannot start no-such-thing: no such program in PATH');
    await expect(start(scratchFile(''), [])).rejects.toThrow('permission denied');
    await expect(start('sh', [], { cwd: '/no/such' })).rejects.toThrow('cannot enter the folder /no/such');
    await expect(start('echo', ['a\0b'])).rejects.toThrow('NUL');
  });
});

test('a terminal has IUTF8 and follows its size', async () => {
  const pty = await onPty('read x; stty size; stty -a');
  pty.resize({ rows: 30, cols: 100 });
  pty.stdin.write('\n');
  expect((await collect(pty)).stdout).toMatch(/30 100.*\siutf8/s);
  expect(() => pty.resize(size)).not.toThrow();
});

test('a terminal takes megabytes of input, with backpressure', async () => {
  const data = randomBytes(2_000_000);
  const script = `process.stdin.setRawMode(true); console.log('up'); const hash = crypto.createHash('sha1'); let n = 0;
    process.stdin.on('data', (d) => { hash.update(d); if ((n += d.length) === 2e6) { console.log(hash.digest('hex')); process.exit(); } })`;
  const pty = spawnPty(process.execPath, ['-e', script], { size });
  await once(pty.stdout, 'readable');
  expect(pty.stdin.write(data)).toBe(false);
  expect((await collect(pty)).stdout).toContain(createHash('sha1').update(data).digest('hex'));
});

test('a signal reaches the whole group of a piped program', async () => {
  const piped = await spawnPiped('sh', ['-c', 'sleep 100 & echo $!; wait']);
  const [pid] = await once(piped.stdout, 'data');
  piped.signal('TERM');
  await piped.exited;
  await expect.poll(() => isRunning(Number(pid))).toBe(false);
});
