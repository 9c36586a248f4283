import fc from 'fast-check';
import { expect, test } from 'vitest';
import { colouredText, excerpt, plainText } from '../../src/text/clean.js';

test.each([
  ['a title', 'a\x1b]0;title\x07b'],
  ['the clipboard', 'a\x1b]52;c;eA==\x1b\\b'],
  ['a device string', 'a\x1bP+q544e\x1b\\b'],
  ['a cursor move', 'a\x1b[2;2Hb'],
  ['a reset', 'a\x1bcb'],
  ['control characters', 'a\r\x07\x08\x9bb'],
  ['a change of direction', 'a\u202eb'],
])('%s is removed', (_, text) => {
  expect([plainText(text), colouredText(text)]).toEqual(['ab', 'ab']);
});

test('text, tabs and newlines stay, even after a sequence that never ends', () => {
  expect(plainText('é\t😀\x1b]0;open\nnext\n')).toBe('é\t😀\nnext\n');
});

test('colours stay only in coloured text, and end with it', () => {
  expect(plainText('\x1b[31mred\n')).toBe('red\n');
  expect(colouredText('\x1b[31mred\n')).toBe('\x1b[31mred\x1b[0m\n');
});

test('no mix of fragments leaves anything but colour', () => {
  const unit = fc.constantFrom(...'\x1b\x1b\x1b[]P\\m1;H\x07\n\r\x9ba');
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 30 }), (text) => {
      expect(plainText(text)).not.toMatch(/[\x1b\x07\r\x9b]/);
      expect(colouredText(text).replace(/\x1b\[[\d;:]*m/g, '')).not.toMatch(/[\x1b\x07\r\x9b]/);
    }),
    { numRuns: 1000 },
  );
});

test('an excerpt is one bounded line', () => {
  expect(excerpt(' a\n\tb\x1b[1m ')).toBe('a b');
  expect(excerpt('abcdefgh', 5)).toBe('abcd…');
  expect(excerpt('abc😀efgh', 5)).toBe('abc…');
});
