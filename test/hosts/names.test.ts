import { expect, test } from 'vitest';
import { HostSet } from '../../src/hosts/host-set.js';
import { catalogIn, named, namesOf, select } from './folder.js';

const USERS = [
  String.raw`CORP\ops`,
  String.raw`CORP\1234`,
  'teo#root#192.0.2.8',
  'teo@root@db1%22',
  'gu=teo@root@db1',
  'build7$',
];

test.each(USERS)('the user %s can be named everywhere', async (user) => {
  const name = `${user}@gate`;
  const login = [{ hostname: 'gate', user }];
  const empty = await catalogIn({});
  expect(await select(empty, { sets: [name] })).toMatchObject(login);
  for (const line of [name, `${name} # note`, `${name}#note`])
    expect(await select(empty, { hostfiles: ['-'] }, line)).toMatchObject(login);
  for (const host of [name, { name: 'gate', user }])
    expect(await select(await catalogIn({ 'hosts.json': { hosts: [host] } }), { all: true })).toMatchObject(login);
  const ini = await named('hosts.ini', `gate ansible_user='${user}'`);
  expect(await select(ini, { all: true })).toMatchObject(login);
  const sourced = await named('hosts.json', { sources: { s: `printf '%s\\n' '${name} # note'` } });
  expect(await select(sourced, { sets: ['@s:x'] })).toMatchObject(login);
});

test.each(['mira:billing', 'Ann Lee', 'teo/db1'])('the user %s can stand by itself', async (user) => {
  const json = await named('hosts.json', { hosts: [{ name: 'gate', user }] });
  const ini = await named('hosts.ini', `gate ansible_user='${user}'`);
  const url = `ssh://${encodeURIComponent('mira:billing')}@gate`;
  for (const catalog of [json, ini]) expect(await select(catalog, { all: true })).toMatchObject([{ user }]);
  expect(await select(json, { sets: [url] })).toMatchObject([{ name: url, user: 'mira:billing' }]);
});

test('sets of such users print as they parse', () => {
  const names = [...USERS, String.raw`CORP\1236`, 'teo#root#192.0.2.10'].flatMap((user) => [
    `${user}@a1:22`,
    `${user}@b`,
  ]);
  const set = HostSet.from(names);
  expect([...HostSet.parse(String(set))]).toEqual([...set]);
});

test.each(['#a@n1', 'a#@n1', String.raw`a\\b@n1`, 'a$b@n1', '~a@n1', 'n#1', String.raw`n\1`])('%s is refused', (text) =>
  expect(() => HostSet.parse(text)).toThrow('bad host set'),
);

test.each([
  ['gate teo#root#192.0.2.8', 'teo#root#192.0.2.8@gate'],
  [String.raw`gate:22 CORP\ops # note`, String.raw`CORP\ops@gate:22`],
  ['teo#root#192.0.2.[8, 9]@gate', 'teo#root#192.0.2.8@gate teo#root#192.0.2.9@gate'],
  ['n1#ask ops@example.org', 'n1'],
])('a host file reads %s', async (line, names) => {
  expect(await namesOf(await catalogIn({}), { hostfiles: ['-'] }, line)).toBe(names);
});

test('a # that could be read either way is refused or pointed out', async () => {
  await expect(select(await catalogIn({}), { hostfiles: ['-'] }, 'gate:22 teo#root')).rejects.toThrow('a comment');
  await expect(named('hosts.ini', 'teo#root#192.0.2.8@gate')).rejects.toThrow('in quotes');
  const warnings: string[] = [];
  await named('hosts.ini', 'gate ansible_user=teo#root#db1', { warn: (text) => warnings.push(text) });
  expect(warnings).toEqual([expect.stringContaining('put the user in quotes')]);
});

test("a gateway's name does not stand for the machine behind it", async () => {
  const catalog = await named('hosts.json', { hosts: ['teo#root#192.0.2.8@gate'] });
  expect(await select(catalog, { sets: ['gate'] })).toEqual([{ name: 'gate', hostname: 'gate' }]);
});

test('an address that the system would read as octal is refused', async () => {
  const catalog = await catalogIn({});
  await expect(select(catalog, { sets: ['192.0.2.[007-010]'] })).rejects.toThrow('write 192.0.2.8');
  expect(await namesOf(catalog, { sets: ['192.0.2.007'] })).toBe('192.0.2.007');
});
