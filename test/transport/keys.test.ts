import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chmodSync, copyFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { connect as dial } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { writeFields } from '../../src/transport/wire-format.js';
import { lacks } from '../support/needs.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { publicKeyOf, startSshd, type TestServer } from '../support/sshd.js';
import { answering, connectorFor, forThisTest, names, outcomes, run, SSH_TRANSPORTS } from './harness.js';
import { agentWith, bare, newKey } from './keys.js';
import { listen } from './scripted-server.js';

const SECURITY_KEY = writeFields('sk-ssh-ed25519@openssh.com', Buffer.alloc(32, 1), 'ssh:');

describe.skipIf(lacks('sshd', 'ssh', 'ssh-agent'))('keys', () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await startSshd();
  });
  afterAll(() => server.stop());
  afterEach(() => vi.unstubAllEnvs());
  const authorised = (...options: string[]) => {
    const key = newKey(...options);
    appendFileSync(server.authorizedKeys, `${publicKeyOf(key)}\n`);
    return key;
  };

  it.each([
    '-t rsa -b 2048',
    '-t rsa -b 2048 -m PKCS8',
    '-t ecdsa -m PEM',
    '-t ecdsa -b 521',
    '-t ecdsa -m PKCS8 -N secret',
    '-t ecdsa -m PEM -N secret',
  ])('ssh2 reads a key made with %s', async (options) => {
    const key = authorised(...options.split(' '));
    rmSync(`${key}.pub`);
    const host = bare(server, [], { identities: [key], transport: 'ssh2' });
    expect(await outcomes([connectorFor({ asker: answering('secret') }).connect(host)])).toEqual(['ok']);
  });

  it('finds the default keys', async () => {
    const home = scratch();
    mkdirSync(join(home, '.ssh'));
    copyFileSync(server.identity, join(home, '.ssh', 'id_ed25519'));
    vi.stubEnv('HOME', home);
    const { connect } = connectorFor();
    const logins = SSH_TRANSPORTS.map((transport) => connect(bare(server, [], { transport })));
    expect(await outcomes(logins)).toEqual(['ok', 'ok']);
  });

  it('asks for a passphrase once for both transports, and only for a key that would get in', async () => {
    const identities = [newKey('-N', 'unused', '-a', '1'), authorised('-N', 'secret', '-a', '1')];
    const asker = answering('typo', 'secret');
    const { connect } = connectorFor({ asker });
    const hosts = names(4).map((name, at) => bare(server, [], { name, identities, transport: SSH_TRANSPORTS[at % 2] }));
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual(Array(4).fill('ok'));
    expect(asker.questions.map(({ prompt }) => prompt)).toEqual(Array(2).fill(`Passphrase for ${identities[1]}:`));
  });

  it.each(SSH_TRANSPORTS)('asks for the passphrase of the only key before %s connects', async (transport) => {
    const identities = [authorised('-N', 'secret', '-a', '1')];
    const relay = await listen((socket) =>
      socket.pipe(dial(server.port, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket),
    );
    const asker = answering(() => (relay.sockets.size === 0 ? 'secret' : undefined));
    await connectorFor({ asker }).connect(bare(server, [], { identities, transport, port: relay.port }));
    expect(relay.sockets.size).toBe(1);
  });

  it.each(SSH_TRANSPORTS)('asks once for a jump host and those behind it, over %s', async (transport) => {
    const keys = [newKey(), authorised('-N', 'secret', '-a', '1')].map((key) => `IdentityFile=${key}`);
    const configFile = scratchFile([...(bare(server, keys).sshOptions ?? []), 'Host n*', 'ProxyJump gate'].join('\n'));
    const asker = answering('typo', 'secret');
    const { connect } = connectorFor({ asker, configFile });
    const logins = names(3).map((name) => connect({ name, hostname: name, transport }));
    expect(await outcomes(logins)).toEqual(['ok', 'ok', 'ok']);
    expect(asker.questions).toHaveLength(2);
  });

  it('asks once for the ssh of a ProxyCommand', async () => {
    const key = `IdentityFile=${authorised('-N', 'secret', '-a', '1')}`;
    const gate = scratchFile(bare(server, [key]).sshOptions?.join('\n') ?? '');
    const asker = answering('secret');
    const { connect } = connectorFor({ asker });
    const sshOptions = [`ProxyCommand=ssh -F ${gate} -W %h:%p gate`];
    expect(await outcomes(names(3).map((name) => connect(server.host(name, { sshOptions }))))).toEqual([
      'ok',
      'ok',
      'ok',
    ]);
    expect(asker.questions).toHaveLength(1);
  });

  it.each(SSH_TRANSPORTS)('takes a new agent over %s only once the old one is gone', async (transport) => {
    const keys = [authorised(), authorised()] as const;
    const [first, second] = [await agentWith(keys[0]), await agentWith(keys[1])];
    vi.stubEnv('SSH_AUTH_SOCK', first);
    const host = bare(server, ['IdentityAgent=SSH_AUTH_SOCK', 'IdentityFile=none', 'ForwardAgent=yes'], { transport });
    const { connect, setAgent } = connectorFor();
    const connection = await connect(host);
    await setAgent(second);
    expect((await run(connection, 'ssh-add -L')).stdout).toContain(publicKeyOf(keys[0]));
    rmSync(first);
    await setAgent(second);
    for (const open of [connection, await connect(host)]) {
      expect((await run(open, 'ssh-add -L')).stdout).toContain(publicKeyOf(keys[1]));
    }
  });

  it('goes on to the default keys, with a warning, where a named key is missing', async () => {
    const home = scratch();
    mkdirSync(join(home, '.ssh'));
    copyFileSync(server.identity, join(home, '.ssh', 'id_ed25519'));
    vi.stubEnv('HOME', home);
    const warn = vi.fn();
    const host = bare(server, [], { identities: ['/no/such/key'], transport: 'ssh2' });
    expect(await outcomes([connectorFor({ warn }).connect(host)])).toEqual(['ok']);
    expect(warn).toHaveBeenCalledWith('the key file /no/such/key does not exist');
  });

  it('says what was tried and what was skipped', async () => {
    const [wrong, exposed, locked] = [newKey(), authorised(), authorised('-N', 'secret', '-a', '1')];
    chmodSync(exposed, 0o644);
    const [message] = await outcomes([
      connectorFor().connect(bare(server, [], { identities: [wrong, exposed, locked] })),
    ]);
    expect(message).toContain(`permission denied: authentication as ${userInfo().username} failed; tried ${wrong}`);
    expect(message).toContain(`skipped ${exposed}: other users can read it`);
    expect(message).toContain(`${locked} needs its passphrase`);
    expect(message).toContain('the server takes publickey');
  });

  it('picks the named key from an agent that holds too many', async () => {
    const right = authorised('-t', 'ecdsa');
    const agent = `IdentityAgent=${await agentWith(...names(7).map(() => newKey()), right)}`;
    rmSync(right);
    const { connect } = connectorFor();
    await connect(bare(server, [agent, `IdentityFile=${right}.pub`, 'IdentitiesOnly=yes']));
    await expect(connect(bare(server, [agent, 'IdentityFile=none']))).rejects.toThrow('set IdentitiesOnly yes');
  });

  it.each(SSH_TRANSPORTS)('forwards the agent over %s only when told to', async (transport) => {
    const key = authorised('-t', 'rsa', '-b', '2048');
    const options = [`IdentityAgent=${await agentWith(key)}`, 'IdentityFile=none'];
    const { connect } = connectorFor();
    const listing = async (...more: string[]) =>
      (await run(await connect(bare(server, [...more, ...options], { transport })), 'ssh-add -L')).stdout;
    expect(await listing('ForwardAgent=yes')).toContain(publicKeyOf(key));
    expect(await listing()).toBe('');
  });
});

describe.skipIf(lacks('sshd', 'ssh', 'ssh-agent'))('the choice of transport', () => {
  const why = (steps: string[]) => steps.find((step) => step.includes('using openssh'));

  it('is OpenSSH from the start where a key needs it, so that the server sees no failed login', async () => {
    const server = await forThisTest(startSshd());
    const securityKey = scratchFile(`sk-ssh-ed25519@openssh.com ${SECURITY_KEY.toString('base64')}\n`);
    const { connect, steps } = connectorFor();
    await connect(bare(server, [`IdentityFile=${server.identity}`, `IdentityFile=${securityKey}`]));
    expect(why(steps)).toContain('is a security key');
    expect(server.log().match(/Accepted|Connection closed/g)).toEqual(['Accepted']);
  });

  it('is OpenSSH from the start for a key under a cipher that ssh2 cannot read', async () => {
    const server = await forThisTest(startSshd());
    const key = newKey('-N', 'secret', '-a', '1', '-Z', 'chacha20-poly1305@openssh.com');
    appendFileSync(server.authorizedKeys, `${publicKeyOf(key)}\n`);
    await connectorFor({ asker: answering('secret') }).connect(bare(server, [`IdentityFile=${key}`]));
    expect(server.log().match(/Accepted|Connection closed/g)).toEqual(['Accepted']);
  });

  it.each([
    ['read by hive', ''],
    ['read by ssh -G', 'Match exec true\n'],
  ])('is OpenSSH on macOS for a locked key under UseKeychain, in an ssh_config that is %s', async (_, rare) => {
    const server = await forThisTest(startSshd());
    const key = newKey('-N', 'secret', '-a', '1');
    appendFileSync(server.authorizedKeys, `${publicKeyOf(key)}\n`);
    vi.spyOn(process, 'platform', 'get').mockReturnValue('darwin');
    onTestFinished(() => void vi.restoreAllMocks());
    const configFile = scratchFile(`IgnoreUnknown UseKeychain\nUseKeychain yes\n${rare}`);
    const { connect, steps } = connectorFor({ configFile, asker: answering('secret') });
    await connect(bare(server, [`IdentityFile=${key}`]));
    expect(why(steps)).toContain('may be in the keychain');
    expect(server.log().match(/Accepted|Connection closed/g)).toEqual(['Accepted']);
  });

  it('is OpenSSH where the server shares no algorithm with ssh2, and an error under -R ssh2', async () => {
    const server = await forThisTest(startSshd({ config: ['Ciphers aes128-ctr', 'MACs umac-128-etm@openssh.com'] }));
    const { connect, steps } = connectorFor();
    await connect(server.host());
    expect(why(steps)).toContain('the server shares no MAC with ssh2');
    await expect(connect(server.host('box', { transport: 'ssh2' }))).rejects.toThrow('use -R openssh');
    const checking = server.host('box', { transport: 'ssh2', sshOptions: ['CheckHostIP=yes'] });
    await expect(connect(checking)).rejects.toThrow('ssh_config sets CheckHostIP');
  });

  it('is OpenSSH just where ssh would agree on an algorithm that ssh2 lacks', async () => {
    const server = await forThisTest(
      startSshd({
        config: ['Ciphers aes128-ctr,aes256-ctr', 'MACs hmac-sha2-256,umac-128@openssh.com', 'LogLevel DEBUG1'],
      }),
    );
    const agreed = async (macs: string) => {
      const { connect, steps } = connectorFor();
      await connect(server.host('box', { sshOptions: ['Ciphers=aes256-ctr,aes128-ctr', `MACs=${macs}`] }));
      const [, cipher, mac] = [...server.log().matchAll(/client->server cipher: (\S+) MAC: (\S+)/g)].at(-1) ?? [];
      return `${why(steps) ? 'openssh' : 'ssh2'} ${cipher} ${mac}`;
    };
    expect(await agreed('hmac-sha2-256,umac-128@openssh.com')).toBe('ssh2 aes256-ctr hmac-sha2-256');
    expect(await agreed('hmac-sha1,umac-128@openssh.com,hmac-sha2-256')).toBe(
      'openssh aes256-ctr umac-128@openssh.com',
    );
  });

  it('is a running ControlMaster, which goes on running, and a login of its own once that has died', async () => {
    const server = await forThisTest(startSshd());
    const socket = join(scratch(), 'master');
    const master = spawn('ssh', ['-F', server.configFile, '-MN', '-S', socket, 'box'], { stdio: 'ignore' });
    onTestFinished(() => void master.kill());
    await expect.poll(() => existsSync(socket)).toBe(true);
    const loginsAfterUse = async () => {
      const { connect, close } = connectorFor();
      expect(
        (await run(await connect(server.host('box', { sshOptions: [`ControlPath=${socket}`] })), 'echo in')).stdout,
      ).toBe('in\n');
      await close();
      return server.log().match(/Accepted/g)?.length;
    };
    expect([await loginsAfterUse(), await loginsAfterUse()]).toEqual([1, 1]);
    master.kill('SIGKILL');
    await once(master, 'exit');
    expect(await loginsAfterUse()).toBe(2);
  });

  it('says what the server offers where OpenSSH shares no algorithm with it either', async () => {
    const server = await forThisTest(startSshd({ config: ['Ciphers aes128-ctr'] }));
    await expect(connectorFor().connect(server.host('box', { sshOptions: ['Ciphers=aes256-ctr'] }))).rejects.toThrow(
      /ssh failed: Unable to negotiate .*Their offer: aes128-ctr/,
    );
  });

  it('is ssh2 with the stock settings of Debian, unless there is a Kerberos ticket', async () => {
    const server = await forThisTest(startSshd());
    const configFile = scratchFile(
      'Include /nonexistent/*.conf\nHost *\n SendEnv LANG LC_*\n HashKnownHosts yes\n GSSAPIAuthentication yes\n',
    );
    const folder = scratch();
    vi.stubEnv('PATH', `${folder}:${process.env.PATH}`);
    onTestFinished(() => void vi.unstubAllEnvs());
    const reasonWith = async (klist: string) => {
      rmSync(join(folder, 'klist'), { force: true });
      appendFileSync(join(folder, 'klist'), `#!/bin/sh\n${klist}\n`, { mode: 0o755 });
      const { connect, steps } = connectorFor({ configFile });
      await connect(server.host());
      return why(steps);
    };
    expect(await reasonWith('exit 1')).toBeUndefined();
    expect(await reasonWith('exit 0')).toContain('Kerberos');
  });
});
