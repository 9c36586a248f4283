import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { EofError, TimeoutError } from '../../src/expect/errors.js';
import { Expecter } from '../../src/expect/expecter.js';
import { EOF, TIMEOUT } from '../../src/expect/patterns.js';
import { UsageError } from '../../src/text/errors.js';

function holding(text: string, options = {}) {
  const expecter = new Expecter(options);
  expecter.feed(Buffer.from(text));
  return expecter;
}

test('the earliest match wins, then the order of the list, and the rest stays', async () => {
  const expecter = holding('a.c foobar!');
  expect(await expecter.expect(['bar', /f(o+)/, 'foobar'])).toMatchObject({ index: 1, before: 'a.c ', after: 'foo' });
  expect(await expecter.expect(['.', /^bar/])).toMatchObject({ index: 1, before: '' });
  expecter.end();
  expect(await expecter.expect(['x', EOF])).toMatchObject({ index: 1, before: '!', after: '' });
  expect((await expecter.expect(EOF)).before).toBe('');
});

test('a timeout keeps the text, and its error shows what was sought and seen', async () => {
  const expecter = holding('\x1b[1mlogin: ');
  const error = await expecter.expect(['never', /x+/], { timeoutMs: 0 }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(TimeoutError);
  expect(error.message).toBe('timed out after 0 ms while waiting for "never" or /x+/; last output: "login: "');
  expect(await expecter.expect(['never', TIMEOUT], { timeoutMs: 0 })).toMatchObject({ index: 1, before: error.before });
  expecter.feed(Buffer.from('never'));
  expect((await expecter.expect(['never', TIMEOUT])).before).toBe(error.before);
  expecter.end();
  await expect(expecter.expect('x')).rejects.toThrow(EofError);
});

test('an abort loses nothing, and wrong calls are refused', async () => {
  const expecter = holding('one ');
  const controller = new AbortController();
  const waiting = expecter.expect('two', { signal: controller.signal, timeoutMs: Infinity });
  await expect(expecter.expect('one')).rejects.toThrow(UsageError);
  controller.abort();
  await expect(waiting).rejects.toMatchObject({ name: 'AbortError' });
  await expect(expecter.expect([])).rejects.toThrow(UsageError);
  await expect(expecter.expect('x', { timeoutMs: Number.NaN })).rejects.toThrow(UsageError);
  expecter.feed(Buffer.from('two'));
  expect((await expecter.expect('two')).before).toBe('one ');
});

test('any cutting of the bytes gives the match that the whole text gives', async () => {
  const letters = fc.string({ unit: fc.constantFrom('a', 'b', '\n', 'é', '😀'), size: 'medium' });
  const patterns = fc.constantFrom('ab', 'é😀a', /^b/, /^ba/m, /(?<=é)a/g, /(?<!a)bb/, /\bab/, /a.b/u);
  await fc.assert(
    fc.asyncProperty(letters, patterns, fc.integer({ min: 1, max: 9 }), async (text, pattern, step) => {
      const expecter = new Expecter();
      const found = expecter.expect([pattern, EOF], { maxMatchLength: 4 });
      const bytes = Buffer.from(text);
      for (let at = 0; at < bytes.length; at += step) expecter.feed(bytes.subarray(at, at + step));
      expecter.end();
      const start = typeof pattern === 'string' ? text.indexOf(pattern) : text.search(pattern);
      expect(await found).toMatchObject(start < 0 ? { index: 1, before: text } : { before: text.slice(0, start) });
    }),
    { numRuns: 1000 },
  );
});

test('text that is already there is searched as one piece', async () => {
  for (let length = 4080; length < 4100; length++) {
    const expecter = holding(`${'x'.repeat(length)}123456 and more`);
    const found = await expecter.expect([/x$/, '34', /\d+/], { maxMatchLength: 8 });
    expect([found.after, found.match.index]).toEqual(['123456', length]);
  }
});

test('maxBuffer drops the oldest text, and the cut is no start for ^', async () => {
  const expecter = holding('0123456789', { maxBuffer: 4 });
  expect(await expecter.expect([/^6/, '5', '9'])).toMatchObject({ index: 2, before: '678' });
});

test('each piece is searched with a bounded window, however much came before', async () => {
  const expecter = new Expecter();
  const found = expecter.expect([/[Dd]one (\d)/, 'never']);
  const piece = Buffer.alloc(5000, 'some text\n');
  const exec = vi.spyOn(RegExp.prototype, 'exec');
  for (let count = 0; count < 200; count++) expecter.feed(piece);
  const lengths = exec.mock.calls.map(([text]) => text.length);
  exec.mockRestore();
  expect([lengths.length, Math.max(...lengths) < 50_000]).toEqual([200, true]);
  expecter.feed(Buffer.from('done 1'));
  expect((await found).before.length).toBe(1_000_000);
});
