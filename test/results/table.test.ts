import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { painter } from '../../src/report/paint.js';
import { csvLines, renderTable, tableNotes } from '../../src/report/table.js';
import { readTableSync } from '../../src/results/table/read.js';
import { numberOf, type Table } from '../../src/results/table/table.js';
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
      ['web[2-5]: no answer that fits the table', 'left out: 1 line with none of these fields'],
    ]);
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
  ])('%s', async (expression, mounts) => {
    expect((await DISKS.where(expression)).column('Mounted on')).toEqual(mounts);
  });

  test('versions compare part by part', async () => {
    expect((await valued('2.9.1', '2.10.0', '').where('v < 2.10')).column('v')).toEqual(['2.9.1']);
  });

  test.each([
    ['Colour > 1', 'The fields are host, Filesystem, Size, Used, Avail, Use%, "Mounted on"'],
    ['Us > 1', '"Us" fits several fields: Used, Use%'],
    ['Size', 'OP is one of'],
    ['Size > 1 and', 'OP is one of'],
    ['Size <> 1', 'OP is one of'],
    ['Use% > 90 or Avail < 1G', 'is no value'],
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
