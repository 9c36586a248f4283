import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UsageError } from '../../src/text/errors.js';
import { quote } from '../../src/text/quote.js';
import { splitWords } from '../../src/text/words.js';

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
