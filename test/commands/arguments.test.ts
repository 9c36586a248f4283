import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readInput } from '../../src/commands/arguments.js';
import { findCommand } from '../../src/commands/command.js';
import { COMMANDS } from '../../src/commands/table.js';
import { UsageError } from '../../src/text/errors.js';

const read = (name: string, text: string) => readInput(findCommand(COMMANDS, name), text).input;
const readArgv = (name: string, words: string[], isFile = (_: string) => false) =>
  readInput(findCommand(COMMANDS, name), words.join(' '), { words, isFile });

test.each([
  ['rolling', '--pause=2 25% --max-fail "1"', { batch: '25%', pause: 2000, maxFail: { value: 1 } }],
  ['watch', '0.5 ls --all  x', { everyMs: 500, line: 'ls --all  x' }],
  ['watch', 'uptime', { everyMs: undefined, line: 'uptime' }],
  ['to', String.raw`PLANT\mira@a   :put -r a b`, { set: String.raw`PLANT\mira@a`, line: ':put -r a b' }],
  ['send', ' two  spaces ', { text: ' two  spaces ' }],
  ['save', ' my  file ', { file: 'my  file' }],
  ['prompt', '--> $', { pattern: '--> $' }],
  ['target', '-web1 +db', { set: '-web1 +db' }],
  ['table', `"Mounted on" --sort 'Use%' Size`, { fields: [{ text: 'Mounted on' }, { text: 'Size' }], sort: 'Use%' }],
])(':%s %s', (name, text, input) => {
  expect(read(name, text)).toMatchObject(input);
});

test.each([
  ['rolling', '1 --pause', /--pause needs a value/],
  ['rolling', '1 --pause 1 --pause 2', /--pause is given twice/],
  ['rolling', '1 --max-fial 2', /did you mean --max-fail/],
  ['put', '--sudo=no a b', /--sudo takes no value/],
  ['result', 'x', /:result takes a whole number/],
])(':%s %s is refused', (name, text, message) => {
  expect(() => read(name, text)).toThrow(message);
});

test("hive's own arguments stay whole words, and read the same when typed again", () => {
  const path = fc.string({ unit: fc.constantFrom(...`a '"\\\n$é`), minLength: 1 });
  fc.assert(
    fc.property(fc.array(path, { minLength: 1 }), (paths) => {
      const { input, typed } = readArgv('put', ['-r', ...paths]);
      expect(input).toMatchObject({ recursive: true, paths: paths.map((text) => ({ text })) });
      expect(read('put', typed.slice(':put '.length))).toEqual(input);
    }),
  );
  expect(readArgv('table', ['--sort', 'Mounted on']).input.sort).toBe('Mounted on');
  expect(readArgv('table', ['--sort=Mounted on']).input.sort).toBe('Mounted on');
});

test('a glob that the local shell left is a glob, unless a file has that name', () => {
  const { paths } = readArgv('put', ['a*', 'b[1]', '.'], (word) => word === 'b[1]').input;
  expect(paths.map(({ pattern }) => pattern)).toEqual(['a*', undefined, undefined]);
});

test.each([[['a', '', 'b']], [['a', 'b', '']], [['', 'a', 'b']]])('an empty path is refused: %j', (words) => {
  expect(() => readArgv('put', words)).toThrow(/empty/);
});

test('any text gives every command its input or a usage error', () => {
  const text = fc.string({ unit: fc.constantFrom(...`-r1 '"\\=\n`, '--', '--pause', '--sudo') });
  fc.assert(
    fc.property(fc.constantFrom(...COMMANDS), text, (command, typed) => {
      try {
        expect(Object.keys(readInput(command, typed).input)).toEqual(expect.arrayContaining(Object.keys(command.args)));
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
      }
    }),
    { numRuns: 2000 },
  );
});
