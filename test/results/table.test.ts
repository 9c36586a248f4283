import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { painter } from '../../src/report/paint.js';
import { csvLines, renderTable, tableNotes } from '../../src/report/table.js';
import { readTableSync } from '../../src/results/table/read.js';
import { numberOf, type Table } from '../../src/results/table/table.js';
import { Capture } from '../../src/shell/capture.js';
import '../support/seed.js';
import { answer } from './scenes/scene.js';

const tableOf = (...texts: string[]): Table => readTableSync(texts.map((text, at) => answer(`web${at + 1}`, text)));
const cellsOf = ({ fields, rows }: Table): string[] =>
  [fields, ...rows.map(({ cells }) => cells)].map((cells) => cells.join('|'));
const valued = (...values: string[]): Table => tableOf(...values.map((value) => `v: ${value}\n`));

const DISKS = tableOf(
  'Filesystem      Size  Used Avail Use% Mounted on\n/dev/sda1        40G   12G   28G  30% /\n/dev/sdb1       200G  194G  6.0G  97% /var\n',
  'Filesystem Size  Used Avail Use% Mounted on\n/dev/sda1   40G   39G  900M  98% /\n/dev/sdb1  200G   80G  120G  40% /my data\n',
);

describe('reading', () => {
  test.each([
    [
      'a first column with no heading',
      '        total   used  free\nMem:     7960   3100  4860\nSwap:       0      0\n',
      ['1|total|used|free', 'Mem:|7960|3100|4860', 'Swap:|0|0|'],
    ],
    [
      'titles before the headings, and a number that reaches under one',
      '  IN:  bytes frames missed\n  7100200300    812      4\n  UP:  bytes frames  stuck\n         900     12      0\n'
        .repeat(2)
        .replace('0\n  IN', '0\nlink two\n  IN'),
      ['bytes|frames|missed|stuck', '7100200300|812|4|', '7100200300|812|4|', '900|12||0', '900|12||0'],
    ],
    [
      'several keys in a line',
      'Name: a  b\nSize: 6      Block size: 512   Links: 1\n',
      ['Name|Size|Block size|Links', 'a  b|6|512|1'],
    ],
    ['a unit after a space', 'seq=1 time=26.3 ms\nseq=2 time=1.2 s\n', ['seq|time', '1|26.3 ms', '2|1.2 s']],
    [
      'spaces in cells, and empty cells',
      'CONTAINER ID   STATUS       PORTS    NAMES\n3f2a9c1d7e4b   Up 3 days             api\n91be0d2c44d1   Up 2 hours   80/tcp   proxy\n',
      ['CONTAINER ID|STATUS|PORTS|NAMES', '3f2a9c1d7e4b|Up 3 days||api', '91be0d2c44d1|Up 2 hours|80/tcp|proxy'],
    ],
    [
      'a wide cell that pushes the rest aside',
      'USER   PID   VSZ TTY COMMAND\nroot     1  7044 ?   init -z\nroot     2     0 ?   kthreadd\nops     93 123456789 pts/0 node a b\n',
      ['USER|PID|VSZ|TTY|COMMAND', 'root|1|7044|?|init -z', 'root|2|0|?|kthreadd', 'ops|93|123456789|pts/0|node a b'],
    ],
    [
      'a heading that is not aligned',
      'Filesystem Size Use% Mounted on\n/dev/sda1 40G 30% /\n',
      ['Filesystem|Size|Use%|Mounted on', '/dev/sda1|40G|30%|/'],
    ],
    [
      'two lines of headings',
      'procs ---memory---\n r  b   free  buff\n 1  0  22949   216\n',
      ['r|b|free|buff', '1|0|22949|216'],
    ],
    [
      'a first cell on a line of its own',
      'Filesystem     Size Use% Mounted on\n/dev/mapper/vg-root\n                40G  30% /\n/dev/sda1        1G   9% /boot\n',
      ['Filesystem|Size|Use%|Mounted on', '/dev/mapper/vg-root|40G|30%|/', '/dev/sda1|1G|9%|/boot'],
    ],
    [
      'a space in a cell, under the space in a heading',
      'Filesystem Use% Mounted on\n/dev/sda1   30% /\n/dev/sda2   30% /boot\n/dev/sdb1    9% /mnt/my disk\n',
      ['Filesystem|Use%|Mounted on', '/dev/sda1|30%|/', '/dev/sda2|30%|/boot', '/dev/sdb1|9%|/mnt/my disk'],
    ],
    ['a ruled table', ' name | rows\n------+-----\n a b  |   12\n', ['name|rows', 'a b|12']],
    ['CSV', 'name,size,note\nlog,12,"a, b"\n', ['name|size|note', 'log|12|a, b']],
    [
      'keys and values',
      'Leap status : Normal\nNAME="Debian 12"\nhost: a:b\n',
      ['Leap status|NAME|host#2', 'Normal|Debian 12|a:b'],
    ],
    ['several pairs in a line', 'a=1 b="x y"\na=2 b=z\n', ['a|b', '1|x y', '2|z']],
    [
      'JSON',
      '{"pool":{"open":7,"ids":[12345678901234567890]},"v":1.10,"e":{}}',
      ['pool.open|pool.ids.0|v|e', '7|12345678901234567890|1.10|{}'],
    ],
    ['a JSON array', '[{"n":"a"},{"n":"b","up":true}]', ['n|up', 'a|', 'b|true']],
    [
      'no names',
      ' 14:07:11 up 41 days,  3:05,  2 users,  load average: 0.52, 0.61\n',
      ['1|2|3|4|5|6|7|8|9', '14:07:11|up|41 days,  3:05|2|users|load|average:|0.52|0.61'],
    ],
    [
      'a first line that is no heading',
      'proc on /proc type proc\nsysfs on /sys type sysfs\n',
      ['1|2|3|4|5', 'proc|on|/proc|type|proc', 'sysfs|on|/sys|type|sysfs'],
    ],
    [
      'an empty cell in a row that has a word for each heading',
      'Proto Address    State    Program\ntcp   *:22       LISTEN   sshd\nudp   *:53                named: r\n',
      ['Proto|Address|State|Program', 'tcp|*:22|LISTEN|sshd', 'udp|*:53||named: r'],
    ],
    [
      'an empty cell in a row that is pushed aside',
      'Proto Address    State    Program\ntcp   *:22       LISTEN   sshd\nudp   [2001:db8::1]:53          named\n',
      ['Proto|Address|State|Program', 'tcp|*:22|LISTEN|sshd', 'udp|[2001:db8::1]:53||named'],
    ],
    [
      'numbers that are too wide in every row',
      '  cs us sy id wa                 UTC\n12345  0  0 100  0 2031-03-04 14:20:05\n',
      ['cs|us|sy|id|wa|UTC', '12345|0|0|100|0|2031-03-04 14:20:05'],
    ],
    [
      'bars between groups of headings',
      'Side|  In    |  Out\n name |bytes drop|bytes drop\n   lo:  2048    0  2048    1\n',
      ['name|bytes|drop|bytes#2|drop#2', 'lo:|2048|0|2048|1'],
    ],
    [
      'a comment sign before the headings',
      '#   Time   PID  Name\n 1930000     1  init\n',
      ['Time|PID|Name', '1930000|1|init'],
    ],
    [
      'a time before the headings, which come again',
      '02:20:11 PM  CPU   %usr\n02:20:11 PM  all   4.10\n\n02:20:12 PM  CPU   %usr\n02:20:12 PM  all   9.00\n',
      ['1|CPU|%usr', '02:20:11 PM|all|4.10', '02:20:12 PM|all|9.00'],
    ],
    [
      'a mark in the margin',
      '  UNIT        LOAD   ACTIVE\n  a.service   loaded active\n  b.service   loaded active\n* c.service   loaded failed\n',
      ['1|UNIT|LOAD|ACTIVE', '|a.service|loaded|active', '|b.service|loaded|active', '*|c.service|loaded|failed'],
    ],
    [
      'a second table of the same things',
      'Proto Recv-Q Send-Q State\ntcp        0      5 LISTEN\nOther sockets\nProto RefCnt Type     State\nunix  2      STREAM   LISTENING\n',
      ['Proto|Recv-Q|Send-Q|State|RefCnt|Type', 'tcp|0|5|LISTEN||', 'unix|||LISTENING|2|STREAM'],
    ],
    [
      'a table among the lines of other commands',
      `${'a: 1\n'.repeat(20)}Filesystem      Size  Used Avail Use% Mounted on\n/dev/vda        252G   24G   79G  23% /\n6.1.0-18-amd64\n0.87 1.31 0.80 1/502 21752\n 00:15:54 up 17 min,  0 user,  load average: 0.87, 1.31, 0.80\n`,
      ['Filesystem|Size|Used|Avail|Use%|Mounted on', '/dev/vda|252G|24G|79G|23%|/'],
    ],
    [
      'a name before the pairs',
      '/dev/a: ID="1" TYPE="xfs"\n/dev/b: TYPE="swap"\n',
      ['1|ID|TYPE', '/dev/a:|1|xfs', '/dev/b:||swap'],
    ],
    [
      'fields between colons',
      'root:x:0:0:The Root:/root\nbin:x:1:1::/bin\n',
      ['1|2|3|4|5|6', 'root|x|0|0|The Root|/root', 'bin|x|1|1||/bin'],
    ],
    [
      'fixed columns without headings',
      'ann   pts/0  192.0.2.1  2031-03-04 14:20\nbob   tty1              2031-03-04 09:00\n',
      ['1|2|3|4', 'ann|pts/0|192.0.2.1|2031-03-04 14:20', 'bob|tty1||2031-03-04 09:00'],
    ],
    [
      'a date after a number',
      '  PID                  STARTED COMMAND\n    1 Tue Mar  4 09:00:01 2031 init\n',
      ['PID|STARTED|COMMAND', '1|Tue Mar  4 09:00:01 2031|init'],
    ],
    [
      'headings and cells of several words',
      'NAME   CPU %   USED / LIMIT   BLOCK I/O\napi    0.15%   45MB / 7GB     4MB / 90MB\n',
      ['NAME|CPU %|USED / LIMIT|BLOCK I/O', 'api|0.15%|45MB / 7GB|4MB / 90MB'],
    ],
    [
      'mostly empty columns',
      'LV   VG    Size  Pool  Origin  Move  Log\nroot vg0  2.00g\n',
      ['LV|VG|Size|Pool|Origin|Move|Log', 'root|vg0|2.00g||||'],
    ],
    [
      'a table that is indented by a tab, among keys',
      'pool: tank\nstate: up\n\n\tNAME  STATE   READ\n\ttank  ONLINE     0\n\nerrors: none\n',
      ['NAME|STATE|READ', 'tank|ONLINE|0'],
    ],
    [
      'a message between two rows',
      'Name     Size  Used  Free\ntank      100    40    60\nCannot Open Some Pool\ndozer     200    10   190\n',
      ['Name|Size|Used|Free', 'tank|100|40|60', 'dozer|200|10|190'],
    ],
    ['colours', '\x1b[1mstate\x1b[0m: \x1b[32mup\x1b[0m\r\n', ['state', 'up']],
  ])('%s', (_, text, cells) => {
    expect(cellsOf(tableOf(text))).toEqual(cells);
  });

  test('each host may have its own column widths', () => {
    expect(cellsOf(DISKS.select(['mounted', 'AVAIL']))).toEqual([
      'Mounted on|Avail',
      '/|28G',
      '/var|6.0G',
      '/|900M',
      '/my data|120G',
    ]);
  });

  test('hosts and lines that do not fit are named, and a common error is not the table', () => {
    const failures = ['web3', 'web4', 'web5'].map((host) => answer(host, 'sh: app: not found\n', 127));
    const table = readTableSync([answer('web1', 'a: 1\nb: 2\nthat is all\n'), answer('web2', ''), ...failures]);
    expect([cellsOf(table), tableNotes(table)]).toEqual([
      ['a|b', '1|2'],
      ['web[2-5]: no answer that fits the table', 'web1: left out 1 line that does not fit: "that is all"'],
    ]);
  });

  test('a host that lost a row is named apart from those that lost only a title', () => {
    const text = 'Pools:\nName     Size  Used\ntank      100    40\n';
    expect(tableNotes(tableOf(text, `${text}cannot open the pool dozer\n`, text))).toEqual([
      'web[1,3]: left out 2 lines that do not fit, such as "Pools:"',
      'web2: left out 2 lines that do not fit, such as "cannot open the pool dozer"',
    ]);
  });

  test('no row is made of the two halves of an answer that was cut', () => {
    const rows = Array.from({ length: 100 }, (_, at) => `item${at} ${at}000`);
    for (let limit = 200; limit < 230; limit++) {
      const capture = new Capture(limit);
      capture.push(Buffer.from(`NAME SIZE\n${rows.join('\n')}\n`));
      const table = readTableSync([{ ...answer('web1', ''), stdout: capture.finish() }]);
      expect(table.rows.map(({ cells }) => cells.join(' '))).toEqual(rows.slice(0, Math.max(5, table.rows.length)));
      expect(table.notes).toEqual([expect.stringContaining('web1: only the start')]);
    }
  });

  test('whatever the widths and the alignment, a value is under its own heading or its row is left out', () => {
    const column = fc.record({ width: fc.integer({ min: 5, max: 12 }), isRight: fc.boolean() });
    const rowWith = (odd: fc.Arbitrary<number | string>): fc.Arbitrary<string[]> =>
      fc.array(fc.oneof({ weight: 4, arbitrary: fc.nat(9999) }, odd).map(String), { minLength: 5, maxLength: 5 });
    // A row with both empty and overlong cells can have two true readings, so each row has only one of the two.
    const row = fc.oneof(rowWith(fc.constant('')), rowWith(fc.nat(2 ** 31)));
    fc.assert(
      fc.property(
        fc.array(column, { minLength: 5, maxLength: 5 }),
        fc.array(row, { maxLength: 5 }),
        (columns, given) => {
          const names = ['NAME', 'AA', 'BBB', 'CC', 'DDDD', 'EE'];
          const rows = [['10', '20', '30', '40', '50'], ...given].map((cells, at) => [`r${at}`, ...cells]);
          const print = ([name = '', ...cells]: string[]): string =>
            [
              name.padEnd(6),
              ...columns.map(({ width, isRight }, at) => cells[at]?.[isRight ? 'padStart' : 'padEnd'](width)),
            ].join(' ');
          const table = tableOf([names, ...rows].map(print).join('\n'));
          expect(table.fields).toEqual(names);
          for (const { cells } of table.rows) expect(rows).toContainEqual(cells);
          expect(table.rows.length === rows.length).toBe(table.notes.length === 0);
        },
      ),
      { numRuns: 300 },
    );
  });

  test('any text gives rows with a cell for each field, and distinct fields', () => {
    const piece = fc.oneof(
      fc.constantFrom('Name', 'a', '12', '\n', '\n', ' ', '   ', ':', '=', ',', '|', '\t', '"', '{', '}', '[', ']'),
      fc.string({ maxLength: 3 }),
    );
    const text = fc.oneof(
      fc.array(piece, { maxLength: 30, size: 'max' }).map((pieces) => pieces.join('')),
      fc.json(),
    );
    fc.assert(
      fc.property(fc.array(text, { maxLength: 3 }), (texts) => {
        const { fields, rows } = tableOf(...texts);
        expect(new Set(['host', ...fields]).size).toBe(fields.length + 1);
        expect(rows.filter(({ cells }) => cells.length !== fields.length)).toEqual([]);
      }),
      { numRuns: 500 },
    );
  });
});

describe('sorting', () => {
  test.each([
    [['1.2T', '3G', '900M', '1024 kB', '0', '-']],
    [['100%', '97%', '9%']],
    [['41 days,  3:05', '2-03:04:05', '1h 5min', '90s', '250ms']],
    [['2.10.0', '2.10.0~rc1', '2.10', '2.9.1', '']],
    [['6.1.0-18-amd64', '6.1.0-9-amd64', '5.15.0-100-generic']],
    [['3.11', '3.10', '3.9']],
    [['1,234,567', '12,5', '-3']],
    [['9.2', '8.10', '7.9']],
    [['1.4g', '968212', '600m', '120400']],
    [['1-02:00:00', '1:02:03', '05:10']],
    [['Feb  9 08:14:02 2031 GMT', 'Jan 15 13:00:00 2031 GMT', 'Nov 30 10:00:07 2024 GMT', 'never']],
    [['7312345678901234568', '7312345678901234567']],
  ])('%j', (sorted) => {
    expect(
      valued(...sorted.toReversed())
        .sortedBy('v')
        .column('v'),
    ).toEqual(sorted);
  });

  test('cells without a value come last in both directions, and hosts go in their own order', () => {
    expect(valued('-', '10', '9').sortedBy('v', 'ascending').column('v')).toEqual(['9', '10', '-']);
    const many = Array.from({ length: 1500 }, (_, at) => ({ host: `web${at + 1}`, value: (at * 37) % 100 }));
    const sorted = valued(...many.map(({ value }) => String(value))).sortedBy('v');
    expect(sorted.column('host')).toEqual(many.toSorted((a, b) => b.value - a.value).map(({ host }) => host));
    expect(valued('1', '2').sortedBy('v').sortedBy('host').column('host')).toEqual(['web1', 'web2']);
  });

  test('a number may have words after it', () => {
    expect(['7 (limit: 18982)', '2 days ago', 'n/a', '1.2.3'].map(numberOf)).toEqual([
      7,
      172_800,
      undefined,
      undefined,
    ]);
  });
});

describe('conditions', () => {
  test.each([
    ['Use% > 90', ['/var', '/']],
    ['use%>=98%', ['/']],
    ['Avail < 10G and "Mounted on" = /var', ['/var']],
    ['Mounted on = /my data', ['/my data']],
    ['mount ~ ^/.+ AND host != web1', ['/my data']],
    ['Avail = 6G', ['/var']],
    ['Size > 100', ['/var', '/my data']],
    ['Use% = 30 or Avail < 1G', ['/', '/']],
    ['Use% = 40 OR Use% > 90 and host = web1', ['/var', '/my data']],
    ['Mounted !~ ^/$', ['/var', '/my data']],
  ])('%s', async (expression, mounts) => {
    expect((await DISKS.where(expression)).column('Mounted on')).toEqual(mounts);
  });

  test('versions compare part by part', async () => {
    expect((await valued('2.9.1', '2.10.0', '').where('v < 2.10')).column('v')).toEqual(['2.9.1']);
  });

  const CERTIFICATES = ['Feb  9 08:14:02 2031 GMT', 'Nov 30 10:00:07 2024 GMT', 'Jan 15 13:00:00 2031 GMT'];
  const RESIDENT = ['1.4g', '968212', '120400', '600m'];

  test.each([
    [CERTIFICATES, 'v < "Jan 15 00:00:00 2031 GMT"', 'web2'],
    [CERTIFICATES, 'v <= 2031-01-15', 'web[2-3]'],
    [CERTIFICATES, 'v = 2031-01-15', 'web3'],
    [['2031-01-15 12:30 +0100', '2031-01-15 12:30 -0100'], 'v < "2031-01-15 12:00 UTC"', 'web1'],
    [['25/12/2030', '03/04/2031'], 'v > 2031-03-20', 'web2'],
    [['7312345678901234567', '7312345678901234568'], 'v = 7312345678901234567', 'web1'],
    [['7312345678901234567', '7312345678901234568'], 'v > 7312345678901234567', 'web2'],
    [['123e4567', '124e4567'], 'v = 123e4567', 'web1'],
    [['1', '1a', '1b'], 'v = 1', 'web1'],
    [['10 Elm St', '10 Oak St'], 'v = 10 Elm St', 'web1'],
    [['up', 'UP', 'down'], 'v = up', 'web1'],
    [['8.6', '8.9', '9.2'], 'v < v8.10', 'web[1-2]'],
    [['8.05', '8.9', '9.2'], 'v < +8.10', 'web1'],
    [['8.9', '8.10', '9'], 'v < 8.10', 'web1'],
    [['8', '8.1.2'], 'v <= 8.0', 'web1'],
    [['0.52', '1.25', '1.75'], 'v > 1.5', 'web3'],
    [['1.2.3', 'unknown'], 'v > 1.2.0', 'web1'],
    [RESIDENT, 'v in K > 500M', 'web[1-2,4]'],
    [RESIDENT, 'v > 1G', 'web1'],
    [['220', '4.0K', '2.0M'], 'v > 100K', 'web3'],
    [['0:03', '12:10'], 'v in s > 10min', 'web2'],
    [['8:03.40', '12:10.00'], 'v > 10min', 'web2'],
    [['2 hours ago', '3 days ago'], 'v > 1d', 'web2'],
    [['web9', 'web10'], 'v > web9', 'web2'],
  ])('among %j, %s', async (values, expression, hosts) => {
    expect(String((await valued(...values).where(expression)).hosts)).toBe(hosts);
  });

  test.each([
    [['8.6', '8.9', '9.2'], 'v < 8.10', 'write v8.10 to compare versions, or +8.10'],
    [['3.9', '3.12'], 'v < 3.11', 'write v3.11'],
    [['3.11', '3.12'], 'v > 3.9', 'write v3.9'],
    [['8.1'], 'v = 8.10', 'write v8.10'],
    [['1:9.2p1-2'], 'v < 9.3', 'epoch'],
    [['2.0.0-rc1'], 'v < 2.0.0', 'suffix'],
    [RESIDENT, 'v > 500M', 'v in K'],
    [['968212', '120400'], 'v > 500M', 'v in K'],
    [['0:03', '12:10'], 'v > 1h', 'v in s, or v in min'],
    [['5MB/s', '900kB/s'], 'v > 1MB/s', 'not in the unit'],
    [CERTIFICATES, 'v < 2031', 'write a time such as'],
    [CERTIFICATES, 'v < tomorrow', 'write a time such as'],
    [['03/04/2031'], 'v > 2031-03-20', 'either way round'],
    [['12/25/30'], 'v > 01/01/31', 'cannot tell'],
    [['Oct25', 'Nov01'], 'v > Oct30', 'cannot tell'],
    [['2031-01-15 12:30 +0100'], 'v < "2031-01-15 12:00"', 'a zone'],
    [['Dec 30 10:00'], 'v < "Jan 2 10:00"', 'without a year'],
    [['Dec 30 10:00'], 'v < 2031-01-02', 'only one has a year'],
    [['up', 'down'], 'v > 5', 'it is no number'],
  ])('among %j, %s is in doubt', async (values, expression, advice) => {
    await expect(valued(...values).where(expression)).rejects.toThrow(advice);
  });

  test('a word among numbers does not match, and its host is named', async () => {
    const { hosts, notes } = await valued('1024', 'unlimited', '-').where('v < 4096');
    expect([String(hosts), notes]).toEqual([
      'web1',
      [expect.stringContaining('web2: v is a word such as "unlimited"')],
    ]);
  });

  test('whole numbers of any length are split by < and >=', async () => {
    const number = fc.bigInt({ min: -(10n ** 25n), max: 10n ** 25n });
    await fc.assert(
      fc.asyncProperty(number, fc.array(fc.bigInt({ min: -2n, max: 2n }), { minLength: 1 }), async (limit, steps) => {
        const table = valued(...steps.map((step) => String(limit + step)));
        const counts = [
          (await table.where(`v < ${limit}`)).rows.length,
          (await table.where(`v >= ${limit}`)).rows.length,
        ];
        expect(counts).toEqual([steps.filter((step) => step < 0n).length, steps.filter((step) => step >= 0n).length]);
      }),
    );
  });

  test("a row of one table does not match on another table's field", async () => {
    const table = tableOf('Disk   Size  State\nsda     100  ok\nDisk   Reads  Writes\nsda        7       9\n');
    expect([table.rows.length, (await table.where('State != ok')).rows]).toEqual([2, []]);
  });

  test.each([
    ['Colour > 1', 'The fields are host, Filesystem, Size, Used, Avail, Use%, "Mounted on"'],
    ['Us > 1', '"Us" fits several fields: Used, Use%'],
    ['Size', 'OP is one of'],
    ['Size > 1 and', 'OP is one of'],
    ['Size <> 1', 'OP is one of'],
    ['Use% > 90 || Avail < 1G', 'is no value'],
    ['Use% > 90 Avail < 1G', 'is no value'],
    ['Size > 1G or', 'is missing after "or"'],
    ['Mounted ~ var or data', 'in quotes'],
    ['Mounted =~ var', 'is no condition'],
    ['Size > big', 'holds numbers'],
    ['Size > 5min', 'not in the unit'],
    ['Avail < 10', 'needs a unit'],
    ['Size ~ (', 'bad regular expression'],
  ])('%s is refused', async (expression, message) => {
    await expect(DISKS.where(expression)).rejects.toThrow(message);
  });
});

describe('output', () => {
  test('columns are aligned by their width on a terminal', () => {
    expect(renderTable(tableOf('名前: 漢字\nn: 5\n', '名前: a\nn: 120\n'), { paint: painter(false) })).toEqual([
      'host  名前    n',
      'web1  漢字    5',
      'web2  a     120',
    ]);
  });

  test('no cell of CSV is a formula, and a negative number stays a number', () => {
    const table = valued('=1+2', '@SUM(A1)', '+1', '-2+3', '-0.5', 'a;=1', 'say "a", b');
    expect([...csvLines(table)].map((line) => line.replace(/^\w+,|\n$/g, ''))).toEqual([
      'v',
      "'=1+2",
      "'@SUM(A1)",
      "'+1",
      "'-2+3",
      '-0.5',
      '"a;=1"',
      '"say ""a"", b"',
    ]);
    expect([...csvLines(tableOf('{"=cmd":"\\u001b[2J"}'))]).toEqual(["host,'=cmd\n", 'web1,\\u001b[2J\n']);
  });
});
