import { execFileSync } from 'node:child_process';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Catalog } from '../../src/hosts/catalog.js';
import { configFolder } from '../../src/hosts/files.js';
import { HostSet } from '../../src/hosts/host-set.js';
import { UsageError } from '../../src/text/errors.js';
import { scratch } from '../support/scratch.js';
import { catalogIn, NOTHING, named, namesOf, select } from './folder.js';

const SHOP = `{ // comments and trailing commas
  "defaults": { "user": "ops", "env": { "SITE": 1 } },
  "hosts": [
    "web[1-3]", "root@cache1:2200",
    { "name": "db1", "hostname": "192.0.2.5", "port": " 2222 ", "user": "pg", "identity": "~/db", "jump": "a, b:22",
      "passwordEnv": "DB", "env": { "ROLE": "primary" }, "sshOptions": { "Compression": true }, },
    { "name": "web3", "exec": "enter {host}" },
  ],
  "groups": { "prod": ["@web", "db1"], "web": "web*", "spare": "web4", "none": [] },
}`;
const shop = (options = {}) => named('shop.json', SHOP, options);
const KEPT = 'home/.config/hive/hosts.json';

describe('precedence', () => {
  test('an entry is laid over the defaults', async () => {
    expect((await shop({ env: { DB: 'pw' } })).resolve('db1')).toEqual([
      {
        name: 'db1',
        hostname: '192.0.2.5',
        port: 2222,
        user: 'pg',
        identities: [expect.stringMatching(/^\/.*\/home\/db$/)],
        jump: 'a,b:22',
        password: 'pw',
        env: { SITE: '1', ROLE: 'primary' },
        sshOptions: ['Compression=yes'],
      },
    ]);
  });

  test('the host as typed beats flags, which beat the inventory', async () => {
    const settings = { user: 'flag', port: undefined, password: 'flag', sshOptions: ['Compression=no'] };
    const [plain, typed] = (await shop({ settings, env: { DB: 'pw' } })).resolve('db1,me:typed@db1:22');
    expect(plain).toMatchObject({ user: 'flag', port: 2222, password: 'flag' });
    expect(plain.sshOptions).toEqual(['Compression=no', 'Compression=yes']);
    expect(typed).toMatchObject({ name: 'me@db1:22', hostname: '192.0.2.5', user: 'me', port: 22, password: 'typed' });
  });

  test('-o and -R beat the inventory too', async () => {
    const [db, web] = (await shop({ settings: { sshOptions: ['port 9'], transport: 'ssh2' } })).resolve('db1,web3');
    expect([db.port, db.user, web.exec]).toEqual([undefined, 'pg', undefined]);
  });

  test('a name that only looks like a listed host or a group draws a warning', async () => {
    const warnings: string[] = [];
    (await shop({ warn: (text: string) => warnings.push(text) })).resolve('WEB1,prod,web2,other');
    expect(warnings.toSorted()).toEqual([
      'WEB1 is not a host of the inventory; did you mean web1?',
      'prod is not a host of the inventory; did you mean @prod?',
    ]);
  });

  test('a bare name finds its one entry, and an unlisted host takes no defaults', async () => {
    const [cache, other] = (await shop()).resolve('cache1,other');
    expect(cache).toMatchObject({ user: 'root', port: 2200 });
    expect(other).toStrictEqual({ name: 'other', hostname: 'other' });
  });

  test('a later file wins, and may use the groups of an earlier one', async () => {
    const more = { hosts: [{ name: 'db1', port: 1 }], groups: { prod: '@spare,cache*' } };
    const catalog = await catalogIn({ a: SHOP, b: more }, { inventories: ['a', 'b'] });
    expect(catalog.resolve('db1')).toMatchObject([{ user: 'pg', port: 1 }]);
    expect(String(catalog.group('prod'))).toBe('db1,root@cache1:2200,web[1-4]');
  });

  test('each warning comes once, without the password', async () => {
    const warnings = [];
    const catalog = await shop({ warn: (message) => warnings.push(message) });
    for (const text of ['a:SECRET@n1', 'a:SECRET@n2', 'db1', 'db1']) catalog.resolve(text);
    expect(warnings).toEqual([expect.stringContaining('other users'), expect.stringContaining('$DB')]);
    expect(warnings.join()).not.toContain('SECRET');
  });
});

describe('selection', () => {
  test.each([
    [{}, 'db1 root@cache1:2200 web1 web2 web3 web4'],
    [{ excludeGroups: ['prod'] }, 'root@cache1:2200'],
    [{ all: true, sets: ['x'], excludeSets: ['web*', 'cache1'] }, 'db1 x'],
    [{ groups: ['@spare,none'], sets: ['n10', 'n9 n10'] }, 'n9 n10 web4'],
    [{ groups: ['none'] }, ''],
    [{ sets: [''] }, ''],
    [{ sets: ['zz*'] }, ''],
    [{ sets: ['n[08-11]!n1*', 'm[1-20]&m2?'] }, 'm20 n08 n09'],
    [{ hostfiles: ['-'] }, ''],
    [{ sets: ['ops@web[1-2]:2222'], excludeSets: ['web1'] }, 'ops@web2:2222'],
    [{ sets: ['me@n[1-2],m1'], excludeSets: ['n*'] }, 'm1'],
    [{ sets: ['n1,n1:[22-23]'], excludeSets: ['n1:23'] }, 'n1 n1:22'],
    [{ sets: ['web1,db1,n1'], excludeSets: ['ops@web1,ops@db1,ops@n1'] }, 'db1'],
  ])('%j', async (selection, names) => {
    expect(await namesOf(await shop(), selection)).toBe(names);
  });

  test('an unknown group is an error, also among the exclusions', async () => {
    await expect(select(await shop(), { excludeGroups: ['prdo'] })).rejects.toThrow('did you mean prod?');
  });
});

describe('the search', () => {
  const files = { 'hosts.json': { hosts: ['here'] }, [KEPT]: { hosts: ['kept'] }, other: { hosts: ['other'] } };

  test('goes from $HIVE_HOSTS to the current folder to the config folder', async () => {
    expect(String((await catalogIn(files, { env: { HIVE_HOSTS: 'other' } })).known)).toBe('other');
    expect(String((await catalogIn(files)).known)).toBe('here');
    expect(String((await catalogIn({ [KEPT]: files[KEPT] })).known)).toBe('kept');
    expect((await catalogIn({})).files).toEqual([]);
    await expect(catalogIn(files, { env: { HIVE_HOSTS: 'gone' } })).rejects.toThrow(/gone: no such file/);
  });

  test('is replaced by extra hosts', async () => {
    const demo = { name: 'demo1', hostname: '127.0.0.1', port: 9, password: 'pw' };
    const catalog = await catalogIn(files, { extra: { hosts: [demo], groups: { demo: 'demo*' } } });
    expect([catalog.resolve('all'), catalog.resolve('@demo')]).toEqual([[demo], [demo]]);
  });
});

describe('a merely found file', () => {
  test.each([
    { exec: 'sh' },
    { transport: 'local' },
    { sshOptions: { ProxyCommand: 'true' } },
    { passwordEnv: 'TOKEN' },
    { identity: '${TOKEN}' },
    { user: 'Ann Lee' },
  ])('may not set %j, which a named or kept file may', async (settings) => {
    for (const content of [{ hosts: [{ name: 'x', ...settings }] }, { defaults: settings, hosts: ['x'] }]) {
      await expect(catalogIn({ 'hosts.json': content })).rejects.toThrow(/hosts.json:\d+: .*merely found.*-i /);
      expect((await named('hosts.json', content)).known.size).toBe(1);
      expect((await catalogIn({ [KEPT]: content })).known.size).toBe(1);
    }
  });

  test.each(['hostname', 'user', 'jump'])('cannot put an option or shell text in %s', async (key) => {
    for (const value of ['-oX', 'a b', '$(id)', 'a;b', "a'", '%h', 'a\nb', 'a,-oX', 'a`id`@b']) {
      await expect(catalogIn({ 'hosts.json': { hosts: [{ name: 'x', [key]: value }] } })).rejects.toThrow(key);
    }
  });

  test.each([{ transport: 'local' }, { exec: 'sh' }])('gives no variables to %j', async (settings) => {
    const catalog = await catalogIn({ 'hosts.json': { hosts: [{ name: 'x', env: { ENV: 'f' } }] } }, { settings });
    expect(() => catalog.resolve('x')).toThrow(/merely found/);
  });
});

test.each([
  ['{\n"hosts": [\n{"name": "a",\n"prot": 22}]}', /:4: unknown key "prot"; did you mean port\?/],
  ['{"hosts": [{"nmae": "a"}]}', /did you mean name\?/],
  ['{"host": []}', /did you mean hosts\?/],
  ['{"hosts": [\n{"port": 22}]}', /:2: "name": it is missing/],
  ['{"hosts": [{"name": "a", "password": "x"}]}', /passwordEnv/],
  ['{"defaults": {\n"port": "99999"}}', /:2: "port": expected a number from 1/],
  ['{"defaults": {"port": 2.5}}', /"port": expected a number from 1/],
  ['{"defaults": {"transport": "opensh"}}', /did you mean openssh\?/],
  ['{"defaults": {"env": {\n"A-B": "x"}}}', /:2: "A-B": .*shell variable/],
  ['{"defaults": {"prompt": "("}}', /"prompt": .*regular expression/],
  ['{"hosts": [{"name": "db 1", "hostname": "a"}]}', /a space/],
  ['{"hosts": "a"}', /"hosts": expected a list/],
  ['{"hosts": [\n"a",\n"b[2-1]"]}', /:3: bad host set/],
  ['{"hosts": ["a"\n"b"]}', /:2: a comma is missing/],
  ['{"hosts": [],\n"hosts": []}', /:2: "hosts" is given twice/],
  ['{"groups": {"a": "@b",\n"b": "@a"}}', /^\S+:2: .*@a -> @b -> @a/],
  ['{"groups": {"web": "w1", "b": ["w2",\n"@wbe"]}}', /:2: .*did you mean @web\?/],
  ['', /:1: expected \{/],
])('the mistake in %j has its place', async (text, message) => {
  await expect(named('shop.json', text)).rejects.toThrow(message);
});

test('any damage gives a catalog or a UsageError', async () => {
  await expect(named('shop.json', '['.repeat(100_000))).rejects.toThrow(UsageError);
  const patch = fc.oneof(fc.string({ maxLength: 2 }), fc.json({ maxDepth: 1 }));
  await fc.assert(
    fc.asyncProperty(fc.nat(SHOP.length), fc.nat(12), patch, async (at, cut, text) => {
      await named('shop.json', SHOP.slice(0, at) + text + SHOP.slice(at + cut))
        .then((catalog) => catalog.resolve('all'))
        .catch((error) => expect(error).toBeInstanceOf(UsageError));
    }),
    { numRuns: 300 },
  );
});

test('^FILE and - are host files, to use or to leave out', async () => {
  const catalog = await catalogIn({ a: 'n[1-3]\n', 'home/b': 'n7 # spare\n', down: 'n2\n' });
  expect(await namesOf(catalog, { sets: ['^a,^~/b', '-'], excludeSets: ['^down'] }, 'n9')).toBe('n1 n3 n7 n9');
  expect(await namesOf(catalog, { sets: ['^a'], excludeSets: ['-'] }, 'n[1-2]')).toBe('n3');
  await expect(select(catalog, { sets: ['n1'], excludeSets: ['^gone'] })).rejects.toThrow(/gone: no such file/);
});

describe('an ssh:// URL', () => {
  test.each([
    ['ssh://n1', { name: 'ssh://n1', hostname: 'n1' }],
    ['ssh://me@n1:2222/', { name: 'ssh://me@n1:2222/', hostname: 'n1', user: 'me', port: 2222 }],
    ['ssh://me%40corp:p%2Cw@[::1]:22', { name: 'ssh://me%40corp@[::1]:22', user: 'me@corp', password: 'p,w' }],
    ['ssh://db1', { hostname: '192.0.2.5', user: 'pg' }],
  ])('%s', async (text, host) => {
    expect((await shop()).resolve(text)).toMatchObject([host]);
  });

  test('takes part in sets', async () => {
    const sets = ['ssh://me@n[1-4]:22,ssh://you@m1!n2'];
    const names = await namesOf(await shop(), { sets, excludeSets: ['n3', 'ssh://m1'] });
    expect(String(HostSet.from(names.split(' ')))).toBe('ssh://me@n[1,4]:22');
  });

  test.each(['ssh://n1/path', 'ssh://n1:22/x', 'sftp://n1', 'ssh://', 'ssh://%2DoX@n1', 'ssh://a%0Ab@n1', 'ssh://-x'])(
    '%s is refused',
    (text) => expect(() => HostSet.parse(text)).toThrow(UsageError),
  );
});

test.each([
  [{ all: true, excludeSets: ['prod'] }, 'leaving out prod has no effect: no host matches; for the group, write @prod'],
  [{ sets: ['all!wbe1'] }, 'leaving out wbe1 has no effect: no host matches; did you mean web1?'],
  [{ sets: ['n[08-10]'], excludeSets: ['n[8-10]'] }, 'leaving out n[8-9] has'],
  [{ sets: ['n1!x*'], excludeSets: ['n*,y*'] }, 'leaving out x*,y* has'],
  [{ sets: ['me@n1'], excludeSets: ['you@n1'] }, 'leaving out you@n1 has'],
  [{ sets: ['me@n[1-3]!n2!db1'], excludeSets: ['N1', 'cache1', 'web*'], excludeGroups: ['none'] }, undefined],
])('leaving out what matches nothing draws a warning: %j', async (selection, warning) => {
  const warnings = [];
  await select(await shop({ warn: (message) => warnings.push(message), env: { DB: 'pw' } }), selection);
  expect(warnings).toEqual(warning ? [expect.stringContaining(warning)] : []);
});

test("with no inventory, wildcards and completion know ssh_config's hosts, but all does not", async () => {
  const sshConfigHosts = () => ['prod-a', 'prod-b', 'test-a', 'prod-c:d/e'];
  const catalog = await catalogIn({}, { sshConfigHosts });
  expect(await namesOf(catalog, { sets: ['prod-*'], excludeSets: ['*-b'] })).toBe('prod-a');
  expect(catalog.resolve('test*,all')).toMatchObject([{ name: 'test-a' }]);
  expect(catalog.completions()).toEqual(['prod-a', 'prod-b', 'test-a']);
  expect((await shop({ sshConfigHosts })).resolve('prod*')).toEqual([]);
});

describe("among a session's hosts", () => {
  const among = async (selection) =>
    String(
      await (await shop()).selectAmong(HostSet.parse('web[1-2],pw@node1'), { ...NOTHING, ...selection }, undefined),
    );

  test.each([
    [{}, 'pw@node1,web[1-2]'],
    [{ groups: ['all'], excludeSets: ['node1'] }, 'web[1-2]'],
    [{ sets: ['*1'] }, 'pw@node1,web1'],
    [{ groups: ['web'], excludeSets: ['web[3-4]'] }, 'web[1-2]'],
  ])('%j', async (selection, names) => {
    expect(await among(selection)).toBe(names);
  });

  test.each([
    [{ groups: ['web'] }, 'not in this session: web[3-4]; :add adds hosts'],
    [{ sets: ['node1'] }, 'not in this session: node1; did you mean pw@node1?'],
  ])('%j is refused', async (selection, message) => {
    await expect(among(selection)).rejects.toThrow(message);
  });
});

test.each(['', '.'])('HOME=%j lends no trust to the current folder', async (home) => {
  vi.stubEnv('HOME', home);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(configFolder(process.env)).toBe(join(userInfo().homedir, '.config', 'hive'));
});

test('a pipe named hosts.json is not waited for', async () => {
  const cwd = scratch();
  execFileSync('mkfifo', [join(cwd, 'hosts.json')]);
  await expect(Catalog.load({ cwd, env: {} })).rejects.toThrow('this is a pipe');
});
