import { execFileSync, spawn } from 'node:child_process';
import { appendFileSync, chmodSync, copyFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import type { Host } from '../../src/hosts/host.js';
import { lacks } from '../support/needs.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { makeKey, publicKeyOf, startSshd, type TestServer } from '../support/sshd.js';
import { answering, connectorFor, forThisTest, names, outcomes, run, SSH_TRANSPORTS } from './harness.js';

const newKey = (...options: string[]) => makeKey(join(scratch(), 'key'), ...options);

async function agentWith(...keys: string[]): Promise<string> {
  const socket = join(scratch(), 'agent');
  const agent = spawn('ssh-agent', ['-D', '-a', socket], { stdio: 'ignore' });
  onTestFinished(() => void agent.kill());
  await expect.poll(() => existsSync(socket)).toBe(true);
  execFileSync('ssh-add', keys, { env: { ...process.env, SSH_AUTH_SOCK: socket }, stdio: 'pipe' });
  return socket;
}

/** A host that has none of the server's own keys. */
function bare(server: TestServer, options: string[], overrides: Partial<Host> = {}): Host {
  const host = server.host(overrides.name, overrides);
  const kept = host.sshOptions?.filter((option) => !/^Identit(yFile|iesOnly)/.test(option)) ?? [];
  return { ...host, sshOptions: [...options, ...kept] };
}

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

  it('is OpenSSH for a certificate, beside its key or in the agent', async () => {
    const [authority, key] = [newKey(), newKey()];
    execFileSync('ssh-keygen', ['-q', '-s', authority, '-I', 'test', '-n', userInfo().username, `${key}.pub`]);
    const server = await forThisTest(startSshd({ config: [`TrustedUserCAKeys ${authority}.pub`] }));
    const first = connectorFor();
    await first.connect(bare(server, [`IdentityFile=${key}`]));
    expect(why(first.steps)).toContain('has a certificate');
    const second = connectorFor();
    await second.connect(bare(server, [`IdentityAgent=${await agentWith(key)}`, 'IdentityFile=none']));
    expect(why(second.steps)).toContain('is a certificate');
  });

  it('is OpenSSH for a host with a certificate', async () => {
    const [authority, key] = [newKey(), newKey()];
    execFileSync('ssh-keygen', ['-q', '-s', authority, '-I', 'test', '-h', `${key}.pub`]);
    const server = await forThisTest(startSshd({ config: [`HostKey ${key}`, `HostCertificate ${key}-cert.pub`] }));
    const known = scratchFile(`@cert-authority * ${publicKeyOf(authority)}\n`);
    const { connect, steps } = connectorFor();
    await connect(server.host('box', { sshOptions: [`UserKnownHostsFile=${known}`] }));
    expect(why(steps)).toContain('@cert-authority');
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
