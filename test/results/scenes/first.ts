// The scenes that the rules were tuned on. Model-labelled.
import { type Host, row, type Scenes } from './scene.js';

const comma = (text: string): string => text.replace('.', ',');
const POD = 'bcdfghjklmnpqrstvwxz2456789';

function sshLog(h: Host): string {
  const from = `from 198.51.100.${h.int(2, 250)} port ${h.int(32768, 60999)}`;
  const user = h.pick('deploy', 'backup', 'ops');
  return `Mar  ${h.int(7, 8)} ${h.clock()} ${h.name} ${h.pick(
    `sshd[${h.int(900, 60000)}]: Accepted publickey for ${user} ${from} ssh2`,
    `sshd[${h.int(900, 60000)}]: Disconnected from user ${user} ${from.slice(5)}`,
    `CRON[${h.int(900, 60000)}]: (root) CMD (run-parts /etc/cron.hourly)`,
    `systemd[1]: Started Session ${h.int(100, 9000)} of User ${user}.`,
  )}`;
}

export const FIRST: Scenes = {
  'df in German': (h) => {
    const widths = [-14, 5, 7, 5, 5];
    const disk = (device: string, size: number, share: number, mount: string): string =>
      row(
        widths,
        device,
        `${size}G`,
        `${comma((size * share).toFixed(1))}G`,
        `${comma((size * (1 - share)).toFixed(1))}G`,
        `${Math.round(share * 100)}%`,
        mount,
      );
    return [
      row(widths, 'Dateisystem', 'Größe', 'Benutzt', 'Verf.', 'Verw%', 'Eingehängt auf'),
      disk('/dev/vda1', 20, h.real(0.2, 0.5), '/'),
      disk('/dev/vdb1', 90, h.odd ? 0.96 : h.real(0.2, 0.7), '/srv'),
    ];
  },
  'uptime in French': (h) => {
    const users = h.int(0, 3);
    const up = h.odd
      ? `${h.int(2, 20)} min`
      : `${h.int(90, 99)} jours, ${h.real() < 0.06 ? `${h.int(1, 59)} minutes` : h.clock().slice(0, 5)}`;
    const loads = h.times(3, () => comma(h.fixed(0, 0.9, 2))).join(', ');
    return [` ${h.clock(9, 9)} actif ${up},  ${users} utilisateur${users > 1 ? 's' : ''},  charge moyenne : ${loads}`];
  },
  'ps, shuffled': (h) => [
    row([-8, 7, 4, 7, -4], 'USER', 'PID', '%CPU', 'RSS', 'STAT', 'COMMAND'),
    ...h.shuffled(
      [
        '/sbin/init',
        '/usr/sbin/sshd -D',
        '/usr/sbin/cron -f',
        'nginx: master process',
        '/usr/bin/node app.js',
        'rsyslogd -n',
      ]
        .filter((command) => !(h.odd && command.includes('cron')))
        .map((command) =>
          row(
            [-8, 7, 4, 7, -4],
            'root',
            h.int(300, 90000),
            h.skewed(0.2, 0.8).toFixed(1),
            h.int(4000, 9000),
            h.real() < 0.04 ? 'R' : 'S',
            command,
          ),
        ),
    ),
  ],
  'listening ports, shuffled': (h) => [
    'State  Recv-Q Send-Q Local Address:Port Peer Address:Port',
    ...h.shuffled(
      [22, 80, 443, 9100, ...(h.odd ? [4444] : [])].map((port) =>
        row([-6, -6, -6, 18, 17], 'LISTEN', 0, 511, `0.0.0.0:${port}`, '0.0.0.0:*'),
      ),
    ),
  ],
  'units in colour': (h) =>
    ['cron', 'nginx', 'ssh', 'chrony'].map(
      (unit) =>
        `${unit.padEnd(8)} ${h.odd && unit === 'nginx' ? '\x1b[1;31mdead\x1b[0m' : '\x1b[32mrunning\x1b[0m'} (pid ${h.int(400, 30000)})`,
    ),
  'a log with a crash': (h) =>
    h.shuffled([
      ...h.times(h.int(8, 14), () => sshLog(h)),
      ...(h.odd
        ? [`Mar  8 ${h.clock()} ${h.name} kernel: Out of memory: Killed process ${h.int(900, 60000)} (java)`]
        : []),
    ]),
  'calm short log': (h) => h.times(3, () => sshLog(h)),
  'an access log': (h) =>
    h.times(20, (index) => {
      const status = h.odd && index % 3 === 0 ? 502 : h.pick(200, 200, 200, 304, 404);
      return `203.0.113.${h.int(1, 254)} - - [08/Mar/2026:${h.clock(13, 13)} +0000] "${h.pick('GET', 'GET', 'POST')} ${h.pick('/', '/cart', '/login', `/item/${h.int(1, 999)}`)} HTTP/1.1" ${status} ${Math.round(h.skewed(4000, 0.9))}`;
    }),
  'ping with loss': (h) => [
    '--- gateway ping statistics ---',
    `10 packets transmitted, ${h.odd ? '6 received, 40' : '10 received, 0'}% packet loss, time ${h.int(9005, 9200)}ms`,
    `rtt min/avg/max/mdev = ${h.fixed(0.1, 0.3, 3)}/${h.fixed(0.3, 0.5, 3)}/${(0.5 + h.skewed(0.3, 0.7)).toFixed(3)}/${h.fixed(0.01, 0.2, 3)} ms`,
  ],
  'a checksum': (h) => [
    `${h.odd ? h.id(32) : '7c1d0e9a55b24f6e8a3b90c2d4e6f811'}  /etc/app.conf`,
    `${h.id(32)}  /etc/machine-id`,
    'b7e2c44d19a04c3f9d6e5a8b7c0f1e23  /etc/sudoers',
  ],
  containers: (h) => [
    row([-14, -16, -15, -24], 'CONTAINER ID', 'IMAGE', 'CREATED', 'STATUS', 'NAMES'),
    ...h.shuffled(
      ['api', 'cache', 'proxy'].map((name) => {
        const status =
          h.odd && name === 'api' ? `Restarting (1) ${h.int(2, 50)} seconds ago` : `Up ${h.int(3, 9)} days`;
        return row([-14, -16, -15, -24], h.id(12), `${name}:1.8.2`, `${h.int(2, 4)} weeks ago`, status, name);
      }),
    ),
  ],
  'pods with random names': (h) => [
    row([-26, -7, -18, -10], 'NAME', 'READY', 'STATUS', 'RESTARTS', 'AGE'),
    ...h.times(h.int(3, 6), (index) => {
      const state =
        h.odd && index === 1 ? ['0/1', 'CrashLoopBackOff', h.int(40, 90)] : ['1/1', 'Running', h.pick(0, 0, 0, 1, 2)];
      return row([-26, -7, -18, -10], `shop-${h.id(9, POD)}-${h.id(5, POD)}`, ...state, `${h.int(2, 30)}d`);
    }),
  ],
  'a setting': (h) => [
    'net.ipv4.ip_forward = 0',
    `vm.swappiness = ${h.odd ? 60 : 10}`,
    `fs.file-nr = ${h.int(900, 4000)}\t0\t9223372036854775807`,
    `kernel.random.boot_id = ${h.id(8)}-${h.id(4)}-${h.id(12)}`,
  ],
  'a short version': (h) => [
    `agent ${h.odd ? '2.4' : '2.5'} on ${h.name}, built ${h.pick('Mon', 'Tue')} Jan ${h.int(10, 28)} ${h.clock()} UTC 2026`,
  ],
  'a resolver': (h) => [
    'search example.org',
    'nameserver 192.0.2.53',
    `nameserver ${h.odd ? '198.51.100.8' : '192.0.2.54'}`,
    `# written ${h.clock()}`,
  ],
  'interface errors': (h) =>
    ['lo', 'eth0', 'eth1'].flatMap((name, at) => [
      `${at + 1}: ${name}: <UP> mtu ${at === 0 ? 65536 : 1500}`,
      '    RX:  bytes packets errors dropped',
      row(
        [14, 7, 6, 7],
        Math.round(h.skewed(4e9, 0.5)),
        Math.round(h.skewed(5e6, 0.5)),
        h.odd && at === 2 ? h.int(4000, 9000) : 0,
        h.int(0, 30),
      ),
    ]),
  'a broken mirror': (h) => [
    'Personalities : [raid1]',
    `md0 : active raid1 ${h.pick('sdb1[1] sda1[0]', 'sda1[0] sdb1[1]')}`,
    `      976630464 blocks super 1.2 ${h.odd ? '[2/1] [U_]' : '[2/2] [UU]'}`,
  ],
  temperatures: (h) =>
    h.times(
      4,
      (core) =>
        `Core ${core}:        +${h.odd && core === 2 ? h.fixed(93, 99) : h.fixed(38, 58)}°C  (high = +84.0°C, crit = +100.0°C)`,
    ),
  'two sizes of machine': (h) => {
    const total = h.odd ? 4 : h.number % 4 === 0 ? 64 : 16;
    return [
      `MemTotal:       ${total * 1020000 + h.int(0, 3) * 4} kB`,
      `MemFree:        ${Math.round(total * 1e6 * h.real(0.1, 0.6))} kB`,
      'Hugepagesize:       2048 kB',
    ];
  },
  'three roles': (h) => {
    const [role, ...services] =
      [
        ['web', 'nginx', 'php-fpm'],
        ['db', 'postgres', 'pgbouncer'],
        ['cache', 'redis', 'sentinel'],
      ][h.number % 3] ?? [];
    return [
      `role: ${role}`,
      ...['sshd', ...services].map(
        (service, at) => `${service} is ${h.odd && at === 1 ? 'stopped' : 'running'}, ${h.int(20, 90)} MB`,
      ),
    ];
  },
  'calm role of a fifth': (h) =>
    h.number % 5 === 0
      ? [`replica, ${h.int(0, 900)} ms behind`, 'read only']
      : [`primary with ${h.int(10, 90)} clients`],
  'calm rollout of a fifth': (h) => [`${h.name} runs ${h.number % 5 === 0 ? '3.1.0' : '3.0.7'}`],
  'slow requests': (h) => [
    `code=200 dns=${h.skewed(0.004, 0.4).toFixed(6)} total=${(h.odd ? h.real(3, 5) : h.skewed(0.08, 0.5)).toFixed(6)}`,
  ],
  'calm long tails': (h) => h.times(5, (index) => `queue_${'abcde'[index]} ${Math.round(h.skewed(40, 1))}`),
  'calm logins': (h) =>
    h.times(
      h.int(1, 3),
      () =>
        `${h.pick('ops', 'deploy', 'root')}  pts/${h.int(0, 3)}  2026-03-0${h.int(1, 8)} ${h.clock().slice(0, 5)} (192.0.2.${h.int(2, 40)})`,
    ),
  'calm plurals': (h) => {
    const count = h.real() < 0.06 ? 1 : h.int(2, 9);
    return [
      count === 1 ? '1 entry is waiting' : `${count} entries are waiting`,
      `${h.number === 7 ? '2 users' : '1 user'} logged in`,
    ];
  },
  'calm ids': (h) => [
    `token ${h.id(22, 'ABCDEFGHabcdefgh0123456789')}`,
    `dir /tmp/tmp.${h.id(6, 'abcdefghijkLMNOP12')}`,
    `epoch ${1772978831 + (h.number === 3 ? 1 : 0)}`,
    `tag ${h.id(4)}`,
  ],
  'calm midnight': (h) => [
    h.number > 38 ? 'Mon Mar  9 00:00:00 UTC 2026' : 'Sun Mar  8 23:59:59 UTC 2026',
    h.number > 38 ? 'Mo 9. Mär 00:00:00 CET 2026' : 'So 8. Mär 23:59:59 CET 2026',
  ],
  'calm names of peers': (h) => ['leader: web3', `self: ${h.name}`, 'members: web1 web2 web3'],
  'a mode of a file': (h) => [
    'total 24',
    ...['authorized_keys', 'config', 'known_hosts'].map(
      (name) =>
        `${h.odd && name === 'config' ? '-rw-rw-rw-' : '-rw-------'} 1 ops ops ${String(h.int(300, 2900)).padStart(4)} ${h.pick(`Feb ${h.int(10, 28)} ${h.clock().slice(0, 5)}`, `Mar  ${h.int(1, 8)} ${h.clock().slice(0, 5)}`, `Aug ${h.int(10, 28)}  2025`)} ${name}`,
    ),
  ],
  'JSON with shuffled members': (h) => [
    JSON.stringify(
      {
        at: `2026-03-08T${h.clock()}Z`,
        checks: h
          .shuffled(['disk', 'queue', 'cache'])
          .map((name) => ({ name, ok: !(h.odd && name === 'queue'), ms: h.int(1, 40) })),
      },
      null,
      2,
    ),
  ],
  'an empty answer': (h) => (h.odd ? [] : [`${h.int(500, 9000)} /usr/sbin/chronyd -F 1`]),
  'one word': (h) => [h.odd ? 'inactive' : 'active'],
  Japanese: (h) => [
    `ホスト: ${h.name}`,
    `状態: ${h.odd ? '停止' : '実行中'}`,
    `接続数: ${h.int(10, 300)}件`,
    `更新: 2026年3月${h.int(1, 8)}日 ${h.clock()}`,
  ],
  'too many workers': (h) => h.times(h.odd ? 40 : h.int(9, 12), () => `${h.int(1000, 60000)} php-fpm: pool www`),
  'a read-only mount': (h) =>
    h.shuffled([
      'proc on /proc type proc (rw,nosuid,nodev)',
      `/dev/sda1 on / type ext4 (${h.odd ? 'ro' : 'rw'},relatime)`,
      `tmpfs on /run type tmpfs (rw,size=${h.pick(812340, 812344, 812352)}k,mode=755)`,
    ]),
};
