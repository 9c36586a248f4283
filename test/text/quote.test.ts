import { execFileSync, spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { UsageError } from '../../src/text/errors.js';
import { IS_NOT_POSIX, quote, quoteForAnyShell, splitWords } from '../../src/text/quote.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';

const unit = fc.constantFrom(...'\'"\\!$`*?~#&;|<>(){}[] \t%^=-aé');
const WORDS = ['', '$(id)', '\\', "\\'", '!!', ...fc.sample(fc.string({ unit }), 100)];

describe.each(['bash', 'dash', 'zsh', 'ksh', 'mksh', 'busybox', 'fish', 'tcsh'])('%s', (shell) => {
  const isPosix = shell !== 'fish' && shell !== 'tcsh';
  const missing = lacks(shell);
  const run = (line) =>
    spawnSync(shell, [...(shell === 'busybox' ? ['sh'] : []), '-c', line], {
      encoding: 'utf8',
      env: { PATH: process.env.PATH, HOME: scratch() },
    });
  const echoed = (words) =>
    run(`env printf '%s\\0' ${words.join(' ')}`)
      .stdout.split('\0')
      .slice(0, -1);

  test.skipIf(missing)('reads quoted words back as they were', () => {
    expect(echoed(WORDS.map(quoteForAnyShell))).toEqual(WORDS);
    if (isPosix) expect(echoed([...WORDS, 'two\nlines'].map(quote))).toEqual([...WORDS, 'two\nlines']);
  });

  test.skipIf(missing)('tells whether it is a POSIX shell', () => {
    expect(run(IS_NOT_POSIX).status).toBe(isPosix ? 1 : 0);
  });
});

const texts = (line: string) => splitWords(line).map(({ text }) => text);

test.each([
  ['  a \t b ', ['a', 'b']],
  [`a'b c'"d e"\\ f`, ['ab cd e f']],
  [`'' ""`, ['', '']],
  ['"a\\b\\"\\$"', ['a\\b"$']],
  ['$HOME ~ `id` a;b #c', ['$HOME', '~', '`id`', 'a;b', '#c']],
  ['a\\\nb c\\', ['ab', 'c\\']],
])('splits %j', (line, words) => expect(texts(line)).toEqual(words));

test('only an unquoted wildcard makes a pattern', () => {
  const patterns = splitWords(`*.txt '*.txt' \\? 'a[1]/'* plain "\\\\"[ab]`).map(({ pattern }) => pattern);
  expect(patterns).toEqual(['*.txt', undefined, undefined, 'a\\[1\\]/*', undefined, '\\\\[ab]']);
});

test('quoted words come back as they were', () => {
  fc.assert(
    fc.property(fc.array(fc.string({ unit: 'binary' })), (words) => {
      expect(texts(words.map(quote).join(' '))).toEqual(words);
    }),
  );
});

test('any input splits as sh splits it, or both refuse it', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom('a', 'é', ' ', "'", '"', '\\') }), (text) => {
      const line = `${text}z`;
      let words: string[];
      try {
        words = execFileSync('sh', ['-c', `printf '%s\\n' ${line}`], { encoding: 'utf8', stdio: 'pipe' }).split('\n');
      } catch {
        expect(() => splitWords(line)).toThrow(UsageError);
        return;
      }
      expect(texts(line)).toEqual(words.slice(0, -1));
    }),
  );
});
