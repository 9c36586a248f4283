// Scenes that were written at the same time as the first, and not run until the rules were tuned. Model-labelled.
import { type Host, row, type Scenes } from './scene.js';

function appLog(h: Host): string {
  const message = h.pick(
    `level=info msg="job done" job=${h.id(8)} took=${h.int(5, 900)}ms`,
    `level=info msg="cache refreshed" keys=${h.int(100, 5000)}`,
    `level=warn msg="slow query" table=${h.pick('orders', 'users', 'items')} took=${h.fixed(1, 4)}s`,
  );
  return `ts=2026-03-08T${h.clock()}.${h.int(100, 999)}Z ${message}`;
}

export const SECOND: Scenes = {
  inodes: (h) => [
    row([-12, 8, 8, 8, 5], 'Filesystem', 'Inodes', 'IUsed', 'IFree', 'IUse%', 'Mounted on'),
    ...h.shuffled(
      ['/', '/home', '/var/spool'].map((mount, at) => {
        const used = h.odd && at === 2 ? 655000 : h.int(20000, 200000);
        return row(
          [-12, 8, 8, 8, 5],
          `/dev/xvd${'abc'[at]}`,
          655360,
          used,
          655360 - used,
          `${Math.ceil(used / 6553.6)}%`,
          mount,
        );
      }),
    ),
  ],
  'swap in Spanish': (h) => {
    const swap = h.odd ? h.int(1700, 2000) : h.int(0, 60);
    return [
      row([-8, 10, 10, 10], '', 'total', 'usado', 'libre'),
      row([-8, 10, 10, 10], 'Mem:', 7821, h.int(2000, 4000), h.int(900, 3000)),
      row([-8, 10, 10, 10], 'Inter:', 2047, swap, 2047 - swap),
    ];
  },
  vmstat: (h) => {
    const widths = [2, 2, 6, 7, 5, 5, 5, 3, 3, 3];
    const [user, wait] = [h.int(2, 25), h.odd ? h.int(55, 70) : h.int(0, 3)];
    return [
      row(widths, 'r', 'b', 'swpd', 'free', 'bi', 'bo', 'cs', 'us', 'id', 'wa'),
      row(
        widths,
        h.int(0, 4),
        h.int(0, 1),
        0,
        h.int(200000, 900000),
        h.int(0, 90),
        Math.round(h.skewed(80, 0.7)),
        h.int(300, 4000),
        user,
        100 - user - wait,
        wait,
      ),
    ];
  },
  'a worn disk': (h) => [
    'ID# ATTRIBUTE_NAME          VALUE RAW_VALUE',
    `  5 Reallocated_Sector_Ct   100   ${h.odd ? h.int(80, 900) : 0}`,
    `  9 Power_On_Hours          0${h.int(60, 95)}   ${h.int(8000, 30000)}`,
    `194 Temperature_Celsius     0${h.int(55, 70)}   ${h.int(30, 45)}`,
  ],
  'a slow link': (h) => [
    'Settings for eno1:',
    `\tSpeed: ${h.odd ? 100 : 10000}Mb/s`,
    '\tDuplex: Full',
    `\tPHYAD: ${h.int(0, 1)}`,
    '\tLink detected: yes',
  ],
  'a route': (h) => [
    `default via 10.1.0.${h.odd ? 254 : 1} dev eth0 proto dhcp src 10.1.${h.int(0, 3)}.${h.number + 10} metric 100`,
    `10.1.0.0/22 dev eth0 scope link`,
  ],
  'time not in sync': (h) => [
    `               Local time: Sun 2026-03-08 ${h.clock(14, 14)} CET`,
    '                Time zone: Europe/Berlin (CET, +0100)',
    `System clock synchronized: ${h.odd ? 'no' : 'yes'}`,
  ],
  'an extra account': (h) => [
    'root:x:0:0:root:/root:/bin/bash',
    `ops:x:1000:1000:${h.name}:/home/ops:/bin/bash`,
    h.odd && 'toor:x:0:0::/root:/bin/sh',
    'deploy:x:1001:1001::/home/deploy:/bin/bash',
  ],
  'rpm, shuffled': (h) =>
    h.shuffled(
      [
        'bash-5.1.8-9.el9',
        'curl-7.76.1-29.el9',
        `sudo-1.9.5p2-${h.odd ? 9 : 10}.el9`,
        'tar-1.34-6.el9',
        'zlib-1.2.11-40.el9',
        'vim-minimal-8.2.2637-20.el9',
      ].map((name) => `${name}.x86_64`),
    ),
  'a firewall rule': (h) => [
    'Chain INPUT (policy DROP)',
    ' pkts bytes target prot dpt',
    ...[22, 443, 9100].map(
      (port) =>
        !(h.odd && port === 443) &&
        row([5, 5, -6, -4], h.int(10, 9999), `${h.int(1, 900)}${h.pick('K', 'M')}`, 'ACCEPT', 'tcp', `dpt:${port}`),
    ),
  ],
  'a structured log': (h) =>
    h.shuffled([
      ...h.times(h.int(6, 12), () => appLog(h)),
      ...h.times(
        h.odd ? 2 : 0,
        () => `ts=2026-03-08T${h.clock()}.120Z level=error msg="connection refused" peer=10.0.0.${h.int(2, 9)}:5432`,
      ),
    ]),
  'calm structured log': (h) => h.times(5, () => appLog(h)),
  'the kernel ring': (h) => [
    `[${h.fixed(1, 3, 6).padStart(12)}] EXT4-fs (sda1): mounted filesystem with ordered data mode`,
    `[${h.fixed(4, 9, 6).padStart(12)}] e1000e: eth0 NIC Link is Up 1000 Mbps Full Duplex`,
    h.odd && `[${h.fixed(1e4, 9e4, 6)}] blk_update_request: I/O error, dev sda, sector ${h.int(1e6, 9e8)}`,
  ],
  'replication lag': (h) => [
    `Slave_IO_Running: Yes`,
    `Read_Master_Log_Pos: ${h.int(88100000, 88900000)}`,
    `Seconds_Behind_Master: ${h.odd ? h.int(900, 4000) : h.pick(0, 0, 0, 1, 2)}`,
  ],
  'redis by role': (h) =>
    h.number % 4 === 0
      ? ['role:master', `connected_slaves:${h.odd ? 0 : 3}`, `master_repl_offset:${h.int(1e8, 9e8)}`]
      : [
          'role:slave',
          `master_host:10.0.0.${4 * Math.ceil(h.number / 4)}`,
          `master_link_status:${h.odd ? 'down' : 'up'}`,
          `slave_repl_offset:${h.int(1e8, 9e8)}`,
        ],
  metrics: (h) => [
    '# TYPE http_requests_total counter',
    ...[200, 404, 500].map(
      (code) =>
        `http_requests_total{code="${code}"} ${code === 200 ? h.int(4e5, 9e5) : code === 500 && h.odd ? h.int(5e4, 9e4) : h.int(20, 400)}`,
    ),
  ],
  Russian: (h) => [
    `Служба: nginx`,
    `Состояние: ${h.odd ? 'остановлена' : 'работает'}`,
    `Запущена: ${h.pick('Пн', 'Вт', 'Ср')} 2026-03-0${h.int(2, 4)} ${h.clock()} MSK`,
    `Память: ${h.int(40, 90)},${h.int(0, 9)} МБ`,
  ],
  'a certificate': (h) => [
    `subject=CN = ${h.name}.example.org`,
    `issuer=CN = ${h.odd ? 'Old Internal CA' : 'Example Issuing CA'}`,
    `serial=${h.id(16).toUpperCase()}`,
    `notAfter=${h.pick('Apr', 'May', 'Jun')} ${h.int(10, 28)} ${h.clock()} 2026 GMT`,
  ],
  'a commit': (h) => [
    `${h.odd ? '91be0d2 Try a larger pool' : '4f2a9c1 Release the spring catalogue'}`,
    `deployed ${h.int(2, 50)} minutes ago`,
  ],
  'graphics cards': (h) => [
    'index, name, temperature, utilization, memory',
    ...h.times(
      h.odd ? 3 : 4,
      (index) => `${index}, A100, ${h.int(50, 75)}, ${h.int(0, 100)} %, ${h.int(2000, 39000)} MiB`,
    ),
  ],
  'large folders': (h) => [
    `${h.int(200, 900)}M\t/var/cache`,
    `${h.odd ? `${h.int(40, 70)}G` : h.pick(`${h.int(600, 999)}M`, `${h.fixed(1, 2.5)}G`)}\t/var/log`,
    `${h.fixed(3, 8)}G\t/var/lib`,
  ],
  'YAML sections': (h) => [
    'server:',
    `  name: ${h.name}`,
    '  enabled: true',
    'metrics:',
    `  enabled: ${!h.odd}`,
    'debug:',
    '  enabled: false',
  ],
  'a cron job': (h) => [
    `${h.int(0, 59)} ${h.int(1, 4)} * * * /usr/local/bin/backup`,
    `${h.odd ? '#' : ''}*/5 * * * * /usr/local/bin/report`,
  ],
  'calm busiest process': (h) => [
    `${h.pick('java', 'java', 'postgres', 'nginx', 'node', 'python3', 'containerd')} ${h.skewed(20, 0.6).toFixed(1)}`,
  ],
  'calm racks': (h) => [
    `rack=r${Math.ceil(h.number / 5)} slot=${h.number % 5} zone=${'abc'[h.number % 3]} serial=${h.id(7, 'ABCDEFGHJK0123456789')}`,
  ],
  'calm uptimes in words': (h) => {
    const part = (count: number, unit: string): string[] =>
      count === 0 ? [] : [`${count} ${unit}${count === 1 ? '' : 's'}`];
    return [
      `up ${[...part(h.int(1, 9), 'week'), ...part(h.int(0, 6), 'day'), ...part(h.int(0, 23), 'hour'), ...part(h.int(0, 59), 'minute')].join(', ')}`,
    ];
  },
  'calm connections': (h) =>
    h.times(h.int(4, 15), () =>
      row(
        [-10, 3, 21, 21],
        h.pick('ESTAB', 'ESTAB', 'TIME-WAIT'),
        0,
        `10.0.0.${h.number}:${h.pick(443, 443, 22)}`,
        `198.51.100.${h.int(1, 254)}:${h.int(32768, 60999)}`,
      ),
    ),
  'calm two systems': (h) =>
    h.number % 4 === 1
      ? ['NAME="Rocky Linux"', 'VERSION="9.3"', 'ID=rocky', 'PLATFORM_ID="platform:el9"']
      : ['NAME="Debian GNU/Linux"', 'VERSION="12 (bookworm)"', 'ID=debian'],
};
