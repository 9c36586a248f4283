import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { renderChanges } from '../../src/report/changes.js';
import { painter } from '../../src/report/paint.js';
import type { Answer } from '../../src/results/answer.js';
import { findChanges, findChangesSync } from '../../src/results/changes/changes.js';
import '../support/seed.js';
import { FIRST } from './scenes/first.js';
import { answer, play } from './scenes/scene.js';
import { SECOND } from './scenes/second.js';
import { THIRD } from './scenes/third.js';

type Text = (number: number) => string;

const digest = (kind: string, seed: number): string => createHash(kind).update(String(seed)).digest('hex');
const fleet = (count: number, text: Text): Answer[] =>
  Array.from({ length: count }, (_, index) => answer(`web${index + 1}`, `${text(index + 1)}\n`));
const screen = (before: Answer[], after: Answer[]): string[] =>
  renderChanges(findChangesSync(before, after), 'result 1', { paint: painter(false) });
const changed = (before: Text, after: Text, count = 12): string =>
  String(findChangesSync(fleet(count, before), fleet(count, after)).changed);
const told = (before: Text, after: Text, count = 12): string[] =>
  screen(fleet(count, before), fleet(count, after)).slice(1);

test('equal changes fold, the others are counted, and drift is shown', () => {
  const report = (minute: number, share: (n: number) => number): Answer[] =>
    fleet(
      12,
      (n) =>
        `time: 14:${minute}:${10 + n}\nrequests: ${1000 * n + minute * (n + 3)}\nDisk   Use%\n/var   ${String(share(n)).padStart(3)}%`,
    );
  expect(
    screen(
      report(10, (n) => (n === 7 || n === 12 ? 100 : 50)),
      report(25, (n) => ({ 7: 30, 12: 44 })[n] ?? 50),
    ),
  ).toEqual([
    '12 hosts since result 1: 2 changed, 10 unchanged',
    '≠ web[7,12]  /var Use% 100% → 30–44%',
    'drift, which is no change:',
    '  time: 14:10:11–14:10:22 → 14:25:11–14:25:22',
    '  requests: 1040–12150 → 1100–12375',
  ]);
});

describe('drift', () => {
  const scattered = (n: number, seed: number): number => 300 + (((n + seed) ** 3 * 7919) % 60_000);
  const log =
    (minute: number): Text =>
    (n) =>
      [1, 2, 3]
        .map(
          (row) =>
            `Mar  4 14:${minute + row}:${10 + n} web${n} ${(n + row + minute) % 3 ? `sshd[${scattered(n, row + minute)}]: session opened` : 'cron: hourly job ran'}`,
        )
        .join('\n');

  const counters = (n: number, hour: number): string =>
    [...'abcdefgh'].map((name, at) => `${name}_sent ${scattered(n, at) + hour * (50 + n)}`).join('\n');
  const disk = (n: number, hour: number, share: number): string => `/var ${7000 + 90 * n + hour * n} blocks ${share}%`;
  const tasks = (n: number, hour: number, state: string): string =>
    `shop ${state} ${7000 + 90 * n + hour * n}\nlister R 20`;

  test.each<[string, Text, Text]>([
    [
      'a coarse reading that turns on a few hosts',
      (n) => disk(n, 1, 30 + n),
      (n) => disk(n, 2, 30 + n + Number(n < 4)),
    ],
    [
      'a counter that is equal on all hosts',
      (n) => `${counters(n, 1)}\nwaits 1274`,
      (n) => `${counters(n, 2)}\nwaits 1279`,
    ],
    ['a process that happens to run', (n) => tasks(n, 1, 'S'), (n) => tasks(n, 2, n === 5 ? 'R' : 'S')],
    ['a load that all hosts share', () => '14:10:00 load 4.05, 9.76, 0.03', () => '14:25:00 load 3.73, 12.60, 0.41'],
    ['equal process numbers among readings', (n) => `shop[27] ${disk(n, 1, 30)}`, (n) => `shop[56] ${disk(n, 2, 30)}`],
    ['summer time', () => '2031-03-29 14:20:00 +0100', () => '2031-03-30 14:20:00 +0200'],
    ['a long id', (n) => `request ${digest('md5', n)}`, (n) => `request ${digest('md5', -n)}`],
    [
      'a clock that all hosts read in the same second',
      () => 'Tue Mar  4 14:20:00 UTC 2031',
      () => 'Tue Mar 11 09:00:00 UTC 2031',
    ],
    ['a clock that passes midnight', (n) => `at 23:59:${10 + n}`, (n) => `at 00:04:${10 + n}`],
    ['a minute that has turned on a few hosts', () => 'at 14:07', (n) => `at 14:0${n > 10 ? 8 : 7}`],
    ['today, long after the earlier result', () => '2020-01-01', () => new Date().toISOString().slice(0, 10)],
    ['the time since a boot', () => 'up 41 days,  3:05', () => 'up 48 days, 12 min'],
    ['process numbers', (n) => `pid ${scattered(n, 1)}`, (n) => `pid ${scattered(n, 20)}`],
    ['a count and its plural', (n) => `${n} user${n > 1 ? 's' : ''}`, (n) => `${n + 1} users`],
    [
      'a delay beside a time',
      (n) => `14:10:00 took ${scattered(n, 1)} ms`,
      (n) => `14:25:00 took ${scattered(n, 5)} ms`,
    ],
    ['ids', (n) => `request a${scattered(n, 1)}f`, (n) => `request b${scattered(n, 2)}e`],
    ['a log', log(10), log(21)],
    ['padding and the order of lines', () => 'a   1\nb   2', () => 'b 2\na 1'],
  ])('%s is no change', (_, before, after) => expect(changed(before, after)).toBe(''));

  test.each<[string, Text, Text]>([
    ['a process that hangs', (n) => tasks(n, 1, 'S'), (n) => tasks(n, 2, n === 5 ? 'D' : 'S')],
    [
      'a restarted process beside a reading',
      (n) => `pid ${9000 + 37 * n} ${disk(n, 1, 30)}`,
      (n) => `pid ${n === 5 ? 9900 : 9000 + 37 * n} ${disk(n, 2, 30)}`,
    ],
    [
      'another time zone',
      () => '2031-03-04 14:20:00 UTC',
      (n) => `2031-03-04 ${n === 5 ? '15:30:00 CET' : '14:30:00 UTC'}`,
    ],
    [
      "a role's setting among counters",
      (n) => `${counters(n, 1)}\nworkers ${n > 6 ? 8 : 4}`,
      (n) => `${counters(n, 2)}\nworkers ${n > 6 ? 8 : n === 5 ? 5 : 4}`,
    ],
    ['a disk that fills', (n) => `${30 + n}%`, (n) => `${n === 5 ? 99 : 31 + n}%`],
    ['a counter that starts again', (n) => `in ${9000 + 211 * n}`, (n) => `in ${n === 5 ? 17 : 9500 + 230 * n}`],
    ['a reboot', (n) => `up ${30 + n} days,  3:05`, (n) => (n === 5 ? 'up 4 min' : `up ${31 + n} days,  4:10`)],
    ['a clock that jumps', (n) => `at 14:10:${10 + n}`, (n) => `at ${n === 5 ? 11 : 14}:25:${10 + n}`],
    ['a number that is gone', (n) => `lag ${n}0`, (n) => `lag ${n === 5 ? 'NULL' : `${n}3`}`],
    [
      'a new kind of entry in a log',
      log(10),
      (n) => log(21)(n) + (n === 5 ? '\nMar  4 14:30:00 web5 kernel: out of memory' : ''),
    ],
  ])('but %s is one', (_, before, after) => expect(changed(before, after)).toBe('web5'));

  test.each([8081, 8090])('a new port %i among counters is a change on every host', (port) => {
    const report =
      (hour: number, listens: number): Text =>
      (n) =>
        `${counters(n, hour)}\nport ${listens}`;
    expect(changed(report(1, 8080), report(2, port))).toBe('web[1-12]');
  });
});

describe('a change', () => {
  test.each<[string, Text, Text]>([
    ['one version', (n) => `v 2.4.${n % 2}`, () => 'v 2.5.0'],
    ['one number', (n) => `workers ${n}`, () => 'workers 64'],
    ['a number for each role', (n) => `workers ${n > 6 ? 4 : 16}`, (n) => `workers ${n > 6 ? 8 : 32}`],
    ['checksums of their own', (n) => digest('sha256', n), (n) => digest('sha256', -n)],
    ['short checksums of files', (n) => `${digest('md5', n)}  app.conf`, (n) => `${digest('md5', -n)}  app.conf`],
    ['a short version beside a clock', () => '14:10:00 shop 2.4', () => '14:25:00 shop 2.5'],
    ['several decimals with no drift beside them', () => 'limits 0.5 0.7 0.9', () => 'limits 0.5 0.8 0.9'],
    ['a timeout', () => 'timeout 30s', () => 'timeout 60s'],
    [
      'renewed certificates',
      (n) => `ends Mar ${10 + n} 08:00:00 2041 GMT`,
      (n) => `ends Jun ${10 + n} 09:00:00 2041 GMT`,
    ],
    ['emptied disks', (n) => `${85 + n}%`, (n) => `${20 + 2 * n}%`],
    ['disks that fill up', (n) => `${70 + (n % 5)}%`, (n) => `${91 + (n % 7)}%`],
    ['new addresses', (n) => `inet 192.0.2.${n}`, (n) => `inet 198.51.100.${n}`],
    ['a new line', () => 'root ok', (n) => `root ok\n/srv has ${n}G free`],
  ])('on every host is one: %s', (_, before, after) => expect(changed(before, after)).toBe('web[1-12]'));

  test('of words is told as a phrase, and a line that came or went is quoted', () => {
    const after = (n: number): string =>
      ({ 1: 'shop is not running now\nswap on', 2: 'shop is up now', 3: 'shop is up now\nswap on\ndisk sdb failed' })[
        n
      ] ?? 'shop is up now\nswap on';
    expect(told(() => 'shop is up now\nswap on', after)).toEqual([
      '≠ web1  shop is up → not running',
      '≠ web3  + disk sdb failed',
      '≠ web2  - swap on',
    ]);
  });

  test('is found in its own row, whatever the order of the rows', () => {
    expect(
      told(
        () => 'port 22 queue 0\nport 80 queue 1\nport 443 queue 2',
        (n) => `port 443 queue ${n === 2 ? 1 : 2}\nport 22 queue 0\nport 80 queue ${n === 2 ? 2 : 1}`,
      ),
    ).toEqual(['≠ web2  port 80 queue 1 → 2', '        port 443 queue 2 → 1']);
  });

  test('of exit code or status counts, and hosts that cannot be compared are named', () => {
    const silent = (host: string): Answer => ({ ...answer(host, ''), status: 'unreachable', exit: null });
    const before = [answer('a', 'x'), answer('b', 'x'), silent('c'), silent('d'), answer('old', 'x')];
    const after = [answer('a', 'x', 3), silent('b'), answer('c', 'x'), silent('d'), answer('new', 'x')];
    expect(screen(before, after)).toEqual([
      '4 hosts since result 1: 3 changed, 1 unchanged',
      '≠ a  exit 0 → exit 3',
      '≠ b  exit 0 → unreachable',
      '≠ c  unreachable → exit 0',
      '(new: not in the earlier result)',
      '(old: only in the earlier result)',
      '(d: no answer either time)',
    ]);
  });

  test('on a lone host is any move but a clock, and that is said', () => {
    expect(
      told(
        () => 'at 14:10:00\nin 5',
        () => 'at 14:25:00\nin 9',
        1,
      ),
    ).toEqual([
      '≠ web1  in 5 → 9',
      'drift, which is no change:',
      '  at 14:10:00 → 14:25:00',
      '(on one host alone, only clocks can be told from changes)',
    ]);
  });
});

test('long work can be aborted', async () => {
  const abort = new AbortController();
  setImmediate(() => abort.abort(new Error('enough')));
  const answers = (more: number): Answer[] => fleet(2000, (n) => `load ${n + more}\n`.repeat(50));
  await expect(findChanges(answers(0), answers(1), abort.signal)).rejects.toThrow('enough');
});

describe('properties', () => {
  const scenes = fc.constantFrom(...Object.values({ ...FIRST, ...SECOND, ...THIRD }));
  const played = fc
    .tuple(scenes, fc.integer({ min: 1, max: 12 }), fc.nat())
    .map(([scene, count, seed]) => play(scene, count, seed % 2, seed).answers);
  const anything = fc
    .array(fc.tuple(fc.string({ unit: 'binary' }), fc.nat(2)), { maxLength: 8 })
    .map((all) => all.map(([text, exit], at) => answer(`web${at + 1}`, text, exit)));
  const rewritten = (answers: Answer[], edit: (lines: string[], at: number) => string[]): Answer[] =>
    answers.map(({ host, stdout, exit }, at) =>
      answer(host, edit(String(stdout.bytes).split('\n'), at).join('\n'), exit ?? 0),
    );

  test('a result has no changes against itself', () => {
    fc.assert(
      fc.property(fc.oneof(played, anything), (answers) => {
        expect(findChangesSync(answers, answers.toReversed())).toMatchObject({ changes: [], drift: [] });
      }),
    );
    // With a blank line more, the lines are compared one by one.
    fc.assert(
      fc.property(played, (answers) => {
        expect(
          findChangesSync(
            answers,
            rewritten(answers, (lines) => [...lines, ' ']),
          ).changes,
        ).toEqual([]);
      }),
    );
  });

  test('whatever else moves, a new version on one host is a change', () => {
    fc.assert(
      fc.property(scenes, fc.integer({ min: 1, max: 12 }), fc.nat(), (scene, count, seed) => {
        const [before = [], after = []] = [0, 1].map((turn) =>
          rewritten(play(scene, count, 0, seed + turn).answers, (lines, at) => [
            `release: 2.4.${at === 0 ? turn : 0}`,
            ...lines,
          ]),
        );
        expect(screen(before, after).join('\n')).toMatch(/release: 2\.4\.0 → 2\.4\.1/);
      }),
    );
  });
});
