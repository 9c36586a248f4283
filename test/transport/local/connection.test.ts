import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { UsageError } from '../../../src/text/errors.js';
import { quote } from '../../../src/text/quote.js';
import { openLocal } from '../../../src/transport/local/connection.js';
import { ExitMarkFilter } from '../../../src/transport/local/exit-mark.js';
import { parseTemplate } from '../../../src/transport/local/template.js';
import { lacks, locate } from '../../support/needs.js';
import { isRunning } from '../../support/processes.js';
import { scratch, scratchFile } from '../../support/scratch.js';
import { startSshd, type TestServer } from '../../support/sshd.js';
import { collect } from './collect.js';

const host = { name: 'h1', hostname: 'h1' };

function open(exec?: string, timeoutMs = 30_000) {
  vi.stubEnv('SHELL', locate('sh'));
  vi.stubEnv('HOME', scratch());
  const connection = openLocal({ ...host, exec }, timeoutMs);
  onTestFinished(async () => {
    await connection.close();
    vi.unstubAllEnvs();
  });
  return connection;
}

function behavesExactly(template: () => string | undefined) {
  test('passes bytes both ways, with the streams apart and the exit code', async () => {
    const data = randomBytes(1_000_000);
    const command = await open(template()).exec(`cat; printf %s 'é\\n!\n'"'hive" >&2\nexit 255\n`);
    command.stdin.end(data);
    const { bytes, stderr, ending } = await collect(command);
    expect([bytes.equals(data), stderr, ending]).toEqual([true, "é\\n!\n'hive", { kind: 'exit', code: 255 }]);
  });

  test.each(['INT', 'KILL'] as const)('stops a command with %s', async (signal) => {
    const command = await open(template()).exec(`sh -c 'echo $$; exec sleep 100'; :`);
    const [pid] = await once(command.stdout, 'data');
    command.stderr.resume();
    command.signal(signal);
    expect(await command.ended).not.toEqual({ kind: 'exit', code: 0 });
    await expect.poll(() => isRunning(Number(pid))).toBe(false);
  });

  test('opens a shell on a terminal', async () => {
    const terminal = await open(template()).openTerminal({ rows: 31, cols: 99 });
    terminal.stdin.write('stty size; exit 3\n');
    expect(await collect(terminal)).toMatchObject({ stdout: expect.stringContaining('31 99'), ending: { code: 3 } });
  });
}

describe.each([undefined, 'env NAME={host} sh', `sh -c 'echo hello; echo there >&2; sh; exit $?'`])(
  'through %s',
  (template) => {
    behavesExactly(() => template);

    test('a command can open its streams by name', async () => {
      const command = await open(template).exec('cat /dev/stdin >/dev/stderr; echo out >/dev/stdout');
      command.stdin.end('in');
      expect(await collect(command)).toMatchObject({ stdout: 'out\n', stderr: 'in' });
    });

    test('closing ends every channel, and allows no more', async () => {
      const connection = open(template);
      const channels = [await connection.exec('sleep 100'), await connection.openTerminal({ rows: 9, cols: 9 })];
      await connection.close();
      expect(await Promise.all(channels.map(({ ended }) => ended))).toMatchObject([{ kind: 'lost' }, { kind: 'lost' }]);
      await expect(connection.exec('true')).rejects.toThrow('closed');
    });
  },
);

describe.skipIf(lacks('sshd', 'ssh'))('through ssh -tt', () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await startSshd();
  });
  afterAll(() => server.stop());
  behavesExactly(() => `ssh -F ${quote(server.configFile)} -tt {host}`);
});

describe('a template', () => {
  test.each([
    ['docker exec -it {host} sh -t', 'docker exec -i h1 sh -t'],
    ['sudo /bin/podman exec -i --tty -u root {host} bash', 'sudo /bin/podman exec -i -u root h1 bash'],
    ['kubectl exec {host} -c app -ti -- sh -t', 'kubectl exec h1 -c app -i -- sh -t'],
    ['ssh -Att -ltom {host} -t', 'ssh -T -A -ltom h1 sh'],
    ['ssh -t {host} sudo -i', 'ssh -T h1 sudo -i'],
    ['other -t {host}', 'other -t h1'],
  ])('%s asks for no terminal as %s', (template, line) => {
    const { file, args } = parseTemplate(template, host).onPipes;
    expect([file, ...args].join(' ')).toBe(line);
  });

  test.each([
    ['a $& b;', 'a $& b;', 'a $& b;'],
    ['me@h1:22', 'h1', 'me@h1:22'],
    ['db', 'pod-7', 'pod-7'],
  ])('takes the host %s as part of one word', (name, hostname, word) => {
    expect(parseTemplate('x --to={host}', { name, hostname }).onTerminal.args).toEqual([`--to=${word}`]);
  });

  test('is parsed or refused, whatever it holds', () => {
    const word = fc.oneof(fc.string(), fc.constantFrom('ssh', 'docker', '{host}', '--', '-t', "'"));
    fc.assert(
      fc.property(fc.array(word), (words) => {
        try {
          expect(parseTemplate(words.join(' '), host).onPipes.file).not.toBe('');
        } catch (error) {
          expect(error).toBeInstanceOf(UsageError);
        }
      }),
    );
  });

  test.each([
    [`sh -c 'sh 2>&1'`, /mixes stderr/],
    [`sh -c 'echo no such container >&2; exit 1'`, /exited with 1: no such container/],
    [`sh -c 'sh </dev/null'`, /reads its input/],
    ['no-such-tool {host}', /no such program/],
  ])('%s runs nothing, and says why', async (template, message) => {
    const file = join(scratch(), 'ran');
    await expect(open(template).exec(`touch ${file}`)).rejects.toThrow(message);
    expect(existsSync(file)).toBe(false);
  });

  test('that insists on a terminal is refused', async () => {
    const tool =
      scratchFile(`const pty = require(${JSON.stringify(join(process.cwd(), 'node_modules/node-pty'))}).spawn('sh', ['-c', 'sh; exec cat']);
      pty.onData((data) => process.stdout.write(data)); process.stdin.on('data', (data) => pty.write(data));`);
    await expect(open(`${quote(process.execPath)} ${tool}`).exec('true')).rejects.toThrow('terminal in the way');
  });

  test('that gives no shell is given up', async () => {
    await expect(open('sleep 100', 100).exec('true')).rejects.toThrow('no shell answered within 0.1 s');
  });

  test('that dies gives no exit code', async () => {
    const { ending } = await collect(await open('sh').exec('kill -KILL $PPID'));
    expect(ending).toEqual({ kind: 'lost', reason: 'sh was killed by SIGKILL before the command ended' });
  });
});

test('the exit mark is found wherever the stream is cut', async () => {
  const stream = Buffer.from('a hiv hive:exit 12\nhi');
  for (let cut = 1; cut < stream.length; cut++) {
    const filter = Readable.from([stream.subarray(0, cut), stream.subarray(cut)]).pipe(
      new ExitMarkFilter('hive:exit '),
    );
    expect([await text(filter), filter.code]).toEqual(['a hiv hi', 12]);
  }
});

test('tunnels are direct, and only without a template', async () => {
  const server = createServer((socket) => socket.end('hello')).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as { port: number };
  expect(await text(await open().openTunnel('127.0.0.1', port))).toBe('hello');
  await expect(open('sh').openTunnel('127.0.0.1', port)).rejects.toThrow('no tunnels');
  await once(server.close(), 'close');
  await expect(open().openTunnel('127.0.0.1', port)).rejects.toThrow('connection refused');
});
