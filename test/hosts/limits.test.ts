import { expect, test } from 'vitest';
import { catalogIn, named, select } from './folder.js';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const TOO_OFTEN = 'more than 1,000,000 hosts';

test.each([
  ['hosts.json', { groups: Object.fromEntries(times(500, (n) => [`g${n}`, 'h[1-90000]'])) }, TOO_OFTEN],
  ['hosts.json', { hosts: times(500, () => 'h[1-9000]') }, TOO_OFTEN],
  ['hosts.ini', times(500, (n) => `[g${n}]\nh[1:9000]\n`).join(''), TOO_OFTEN],
  ['hosts.ini', `[g]\nh[1:9000]\n${times(500, (n) => `[p${n}:children]\ng\n`).join('')}`, TOO_OFTEN],
  ['hosts.ini', 'h1\n'.repeat(10_000_000), 'larger than 16 MiB'],
  ['hosts.ini', 'h1\n'.repeat(1_000_001), 'more than 1,000,000 lines'],
])('too large an inventory is refused (%#)', async (file, content, limit) => {
  await expect(named(file, content)).rejects.toThrow(limit);
});

test('too large a host file is refused', async () => {
  const text = times(500, (n) => `h[1-9000] # ${n}\n`).join('');
  await expect(select(await catalogIn({}), { hostfiles: ['-'] }, text)).rejects.toThrow(TOO_OFTEN);
});
