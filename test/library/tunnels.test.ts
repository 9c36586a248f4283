import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { fromStream, HiveError, type LoginOptions, login, UsageError } from '../../src/index.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { freePort, signalAll } from '../support/sshd.js';
import { exchange, freeze, startEcho, useServer } from './setting.js';

const LOOPBACK = [127, 0, 0, 1];
const GRANTED_5 = [5, 0, 5, 0, 0, 1, 0, 0, 0, 0, 0, 0];
const GRANTED_4 = [0, 90, 0, 0, 0, 0, 0, 0];
const ascii = (text: string) => [...Buffer.from(text)];
const portBytes = (port: number) => [port >> 8, port & 255];
const socks5 = (address: number[], port: number, command = 1) => [
  5,
  1,
  0,
  5,
  command,
  0,
  ...address,
  ...portBytes(port),
];
const named = (name: string) => [3, name.length, ...ascii(name)];
const talk = async (port: number, bytes: number[]) => [
  ...(await buffer(connect(port, '127.0.0.1').end(Buffer.from(bytes)))),
];

/** Whether the port is free on another address of this machine, as it would not be under a listener on all of them. */
async function isFreeElsewhere(port: number): Promise<boolean> {
  const probe = createServer().listen(port, '127.0.0.2');
  onTestFinished(() => void probe.close());
  return once(probe, 'listening').then(
    () => true,
    () => false,
  );
}

const isRefused = (port: number) =>
  exchange(port, '').then(
    () => false,
    ({ code }) => code === 'ECONNREFUSED',
  );

describe.skipIf(lacks('sshd', 'ssh')).each(['ssh2', 'openssh', 'local'] as const)('tunnels over %s', (transport) => {
  const server = useServer({ config: ['GatewayPorts clientspecified'] });
  const open = () => login('box', { configFile: server().configFile, transport });

  it('carries connections from a remote port whole and side by side, until it is closed', async () => {
    await using shell = await open();
    const localPort = await startEcho();
    const [tunnel, other] = await Promise.all([shell.forwardRemote({ localPort }), shell.forwardRemote({ localPort })]);
    const messages = ['a', 'b', 'c'].map((letter) => letter.repeat(3_000_000));
    const replies = await Promise.all(messages.map((message) => exchange(tunnel.remotePort, message)));
    expect(replies.map((reply, index) => reply === messages[index].toUpperCase())).toEqual([true, true, true]);

    const client = connect(tunnel.remotePort, '127.0.0.1');
    client.write('a');
    await once(client, 'data');
    await Promise.all([tunnel.close(), tunnel.closed, once(client, 'close')]);
    await expect.poll(() => isRefused(tunnel.remotePort)).toBe(true);
    expect(await exchange(other.remotePort, 'other')).toBe('OTHER');
    const again = await shell.forwardRemote({ localPort, remotePort: tunnel.remotePort });
    expect(await exchange(again.remotePort, 'again')).toBe('AGAIN');
    await shell.close();
    await again.closed;
  });

  it('reports a local service that is down, a remote port in use and wrong options', async () => {
    await using shell = await open();
    const errors: string[] = [];
    const localPort = await freePort();
    const tunnel = await shell.forwardRemote({ localPort, onError: ({ message }) => errors.push(message) });
    await once(connect(tunnel.remotePort, '127.0.0.1').resume(), 'close');
    expect(errors).toEqual([`cannot connect to localhost:${localPort}: connection refused`]);
    const taken = { localPort, remoteHost: '127.0.0.1', remotePort: await startEcho() };
    await expect(shell.forwardRemote(taken)).rejects.toThrow(/cannot listen.*in use/);
    for (const wrong of [
      { localPort: 0 },
      { localPort, remotePort: -1 },
      { localPort, remoteHost: 'a\0b' },
      undefined,
    ]) {
      await expect(shell.forwardRemote(wrong as never)).rejects.toThrow(UsageError);
    }
    expect((await shell.run('echo still')).stdout).toBe('still\n');
  });

  it.runIf(process.platform === 'linux')('listens on loopback alone, unless told otherwise', async () => {
    await using shell = await open();
    const port = await startEcho();
    const ports = [
      (await shell.forward({ remotePort: port })).localPort,
      (await shell.forwardSocks({ localHost: '' })).localPort,
      (await shell.forwardRemote({ localPort: port })).remotePort,
      (await shell.forwardSocks({ localHost: '127.0.0.2' })).localPort,
      (await shell.forwardRemote({ localPort: port, remoteHost: '127.0.0.2' })).remotePort,
    ];
    expect(await Promise.all(ports.map(isFreeElsewhere))).toEqual([true, true, true, false, false]);
  });

  it('speaks SOCKS 5, 4 and 4a, and keeps data that follows the request at once', async () => {
    await using shell = await open();
    const { localPort } = await shell.forwardSocks();
    const port = await startEcho();
    const mapped = [...Array(10).fill(0), 255, 255, ...LOOPBACK];
    for (const [request, granted] of [
      [socks5([1, ...LOOPBACK], port), GRANTED_5],
      [socks5(named('localhost'), port), GRANTED_5],
      [socks5([4, ...mapped], port), GRANTED_5],
      [[4, 1, ...portBytes(port), ...LOOPBACK, ...ascii('me\0')], GRANTED_4],
      [[4, 1, ...portBytes(port), 0, 0, 0, 1, ...ascii('\0localhost\0')], GRANTED_4],
    ]) {
      expect(await talk(localPort, [...request, ...ascii('hello')])).toEqual([...granted, ...ascii('HELLO')]);
    }
    await using client = fromStream(connect(localPort, '127.0.0.1'), { encoding: 'buffer' });
    const request = Buffer.from(socks5(named('localhost'), port));
    client.send(request.subarray(0, 5));
    await client.expect(Buffer.of(5, 0));
    client.send(request.subarray(5));
    await client.read(10);
    client.send('a'.repeat(3_000_000));
    expect((await client.read(3_000_000)).equals(Buffer.alloc(3_000_000, 'A'))).toBe(true);
  });

  it('refuses a SOCKS request that it cannot serve, and goes on', async () => {
    await using shell = await open();
    const errors: Error[] = [];
    const { localPort } = await shell.forwardSocks({ onError: (error) => errors.push(error) });
    const port = await startEcho();
    const codeFor = async (request: number[]) => (await talk(localPort, request))[3];
    expect(await codeFor(socks5([1, ...LOOPBACK], await freePort()))).toBe(1);
    expect(await codeFor(socks5(named('local\0host'), port))).toBe(1);
    expect(await codeFor(socks5([1, ...LOOPBACK], port, 2))).toBe(7);
    expect(await codeFor(socks5([9], port))).toBe(8);
    expect(await talk(localPort, [5, 1, 2])).toEqual([5, 255]);
    expect(await talk(localPort, ascii('G'))).toEqual([]);
    const whole = socks5(named('localhost'), port);
    await fc.assert(
      fc.asyncProperty(fc.nat(whole.length - 1), async (length) => {
        expect(await talk(localPort, whole.slice(0, length))).toEqual(length < 3 ? [] : [5, 0]);
      }),
      { numRuns: 20 },
    );
    expect(errors).toEqual(Array(6).fill(expect.any(HiveError)));
    expect(await codeFor(whole)).toBe(0);
  });
});

describe.skipIf(lacks('sshd', 'ssh')).each(['ssh2', 'openssh'] as const)('remote tunnels over %s', (transport) => {
  const server = useServer();
  const strict = useServer({ config: ['AllowTcpForwarding no'] });
  const open = (options?: LoginOptions) => login('box', { configFile: server().configFile, transport, ...options });

  it('names the setting of a host that forbids them', async () => {
    await using shell = await open({ configFile: strict().configFile });
    await expect(shell.forwardRemote({ localPort: 1 })).rejects.toThrow(/AllowTcpForwarding/);
  });

  it('closes when the host is lost', async () => {
    await using shell = await open();
    const tunnel = await shell.forwardRemote({ localPort: await startEcho() });
    signalAll(server().sessions(), 'SIGKILL');
    await tunnel.closed;
    await expect(shell.forwardRemote({ localPort: 1 })).rejects.toThrow(HiveError);
  });

  it('waits for no silent host once the shell is closed', async () => {
    const shell = await open();
    const tunnel = await shell.forwardRemote({ localPort: await startEcho() });
    freeze(server());
    const opening = expect(shell.forwardRemote({ localPort: 1 })).rejects.toThrow(HiveError);
    await Promise.all([shell.close(), tunnel.closed, opening]);
  });

  it("leaves no port open on the user's own ControlMaster", async () => {
    const ControlPath = join(scratch(), 'master');
    const master = spawn('ssh', ['-F', server().configFile, '-MN', '-S', ControlPath, 'box'], { stdio: 'ignore' });
    onTestFinished(() => void master.kill());
    await expect.poll(() => existsSync(ControlPath)).toBe(true);
    const shell = await open({ sshOptions: { ControlPath } });
    const localPort = await startEcho();
    const tunnels = [await shell.forwardRemote({ localPort }), await shell.forwardRemote({ localPort })];
    expect(await exchange(tunnels[0].remotePort, 'shared')).toBe('SHARED');
    await shell.close();
    for (const { remotePort } of tunnels) await expect.poll(() => isRefused(remotePort)).toBe(true);
    expect(master.exitCode).toBe(null);
  });
});

describe.skipIf(lacks('sshd'))('a remote tunnel and keepalives', () => {
  const server = useServer();

  it("does not take a keepalive's reply for its own", async () => {
    // This relay holds the server's replies back, so that a keepalive is unanswered when the tunnel is asked for.
    const relay = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void relay.close());
    await once(relay, 'listening');
    const port = (relay.address() as AddressInfo).port;
    const sshOptions = {
      ServerAliveInterval: 1,
      ServerAliveCountMax: 60,
      StrictHostKeyChecking: 'no',
      UserKnownHostsFile: '/dev/null',
    };
    const opening = login('box', { configFile: server().configFile, transport: 'ssh2', port, sshOptions });
    const [client] = await once(relay, 'connection');
    const upstream = connect(server().port, '127.0.0.1').on('error', () => client.destroy());
    client
      .on('error', () => upstream.destroy())
      .pipe(upstream)
      .pipe(client);
    await using shell = await opening;
    const localPort = await startEcho();
    await shell.run('true');
    upstream.unpipe(client);
    await once(client, 'data');
    const tunnel = shell.forwardRemote({ localPort });
    upstream.pipe(client);
    expect(await exchange((await tunnel).remotePort, 'mine')).toBe('MINE');
  });
});
