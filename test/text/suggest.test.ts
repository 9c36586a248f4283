import { expect, test } from 'vitest';
import { didYouMean } from '../../src/text/suggest.js';

const KEYS = ['port', 'prompt', 'user', 'hostname', 'passwordEnv'];

test.each([
  ['prot', 'port'],
  ['usr', 'user'],
  ['PORT', 'port'],
  ['promt', 'prompt'],
  ['hsotnmae', 'hostname'],
  ['password_env', 'passwordEnv'],
])('%s suggests %s', (word, meant) => {
  expect(didYouMean(word, KEYS)).toBe(`; did you mean ${meant}?`);
});

test.each(['', 'x', 'banana', 'p'.repeat(100_000)])('a distant word suggests nothing (%#)', (word) => {
  expect(didYouMean(word, [...KEYS, 'q'])).toBe('');
});

test('the closest wins, then the first, and the prefix goes before it', () => {
  expect(didYouMean('targte', ['tarpit', 'target', 'targe'], ':')).toBe('; did you mean :target?');
});
