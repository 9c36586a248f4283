import fc from 'fast-check';
import { expect, test } from 'vitest';
import { evaluate } from '../../src/hosts/expression.js';
import { holdsPassword } from '../../src/hosts/notation.js';

const read = (text) => {
  const { names, passwords } = evaluate(text);
  return Object.fromEntries([...names].map((name) => [name, passwords.get(name)]));
};

test.each([
  [String.raw`al:p\@ss\:w\\@n3`, { 'al@n3': 'p@ss:w\\' }],
  ['al:p@ss:w0rd@n3:22', { 'al@n3:22': 'p@ss:w0rd' }],
  ['al:a, b!c[&^@n[1-2],db1', { 'al@n1': 'a, b!c[&^', 'al@n2': 'a, b!c[&^', db1: undefined }],
  ['al:pw@[::1]:22', { 'al@[::1]:22': 'pw' }],
  ['al:1234@n1', { 'al@n1': '1234' }],
  [String.raw`al:22\,x@n1`, { 'al@n1': '22,x' }],
  ['al:one@n1,bo:two@n2', { 'al@n1': 'one', 'bo@n2': 'two' }],
  [String.raw`al:p\@ss@n1,bo@n2`, { 'al@n1': 'p@ss', 'bo@n2': undefined }],
  ['n1:22,::1,bo@n2,al:pw@n3', { 'n1:22': undefined, '::1': undefined, 'bo@n2': undefined, 'al@n3': 'pw' }],
])('%s', (text, expected) => {
  expect(read(text)).toStrictEqual(expected);
  expect(holdsPassword(text)).toBe(true);
});

test.each(['n1:22,ops@n2', 'me@[::1]:22,@web', '::1 ops@n2', ':add ops@n1'])('%s holds no password', (text) => {
  expect(holdsPassword(text)).toBe(false);
});

test.each([
  'al:S@ECRET!@n1',
  'al:S@EC,RET@n1',
  'al:S@EC RET@n1',
  'al:99999,SECRET@n1',
  'al:2024!SECRET@n1',
  'al:SECRET@n1;',
  'al:SECRET',
])('%s is refused without being shown', (text) => {
  expect(() => evaluate(text)).toThrow(/^bad host set "al:…": [^A-Z]*(IPv6.*)?$/);
});

const STARTS_LIKE_A_PORT = /^(?:7+[\s,!&^]|7*\[[\s7,]+\])/;
const password = fc.string({ unit: fc.constantFrom(...'QZ7@:,!&^ []*\\\né'), minLength: 1 });

test('any password passes with its punctuation escaped', () => {
  fc.assert(
    fc.property(password, (secret) => {
      expect(read(`db1,al:${secret.replace(/\W/g, '\\$&')}@n1,db2`)).toEqual({ 'al@n1': secret });
    }),
    { numRuns: 1000 },
  );
});

test('with only @, : and backslashes escaped, a password passes unless it starts like a port', () => {
  fc.assert(
    fc.property(password, (secret) => {
      fc.pre(!STARTS_LIKE_A_PORT.test(secret));
      expect(read(`al:${secret.replace(/[@:\\]/g, '\\$&')}@n1`)).toStrictEqual({ 'al@n1': secret });
    }),
    { numRuns: 2000 },
  );
});

test('no piece of an unescaped password becomes a name or a message', () => {
  fc.assert(
    fc.property(password, (secret) => {
      // These are well-formed lists of hosts.
      fc.pre(!STARTS_LIKE_A_PORT.test(secret) && !/@.*[\s,].*:|\\@.*@/s.test(secret));
      const text = `al:${secret}x@n1`;
      let shown: string;
      try {
        shown = [...evaluate(text).names].join();
      } catch (error) {
        shown = error.message;
      }
      expect(shown).not.toMatch(/[QZé]/);
    }),
    { numRuns: 5000 },
  );
});
