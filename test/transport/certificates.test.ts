// OpenSSH is the judge: each host is tried with hive's own client and with ssh, and the two must agree.
import { execFile, spawnSync } from 'node:child_process';
import { readFileSync, renameSync, rmSync } from 'node:fs';
import { userInfo } from 'node:os';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { Host } from '../../src/hosts/host.js';
import { sshArguments } from '../../src/transport/config/ssh-command.js';
import { readHostCertificate } from '../../src/transport/known-hosts/host-certificate.js';
import { typeOf } from '../../src/transport/wire-format.js';
import { lacks, locate } from '../support/needs.js';
import { scratchFile } from '../support/scratch.js';
import { publicKeyOf, startSshd } from '../support/sshd.js';
import { answering, connectorFor, forThisTest, outcomes, run } from './harness.js';
import { agentWith, bare, certify, newKey } from './keys.js';

const KINDS = ['-t ed25519', '-t ecdsa -b 256', '-t ecdsa -b 521', '-t rsa -b 2048'];
const blobOf = (file: string) => Buffer.from(readFileSync(file, 'utf8').split(' ')[1] ?? '', 'base64');

function sshGetsIn(host: Host, program = 'ssh'): Promise<boolean> {
  const args = ['-o', 'BatchMode=yes', ...sshArguments(host, 'none'), 'true'];
  return new Promise((resolve) => execFile(program, args, (error) => resolve(!error)));
}

async function inProcess(host: Host): Promise<string> {
  const [outcome = ''] = await outcomes([connectorFor().connect({ ...host, transport: 'ssh2' })]);
  return outcome;
}

describe.skipIf(lacks('sshd', 'ssh', 'ssh-agent'))("a user's certificate", () => {
  async function certified(keyOptions = '-t ed25519', ...signing: string[]) {
    const [authority, key] = [newKey(), newKey(...keyOptions.split(' '))];
    const certificate = certify(key, authority, '-n', userInfo().username, ...signing);
    const server = await forThisTest(startSshd({ config: [`TrustedUserCAKeys ${authority}.pub`] }));
    return { key, certificate, server };
  }

  it.each(KINDS)('gets in from beside a key made with %s, and from the agent', async (kind) => {
    const { key, server } = await certified(kind);
    const agent = await agentWith(key);
    expect(await inProcess(bare(server, [`IdentityFile=${key}`]))).toBe('ok');
    expect(await inProcess(bare(server, [`IdentityAgent=${agent}`, 'IdentityFile=none']))).toBe('ok');
    expect(server.log().match(/Accepted publickey .*-CERT |authenticating user/g)).toHaveLength(2);
  });

  it('is named by CertificateFile, for a key in a file or in the agent, also where ssh -G reads the options', async () => {
    const { key, certificate, server } = await certified();
    const named = `${key}.certificate`;
    renameSync(certificate, named);
    const options = [`CertificateFile=${named}`, 'CertificateFile=/no/such/certificate'];
    const agent = `IdentityAgent=${await agentWith(key)}`;
    expect(await inProcess(bare(server, [...options, `IdentityFile=${key}`]))).toBe('ok');
    expect(await inProcess(bare(server, [...options, agent, 'IdentityFile=none']))).toBe('ok');
    expect(await inProcess(bare(server, [...options, `IdentityFile=${key}`, 'CanonicalizeHostname=yes']))).toBe('ok');
    expect(await inProcess(bare(server, [...options, 'IdentityFile=none']))).toContain('there is no key for it');
  });

  it('in the agent is left out under IdentitiesOnly, unless it is beside a named key', async () => {
    const { key, certificate, server } = await certified();
    const options = [`IdentityAgent=${await agentWith(key)}`, 'IdentitiesOnly=yes', `IdentityFile=${key}`];
    rmSync(key);
    const host = bare(server, options);
    expect([await inProcess(host), await sshGetsIn(host)]).toEqual(['ok', true]);
    rmSync(certificate);
    expect([await inProcess(host), await sshGetsIn(host)]).toEqual([expect.stringContaining('denied'), false]);
  });

  it('costs one question for a locked key', async () => {
    const { key, server } = await certified('-N secret -a 1');
    const asker = answering('secret');
    const { connect, steps } = connectorFor({ asker });
    await connect(bare(server, [`IdentityFile=${key}`]));
    expect(asker.questions.map(({ prompt }) => prompt)).toEqual([`Passphrase for ${key}:`]);
    expect(steps.join()).not.toContain('using openssh');
  });

  it('is said to have expired', async () => {
    const { key, certificate, server } = await certified('-t ed25519', '-V', '-2d:-1d');
    expect(await inProcess(bare(server, [`IdentityFile=${key}`]))).toContain(`${certificate} (expired)`);
  });
});

interface HostCase {
  /** Options for ssh-keygen. */
  signing?: string;
  hostKey?: string;
  authorityKey?: string;
  /** The lines of known_hosts, where CA, KEY and CERT stand for those keys. */
  known?: string;
  options?: string[];
}

async function certifiedHost(given: HostCase): Promise<Host> {
  const { signing = '-h -n 127.0.0.1', hostKey = '-t ed25519', authorityKey = '-t ed25519' } = given;
  const [authority, key] = [newKey(...authorityKey.split(' ')), newKey(...hostKey.split(' '))];
  const certificate = certify(key, authority, ...signing.split(' '));
  const server = await forThisTest(startSshd({ config: [`HostKey ${key}`, `HostCertificate ${certificate}`] }));
  const keys = { CA: authority, KEY: key, CERT: `${key}-cert` };
  const lines = (given.known ?? '@cert-authority * CA').replace(/CA|KEY|CERT/g, (name) => publicKeyOf(keys[name]));
  const sshOptions = [...(given.options ?? []), `UserKnownHostsFile=${scratchFile(`${lines}\n`)}`];
  return server.host('box', { sshOptions });
}

describe.skipIf(lacks('sshd', 'ssh'))("a host's certificate", () => {
  const EXPIRED = '-h -n 127.0.0.1 -V -2d:-1d';

  it.each<[string, HostCase]>([
    ...KINDS.map((kind): [string, HostCase] => [`with keys made by ${kind}`, { hostKey: kind, authorityKey: kind }]),
    ['for its HostKeyAlias', { signing: '-h -n other,alias', options: ['HostKeyAlias=alias'] }],
    ['whose authority is on record without the port', { known: '@cert-authority 127.0.0.1 CA' }],
    ['that has expired, if its key is on record', { signing: EXPIRED, known: '@cert-authority * CA\n* KEY' }],
    ['from an unknown authority, if its key is on record', { known: '* KEY' }],
  ])('is taken %s', async (_, given) => {
    const host = await certifiedHost(given);
    expect([await inProcess(host), await sshGetsIn(host)]).toEqual(['ok', true]);
  });

  it.each<[string, HostCase, string]>([
    ['for another name', { signing: '-h -n 127.0.0.2' }, 'name is not a listed principal'],
    ['for the name that HostName has replaced', { signing: '-h -n box' }, 'name is not a listed principal'],
    ['for the name, under a HostKeyAlias', { options: ['HostKeyAlias=alias'] }, 'name is not a listed principal'],
    ['of a user', { signing: '-n 127.0.0.1' }, 'not a host certificate'],
    ['that has expired', { signing: EXPIRED }, '(certificate invalid: expired)'],
    ['that is not yet valid', { signing: '-h -n 127.0.0.1 -V +1d:+2d' }, 'not yet valid'],
    ['with a critical option', { signing: '-h -n 127.0.0.1 -O critical:rule=on' }, 'critical options'],
    ['from an authority for other hosts', { known: '@cert-authority *,!*127.0.0.1* CA' }, 'is not known'],
    ['from a key that is on record, but as no authority', { known: '* CA' }, 'has changed'],
    ['whose key is revoked', { known: '@cert-authority * CA\n@revoked * KEY' }, 'is revoked'],
    ['that is revoked', { known: '@cert-authority * CA\n@revoked * CERT' }, 'is revoked'],
    ['whose authority is revoked', { known: '@cert-authority * CA\n@revoked * CA' }, 'is revoked'],
    ['whose authority is revoked, though its key is on record', { known: '@revoked * CA\n* KEY' }, 'is revoked'],
    ['signed with SHA-1', { authorityKey: '-t rsa -b 2048', signing: '-h -n 127.0.0.1 -t ssh-rsa' }, 'CASignature'],
    ['signed as CASignatureAlgorithms forbids', { options: ['CASignatureAlgorithms=-ssh-ed25519'] }, 'CASignature'],
    ['for a short key', { hostKey: '-t rsa -b 2048', options: ['RequiredRSASize=3072'] }, 'RequiredRSASize'],
  ])('is refused %s', async (_, given, message) => {
    const host = await certifiedHost(given);
    expect([await inProcess(host), await sshGetsIn(host)]).toEqual([expect.stringContaining(message), false]);
  });

  it.skipIf(lacks('new-ssh'))('is judged as the latest ssh does, where versions differ', async () => {
    const [wildcard, nameless] = [
      await certifiedHost({ signing: '-h -n 127.*' }),
      await certifiedHost({ signing: '-h' }),
    ];
    expect([await inProcess(wildcard), await sshGetsIn(wildcard, locate('new-ssh'))]).toEqual(['ok', true]);
    expect(await inProcess(nameless)).toContain('lists no principal');
    expect(await sshGetsIn(nameless, locate('new-ssh'))).toBe(false);
    const [auto] = await outcomes([connectorFor().connect(nameless)]);
    expect(auto === 'ok').toBe(await sshGetsIn(nameless));
  });

  it.skipIf(lacks('new-ssh'))(
    'cannot be replaced by its key where HostKeyAlgorithms allows only certificates',
    async () => {
      const options = ['HostKeyAlgorithms=ssh-ed25519-cert-v01@openssh.com'];
      const host = await certifiedHost({ signing: EXPIRED, known: '@cert-authority * CA\n* KEY', options });
      expect(await inProcess(host)).toContain('has no trusted certificate');
      expect(await sshGetsIn(host, locate('new-ssh'))).toBe(false);
    },
  );

  it('is left to ssh where there is a revocation list', async () => {
    const host = await certifiedHost({ options: [`RevokedHostKeys=${scratchFile('')}`] });
    const { connect, steps } = connectorFor();
    await connect(host);
    expect(steps.join()).toContain('because ssh_config sets RevokedHostKeys');
  });

  it('that is invalid is shown so in the review, and only its key is saved', async () => {
    const host = await certifiedHost({ signing: EXPIRED });
    const asker = answering('yes');
    await connectorFor({ asker }).connect(host);
    expect(asker.questions[0]?.details?.join()).toContain('(certificate invalid: expired)');
    const saved = readFileSync(host.sshOptions?.[0]?.split('=')[1] ?? '', 'utf8');
    expect(saved).toMatch(/\n\[127.0.0.1\]:\d+ ssh-ed25519 /);
  });

  // sshd will not load a certificate with a bad signature, so here ssh-keygen is the judge.
  it.each(KINDS)('from an authority made with %s is refused if a bit is changed or its end is cut', (kind) => {
    const genuine = blobOf(certify(newKey(), newKey(...kind.split(' ')), '-h', '-n', 'box'));
    const sshReads = (blob: Buffer) =>
      spawnSync('ssh-keygen', ['-L', '-f', scratchFile(`${typeOf(genuine)} ${blob.toString('base64')}\n`)]).status ===
      0;
    const { authority } = readHostCertificate(genuine);
    const passes = (blob: Buffer) => {
      try {
        return readHostCertificate(blob).authority.equals(authority);
      } catch (error) {
        expect(error).toMatchObject({ name: 'LoginError' });
        return false;
      }
    };
    const flipped = (at: number, bit: number) =>
      Buffer.from(genuine.map((byte, i) => (i === at ? byte ^ (1 << bit) : byte)));
    const forged = flipped(genuine.indexOf('box'), 0);
    expect([sshReads(genuine), sshReads(forged), passes(forged)]).toEqual([true, false, false]);
    fc.assert(
      fc.property(
        fc.nat(genuine.length - 1),
        fc.nat(7),
        (at, bit) => !passes(flipped(at, bit)) && !passes(genuine.subarray(0, at)),
      ),
    );
  });
});

describe.skipIf(lacks('sshd', 'ssh', 'ssh-agent'))("an agent's key that is restricted to certain hosts", () => {
  async function restrictedTo(destination: string) {
    const server = await forThisTest(startSshd());
    const known = scratchFile(`box ${server.hostKey}\nother ${publicKeyOf(newKey())}\n`);
    const agent = await agentWith('-H', known, '-h', destination, server.identity);
    return { server, options: [`IdentityAgent=${agent}`, 'IdentityFile=none', 'ForwardAgent=yes'] };
  }

  it('gets in to such a host, which cannot then use it', async () => {
    const { server, options } = await restrictedTo('box');
    const connection = await connectorFor().connect(bare(server, options, { transport: 'ssh2' }));
    expect((await run(connection, 'ssh-add -l')).stdout).toBe('The agent has no identities.\n');
  });

  it('signs for no other host, and that costs only one connection', async () => {
    const { server, options } = await restrictedTo('other');
    const { connect, steps } = connectorFor();
    await expect(connect(bare(server, options))).rejects.toThrow('cannot sign: it refused');
    expect(steps.join()).not.toContain('using openssh');
  });
});
