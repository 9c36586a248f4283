import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import type { SFTPWrapper } from 'ssh2';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { lacks } from '../support/needs.js';
import { freePort, startDropbear, startSshd, type TestServer } from '../support/sshd.js';
import { connectorFor, forThisTest, run, SSH_TRANSPORTS, watch } from './harness.js';

const SERVERS = [
  { name: 'OpenSSH', start: startSshd, needs: ['sshd', 'ssh'] },
  { name: 'Dropbear', start: startDropbear, needs: ['dropbear', 'dropbearconvert', 'cc', 'ssh'] },
];
const SIZE = { rows: 30, cols: 100 };

for (const { name, start, needs } of SERVERS) {
  describe.skipIf(lacks(...needs)).each(SSH_TRANSPORTS)(`channels of %s to ${name}`, (transport) => {
    let server: TestServer;
    beforeAll(async () => {
      server = await start();
    });
    afterAll(() => server.stop());
    const connect = () => connectorFor().connect(server.host('box', { transport }));

    it('keeps stdout, stderr and the ending apart, and 255 is just a code', async () => {
      const connection = await connect();
      expect(await run(connection, String.raw`printf 'a\377\r\n'; echo b >&2; exit 255`)).toEqual({
        stdout: 'a\xff\r\n',
        stderr: 'b\n',
        ending: { kind: 'exit', code: 255 },
      });
      expect((await run(connection, 'kill -TERM $$')).ending).toEqual({ kind: 'signal', signal: 'TERM' });
      expect((await run(connection, 'exec >&- 2>&-; sleep 0.1; exit 3')).ending).toEqual({ kind: 'exit', code: 3 });
    });

    it('carries more than a window each way, exactly', async () => {
      const data = randomBytes(6_000_000);
      const { stdout } = await run(await connect(), 'cat', data);
      expect(Buffer.from(stdout, 'latin1').equals(data)).toBe(true);
    });

    it('completes a write that the command never reads', async () => {
      const remote = await (await connect()).exec('echo done');
      const written = new Promise((done) => remote.stdin.write(Buffer.alloc(20_000_000), done));
      expect(await text(remote.stdout)).toBe('done\n');
      expect(await remote.ended).toEqual({ kind: 'exit', code: 0 });
      await written;
    });

    it('keeps the connection through large writes to a terminal without echo', async () => {
      const terminal = await (await connect()).openTerminal(SIZE);
      const seen = watch(terminal);
      terminal.stdin.write('stty -echo; echo "re""ady"; exec wc -l\n');
      await expect.poll(seen).toContain('ready');
      terminal.stdin.write(`${`${'a'.repeat(1_000_000)}\n`.repeat(2)}\x04`);
      expect(await terminal.ended).toEqual({ kind: 'exit', code: 0 });
      expect(seen()).toMatch(/\b2\r\n/);
    });

    it.runIf(name === 'OpenSSH')('leaves no more typing with the server than ssh could take an echo of', async () => {
      const connection = await connect();
      const terminal = await connection.openTerminal(SIZE);
      const seen = watch(terminal);
      terminal.stdin.write('stty -echo; echo "re""ady"; until [ -e read ]; do sleep 0.05; done; exec wc -l\n');
      await expect.poll(seen).toContain('ready');
      terminal.stdin.write(`${'a\n'.repeat(300_000)}\x04`);
      await run(connection, 'true');
      expect(terminal.stdin.writableLength).toBeGreaterThan(0);
      await run(connection, ': >read');
      await expect.poll(seen).toMatch(/\b300000\r\n/);
    });

    it('has a terminal that can be resized, with no escape character', async () => {
      const terminal = await (await connect()).openTerminal(SIZE);
      const seen = watch(terminal);
      terminal.stdin.write('echo $TERM $(stty size)\n');
      await expect.poll(seen).toContain('xterm-256color 30 100');
      terminal.resize({ rows: 11, cols: 55 });
      terminal.stdin.write('~.\nstty size; exit 7\n');
      expect(await terminal.ended).toEqual({ kind: 'exit', code: 7 });
      expect(seen()).toContain('11 55');
    });

    it('has SFTP', async () => {
      const sftp = (await (await connect()).openSftp()) as SFTPWrapper;
      const data = randomBytes(1_000_000);
      await promisify(sftp.writeFile.bind(sftp))('blob', data);
      expect(readFileSync(join(server.home, 'blob')).equals(data)).toBe(true);
      sftp.end();
    });

    it('has tunnels, and says why one fails', async () => {
      const echo = createServer((socket) => socket.pipe(socket)).listen(0, '127.0.0.1');
      onTestFinished(() => void echo.close());
      await once(echo, 'listening');
      const connection = await connect();
      const tunnel = await connection.openTunnel('127.0.0.1', (echo.address() as AddressInfo).port);
      tunnel.end('hello');
      expect(await text(tunnel)).toBe('hello');
      await expect(connection.openTunnel('127.0.0.1', await freePort())).rejects.toThrow(/cannot open a tunnel/);
    });

    it('ends its channels when closed, and opens no more', async () => {
      const connection = await connect();
      const terminal = await connection.openTerminal(SIZE);
      await connection.close();
      await connection.close();
      expect(await terminal.ended).toEqual({ kind: 'lost', reason: 'the connection was closed' });
      await expect(connection.exec('true')).rejects.toThrow('cannot run the command: the connection was closed');
    });
  });
}

describe.skipIf(lacks('sshd', 'ssh')).each(SSH_TRANSPORTS)('%s with a restricted server', (transport) => {
  it('says what is missing, and goes on working', async () => {
    const config = ['PermitTTY no', 'AllowTcpForwarding no', 'AllowAgentForwarding no', 'MaxSessions 1'];
    const server = await forThisTest(startSshd({ config, sftp: false }));
    const sshOptions = ['ForwardAgent=/nonexistent'];
    const connection = await connectorFor().connect(server.host('box', { transport, sshOptions }));
    expect(await connection.openSftp()).toBeUndefined();
    await expect(connection.openTunnel('127.0.0.1', server.port)).rejects.toThrow('AllowTcpForwarding');
    expect((await run(connection, 'echo fine')).stdout).toBe('fine\n');
    await expect(connection.openTerminal(SIZE)).rejects.toThrow('the host gives no terminal');
    expect((await run(connection, 'echo still')).stdout).toBe('still\n');
  });

  it.each(['no', 'yes'])('loses nothing across key exchanges, with Compression %s', async (compression) => {
    const config = ['RekeyLimit 16K', 'LogLevel DEBUG1'];
    const server = await forThisTest(startSshd({ config }));
    const host = server.host('box', { transport, sshOptions: [`Compression=${compression}`] });
    const connection = await connectorFor().connect(host);
    const remote = await connection.exec('cat');
    const echoed = buffer(remote.stdout);
    const sent: Buffer[] = [];
    let received = 0;
    remote.stdout.on('data', (chunk) => {
      received += chunk.length;
    });
    // Small writes never fill the window, so some are sure to fall within an exchange.
    while (received < 100_000) {
      const piece = randomBytes(20);
      sent.push(piece);
      remote.stdin.write(piece);
      await new Promise(setImmediate);
    }
    remote.stdin.end();
    expect((await echoed).equals(Buffer.concat(sent))).toBe(true);
    expect(server.log().split('NEWKEYS received').length).toBeGreaterThan(3);
  });

  it('sends SetEnv and SendEnv', async () => {
    const server = await forThisTest(startSshd({ config: ['AcceptEnv COLOUR VITEST'] }));
    const host = server.host('box', { transport, sshOptions: ['SetEnv=COLOUR="a=b c"', 'SendEnv=VITES?'] });
    expect((await run(await connectorFor().connect(host), 'echo $COLOUR $VITEST')).stdout).toBe('a=b c true\n');
  });
});

// OpenSSH takes no signal for a forced command, which the test server uses.
describe.skipIf(lacks('dropbear', 'dropbearconvert', 'cc', 'ssh')).each(SSH_TRANSPORTS)('%s', (transport) => {
  it('signals a command whose input has ended', async () => {
    const server = await forThisTest(startDropbear());
    const connection = await connectorFor().connect(server.host('box', { transport }));
    const remote = await connection.exec('echo started; exec sleep 100');
    remote.stdin.end();
    await expect.poll(watch(remote)).toBe('started\n');
    remote.signal('KILL');
    expect(await remote.ended).toEqual({ kind: 'signal', signal: 'KILL' });
  });
});
