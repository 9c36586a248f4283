import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UsageError } from '../../src/text/errors.js';
import { catalogIn, namesOf, select } from './folder.js';

const read = async (text) => namesOf(await catalogIn({}), { hostfiles: ['-'] }, text);

test.each([
  ['# racks [1-3]: me@work\nn[1-2]\n\n  n3 # rack 12\nn4#old\nn5', 'n1 n2 n3 n4 n5'],
  ['n[1-2]:2222\tdeploy1', 'deploy1@n1:2222 deploy1@n2:2222'],
  ['web1 root\n192.0.2.1 ec2-user', 'ec2-user@192.0.2.1 root@web1'],
  ['web1 db1\nn1:22 n2\na.example.org b.example.org', 'a.example.org b.example.org db1 n1:22 n2 web1'],
  ['alpha, beta\nx y z', 'alpha beta x y z'],
  ['al:p#w@n1 # note', 'al@n1'],
])('%j', async (text, names) => {
  expect(await read(text)).toBe(names);
});

test.each([
  ['n1\nalpha beta', /standard input:2: .*a user or a host/],
  ['me@n1:22 you', /a user or a host/],
  ['n1\n\n[web]', /:3: bad host set/],
  ['#include more', /#include/],
])('%j is refused', async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});

test('a file may come from Windows, and hold a password', async () => {
  const catalog = await catalogIn({ list: Buffer.from('\ufeffal:pw@n1\r\nn2\r\n', 'utf16le') });
  expect(await select(catalog, { hostfiles: ['list'] })).toMatchObject([{ password: 'pw' }, { name: 'n2' }]);
});

test('any text gives hosts or a UsageError', async () => {
  const catalog = await catalogIn({});
  await fc.assert(
    fc.asyncProperty(fc.string({ unit: fc.constantFrom(...'ab1 \n#:@[]-,.\\') }), async (text) => {
      await select(catalog, { hostfiles: ['-'] }, text).catch((error) => expect(error).toBeInstanceOf(UsageError));
    }),
    { numRuns: 1000 },
  );
});
