import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import type { Host } from '../../src/hosts/host.js';
import { UsageError } from '../../src/text/errors.js';
import { matchesWildcards } from '../../src/text/wildcards.js';
import { isKnown } from '../../src/transport/config/keywords.js';
import type { SshSettings } from '../../src/transport/config/settings.js';
import { SshConfig } from '../../src/transport/config/ssh-config.js';
import { parseDirective } from '../../src/transport/config/syntax.js';
import { checkSshOptions, sshConfigHosts } from '../../src/transport/connector.js';
import { lacks } from '../support/needs.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { connectorFor, outcomes } from './harness.js';

const { signal } = new AbortController();
const box: Host = { name: 'box', hostname: 'box' };
const settingsUnder = (text: string, host = box) => new SshConfig(scratchFile(text), signal).settingsFor(host);

const pattern = fc.constantFrom(
  '*',
  'web1',
  'web?',
  'w*1',
  '!web1',
  '!db*',
  'db1',
  'WEB1',
  '*.lan',
  'web1,db1',
  'ops',
  '*b1',
  '?eb*',
);
const patterns = (between: string) => fc.array(pattern, { minLength: 1, maxLength: 3 }).map((all) => all.join(between));
const criterion = fc.oneof(
  fc
    .tuple(fc.constantFrom('host', '!host', 'originalhost', 'user', 'localuser'), patterns(','))
    .map((words) => words.join(' ')),
  fc.constantFrom('final', 'canonical'),
);
const setting = fc.constantFrom(
  ...[
    'HostName %h.lan',
    'hostname=db1',
    'HOSTNAME "Other.LAN"',
    'User ops',
    'User = "dev"',
    'Port 2201',
    'Port\t23 # why',
  ],
  ...[
    'IdentityFile ~/a',
    'IdentityFile "/k/%h %r-%p"',
    'IdentityFile /k/a\\ b',
    'IdentitiesOnly yes',
    'IdentityAgent none',
  ],
  ...[
    'ProxyJump ops@gate:22',
    'ProxyCommand nc %h %p # kept',
    'ProxyCommand none',
    'HostKeyAlias Shared',
    'Compression yes',
  ],
  ...[
    'StrictHostKeyChecking no',
    'StrictHostKeyChecking yes',
    'UserKnownHostsFile /k/%h /k/b',
    'ServerAliveInterval 1m5',
  ],
  ...['Ciphers -aes128*', 'MACs hmac-sha2-512', 'HostKeyAlgorithms +ssh-rsa', 'KexAlgorithms ^ecdh-sha2-nistp384'],
  ...[
    'ChallengeResponseAuthentication no',
    'PreferredAuthentications password,publickey',
    'SetEnv A="b c"',
    'SendEnv PAT?',
  ],
  ...['LocalForward 1234 x:22', 'CheckHostIP yes', 'ForwardAgent /k/agent', 'AddressFamily inet', '# note', ''],
  ...[
    'Port ssh',
    'ProxyJump None',
    'Ciphers aes256-ctr,aes128-ctr',
    'RemoteCommand top',
    'ControlPath /k/%C-%r',
    'BindAddress localhost',
  ],
);
const line = fc.oneof(
  { weight: 5, arbitrary: setting },
  { weight: 1, arbitrary: patterns(' ').map((list) => `Host ${list}`) },
  { weight: 1, arbitrary: fc.array(criterion, { minLength: 1, maxLength: 2 }).map((all) => `Match ${all.join(' ')}`) },
);
const lines = fc.array(line, { maxLength: 12, size: 'max' });

describe.skipIf(lacks('ssh'))('ssh_config', () => {
  it('gives what ssh -G gives', async () => {
    const folder = scratch();
    const file = join(folder, 'config');
    const hosts = fc.record({
      name: fc.constant('name'),
      hostname: fc.constantFrom('web1', 'web2', 'db1', 'WEB1'),
      user: fc.constantFrom(undefined, 'ops'),
      port: fc.constantFrom(undefined, 99),
      sshOptions: fc.subarray(['User=given', 'Port 77', 'IdentityFile=/k/given', 'ProxyCommand=given']),
    });
    const rare = scratchFile(`Include ${file}\nMatch exec false\n`);
    const comparable = ({ algorithms, beyondSsh2, env, hostKeys, ...rest }: SshSettings) => ({
      ...rest,
      // The home that ssh takes may differ.
      hostKeys: { ...hostKeys, userFiles: hostKeys.userFiles.filter((path) => path.startsWith('/k/')) },
      // `ssh -G` fills up a list with its own defaults, in its own order.
      algorithms: [
        algorithms.kex[0],
        ...[algorithms.cipher, algorithms.hmac, algorithms.hostKey].map((list) => list.toSorted()),
      ],
      env: Object.fromEntries(env),
      beyondSsh2: beyondSsh2 !== undefined,
    });
    await fc.assert(
      fc.asyncProperty(lines, lines, lines, hosts, async (before, included, after, host) => {
        writeFileSync(join(folder, 'part.conf'), included.join('\n'));
        writeFileSync(file, [...before, `Include ${folder}/*.conf`, ...after].join('\n'));
        const exact = await new SshConfig(rare, signal).settingsFor(host);
        expect(comparable(await new SshConfig(file, signal).settingsFor(host))).toEqual(comparable(exact));
      }),
      { numRuns: Number(process.env.HIVE_TEST_RUNS ?? 80) },
    );
  });

  it('leaves Match exec to ssh, and stays on the fast path', async () => {
    const settings = await settingsUnder('Match exec false\n User no\nMatch exec "test %h = box"\n User yes\n');
    expect(settings).toMatchObject({ user: 'yes', beyondSsh2: undefined, keepalive: { intervalMs: 10_000 } });
  });

  it.each([
    ['\nPort abc', /file:2: Port takes a port from 1 to 65535, not "abc"/],
    ['Host other\n Hostnme x', /file:2: Hostnme is not an ssh option; did you mean HostName\?/],
    ['User "ops', /file:1: the quote " is not closed/],
    ['User', /file:1: User needs a value/],
    ['Match host', /file:1: Match host needs a pattern/],
    ['Match nonsense x', /line 1/],
  ])('names the mistake in %j', async (text, message) => {
    const { connect, addressOf } = connectorFor({ configFile: scratchFile(text) });
    await expect(addressOf(box)).rejects.toThrow(message);
    await expect(connect(box)).rejects.toThrow(UsageError);
  });

  it('knows each option that the installed ssh prints', () => {
    const keywords =
      String(execFileSync('ssh', ['-G', '-T', '-F', 'none', 'box']))
        .toLowerCase()
        .match(/^\w+/gm) ?? [];
    expect(keywords.filter((keyword) => keyword !== 'host' && !isKnown(keyword))).toEqual([]);
  });

  it('names what it does not use, and obeys RefuseConnection', async () => {
    const warn = vi.fn();
    const configFile = scratchFile(
      'RemoteCommand top\nForwardX11 yes\nLocalCommand id\nProxyCommand false\nHost no\nRefuseConnection "use db2"',
    );
    const { connect, steps } = connectorFor({ configFile, warn });
    const results = await outcomes(['a', 'b', 'no'].map((name) => connect({ name, hostname: name })));
    expect(results[2]).toBe('ssh_config refuses it: use db2');
    expect(warn.mock.calls).toEqual([['ssh_config sets RemoteCommand for a, and hive does not use that option']]);
    expect(steps).toContain('b: not using RemoteCommand, ForwardX11 from ssh_config');
  });

  it("gives ssh the user's file and the system's where HOME is another folder", async () => {
    const system = await new SshConfig('/etc/ssh/ssh_config', signal).settingsFor(box).catch(() => undefined);
    const home = scratch();
    vi.stubEnv('HOME', home);
    onTestFinished(() => void vi.unstubAllEnvs());
    mkdirSync(join(home, '.ssh'));
    writeFileSync(join(home, '.ssh', 'config'), 'Match exec true\n User ours\nHost other\n', { mode: 0o600 });
    const { user, hostKeys, env } = await new SshConfig(undefined, signal).settingsFor(box);
    expect([user, hostKeys.hash, env]).toEqual(['ours', system?.hostKeys.hash ?? false, system?.env ?? []]);
  });

  it('matches host against the name that HostName has given by then', async () => {
    const blocks = ['Match host real\nUser early', 'Match host box\nHostName real', 'Match host box\nUser late'];
    const text = [...blocks, 'Match host re*\nUser right', 'Match originalhost box\nPort 5'].join('\n');
    expect(await settingsUnder(text)).toMatchObject({ hostname: 'real', user: 'right', port: 5 });
  });

  it('honours IgnoreUnknown', async () => {
    expect((await settingsUnder('IgnoreUnknown Use*\nUseMagic yes\n')).beyondSsh2).toBeUndefined();
  });

  it('checks -o options', () => {
    expect(() => checkSshOptions(['Port=22', 'forwardagent yes'])).not.toThrow();
    expect(() => checkSshOptions(['StrictHostKeyCheking=no'])).toThrow('did you mean StrictHostKeyChecking?');
    for (const wrong of ['', 'Port', 'Host x', 'StrictHostKeyChecking=maybe']) {
      expect(() => checkSshOptions([wrong])).toThrow(UsageError);
    }
  });
});

describe('reading ssh_config', () => {
  it('refuses a named file that is missing, a loop, and a file that others can change', async () => {
    await expect(connectorFor({ configFile: '/nonexistent' }).addressOf(box)).rejects.toThrow('no such file');
    const home = scratch();
    vi.stubEnv('HOME', home);
    onTestFinished(() => void vi.unstubAllEnvs());
    mkdirSync(join(home, '.ssh'));
    writeFileSync(join(home, '.ssh', 'config'), 'Include config\n');
    await expect(connectorFor({ configFile: undefined }).addressOf(box)).rejects.toThrow('config:1: Include is nested');
    chmodSync(join(home, '.ssh', 'config'), 0o666);
    await expect(connectorFor({ configFile: undefined }).addressOf(box)).rejects.toThrow('other users can change it');
  });

  it('lists the names that Host lines spell out', () => {
    const included = scratchFile('Host db1 web1\n');
    expect(sshConfigHosts(scratchFile(`Host web1 web? !bad *\nInclude ${included}\nMatch host x`))).toEqual([
      'web1',
      'db1',
    ]);
  });

  it("takes a host's own file, unless one is named for all", async () => {
    const host = { ...box, configFile: scratchFile('Port 5') };
    expect(await connectorFor({ configFile: undefined }).addressOf(host)).toMatchObject({ port: 5 });
    expect(await connectorFor({ configFile: scratchFile('Port 6') }).addressOf(host)).toMatchObject({ port: 6 });
  });

  it("finds another user's home", async () => {
    const home = String(execFileSync('sh', ['-c', 'printf %s ~root']));
    expect((await settingsUnder('UserKnownHostsFile ~root/k')).hostKeys.userFiles).toEqual([join(home, 'k')]);
    await expect(settingsUnder('UserKnownHostsFile ~nobody-at-all/k')).rejects.toThrow('no such user');
  });

  it('lets no name carry shell syntax into a ProxyCommand', async () => {
    for (const host of [{ hostname: '$(id)' }, { hostname: '-oX' }, { user: 'a;b' }, { user: '$HOME' }]) {
      await expect(settingsUnder('ProxyCommand nc %h %r', { ...box, ...host })).rejects.toThrow(UsageError);
    }
  });

  it('matches patterns as a regular expression would', () => {
    fc.assert(
      fc.property(fc.stringMatching(/^[ab]{0,8}$/), fc.stringMatching(/^[ab*?]{0,6}$/), (text, glob) => {
        const expression = new RegExp(`^${glob.replaceAll('?', '.').replaceAll('*', '.*')}$`);
        expect(matchesWildcards(text, glob)).toBe(expression.test(text));
      }),
    );
  });

  it('gives a value or a UsageError for any line', () => {
    const piece = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('"', "'", '\\', '=', ' ', '#', 'Port'));
    fc.assert(
      fc.property(fc.array(piece), (pieces) => {
        try {
          expect(parseDirective(pieces.join(''), 'here')?.words.length).not.toBe(0);
        } catch (error) {
          expect(error).toBeInstanceOf(UsageError);
        }
      }),
    );
  });
});
