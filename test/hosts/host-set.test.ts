import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { HostSet } from '../../src/hosts/host-set.js';
import { UsageError } from '../../src/text/errors.js';

const groups = new Map([
  ['web', HostSet.parse('web[1-3]')],
  ['none', HostSet.EMPTY],
]);
const scope = {
  known: HostSet.parse('web[1-3],db1,ops@cache1:2222'),
  group: (name) => groups.get(name),
  groupNames: () => [...groups.keys()],
};

test.each([
  ['n[08-11]', 'n08 n09 n10 n11'],
  ['n[0-10/5,7]', 'n0 n5 n7 n10'],
  ['r[1-2]n[1-2]-ib', 'r1n1-ib r1n2-ib r2n1-ib r2n2-ib'],
  ['n10 n01,n2, n1,n1,', 'n1 n01 n2 n10'],
  ['a,b!b,b', 'a b'],
  ['n[1-5] ! n2 & n[1-3] ^ n[3-4]', 'n1 n4'],
  ['ops@web[1-2]:2222', 'ops@web1:2222 ops@web2:2222'],
  ['localhost:[2201-2202]', 'localhost:2201 localhost:2202'],
  ['::1,me@[::1]:22,[fe80::[1-2]]:22', '::1 [fe80::1]:22 [fe80::2]:22 me@[::1]:22'],
  ['me@corp.example@db1', 'me@corp.example@db1'],
  ['__proto__,constructor,0', '0 __proto__ constructor'],
  ['all!@web', 'db1 ops@cache1:2222'],
  ['ops@web[1-3]!web2', 'ops@web1 ops@web3'],
  ['web1,ops@web[1-2]:22,[::1]:22!web1!::1', 'ops@web2:22'],
  ['ops@web[1-2]:22,al@web2!ops@web2', 'al@web2 ops@web1:22'],
  ['web[1-2]!ops@web2', 'web1'],
  ['web1,ops@web1!ops@web1', 'web1'],
  ['ops@web[3-4]!@web', 'ops@web4'],
  ['ops@web[3-4],ops@db9!web*', 'ops@db9'],
  ['w?b*&*2', 'web2'],
  ['cache*', 'ops@cache1:2222'],
  ['o*', ''],
  ['root@db*', 'root@db1'],
  ['@none', ''],
  ['unknown1', 'unknown1'],
  ['', ''],
])('%s is %j', (text, names) => {
  expect([...HostSet.parse(text, scope)].join(' ')).toBe(names);
});

test.each([
  ['web01 web02 web03 web07', 'web[01-03,07]'],
  ['n8 n9 n10', 'n[8-10]'],
  ['n1 n9 n01 n09 n10 n010', 'n[1,9,01,09-10,010]'],
  ['r1n1 r1n2 r2n1 r2n2 r3n1', 'r[1-2]n[1-2],r3n1'],
  ['web2 db1 ops@web1:22 ops@web2:22', 'db1,ops@web[1-2]:22,web2'],
  ['::1 ::2', '::1,::2'],
])('%s prints as %s', (names, folded) => {
  expect(String(HostSet.from(names.split(' ')))).toBe(folded);
});

test.each([
  ['n[]', /numbers and ranges/],
  ['n[4-3]', /backwards/],
  ['n[1-2', /do not pair/],
  ['n[1-9/0]', /step/],
  ['n[1-010]', /padded/],
  ['web[01:20]', /with a dash/],
  ['n[1-99999999999]', /100,000/],
  ['a[1-999]b[1-999]c[1-999]', /100,000/],
  ['a[1-60000],b[1-60000]', /100,000/],
  ['-oProxyCommand', /may not start with -/],
  ['-l@web1', /may not start with -/],
  ['a;b', /only letters/],
  ['a$(id)', /only letters/],
  ['a\x1b[2]', /control character/],
  ['../x', /only letters/],
  ['..', /only letters/],
  ['web1:65536', /port/],
  ['ops@', /missing/],
  ['!a', /left/],
  ['a&', /right/],
  ['a,!b', /side by side/],
  ['@wbe', /no group @wbe; did you mean @web\?/],
])('%j is refused', (text, message) => {
  expect(() => HostSet.parse(text, scope)).toThrow(message);
});

test.each(['all', 'web*', '@web'])('%s needs a scope', (text) => {
  expect(() => HostSet.parse(text)).toThrow(UsageError);
});

test('the largest set parses and folds', () => {
  const set = HostSet.parse('r[1-100]n[0001-1000]');
  expect([set.size, String(set)]).toEqual([100_000, 'r[1-100]n[0001-1000]']);
});

describe('properties', () => {
  const number = fc.constantFrom(...'0 1 2 3 9 10 11 99 100 00 01 02 09 010 099 12345678901234567'.split(' '));
  const plain = fc.tuple(number, number, fc.nat(2)).map(([a, b, form]) => [`n${a}`, `r${a}n${b}`, `${a}.${b}`][form]);
  const place = fc.oneof(
    plain,
    fc.tuple(plain, fc.constantFrom(22, 23, 2222)).map((parts) => parts.join(':')),
    fc.constantFrom('::1', 'fe80::2%eth0', '[::1]', '[::1]:22', '[2001:db8::1]:23', '2001:db8::a'),
  );
  const name = fc.tuple(fc.constantFrom('', '', 'ops@', 'u1@', 'u2@', 'a@b@'), place).map((parts) => parts.join(''));
  const names = fc.array(name, { maxLength: 60, size: 'max' });

  test('what is printed parses back', () => {
    fc.assert(
      fc.property(names, (list) => {
        const set = HostSet.from(list);
        expect([...HostSet.parse(String(set))]).toEqual([...set]);
      }),
      { numRuns: 500 },
    );
  });

  test.each([
    [',', 'union', (a, b) => a || b],
    ['!', 'minus', (a, b) => a && !b],
    ['&', 'intersect', (a, b) => a && b],
    ['^', 'xor', (a, b) => a !== b],
  ])('%s and %s agree with plain sets', (sign, method, keeps) => {
    fc.assert(
      fc.property(names, names, (left, right) => {
        const [a, b] = [HostSet.from(left), HostSet.from(right)];
        const kept = [...left, ...right].filter((each) => keeps(left.includes(each), right.includes(each)));
        const expected = [...HostSet.from(kept)];
        expect([...a[method](b)]).toEqual(expected);
        const hive = { ...scope, known: a.union(b), group: (key) => ({ a, b })[key] };
        expect([...HostSet.parse(`@a${sign}@b`, hive)]).toEqual(expected);
      }),
    );
  });

  test('any text gives a set that prints faithfully, or a UsageError', () => {
    const unit = fc.constantFrom(...'ab019[]-/,!&^ @:*?\\.\0', 'all', '@web', '::', '[1-3]');
    fc.assert(
      fc.property(fc.string({ unit, maxLength: 9 }), (text) => {
        let set: HostSet;
        try {
          set = HostSet.parse(text, scope);
        } catch (error) {
          expect(error).toBeInstanceOf(UsageError);
          return;
        }
        expect([...HostSet.parse(String(set))]).toEqual([...set]);
      }),
      { numRuns: 5000 },
    );
  });
});

test('taking away a group keeps another known login to one of its hosts', () => {
  const known = HostSet.parse('web[1-3],al@web1');
  expect(String(HostSet.parse('all!@web', { ...scope, known }))).toBe('al@web1');
});

test('names are in the order of their text and numbers, however they came', () => {
  const name = fc.string({ unit: fc.constantFrom(...'a0019-Z'), minLength: 1, maxLength: 6 });
  const keyOf = (text: string): string => text.replace(/\d+/g, (digits) => digits.padStart(8, '0'));
  const compare = (a: string, b: string): number => Number(a > b) - Number(a < b);
  fc.assert(
    fc.property(fc.array(name), fc.array(name), (left, right) => {
      const expected = [...new Set([...left, ...right])].sort(
        (a, b) => compare(keyOf(a), keyOf(b)) || a.length - b.length || compare(a, b),
      );
      expect([...HostSet.from(left).union(HostSet.from(right))]).toEqual(expected);
    }),
    { numRuns: 500 },
  );
});
