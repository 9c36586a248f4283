import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { painter } from '../../src/report/paint.js';
import { describeReason, renderSummary } from '../../src/report/summary.js';
import type { Answer } from '../../src/results/answer.js';
import { finishNow } from '../../src/results/steps.js';
import { summarizeAnswers, summarizeAnswersSync } from '../../src/results/summary/summarize.js';
import { jsonValues } from '../../src/results/table/json.js';
import { widthOf } from '../../src/text/width.js';
import '../support/seed.js';
import { FIRST } from './scenes/first.js';
import { answer, Host, play } from './scenes/scene.js';
import { SECOND } from './scenes/second.js';
import { THIRD } from './scenes/third.js';

const fleet = (count: number, text: (number: number) => string | Buffer): Answer[] =>
  Array.from({ length: count }, (_, index) => answer(`web${index + 1}`, text(index + 1)));
const screen = (answers: Answer[], width?: number): string =>
  renderSummary(summarizeAnswersSync(answers), { paint: painter(false), width }).join('\n');
const outliers = (answers: Answer[]): string => String(summarizeAnswersSync(answers).outliers);
const reasons = (answers: Answer[]): string[] =>
  summarizeAnswersSync(answers).reasons.map((reason) => `${reason.hosts}: ${describeReason(reason)}`);

describe.each([
  ['first', FIRST],
  ['second', SECOND],
  ['third', THIRD],
])('the %s set of scenes', (_, scenes) => {
  test('every odd host is found, and under one healthy host in 500 is named', { timeout: 60_000 }, () => {
    const [missed, named]: string[][] = [[], []];
    let healthy = 0;
    for (const [name, scene] of Object.entries(scenes)) {
      for (const seed of [1, 2, 3]) {
        const { answers, odd } = play(scene, 40, name.startsWith('calm') ? 0 : seed % 3, seed);
        const found = summarizeAnswersSync(answers).outliers;
        missed.push(...odd.filter((host) => !found.has(host)).map(() => name));
        named.push(...[...found].filter((host) => !odd.includes(host)).map(() => name));
        healthy += answers.length - odd.length;
      }
    }
    expect(missed).toEqual([]);
    expect(named.length, named.join()).toBeLessThan(healthy / 500);
  });
});

describe('the screen', () => {
  test('a table keeps its columns, and the reason names the row and the column', () => {
    const disks = fleet(20, (number) => {
      const share = number === 7 ? 97 : 30 + number;
      return `Filesystem  Size  Used Use% Mounted on\n/dev/sda1    40G   12G  30% /\n/dev/sdb1   100G   ${share}G  ${share}% /var\n`;
    });
    expect(screen(disks).split('\n')).toEqual([
      '20 hosts, 1 stands out',
      '  Filesystem  Size  Used      Use%            Mounted on',
      '  /dev/sda1   40G   12G       30%             /',
      '  /dev/sdb1   100G  ‹31–50G›  ‹31–50% ▇▆▇▇▇›  /var',
      '≠ web7  /dev/sdb1 /var Use% 97%, where the others have 31–50%',
    ]);
  });

  test('two tables are aligned each by itself', () => {
    const tables = (number: number): string =>
      `      total  used\nMem:   7960   ${100 + number}\nDisk  Size  Use%\nsda    40G   ${10 + number}%\n`;
    expect(screen(fleet(3, tables)).split('\n').slice(1, 5)).toEqual([
      '        total  used',
      '  Mem:  7960   ‹101–103›',
      '  Disk  Size  Use%',
      '  sda   40G   ‹11–13%›',
    ]);
  });

  test.each([
    [
      'Dateisystem    Größe Benutzt Verf. Verw% Eingehängt auf',
      (n: number) => `/dev/sda1        40G     1${n}G   2${n}G   3${n}% /`,
      [
        '  Dateisystem  Größe  Benutzt   Verf.     Verw%     Eingehängt auf',
        '  /dev/sda1    40G    ‹11–13G›  ‹21–23G›  ‹31–33%›  /',
      ],
    ],
    [
      'State  Recv-Q Send-Q Local Address:Port  Peer Address:Port',
      (n: number) => `LISTEN 0      51${n}          0.0.0.0:443        0.0.0.0:*`,
      [
        '  State   Recv-Q  Send-Q     Local Address:Port  Peer Address:Port',
        '  LISTEN  0       ‹511–513›  0.0.0.0:443         0.0.0.0:*',
      ],
    ],
  ])('the heading %s stays over its columns', (heading, row, expected) => {
    expect(
      screen(fleet(3, (number) => `${heading}\n${row(number)}\n`))
        .split('\n')
        .slice(1, 3),
    ).toEqual(expected);
  });

  test('a row without a heading is named by what sets it apart', () => {
    const files = fleet(8, (n) => `-rw 1 root  6 VERSION\n-rw 1 root ${n === 2 ? 42 : 41} app.conf\n`);
    expect(reasons(files)).toEqual(['web2: app.conf 42, where 7 have 41']);
  });

  test.each([
    ['active', '29', '4'],
    ['Filesystem  Size  Used\n/dev/sda1    40G   12G', '29', '4'],
    ['Filesystem  Size  Used\n/dev/sda1    40G   12G', 'v 29 7', 'v 4 7'],
    [
      'Filesystem  Size  Used  Use%  Mounted on\n/dev/sda1    40G   12G   30%  /',
      '14:10:11 10 1 2 29 3 456 7',
      '14:10:11 10 1 2 4 3 456 7',
    ],
    ['Modules:', ' 29', ' 4'],
  ])('a reason borrows no label from %j', (above, usual, odd) => {
    expect(reasons(fleet(8, (n) => `${above}\n${n === 2 ? odd : usual}\n`))).toEqual(['web2: 4, where 7 have 29']);
  });

  test('nor is a row of words taken for the heading', () => {
    const units = (state: string): string => `UNIT   LOAD     ACTIVE\nboot   missing  dead\ncron   loaded   ${state}\n`;
    expect(reasons(fleet(3, (n) => units(n === 2 ? 'failed' : 'running')))).toEqual([
      'web2: cron loaded ACTIVE failed, where 2 have running',
    ]);
  });

  test('unrelated entries of a log are not merged word by word', () => {
    const entry = (n: number): string => (n === 3 ? 'kernel: disk sda went offline' : 'init: unit web was started');
    expect(reasons(fleet(8, (n) => `booted\nMar  4 14:10:0${n} web${n} ${entry(n)}\n`))).toEqual([
      expect.stringMatching(/^web3: lacks .* init: unit web was started, which 7 have$/),
      'web3: has Mar 4 14:10:03 web3 kernel: disk sda went offline, which 7 lack',
    ]);
  });

  test.each([80, undefined])('a wide table fits a width of %s, with a line for each row', (width) => {
    const processes = fleet(12, (n) => {
      const row = (name: string, at: number): string =>
        `${String(1000 * at + 37 * n).padStart(6)} root ${String(4_000_000 + 911 * n).padStart(9)} ${String(50_000 + 77 * n).padStart(7)} 0.${n % 10} 2026-03-0${1 + (n % 7)} 14:${10 + n} /usr/sbin/${name} ${'--option '.repeat(20)}\n`;
      return `   PID USER      VIRT     RES CPU STARTED          COMMAND\n${['cron', 'sshd', 'nginx'].map((name, at) => row(name, at + 1)).join('')}`;
    });
    const lines = screen(processes, width).split('\n');
    expect(lines).toHaveLength(5);
    expect(Math.max(...lines.map(widthOf))).toBeLessThanOrEqual(width ?? 120);
    expect(lines[3]).toContain('/usr/sbin/sshd');
  });

  test('a long equal stretch is counted', () => {
    const packages = (number: number): string =>
      Array.from({ length: 300 }, (_, at) => `ii lib${at}x ${at === 150 && number === 3 ? '2.4.0' : '2.4.1'}\n`).join(
        '',
      );
    expect(screen(fleet(10, packages))).toMatch(
      /… 296 more lines, equal on all\n.*\n≠ web3 +ii lib150x 2.4.0, where 9 have 2.4.1$/,
    );
  });

  test('roles and exit codes form groups, and only the rare code stands out', () => {
    const answers = fleet(20, (number) =>
      number > 14 ? `replica ${number} behind\nread only\n` : `primary of ${number} clients\n`,
    );
    answers[0] = answer('web1', '', 127, 'sh: role: not found\n');
    const summary = summarizeAnswersSync(answers);
    expect(summary.groups.map(({ hosts, exit }) => `${hosts} ${exit}`)).toEqual([
      'web[2-14] 0',
      'web[15-20] 0',
      'web1 127',
    ]);
    expect(reasons(answers)).toEqual(['web1: exit 127, where 19 have 0']);
    expect(screen(answers)).toContain('(stderr) sh: role: not found');
  });

  test('hosts that gave no answer are named, and are no outliers', () => {
    const answers = fleet(8, (number) => `load ${number}\n`);
    answers[2] = { ...answer('web3', ''), status: 'unreachable', exit: null };
    expect(screen(answers)).toMatch(/^7 hosts, none stands out\n.*\n\(web3: left out \(unreachable\)\)$/);
  });
});

test('a value that is common in the fleet is no outlier where it is rare in one role', () => {
  const text = (number: number): string =>
    `${number > 32 ? 'role db\nruns postgres\nno cache' : 'role web\nruns nginx\nhas varnish'}\nclock is ${number <= 16 || number === 40 ? 'slow' : 'fast'}\n`;
  expect(summarizeAnswersSync(fleet(40, text)).groups).toHaveLength(2);
  expect(outliers(fleet(40, text))).toBe('');
});

describe('what differs by chance raises no alarm', () => {
  const atBoot = (number: number): number => 600 + ((number * 379) % 900);
  const pid = (number: number): string => `cron[${number === 5 ? 2_345_678 : atBoot(number)}]`;

  test('a number that is written as a process is an id wherever it stands', () => {
    const text = (id: number): string => `Main PID: ${id} (cron)\n└─${id} /usr/sbin/cron\n`;
    expect(screen(fleet(12, (number) => text(number === 5 ? 28_431 : atBoot(number))))).toBe(
      '12 hosts, none stands out\n  Main PID: ‹id› (cron)\n  └─‹id› /usr/sbin/cron',
    );
  });

  test.each([
    ['a count', (n: number) => `${n === 3 ? 40_000 : 900 + n * 16}`],
    ['a large count where the others agree closely', (n: number) => `${n === 3 ? 200_000 : 900 + n * 16}`],
    ['a count beside a process', (n: number) => `${pid(n)} has ${n === 3 ? 40_000 : 900 + n * 16} files`],
    ['a size', (n: number) => `${n === 3 ? 2_345_678 : atBoot(n)} kB`],
    ['a process that is gone', (n: number) => `MainPID=${n === 3 ? 0 : atBoot(n)}`],
  ])('but %s stands out', (_, text) => {
    expect(outliers(fleet(12, (number) => `${text(number)}\n`))).toBe('web3');
  });

  test('a state is passing if the other hosts have it in another row', () => {
    const processes = (state: string): Answer[] =>
      fleet(12, (n) => `  PID S CMD\n ${1000 + n} ${n === 4 ? state : 'S'} sshd\n ${9000 + n} R ps\n`);
    expect([outliers(processes('R')), outliers(processes('Z'))]).toEqual(['', 'web4']);
  });

  test('an idle reading among many may stir, but not leap', () => {
    const disks = (busy: string): Answer[] =>
      fleet(12, (n) => `sda ${{ 2: '0.25', 7: '0.25', 4: busy }[n] ?? '0.00'} 2${n % 10}.10 0.00 1.${10 + n} 0.00\n`);
    expect([outliers(disks('2.20')), outliers(disks('38.00'))]).toEqual(['', 'web4']);
  });

  test('among a few hosts, one more is a counter among readings, and a setting among settings', () => {
    const among = (step: number): Answer[] =>
      fleet(
        3,
        (n) => `in: ${200 + n * step}\nout: ${500 + n * step}\nidle: ${40 + n * step}\nheld: ${n === 2 ? 13 : 12}\n`,
      );
    expect([outliers(among(7)), outliers(among(0))]).toEqual(['', 'web2']);
    expect(screen(among(7))).toContain('held: ‹12 ×2 | 13 on web2›');
  });

  test('the tasks of a pool of workers come and go, and a failure among them does not', () => {
    const pool = (last: string): Answer[] =>
      fleet(
        8,
        (n) =>
          `${[1, 2, 3, 4, 5, 6]
            .map((worker) => `worker${worker} ${worker === n ? ['flush', 'scan', 'trim'][n % 3] : 'idle'}\n`)
            .join('')}manager ${n === 8 ? last : 'idle'}\n`,
      );
    expect([outliers(pool('idle')), outliers(pool('failed'))]).toEqual(['', 'web8']);
  });

  test('where most hosts log something of their own, those lines are shown and name no host', () => {
    const entries = [
      'lease renewed',
      'timer started',
      'volume trimmed',
      'source selected',
      'session opened',
      'logs rotated',
    ];
    const logs = fleet(
      8,
      (n) => `Mar  4 14:10:0${n} cron: hourly job ran\n${entries[n] ? `Mar  4 14:11:0${n} init: ${entries[n]}\n` : ''}`,
    );
    expect(outliers(logs)).toBe('');
    expect(screen(logs)).toContain('init: volume trimmed  (on web2)');
  });

  test('one more login is chance, and a line with new words is not', () => {
    const logins = (last: string): Answer[] =>
      fleet(40, (n) => {
        const users = ['ops', 'anna', 'bob'].filter((_, at) => n % (at + 2) === 0);
        const lines = ['root', ...users].map((user, at) => `${user}  pts/${at}  2026-03-08 10:${10 + n}\n`);
        return lines.join('') + (n === 12 ? last : '');
      });
    expect(outliers(logins('bob  pts/4  2026-03-08 11:00\n'))).toBe('');
    expect(outliers(logins('2026-03-08 11:00 the system is going down\n'))).toBe('web12');
  });
});

describe('a difference is never hidden', () => {
  test.each([
    ['2.4.1', '2.4.0'],
    ['3.10', '3.1'],
    ['8080', '8081'],
    ['512M', '256M'],
    ['30s', '60s'],
    ['192.0.2.1', '192.0.2.2'],
    [`/${'deep/'.repeat(40)}new`, `/${'deep/'.repeat(40)}old`],
  ])('%s against %s', (usual, rare) => {
    const [reason, ...more] = reasons(fleet(12, (number) => `setting ${number === 5 ? rare : usual}\n`));
    expect(reason).toMatch(new RegExp(`^web5: .*${rare.slice(-9)}, where 11 have .*${usual.slice(-9)}$`));
    expect(more).toEqual([]);
  });

  test('between two hosts, each value is shown with its host', () => {
    expect(screen(fleet(2, (number) => `v ${number === 2 ? '2.4.0' : '2.4.1'}\n`))).toBe(
      '2 hosts\n  v ‹2.4.1 on web1 | 2.4.0 on web2›\n(too few hosts to judge which stand out: that takes 3)',
    );
  });

  test('a split by exit code hides no fault in a line that both groups have', () => {
    const answers = [1, 2, 3, 4].map((n) => answer(`web${n}`, `version 2.4.${n === 1 ? 0 : 1}\n`, n % 2));
    expect(reasons(answers)).toEqual(['web1: version 2.4.0, where 3 have 2.4.1']);
  });

  test('a host that lacks a line of its own role stands out', () => {
    const text = (n: number): string =>
      n > 6
        ? 'role db\nruns postgres\nkeeps archives\nhas replicas\n'
        : `role web\nserves pages\nwith varnish\n${n === 2 ? '' : 'behind balancer\n'}`;
    expect(reasons(fleet(12, text))).toEqual(['web2: lacks behind balancer, which 5 have']);
  });

  test('times show as a range, and one that is far from it is named', () => {
    const answers = fleet(5, (n) => `Sun Mar  8 ${n === 4 ? 11 : 14}:07:1${n} UTC 2026\n`);
    expect(screen(answers).split('\n')).toEqual([
      '5 hosts, 1 stands out',
      '  ‹Sun Mar 8 14:07:11–14:07:15 UTC 2026›',
      '≠ web4  Sun Mar 8 11:07:14 UTC 2026, where the others have Sun Mar 8 14:07:11–14:07:15 UTC 2026',
    ]);
  });

  test('midnight parts no clocks', () => {
    expect(screen(fleet(5, (n) => `at ${n === 5 ? '00:00:01' : `23:59:5${n}`}\n`))).toBe(
      '5 hosts, none stands out\n  at ‹23:59:51–00:00:01›',
    );
  });

  test('two zones among twelve stand out, by name or by offset', () => {
    const named = fleet(12, (n) => `Sun Mar  8 14:07:${10 + n} ${{ 4: 'EST', 9: 'JST' }[n] ?? 'UTC'} 2026\n`);
    expect(outliers(named)).toBe('web[4,9]');
    expect(reasons(fleet(12, (n) => `2026-03-08T14:07:${10 + n}+0${n === 4 ? 1 : 0}:00\n`))).toEqual([
      'web4: 2026-03-08T14:07:14+01:00, where the others have 2026-03-08T14:07:11–14:07:22+00:00',
    ]);
    expect(
      outliers(fleet(12, (n) => `2026-0${n === 4 ? 4 : 1 + (n % 3)}-08T14:07:${10 + n}+0${n === 4 ? 2 : 1}:00\n`)),
    ).toBe('');
  });

  test('a difference past the end of a long line is found', () => {
    expect(outliers(fleet(8, (number) => `${'word '.repeat(2000)}${number === 6 ? 'b' : 'a'}\n`))).toBe('web6');
  });

  test('another order of lines is mentioned', () => {
    expect(screen(fleet(8, (number) => (number === 2 ? 'b\na\n' : 'a\nb\n')))).toContain('the order of their lines');
  });
});

describe('hard input', () => {
  const letters = 'abcdefghijklmnopqrstuvwxyz';
  const random = (number: number): Host => new Host('', number, false, number);

  test('answers with nothing in common', () => {
    const answers = fleet(40, (number) => {
      const host = random(number);
      return host.times(3, () => host.times(host.int(3, 7), () => host.id(6, letters)).join(' ')).join('\n');
    });
    expect(screen(answers)).toMatch(/^40 hosts\n(.*\n){9}\(the answers have nothing in common\)$/);
  });

  test('lines that match no other are given up past a limit, but not those of the next host', () => {
    const host = random(1);
    const flood = host.times(3000, () => host.times(5, () => host.id(6, letters)).join(' ')).join('\n');
    const answers = fleet(20, (number) => `up\n${{ 2: flood, 9: 'disk on fire' }[number] ?? ''}\n`);
    const summary = summarizeAnswersSync(answers);
    expect(String(summary.outliers)).toBe('web[2,9]');
    expect(summary.notes.join()).toMatch(/past 2,000 lines that match no other, [\d,]+ more lines went uncompared/);
  });

  test('binary output is described, not shown', () => {
    const answers = fleet(8, (number) => Buffer.from([0, 1, 2, 27, 255, 0, number === 3 ? 4 : 5]));
    expect([outliers(answers), screen(answers)]).toEqual(['web3', expect.stringContaining('binary output, 7 bytes')]);
  });

  test('no answers, empty answers and a single host', () => {
    expect(screen([])).toBe('0 hosts');
    expect(screen(fleet(8, () => ''))).toBe('8 hosts, none stands out\n  (no output)');
    expect(screen(fleet(1, () => 'up\n'))).toBe('1 host\n  up\n(one host alone cannot be compared)');
  });

  test('hosts named without digits', () => {
    const names = ['ant', 'bee', 'cat', 'dog', 'eel', 'fox', 'gnu'];
    const answers = names.map((name) =>
      answer(`ops@${name}.example.org:22`, `${name} follows ant, version ${name === 'eel' ? 1 : 2}\n`),
    );
    expect(outliers(answers)).toBe('ops@eel.example.org:22');
  });

  test('of a very long answer the start is summarised, and that is said', () => {
    expect(screen(fleet(2, () => 'y\n'.repeat(30_000)))).toContain(
      'only the start of the answer was read (at most 20,000 lines',
    );
  });

  test('long work lets the event loop turn, and can be aborted', async () => {
    const abort = new AbortController();
    setImmediate(() => abort.abort(new Error('enough')));
    const answers = fleet(2000, (number) => `load ${number}\n`.repeat(50));
    await expect(summarizeAnswers(answers, abort.signal)).rejects.toThrow('enough');
  });
});

describe('properties', () => {
  const piece = fc.oneof(
    fc.constantFrom(
      'ok',
      'failed',
      'web1',
      'web2',
      '1',
      '2',
      '97%',
      '4.0G',
      '14:07',
      '3 days',
      ':',
      '=',
      '(',
      '\n',
      '\n',
      '  ',
      '\t',
      '\r',
      '\x1b[31m',
      '\x1b]0;x\x07',
      '{"a":1}',
      '漢字',
    ),
    fc.string({ unit: 'binary', maxLength: 4 }),
  );
  const text = fc.array(piece, { maxLength: 14 }).map((pieces) => pieces.join(' '));
  const alike = fc
    .tuple(
      text,
      fc.array(
        fc.tuple(fc.oneof({ arbitrary: fc.constant(''), weight: 5 }, { arbitrary: text, weight: 1 }), fc.nat(12)),
        { maxLength: 16, size: 'max' },
      ),
    )
    .map(([shared, own]) =>
      own.map(([extra, code], at) => answer(`web${at + 1}`, `${shared} ${extra}`, Number(code === 0))),
    );

  test('the order of hosts does not matter', () => {
    const both = alike.chain((answers) =>
      fc.tuple(fc.constant(answers), fc.shuffledSubarray(answers, { minLength: answers.length })),
    );
    fc.assert(fc.property(both, ([answers, shuffled]) => void expect(screen(shuffled)).toBe(screen(answers))));
  });

  test('text is read as JSON if it is JSON', () => {
    const document = fc.oneof(fc.array(fc.jsonValue()), fc.dictionary(fc.string(), fc.jsonValue()));
    const isJson = (json: string): boolean => finishNow(jsonValues(json)) !== undefined;
    fc.assert(
      fc.property(document, fc.nat(2), (value, indent) => {
        const json = JSON.stringify(value, null, indent);
        expect([json, json.slice(0, -1), `${json},`, `${json}]`].map(isJson)).toEqual([true, false, false, false]);
      }),
    );
  });

  test('equal answers have no outlier', () => {
    fc.assert(fc.property(text, fc.nat(30), (same, count) => void expect(outliers(fleet(count, () => same))).toBe('')));
  });

  test('lines are harmless and fit the width, and each outlier is named', () => {
    fc.assert(
      fc.property(alike, fc.integer({ min: 30, max: 100 }), (answers, width) => {
        const lines = screen(answers, width).split('\n');
        expect(lines.filter((line) => widthOf(line) > width || /\p{Cc}/u.test(line))).toEqual([]);
        for (const { hosts } of summarizeAnswersSync(answers).reasons) expect(screen(answers)).toContain(`≠ ${hosts}`);
      }),
      { numRuns: 200 },
    );
  });
});
