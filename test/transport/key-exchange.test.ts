import { describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.js';
import { startSshd, type TestServer } from '../support/sshd.js';
import { connectorFor, forThisTest, run, watch } from './harness.js';

const ML_KEM = 'mlkem768x25519-sha256';
/** The start of the list in RHEL 10.1's default policy. ssh2 lacks the second and the third. */
const RHEL_10 = `${ML_KEM},mlkem768nistp256-sha256,mlkem1024nistp384-sha384,curve25519-sha256,ecdh-sha2-nistp256`;

const agreedBy = (server: TestServer) => [...server.log().matchAll(/kex: algorithm: (\S+)/g)].map(([, name]) => name);
const serverWith = (methods: string, ...more: string[]) => ({
  config: [`KexAlgorithms ${methods}`, 'LogLevel DEBUG1', ...more],
});

describe.skipIf(lacks('new-sshd'))('the post-quantum key exchange', () => {
  it('is preferred, also when keys are changed, unless ssh_config says otherwise', async () => {
    const options = serverWith(`curve25519-sha256,${ML_KEM}`, 'RekeyLimit 16K');
    const server = await forThisTest(startSshd({ ...options, program: 'new-sshd' }));
    const { connect } = connectorFor();
    const connection = await connect(server.host('box', { transport: 'ssh2' }));
    const text = 'x'.repeat(100_000);
    expect((await run(connection, 'cat', text)).stdout).toBe(text);
    await expect.poll(() => agreedBy(server).length).toBeGreaterThan(1);
    expect(new Set(agreedBy(server))).toEqual(new Set([ML_KEM]));
    await connection.close();
    await connect(server.host('box', { transport: 'ssh2', sshOptions: ['KexAlgorithms=-mlkem*'] }));
    await expect.poll(() => agreedBy(server).at(-1)).toBe('curve25519-sha256');
  });

  it.each([ML_KEM, 'curve25519-sha256'])(
    "needs no ssh under RHEL's policy, with a server that has %s",
    async (method) => {
      const server = await forThisTest(startSshd({ ...serverWith(method), program: 'new-sshd' }));
      const { connect, steps } = connectorFor();
      await connect(server.host('box', { sshOptions: [`KexAlgorithms=${RHEL_10}`] }));
      expect(steps).toContain(`box: the key exchange is ${method}`);
      expect(steps.join()).not.toContain('using openssh');
    },
  );
});

describe.skipIf(lacks('sshd', 'ssh'))('a key exchange', () => {
  it('is left to ssh where the server has a method that ssh_config prefers and ssh2 lacks', async () => {
    const sntrup = 'sntrup761x25519-sha512@openssh.com';
    const server = await forThisTest(startSshd(serverWith(`curve25519-sha256,${sntrup}`)));
    const { connect, steps } = connectorFor();
    await connect(server.host('box', { sshOptions: [`KexAlgorithms=ecdh-sha2-nistp521,${sntrup},curve25519-sha256`] }));
    expect(steps.join()).toContain(`because KexAlgorithms prefers ${sntrup}`);
    await expect.poll(() => agreedBy(server).at(-1)).toBe(sntrup);
  });

  it('does not end a shell that is typed into with echo off, which sshd answers with SSH_MSG_IGNORE', async () => {
    const server = await forThisTest(startSshd(serverWith('curve25519-sha256', 'RekeyLimit 4K')));
    const connection = await connectorFor().connect(server.host('box', { transport: 'ssh2' }));
    const terminal = await connection.openTerminal({ rows: 24, cols: 80 });
    const shown = watch(terminal);
    terminal.stdin.write('stty -echo; echo re""ady; cat >/dev/null; echo do""ne\n');
    await expect.poll(shown).toContain('ready');
    while (agreedBy(server).length < 10 && connection.isOpen) {
      for (let line = 0; line < 20; line++) terminal.stdin.write(`${'x'.repeat(100)}\n`);
      await run(connection, 'true');
    }
    terminal.stdin.write('\x04');
    await expect.poll(shown).toContain('done');
  });
});

describe.skipIf(lacks('sshd'))('the cipher', () => {
  it.each([
    ['chacha20-poly1305@openssh.com,aes128-gcm@openssh.com', 'aes128-gcm@openssh.com'],
    ['chacha20-poly1305@openssh.com', 'chacha20-poly1305@openssh.com'],
  ])('with a server that has %s is %s', async (ciphers, agreed) => {
    const server = await forThisTest(startSshd(serverWith('curve25519-sha256', `Ciphers ${ciphers}`)));
    const connection = await connectorFor().connect(server.host('box', { transport: 'ssh2' }));
    expect((await run(connection, 'echo in')).stdout).toBe('in\n');
    expect(server.log()).toContain(`client->server cipher: ${agreed}`);
  });
});
