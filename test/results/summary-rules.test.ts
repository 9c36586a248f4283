import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RULES, type RuleName } from '../../src/results/summary/rules.js';
import { summarizeAnswersSync } from '../../src/results/summary/summarize.js';
import '../support/seed.js';
import { answer } from './scenes/scene.js';

/** Each reason as its rule and its hosts. An answer that starts with `!` fails. */
const verdict = (texts: readonly string[]): string[] =>
  summarizeAnswersSync(
    texts.map((text, at) => answer(`web${at + 1}`, `${text.replace(/^!/, '')}\n`, Number(text.startsWith('!')))),
  ).reasons.map(({ rule, hosts }) => `${rule}: ${hosts}`);
const isNamed = (texts: readonly string[]): boolean => verdict(texts).some((reason) => reason.endsWith(': web1'));
const times = (count: number, text: (at: number) => string): string[] =>
  Array.from({ length: count }, (_, at) => text(at));
const workers = (count: number): string => times(count, () => 'worker is idle').join('\n');

/** For each rule: the other hosts' answers, an answer that stands out among them, and a like one that does not. */
const EXAMPLES: Record<RuleName, [others: string[], odd: string, healthy: string]> = {
  'rare exit code': [['done', 'done'], '!done', 'done'],
  'rare text': [['web2 runs 2.4.1', 'web3 runs 2.4.1'], 'web1 runs 2.4.0', 'web1 runs 2.4.1'],
  'other kind of value': [['lag 12', 'lag 31'], 'lag never', 'lag 20'],
  'other setting': [['port 8080 size 512M', 'port 8080 size 512M'], 'port 8081 size 512M', 'port 8080 size 510M'],
  'far percentage': [['used 31%', 'used 44%'], 'used 97%', 'used 60%'],
  'leap from a steady number': [
    ['used 410 free 77 of 24102', 'used 530 free 91 of 24102'],
    'used 480 free 83 of 16068',
    'used 480 free 83 of 24090',
  ],
  'far number': [['load 0.52', 'load 1.10', 'load 0.81'], 'load 19.00', 'load 2.40'],
  'far time': [
    ['ends Feb  9 08:14:02 2031 GMT', 'ends Mar 16 21:40:55 2031 GMT'],
    'ends Nov 30 10:00:07 2024 GMT',
    'ends Jan  2 10:00:07 2031 GMT',
  ],
  'rare time zone': [
    ['2031-03-04 14:20:01 CET', '2031-03-04 14:20:02 CET'],
    '2031-03-04 13:20:03 UTC',
    '2031-03-04 15:20:03 CEST',
  ],
  'rare network': [times(9, (at) => `inet 192.0.2.${at + 10}`), 'inet 169.254.3.7', 'inet 192.0.2.99'],
  'missing line': [['root ok\ndata mounted', 'root ok\ndata mounted'], 'root ok', 'data mounted\nroot ok'],
  'extra line': [['listens on ssh', 'listens on ssh'], 'listens on ssh\nredis is open', 'listens  on  ssh'],
  'other number of lines': [times(8, (at) => workers(9 + (at % 4))), workers(60), workers(14)],
};

describe.each(RULES.map(({ name }) => name))('%s', (rule) => {
  const [others, odd, healthy] = EXAMPLES[rule];
  test('names the odd host', () => expect(verdict([odd, ...others])).toEqual([`${rule}: web1`]));
  test('spares a healthy one', () => expect(verdict([healthy, ...others])).toEqual([]));
});

describe('properties', () => {
  const iso = (minutes: number): string => new Date(1.9e12 + minutes * 60_000).toISOString();
  const forms: ((value: number) => string)[] = [
    (value) => `deferred: ${value}`,
    (value) => `load ${(value / 100).toFixed(2)}`,
    (value) => `used ${value}%`,
    (value) => `took ${value} ms`,
    (value) => `size ${value}M`,
    (value) => `since ${iso(value)}`,
  ];

  test('a more extreme value stays flagged', () => {
    const others = fc
      .tuple(fc.nat(5000), fc.constantFrom(0, 3, 40, 2000))
      .chain(([least, spread]) =>
        fc.array(fc.integer({ min: least, max: least + spread }), { minLength: 2, maxLength: 24 }),
      );
    let flagged = 0;
    fc.assert(
      fc.property(others, fc.constantFrom(...forms), fc.boolean(), (values, form, isUpward) => {
        const [low, high] = [Math.min(...values), Math.max(...values)];
        const path = isUpward
          ? [1, 5, 30, 200, 2000, 60_000, 250_000, 5_000_000].map((step) => high + step)
          : [0.9, 0.7, 0.4, 0.1, 0.01, 0].map((share) => Math.floor(low * share));
        const named = path.map((value) => isNamed([value, ...values].map(form)));
        expect(named).toEqual(named.toSorted());
        flagged += Number(named.includes(true));
      }),
      { numRuns: 150 },
    );
    expect(flagged).toBeGreaterThan(50);
  });

  test('noise in one line hides no fault in another', () => {
    const word = fc.stringMatching(/^[a-z]{2,7}$/);
    const kindsOfNoise = [
      fc.nat(1e6).map((value) => `requests: ${value}`),
      fc.array(word, { minLength: 1, maxLength: 5 }).map((words) => `motd: ${words.join(' ')}`),
      fc.nat(1e5).map((value) => `${iso(value)} job ${value % 7} finished`),
      fc.constantFrom('', 'clock slow', 'clock fast'),
    ];
    const noise = fc.oneof(...kindsOfNoise.map((line) => fc.array(line, { minLength: 10, maxLength: 10 })));
    const examples = fc.constantFrom(...Object.values(EXAMPLES).filter(([, odd]) => !odd.startsWith('!')));
    fc.assert(
      fc.property(examples, noise, fc.boolean(), ([others, odd], lines, isAbove) => {
        expect(
          isNamed([odd, ...others].map((text, at) => (isAbove ? `${lines[at]}\n${text}` : `${text}\n${lines[at]}`))),
        ).toBe(true);
      }),
      { numRuns: 300 },
    );
  });
});

describe('in lines that come and go', () => {
  const entry = (host: number, row: number, text: string): string => `Mar  4 14:${10 + row}:${10 + host} gate ${text}`;
  const logs = (count: number, text: (host: number, row: number) => string): string[] =>
    times(count, (host) => times(6, (row) => entry(host, row, text(host, row))).join('\n'));
  const once = (odd: string, usual: string) => (host: number, row: number) => (host + row === 0 ? odd : usual);

  test.each([
    ['another client', 'served 198.51.100.7 in full', 'served 192.0.2.7 in full', []],
    ['a small transfer', 'sent a block of 3120 bytes', 'sent a block of 8388608 bytes', []],
    ['a huge one', 'sent a block of 8388608 bytes', 'sent a block of 3120 bytes', ['far number: web1']],
    ['another word', 'the copy of the block is damaged', 'the copy of the block is whole', ['rare text: web1']],
  ])('%s', (_, odd, usual, reasons) => expect(verdict(logs(8, once(odd, usual)))).toEqual(reasons));

  test('of several entries of their own, one in new words stands out, and variations do not', () => {
    const own = ['kernel: out of memory', 'mailer: queue run done early', 'mailer: slow queue run done'];
    const usual = (host: number, row: number): string => (row <= host % 3 ? 'mailer: queue run done' : 'cron: job ran');
    const texts = logs(9, (host, row) => (row === 5 && own[host]) || usual(host, row));
    expect(verdict(texts)).toEqual(['extra line: web1']);
  });

  test('a row that others pushed out of a list of fixed length is not missing, but one that left a gap is', () => {
    const list = (workers: number, length: number): string =>
      [...times(workers, () => '7.5 shop'), '0.4 cache of pages', '0.2 mail (idle)', '0.1 clock: set, 2 peers']
        .slice(0, length)
        .join('\n');
    const others = [list(2, 5), list(2, 5), `7.5 shop\n0.3 log\n${list(0, 3)}`, `7.5 shop\n0.3 log\n${list(0, 3)}`];
    expect(verdict([list(3, 5), ...others])).toEqual([]);
    expect(verdict([list(2, 4), ...others])).toEqual(['missing line: web1']);
    expect(verdict([list(3, 5).replace('0.4', '98.0'), ...others])).toEqual(['far number: web1']);
  });

  test('a reason does not count its own host among the others', () => {
    const answers = logs(8, once('the copy of the block is damaged', 'the copy of the block is whole'));
    const { reasons } = summarizeAnswersSync(answers.map((text, at) => answer(`web${at + 1}`, text)));
    expect(reasons.map(({ comparison }) => comparison)).toEqual(['where 7 have whole']);
  });
});

describe('numbers', () => {
  const pool = (first: number, size = 5000): string =>
    ['main', 'reader', 'writer'].map((name, at) => `shop ${first + at} ${size + at * 400} ${name}`).join('\n');
  const others = times(7, (at) => pool(800 + at * 9));

  test('that are given out in turn have no size, unlike those beside them', () => {
    expect(verdict([pool(31_207), ...others])).toEqual([]);
    expect(isNamed([pool(790, 900_000), ...others])).toBe(true);
  });

  test('that are long and bare beside sizes count kibibytes', () => {
    const sizes = times(7, (at) => `shop holds ${900_000 + at * 12_000}`);
    expect(verdict(['shop holds 1.0g', ...sizes])).toEqual([]);
    expect(isNamed(['shop holds 19.0g', ...sizes])).toBe(true);
  });

  test('that are long and close are counters among other counters, and settings alone', () => {
    const report = (at: number, waits: number): string => `in ${500 + at * 7}\nout ${900 + at * 9}\nwaited ${waits}`;
    expect(verdict(times(5, (at) => report(at, at === 0 ? 8_572_005 : 8_573_281)))).toEqual([]);
    expect(isNamed(times(5, (at) => report(0, at === 0 ? 8_572_005 : 8_573_281)))).toBe(true);
  });

  test('take no label from a like value above them', () => {
    const answers = times(4, (at) => answer(`web${at}`, `real    0m0.013s\nsys     0m${at ? 0 : 9}.002s\n`));
    expect(summarizeAnswersSync(answers).reasons.map(({ label }) => label)).toEqual(['sys']);
  });
});
