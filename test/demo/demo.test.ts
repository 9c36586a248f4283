import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import ssh2 from 'ssh2';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startDemo } from '../../src/demo/demo.js';
import { fromStream, spawn } from '../../src/expect/spawn.js';
import { summarizeAnswersSync } from '../../src/results/summary/summarize.js';
import { UsageError } from '../../src/text/errors.js';
import { createConnector } from '../../src/transport/connector.js';
import { answer } from '../results/scenes/scene.js';
import { bundle } from '../support/bundle.js';
import { isRunning } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { collect } from '../transport/local/collect.js';

async function demoOf(count: number) {
  const demo = await startDemo(count);
  onTestFinished(() => demo.close());
  return demo;
}

function logIn(host, auth: object = { privateKey: readFileSync(host.identities[0]) }) {
  const client = new ssh2.Client();
  onTestFinished(() => void client.end());
  return new Promise<ssh2.Client>((ready, failed) => {
    client.on('ready', () => ready(client)).on('error', failed);
    client.connect({ host: host.hostname, port: host.port, username: host.user, ...auth });
  });
}

const start = (client, command: string) => promisify(client.exec).call(client, command);

async function exec(client, command: string, input: Buffer | string = '') {
  const channel = await start(client, command);
  channel.end(input);
  const [stdout, stderr, [code]] = await Promise.all([buffer(channel), buffer(channel.stderr), once(channel, 'close')]);
  return { stdout, stderr, code };
}

test('the suggested lines find the odd host and mend it', async () => {
  const { hosts, suggestions, groups } = await demoOf(6);
  const clients = await Promise.all(hosts.map((host) => logIn(host)));
  const ask = () =>
    Promise.all(clients.map(async (client) => String((await exec(client, suggestions[0].line)).stdout)));
  const answers = await ask();
  const odd = clients.filter((_, index) => answers[index] !== answers[0]);
  expect(odd).toHaveLength(1);
  await exec(odd[0], suggestions[2].line);
  expect(new Set(await ask()).size).toBe(1);
  expect(groups).toEqual({ web: 'demo[1-4]', db: 'demo[5-6]' });
});

test.each([6, 12])('on %d hosts, the suggested report gives different answers with one outlier', async (count) => {
  // The report's numbers move with the clock.
  const tools = scratch();
  writeFileSync(join(tools, 'date'), '#!/bin/sh\n[ "$1" = +%s ] && echo 1000000007 || echo 12:00:00\n', {
    mode: 0o755,
  });
  vi.stubEnv('PATH', `${tools}:${process.env.PATH}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const { hosts, suggestions } = await demoOf(count);
  const ask = async (host) =>
    answer(host.name, (await exec(await logIn(host), suggestions[3].line.replace(':to all ', ''))).stdout);
  const answers = await Promise.all(hosts.map(ask));
  expect(new Set(answers.map(({ stdout }) => String(stdout.bytes))).size).toBe(count);
  const { reasons } = summarizeAnswersSync(answers);
  expect(reasons.map(({ hosts, label, found }) => `${hosts} ${label} ${found}`)).toEqual(['demo2 disk: 97%']);
});

test.each(['plain', 'a b%h'])('hive logs in with no question, from a temporary folder named %j', async (name) => {
  const temporary = join(scratch(), name);
  mkdirSync(temporary);
  vi.stubEnv('TMPDIR', temporary);
  onTestFinished(() => void vi.unstubAllEnvs());
  const { hosts } = await demoOf(2);
  const connector = createConnector({ configFile: 'none', concurrency: 2, timeoutMs: 30_000 });
  onTestFinished(() => connector.close());
  const connection = await connector.connect(hosts[0]);
  expect((await collect(await connection.exec('cat VERSION'))).stdout).toBe('2.4.1\n');
  expect(await connection.openSftp()).toBeUndefined();
  await connection.close();
});

test('a command has input, two streams, an exit code and signals; there is no SFTP', async () => {
  const client = await logIn((await demoOf(1)).hosts[0]);
  const data = randomBytes(5_000_000);
  const { stdout, stderr, code } = await exec(client, 'tee /dev/stderr; exit 9', data);
  expect([stdout.equals(data), stderr.equals(data), code]).toEqual([true, true, 9]);
  const sleeper = await start(client, 'exec sleep 100');
  sleeper.signal('TERM');
  expect((await once(sleeper, 'exit'))[1]).toBe('SIGTERM');
  await expect(promisify(client.sftp).call(client)).rejects.toThrow();
});

test('a terminal follows its size, and closing leaves no file and no process', async () => {
  const demo = await demoOf(2);
  const client = await logIn(demo.hosts[1]);
  const channel = await promisify(client.shell).call(client, { rows: 10, cols: 200 });
  const shell = fromStream(channel);
  await shell.expect('demo2$ ');
  channel.setWindow(33, 144, 0, 0);
  shell.sendLine('nohup sleep 100 >/dev/null 2>&1 & echo "pids $$ $! in $PWD:$(stty size)."');
  const [, ...said] = (await shell.expect(/pids (\d+) (\d+) in (.*):33 144\./)).match;
  await demo.close();
  expect([isRunning(Number(said[0])), isRunning(Number(said[1])), existsSync(dirname(said[2]))]).toEqual([
    false,
    false,
    false,
  ]);
});

test('only the throwaway key gets in, and only with its signature', async () => {
  const [[host], [other]] = [(await demoOf(1)).hosts, (await demoOf(1)).hosts];
  const keyOf = ({ identities }) => ssh2.utils.parseKey(readFileSync(identities[0]));
  const wronglySigned = Object.assign(keyOf(host), { sign: (data) => keyOf(other).sign(data) });
  for (const auth of [
    { password: 'demo' },
    { privateKey: readFileSync(other.identities[0]) },
    { privateKey: readFileSync(host.identities[0]), username: 'root' },
    { authHandler: [{ type: 'publickey', username: host.user, key: wronglySigned }] },
  ]) {
    await expect(logIn(host, auth)).rejects.toThrow('authentication methods failed');
  }
  expect(host.hostname).toBe('127.0.0.1');
});

test.each(['', 'process.exit()', 'process.kill(process.pid, "SIGKILL")'])('nothing is left after `%s`', async (end) => {
  const [folder, temporary] = [scratch(), scratch()];
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  const contents = `import { startDemo } from './src/demo/demo.js'; await startDemo(2); console.log('up'); ${end}`;
  const outfile = join(folder, 'main.mjs');
  const stdin = { contents, resolveDir: process.cwd() };
  await bundle({ stdin, outfile });
  await using child = spawn(process.execPath, [outfile], { env: { ...process.env, TMPDIR: temporary } });
  await child.expect('up');
  await child.wait();
  await expect.poll(() => readdirSync(temporary)).toEqual([]);
});

test.each([0, 1.5, 100_000, Number.NaN])('%s hosts are refused', async (count) => {
  await expect(startDemo(count)).rejects.toThrow(UsageError);
});
