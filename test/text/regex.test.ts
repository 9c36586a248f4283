import { expect, test, vi } from 'vitest';
import { Expecter } from '../../src/expect/expecter.js';
import { EOF } from '../../src/expect/patterns.js';
import { parsePattern, testEach } from '../../src/text/regex.js';

const BACKTRACKING = String.raw`^(\w+\s?)+$`;
const SENTENCE = 'the quick brown fox jumps over the lazy dog and then runs away from home again.';

test('a pattern matches as a RegExp does', () => {
  const pattern = parsePattern('(?i)^b(\\d)$', ':grep');
  expect(pattern.exec('a\nB1\n')?.slice()).toEqual(['B1', '1']);
  expect(['b2'.search(pattern), 'b2'.replace(pattern, '<$1>'), pattern.test('c')]).toEqual([0, '<2>', false]);
  expect(() => parsePattern('(', ':grep')).toThrow(':grep: bad regular expression "(": unterminated group');
});

test('a pattern that backtracks gives up, in an expecter too, and says so once', async () => {
  const onSlow = vi.fn();
  const pattern = parsePattern(BACKTRACKING, ':expect', onSlow);
  const expecter = new Expecter();
  expecter.feed(Buffer.from(SENTENCE));
  expecter.end();
  expect((await expecter.expect([pattern, EOF])).index).toBe(1);
  expect([pattern.gaveUp, pattern.test(SENTENCE)]).toEqual([true, false]);
  expect(onSlow.mock.calls).toEqual([[`:expect: /${BACKTRACKING}/ is too slow on this text, so it was given up`]]);
});

test('testEach finishes slow matches in a worker', async () => {
  const slow = `${'a'.repeat(25)}.`;
  expect(await testEach(/^(a+)+$/g, ['a', 'a', slow, 'b', 'aa'])).toEqual([true, true, false, false, true]);
});

test('testEach leaves the event loop free, and stops at an abort', async () => {
  const verdicts = testEach(new RegExp(BACKTRACKING), [SENTENCE], AbortSignal.timeout(300));
  await expect(verdicts).rejects.toMatchObject({ name: 'TimeoutError' });
});
