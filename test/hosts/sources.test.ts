import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scratch } from '../support/scratch.js';
import { catalogIn, folderWith, named, namesOf, select } from './folder.js';

const BATCH = 'echo "$GROUP" >> "$LOG"; case $GROUP in gpu) echo "n[3-5]  n9 # new";; drain) echo n4;; esac';

async function site(options = {}) {
  const log = join(scratch(), 'log');
  const warnings: string[] = [];
  const content = {
    defaults: { user: 'ops' },
    hosts: ['db1', { name: 'n3', port: 2200 }],
    groups: { well: '@batch:gpu!@batch:drain', both: ['@well', 'db1'], db: 'db1' },
    sources: { batch: BATCH },
  };
  const catalog = await named('hosts.json', content, {
    env: { LOG: log },
    warn: warnings.push.bind(warnings),
    ...options,
  });
  const runs = () => (existsSync(log) ? readFileSync(log, 'utf8').trim().split('\n').sort() : []);
  return { catalog, runs, warnings };
}

async function hostsFrom(line: string, group = 'web', options = {}) {
  return select(await named('hosts.json', { sources: { s: line } }, options), { sets: [`@s:${group}`] });
}

const printing = (value: unknown): string => `echo '${JSON.stringify(value)}'`;

test.each([
  [{ sets: ['@batch:gpu!n4'] }, 'n3 n5 n9', ['gpu']],
  [{ sets: ['@batch:gpu,@batch:drain', '@batch:gpu&n3'] }, 'n3 n4 n5 n9', ['drain', 'gpu']],
  [{ sets: ['me@n[3-4]'], excludeSets: ['@batch:drain'] }, 'me@n3', ['drain']],
  [{ sets: ['me@n[3-4]!@batch:drain'] }, 'me@n3', ['drain']],
  [{ groups: ['batch:gpu'], excludeGroups: ['@batch:drain'] }, 'n3 n5 n9', ['drain', 'gpu']],
  [{ groups: ['both'], sets: ['@well'] }, 'db1 n3 n5 n9', ['drain', 'gpu']],
  [{ hostfiles: ['-'] }, 'n4', ['drain']],
  [{ all: true, groups: ['db'] }, 'db1 n3', []],
])('%j runs just the sources that it needs, once', async (selection, names, expected) => {
  const { catalog, runs } = await site();
  expect(await namesOf(catalog, selection, '@batch:drain # not @batch:gpu')).toBe(names);
  await select(catalog.withSettings({ user: 'me' }), selection);
  expect(runs()).toEqual(expected);
});

test('a group is known once its set is prepared, and its hosts take the defaults', async () => {
  const { catalog, runs } = await site();
  expect([catalog.group('well'), catalog.group('batch:gpu')]).toEqual([undefined, undefined]);
  expect(catalog.completions()).toEqual(['db1', 'n3', '@both', '@db', '@well', '@batch:']);
  await Promise.all([catalog.prepare('@well'), catalog.prepare('x,@batch:gpu')]);
  expect(catalog.resolve('@well!n9')).toEqual([
    { name: 'n3', hostname: 'n3', user: 'ops', port: 2200 },
    { name: 'n5', hostname: 'n5', user: 'ops' },
  ]);
  expect([runs(), String(catalog.known)]).toEqual([['drain', 'gpu'], 'db1,n3']);
});

test('a source that prints nothing is an empty set, aloud', async () => {
  const { catalog, warnings } = await site();
  expect([await namesOf(catalog, { sets: ['@batch:none'] }), warnings]).toEqual(['', ['@batch:none has no hosts']]);
});

test("a source runs in the caller's folder and environment, and its group stays text", async () => {
  const warnings: string[] = [];
  const options = { env: { WHO: 'me' }, warn: warnings.push.bind(warnings) };
  const hosts = await hostsFrom('echo "$WHO@n1"; test -f hosts.json && echo "$GROUP" >&2', 'a=$(b);c', options);
  expect([hosts[0].name, warnings]).toEqual(['me@n1', [expect.stringMatching(/ said: a=\$\(b\);c$/)]]);
});

test('another caller runs a source anew, in its own folder and environment', async () => {
  const content = { sources: { s: 'cat "$LIST"' }, groups: { g: '@s:x' } };
  const first = await catalogIn({ inventory: content, a: 'n1' }, { inventories: ['inventory'], env: { LIST: 'a' } });
  const second = first.forCaller({ cwd: folderWith({ b: 'n2', c: 'n3' }), env: { PATH: process.env.PATH, LIST: 'b' } });
  expect(await namesOf(first, { groups: ['g'] })).toBe('n1');
  expect(await namesOf(second, { groups: ['g'], sets: ['^c'] })).toBe('n2 n3');
  expect(String(first.group('g'))).toBe('n1');
});

describe('a source that prints JSON', () => {
  const a = { name: 'a', hostname: '192.0.2.1' };

  test.each([[[a]], [{ hosts: [a] }], [{ hosts: [a, 'b'], groups: { web: 'a', db: 'b' } }]])('%j', async (value) => {
    expect(await hostsFrom(printing(value))).toEqual([a]);
  });

  test('with groups must have the one that is asked for', async () => {
    const line = printing({ hosts: ['a', 'b'], groups: { web: 'a' } });
    await expect(hostsFrom(line, 'wbe')).rejects.toThrow('there is no group "wbe"; did you mean web?');
    expect(await hostsFrom(line, 'all')).toHaveLength(2);
  });

  test('cannot give one name to two machines', async () => {
    const line = `echo '[{"name": "a", "hostname": "'$GROUP'"}]'`;
    await expect(hostsFrom(line, 'm[1-2]')).rejects.toThrow(/puts a at m\d, but an earlier source put it at m\d/);
  });
});

test.each([
  ['echo n1; echo away >&2; exit 3', /hosts.json:3: @s:web \(echo n1; .*\) failed with exit code 3: away$/],
  ['no-such-program | sort', /printed only an error: .*no-such-program/],
  ['kill -9 $$', /was ended by SIGKILL/],
  ['echo n1; echo "<html>"', /output:2: bad host set "<html>"/],
  ['echo all', /output:1: bad host set/],
  ['echo me:SECRET@n1', /output:1: a source cannot print a password/],
  [`echo '{"hosts": ["a"'`, /output:\d: /],
  ['yes', /printed more than 16 MiB/],
])('%s is an error', async (line, message) => {
  await expect(hostsFrom(line)).rejects.toThrow(message);
});

test.each([
  ['@bacth:gpu', /no source "bacth"; did you mean batch\?/],
  ['@batch:', /needs the name of a group/],
  ['@batch:--all', /does not start with -/],
])('%s runs nothing', async (text, message) => {
  const { catalog, runs } = await site();
  await expect(catalog.prepare(`@batch:gpu,${text}`)).rejects.toThrow(message);
  expect(runs()).toEqual([]);
});

test('a mistyped source in a group is found at once', async () => {
  await expect(named('hosts.json', '{"groups": {\n"a": "@x:y"}}')).rejects.toThrow(/:2: .*"@x:y".*no source "x"/);
});

test('a source that failed is tried again', async () => {
  const catalog = await named('hosts.json', { sources: { s: 'test -f up && echo n1 || ! touch up' } });
  await expect(catalog.prepare('@s:x')).rejects.toThrow('exit code 1');
  await catalog.prepare('@s:x');
  expect(String(catalog.group('s:x'))).toBe('n1');
});

test('a source that hangs is an error', async () => {
  await expect(hostsFrom('echo n1; sleep 60', 'web', { timeoutMs: 50 })).rejects.toThrow(
    '(echo n1; sleep 60) did not end within 0.05 s',
  );
});

test('giving up ends the whole pipeline', async () => {
  const fifo = join(scratch(), 'fifo');
  await once(spawn('mkfifo', [fifo]), 'exit');
  const reader = spawn('cat', [fifo]);
  const catalog = await named('hosts.json', { sources: { s: `{ echo up; sleep 60; } > ${fifo} | cat` } });
  const stop = new AbortController();
  const prepared = expect(catalog.prepare('@s:x', stop.signal)).rejects.toThrow('enough');
  await once(reader.stdout, 'data');
  stop.abort(new Error('enough'));
  // The reader ends when the last writer has gone.
  await Promise.all([prepared, once(reader, 'exit')]);
});

test('a file that was merely found runs no source', async () => {
  const ran = join(scratch(), 'ran');
  const catalog = await catalogIn({ 'hosts.json': { hosts: ['a'], sources: { s: `touch ${ran}` } } });
  expect(await namesOf(catalog, { all: true })).toBe('a');
  await expect(catalog.prepare('@s:x')).rejects.toThrow(/merely found.*-i /);
  expect(existsSync(ran)).toBe(false);
});
