// The table reader against jc, which has a parser written for each command, on this machine's own output.
import { execFileSync, spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { readTableSync } from '../../src/results/table/read.js';
import { lacks } from '../support/needs.js';
import { answer } from './scenes/scene.js';

type Parsed = Record<string, string | string[] | null | undefined>;

/** For each field, jc's name for it, or how to make it from what jc gives. */
const CASES: [command: string, parser: string, fields: Record<string, string | ((row: Parsed) => unknown)>][] = [
  [
    'df -h',
    'df',
    {
      Filesystem: 'filesystem',
      Size: 'size',
      Used: 'used',
      Avail: 'avail',
      'Use%': 'use%',
      'Mounted on': 'mounted_on',
    },
  ],
  [
    'ps aux',
    'ps',
    {
      USER: 'user',
      PID: 'pid',
      '%CPU': '%cpu',
      VSZ: 'vsz',
      RSS: 'rss',
      TTY: 'tty',
      STAT: 'stat',
      START: 'start',
      TIME: 'time',
      COMMAND: 'command',
    },
  ],
  [
    'free -m',
    'free',
    {
      1: (row) => `${row.type}:`,
      total: 'total',
      used: 'used',
      free: 'free',
      shared: 'shared',
      available: 'available',
    },
  ],
  [
    'ls -l /etc',
    'ls',
    {
      1: 'flags',
      2: 'links',
      3: 'owner',
      4: 'group',
      5: 'size',
      6: 'date',
      7: (row) => [row.filename, row.link_to].filter(Boolean).join(' -> '),
    },
  ],
  [
    'ss -tuan',
    'ss',
    {
      Netid: 'netid',
      State: 'state',
      'Recv-Q': 'recv_q',
      'Local Address:Port': (row) =>
        `${row.local_address}${row.interface ? `%${row.interface}` : ''}:${row.local_port}`,
    },
  ],
  ['mount', 'mount', { 1: 'filesystem', 3: 'mount_point', 5: 'type', 6: (row) => `(${row.options})` }],
  [
    'lsblk -l',
    'lsblk',
    {
      NAME: 'name',
      'MAJ:MIN': 'maj_min',
      RM: 'rm',
      SIZE: 'size',
      TYPE: 'type',
      MOUNTPOINT: (row) => row.mountpoints ?? row.mountpoint,
    },
  ],
];

for (const [command, parser, fields] of CASES) {
  test.skipIf(process.platform !== 'linux' || lacks('jc', parser))(command, ({ skip }) => {
    const { stdout } = spawnSync('sh', ['-c', command], { encoding: 'utf8', env: { PATH: process.env.PATH } });
    const parsed: Parsed[] = JSON.parse(
      execFileSync('jc', [`--${parser}`, '--raw', '--quiet'], { input: stdout, encoding: 'utf8' }),
    );
    if (parsed.length === 0) skip();
    const table = readTableSync([answer('here', stdout)]);
    const tidy = (cell: unknown): string =>
      String(cell ?? '')
        .replace(/\s+/g, ' ')
        .trim();
    for (const [field, theirs] of Object.entries(fields)) {
      const expected = parsed.map((row) => tidy(typeof theirs === 'string' ? row[theirs] : theirs(row)));
      expect(table.column(field).map(tidy), field).toEqual(expected);
    }
  });
}
