import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { UsageError } from '../../src/text/errors.js';
import { quote } from '../../src/text/quote.js';
import { checkTransferInput } from '../../src/transfer/arguments.js';
import { ByteBudget } from '../../src/transfer/byte-budget.js';
import { expandGlob } from '../../src/transfer/glob.js';
import { localFiles } from '../../src/transfer/local-files.js';
import { hostFileName, isPlainName } from '../../src/transfer/paths.js';
import { planTransfer } from '../../src/transfer/plan.js';
import { parseDescription } from '../../src/transfer/shell-text.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { inputOf, MB, plant } from './harness.js';

describe('arguments', () => {
  const parseTransferArguments = (direction: string, text: string) =>
    checkTransferInput(direction, inputOf(direction, text));

  it('may combine flags, and end them', () => {
    expect(parseTransferArguments('put', `-rp 'a b' --sudo -a -- -r "c d"`)).toMatchObject({
      recursive: true,
      preserve: true,
      resume: true,
      sudo: true,
      sources: [{ text: 'a b' }, { text: '-r' }],
      destination: 'c d',
    });
  });

  it('give back any quoted paths', () => {
    const path = fc.string({ unit: 'grapheme', minLength: 1 });
    fc.assert(
      fc.property(fc.array(path, { minLength: 2 }), (paths) => {
        const { sources, destination } = parseTransferArguments('get', `-- ${paths.map(quote).join(' ')}`);
        expect([...sources.map(({ text }) => text), destination]).toEqual(paths);
      }),
    );
  });

  it('of any kind give a value or a UsageError', () => {
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...`-rpax '"\\*~/\0\n`) }), (text) => {
        try {
          expect(parseTransferArguments('put', text).sources).not.toEqual([]);
        } catch (error) {
          expect(error).toBeInstanceOf(UsageError);
        }
      }),
    );
  });

  it.each([
    ['put', '', /usage: :put/],
    ['put', 'a', /needs a source and a destination/],
    ['get', '-x a b', /unknown option -x/],
    ['put', "@/file ''", /a path that is empty/],
    ['put', '@/none /tmp', /cannot read .*none: no such file or directory/],
    ['put', '@/*.none /tmp', /\*\.none: no such file or directory/],
    ['put', '@ /tmp', /is a folder; copy it with -r/],
    ['put', '/dev/null /tmp', /not a regular file/],
    ['get', 'a @/file', /cannot download into .*file: it is not a folder/],
    ['get', 'a @/file/below', /cannot download into .*below: not a directory/],
  ] as const)('that are wrong need no host: %s %s', async (direction, text, message) => {
    const planning = async () =>
      planTransfer(direction, inputOf(direction, text.replace('@', '.')), {
        cwd: plant(scratch(), { file: '' }),
        home: '/',
        hosts: ['box'],
      });
    await expect(planning).rejects.toThrow(UsageError);
    await expect(planning).rejects.toThrow(message);
  });
});

describe('globs', () => {
  const names = ['a', 'b', 'ab', 'abb', 'B1', '.a', 'a-', ']', 'a*', 'd/a', 'd/.b', 'e/ab'];
  const plantNames = () => plant(scratch(), Object.fromEntries(names.map((name) => [name, ''])));

  it.skipIf(lacks('bash'))('match as bash does', () => {
    const folder = plantNames();
    const pieces = [
      '*',
      '?',
      'a',
      'b',
      '.a',
      '[ab]',
      '[!a]',
      '[a-c]',
      '[]a]',
      '[a-]',
      '[[:upper:]]',
      '\\*',
      '*/',
      'd/',
    ];
    const patterns = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 3 }).map((all) => all.join(''));
    return fc.assert(
      fc.asyncProperty(patterns, async (pattern) => {
        const script = `for f in ${pattern}; do if [ -e "$f" ]; then echo "$PWD/$f"; fi; done`;
        const env = { LC_ALL: 'C', PATH: process.env.PATH };
        const output = execFileSync('bash', ['--norc', '-c', script], { cwd: folder, encoding: 'utf8', env });
        expect(await expandGlob(localFiles, folder, pattern)).toEqual(output.split('\n').slice(0, -1));
      }),
    );
  });

  it('end for any pattern', async () => {
    const folder = plant(plantNames(), { ['a'.repeat(200)]: '' });
    expect(await expandGlob(localFiles, folder, `${'*a'.repeat(60)}b`)).toEqual([]);
    expect(await expandGlob(localFiles, folder, '[[:a:]'.repeat(500))).toEqual([]);
    await fc.assert(
      fc.asyncProperty(fc.string({ unit: fc.constantFrom(...'a*?[]!^-:\\') }), async (pattern) => {
        for (const path of await expandGlob(localFiles, folder, `./${pattern}`))
          expect(path).toContain(join(folder, '/'));
      }),
    );
  });
});

describe('a host name as a file name', () => {
  it.each(['web01', 'ops@web1:2222', '[::1]:22'])('is %s itself', (name) => expect(hostFileName(name)).toBe(name));

  it('is always one short name, and no other host has it', () => {
    const name = fc.oneof(
      fc.string({ unit: fc.constantFrom(...'./%2EF~') }),
      fc.string({ unit: 'grapheme', size: 'large' }),
    );
    fc.assert(
      fc.property(fc.uniqueArray(name), (hosts) => {
        const files = hosts.map(hostFileName);
        expect(new Set(files).size).toBe(hosts.length);
        expect(files.filter((file) => !isPlainName(file) || Buffer.byteLength(file) > 200)).toEqual([]);
      }),
    );
  });
});

it('bounds the bytes in flight over all hosts, yet starves none', async () => {
  const hosts = Array.from({ length: 64 }, () => new ByteBudget());
  const taken = hosts.map((host) => {
    let bytes = 0;
    while (host.tryTake(MB / 4)) bytes += MB / 4;
    return bytes;
  });
  expect([Math.min(...taken), Math.max(...taken)]).toEqual([MB / 4, 4 * MB]);
  expect(taken.reduce((a, b) => a + b)).toBeLessThanOrEqual(48 * MB);
  const waiting = hosts[63].take(MB / 4);
  for (const [index, host] of hosts.entries()) host.give(taken[index]);
  await waiting;
  hosts[63].give(MB / 4);
});

it.each([
  [
    '81a4 12 501 20 1000 2000\n',
    { kind: 'file', mode: 0o644, size: 12, uid: 501, times: { atime: 1000, mtime: 2000 } },
  ],
  ['-rwsr-x--T@ 1 501  20  12 Jan  1 00:00 ./x\n', { kind: 'file', mode: 0o5750, size: 12, gid: 20, times: undefined }],
  ['crw-rw-rw-. 1 0 0 1, 3 Jan  1 00:00 /dev/null\n', { kind: 'special', mode: 0o666 }],
])('reads the description %j', (text, info) => expect(parseDescription(text)).toMatchObject(info));
