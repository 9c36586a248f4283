import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseTime } from '../../src/results/time.js';
import '../support/seed.js';

const seconds = (iso: string): number => Date.parse(iso) / 1000;

test.each([
  '2031-03-04T14:20:00Z',
  '2031-03-04T15:20:00+01:00',
  '2031-03-04 09:20:00.000 -0500',
  '2031/03/04 14:20',
  'Tue 2031-03-04 15:20:00 CET',
  'Tue Mar  4 14:20:00 UTC 2031',
  'Tue Mar  4 02:20:00 PM UTC 2031',
  'Tue 04 Mar 2031 02:20:00 PM UTC',
  'Mar  4 14:20:00 2031 GMT',
  'Tue Mar 4 15:20:00 2031 +0100',
  'Tue, 04 Mar 2031 14:20:00 GMT',
  'March 4, 2031 14:20',
  '04/Mar/2031:14:20:00 +0000',
  '04.03.2031 14:20:00',
  'Di 4. Mär 15:20:00 CET 2031',
  'mar. 04 mars 2031 15:20:00 CET',
])('%s is read as a date', (text) => {
  expect(parseTime(text)).toMatchObject({ scale: 'date', value: seconds('2031-03-04T14:20:00Z') });
});

test('a time without a year, or without a day, has a scale of its own', () => {
  expect(parseTime('Feb 29 00:01:00')).toMatchObject({ scale: 'yearless', value: 59 * 86_400 + 60, step: 1 });
  expect(parseTime('12:05 AM')).toMatchObject({ scale: 'clock', value: 300, step: 60 });
});

test('what the text leaves open is said', () => {
  expect(parseTime('03/04/2031')).toMatchObject({ value: seconds('2031-03-04'), dayFirstValue: seconds('2031-04-03') });
  expect(parseTime('13/04/2031')).toEqual(parseTime('2031-04-13'));
  expect(parseTime('2031-03-04 14:20 CST')).toMatchObject({ zone: 'CST', offset: undefined });
});

test.each(['', '12', '1.2.3', '2031-02-30', '25:00', 'Foo 12', '3 days', '10.0.0.1:22', 'up 14:20', '14:20 and on'])(
  '"%s" is no time',
  (text) => expect(parseTime(text)).toBeUndefined(),
);

test('what JavaScript writes is read back', () => {
  fc.assert(
    fc.property(fc.nat(4e9), (value) => {
      const date = new Date(value * 1000);
      expect([date.toISOString(), date.toUTCString()].map((text) => parseTime(text)?.value)).toEqual([value, value]);
    }),
  );
});
