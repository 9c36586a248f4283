import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { KnownHosts } from '../../src/transport/known-hosts/known-hosts.js';
import { formatRecord, Records } from '../../src/transport/known-hosts/records.js';
import { lacks } from '../support/needs.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { makeKey, publicKeyOf, startSshd, type TestServer } from '../support/sshd.js';
import { stretchTimers } from '../support/timers.js';
import { answering, connectorFor, forThisTest, names, outcomes, SSH_TRANSPORTS } from './harness.js';
import { listen } from './scripted-server.js';

const otherKey = (...options: string[]) => publicKeyOf(makeKey(join(scratch(), 'key'), ...options));
const hashFile = (file: string) => execFileSync('ssh-keygen', ['-q', '-H', '-f', file], { stdio: 'pipe' });

describe.skipIf(lacks('sshd', 'ssh')).each(SSH_TRANSPORTS)('host keys over %s', (transport) => {
  let server: TestServer;
  beforeAll(async () => {
    server = await startSshd();
  });
  afterAll(() => server.stop());
  const hostWith = (file: string, name = 'box', ...more: string[]) =>
    server.host(name, { transport, sshOptions: [`UserKnownHostsFile=${file}`, `HostKeyAlias=${name}`, ...more] });
  const outcomeWith = async (known: string, ...more: string[]) =>
    (await outcomes([connectorFor().connect(hostWith(scratchFile(known), 'box', ...more))]))[0];

  it('reads the forms of OpenSSH', async () => {
    expect(await outcomeWith(`# note\nbroken line\nother,B?x ${server.hostKey} comment\r\n`)).toBe('ok');
    expect(await outcomeWith(`box ${otherKey()}\nbox ${server.hostKey}`)).toBe('ok');
    const file = scratchFile(`[127.0.0.1]:${server.port} ${server.hostKey}\n`);
    hashFile(file);
    await connectorFor().connect(server.host('box', { transport, sshOptions: [`UserKnownHostsFile=${file}`] }));
  });

  it('takes a key that is on record without the port, unless the port has another', async () => {
    const outcomeFor = async (known: string) => {
      const host = server.host('box', { transport, sshOptions: [`UserKnownHostsFile=${scratchFile(known)}`] });
      return (await outcomes([connectorFor().connect(host)]))[0];
    };
    expect(await outcomeFor(`127.0.0.1 ${server.hostKey}\n`)).toBe('ok');
    expect(await outcomeFor(`127.0.0.1 ${otherKey()}\n`)).toContain('is not known');
    expect(await outcomeFor(`127.0.0.1 ${server.hostKey}\n[127.0.0.1]:${server.port} ${otherKey()}\n`)).toContain(
      'has changed',
    );
  });

  it('refuses unknown, changed and revoked keys before any authentication', async () => {
    const before = server.log().length;
    expect(await outcomeWith('')).toMatch(/host key ED25519 SHA256:\S+ is not known.*StrictHostKeyChecking=accept-new/);
    expect(await outcomeWith(`*,!box ${server.hostKey}\n`)).toContain('is not known');
    expect(await outcomeWith('', 'StrictHostKeyChecking=yes')).toContain('is not known');
    expect(await outcomeWith(`* ${server.hostKey}\n@revoked * ${server.hostKey}\n`)).toContain('revoked');
    for (const strictness of ['ask', 'accept-new', 'no']) {
      expect(await outcomeWith(`\nbox ${otherKey()}\n`, `StrictHostKeyChecking=${strictness}`)).toMatch(
        /host key has changed.*file:2; if that is expected, run ssh-keygen -R 'box'/,
      );
    }
    expect(await outcomeWith(`box ${otherKey('-t', 'ecdsa')}\n`, 'StrictHostKeyChecking=no')).toContain('has changed');
    expect(server.log().slice(before)).not.toMatch(/Accepted|authenticating user/);
  });

  it('saves new keys so that OpenSSH finds them', async () => {
    const file = scratchFile('# no last newline');
    const { connect } = connectorFor();
    const options = ['StrictHostKeyChecking=accept-new', 'HashKnownHosts=yes'];
    for (const name of names(2)) await connect(hostWith(file, name, ...options));
    for (const name of names(2)) expect(String(execFileSync('ssh-keygen', ['-F', name, '-f', file]))).toContain('|1|');
  });

  it('holds one review, with more hosts than slots and a dead one among them, and abandons no login', async () => {
    const before = server.log().length;
    const file = scratchFile('');
    const silent = await listen(() => undefined);
    const asker = answering('y', 'yes');
    const { connect, steps } = connectorFor({ asker, concurrency: 2 });
    const skip = stretchTimers();
    void outcomes([connect(server.host('dead', { transport, port: silent.port }))]);
    const logins = outcomes(names(5).map((name) => connect(hostWith(file, name))));
    await expect.poll(() => steps.filter((step) => step.endsWith('waiting for the review'))).toHaveLength(5);
    const asked = () => {
      skip(3000);
      return asker.questions.length;
    };
    await expect.poll(asked).toBeGreaterThan(0);
    expect(await logins).toEqual(Array(5).fill('ok'));
    const fingerprint = String(execFileSync('ssh-keygen', ['-l', '-f', file])).split(' ')[1];
    expect(asker.questions.map(({ details, prompt }) => details?.[1] ?? prompt)).toEqual([
      `  ED25519 ${fingerprint}  n[1-5]`,
      'Please type yes or no:',
    ]);
    expect(readFileSync(file, 'utf8').trim().split('\n')).toHaveLength(5);
    expect(server.log().slice(before)).not.toContain('[preauth]');
  });

  it('saves nothing that the user declines', async () => {
    const file = scratchFile('');
    await expect(connectorFor({ asker: answering('no') }).connect(hostWith(file))).rejects.toThrow('not accepted');
    expect(readFileSync(file, 'utf8')).toBe('');
  });

  it('goes on after a review where keys cannot be saved', async () => {
    const asker = answering('yes');
    await connectorFor({ asker }).connect(hostWith('/dev/null'));
    expect(asker.questions).toHaveLength(1);
  });
});

describe.skipIf(lacks('sshd'))('the verifier of ssh2', () => {
  it.each([
    ['throws', () => JSON.parse('{')],
    ['returns nothing', () => undefined],
    ['returns a promise', () => Promise.resolve({ kind: 'trusted' })],
  ])('fails closed when the check %s', async (_, check) => {
    const server = await forThisTest(startSshd());
    const spy = vi.spyOn(KnownHosts.prototype, 'check').mockImplementation(check as never);
    const results = await outcomes([connectorFor().connect(server.host())]).finally(() => spy.mockRestore());
    expect(results).not.toEqual(['ok']);
    expect(server.log()).not.toContain('Accepted');
  });

  it('asks for the type of key on record, even where the name is hashed', async () => {
    const second = makeKey(join(scratch(), 'rsa'), '-t', 'rsa', '-b', '2048');
    const server = await forThisTest(startSshd({ config: [`HostKey ${second}`] }));
    const file = scratchFile(`box ${publicKeyOf(second)}\n`);
    const host = server.host('box', { sshOptions: [`UserKnownHostsFile=${file}`, 'HostKeyAlias=box'] });
    await connectorFor().connect(host);
    const others = ['a', 'b', 'c'].map((name) => `${name} ${server.hostKey}\n`).join('');
    for (const known of ['', others]) {
      writeFileSync(file, `${known}box ${publicKeyOf(second)}\n`);
      hashFile(file);
      // A server counts a connection that is dropped before the login against the user's address.
      const steps: string[] = [];
      await connectorFor({ explain: (_, step) => steps.push(step) }).connect(host);
      expect(steps.filter((step) => step.startsWith('the key exchange is'))).toHaveLength(1);
    }
    const demanding = { ...host, sshOptions: ['RequiredRSASize=3072', ...(host.sshOptions ?? [])] };
    await expect(connectorFor().connect(demanding)).rejects.toThrow('RequiredRSASize');
  });

  it('sees a mended file at the next login', async () => {
    const server = await forThisTest(startSshd());
    const file = scratchFile(`* ${otherKey()}\n`);
    const host = server.host('box', { sshOptions: [`UserKnownHostsFile=${file}`] });
    const { connect } = connectorFor();
    await expect(connect(host)).rejects.toThrow('has changed');
    writeFileSync(file, `* ${server.hostKey}\n`);
    await connect(host);
  });
});

describe('known_hosts records', () => {
  const key = Buffer.concat([Buffer.from('\0\0\0\x0bssh-ed25519\0\0\0\x20'), Buffer.alloc(32, 7)]);
  const name = fc.stringMatching(/^[a-c]{1,3}$/);

  it('trust just the names that were saved, in any order of asking', () => {
    fc.assert(
      fc.property(fc.array(fc.tuple(name, fc.boolean())), fc.array(name), (saved, asked) => {
        const records = new Records(saved.map(([host, hash]) => formatRecord(host, key, hash)).join('\n'));
        for (const host of asked) {
          expect(records.trusts(host, key.toString('base64'))).toBe(saved.some(([known]) => known === host));
        }
      }),
    );
  });

  it('survive any text', () => {
    const piece = fc.oneof(
      fc.string(),
      fc.constantFrom('|1|', '@revoked ', '\n', ` ssh-ed25519 ${key.toString('base64')}`),
    );
    fc.assert(
      fc.property(fc.array(piece), (pieces) => {
        expect(new Records(pieces.join('')).allFor('box')).toBeInstanceOf(Array);
      }),
    );
  });
});
