import { type Host, row, type Scenes } from './scene.js';

const NAMES = ['alice', 'bob', 'carol', 'deploy'];

function mailLog(h: Host): string {
  const start = `Mar  8 ${h.clock(13, 14)} ${h.name} postfix`;
  const queue = h.id(10, '0123456789ABCDEF');
  return h.pick(
    `${start}/qmgr[${h.int(800, 3000)}]: ${queue}: removed`,
    `${start}/smtp[${h.int(9000, 90000)}]: ${queue}: to=<${h.pick(...NAMES)}@example.org>, delay=${h.skewed(0.8, 0.5).toFixed(2)}, dsn=2.0.0, status=sent`,
    `${start}/pickup[${h.int(9000, 90000)}]: ${queue}: uid=0 from=<root>`,
  );
}

export const THIRD: Scenes = {
  'a thin volume group': (h) => [
    '  VG     #PV #LV #SN Attr   VSize    VFree',
    `  system   1   3   0 wz--n-  <99.00g  ${h.fixed(18, 30, 2)}g`,
    `  data     2   1   0 wz--n- <931.51g ${h.odd ? ' 12.00m' : `${h.fixed(200, 330, 2)}g`}`,
  ],
  'a degraded pool': (h) => [
    '  pool: tank',
    ` state: ${h.odd ? 'DEGRADED' : 'ONLINE'}`,
    `  scan: scrub repaired 0B in ${h.clock(1, 3)} with 0 errors on Sun Mar  8 ${h.clock(2, 5)} 2026`,
    '\tNAME                 STATE     READ WRITE CKSUM',
    ...h.times(
      4,
      (at) => `\twwn-0x5000c500${h.id(8)}  ${h.odd && at === 2 ? 'FAULTED' : 'ONLINE '}      0     0     0`,
    ),
  ],
  'a low limit of files': (h) => [
    'core file size              (blocks, -c) 0',
    `pending signals                     (-i) ${h.int(63420, 63440)}`,
    `open files                          (-n) ${h.odd ? 1024 : 65535}`,
    'stack size                  (kbytes, -s) 8192',
  ],
  'a stale mount in Italian': (h) => [
    'File system    Dim. Usati Dispon. Uso% Montato su',
    `/dev/vda1       50G   ${h.int(11, 19)}G     ${h.int(30, 38)}G  ${h.int(22, 38)}% /`,
    h.odd ? 'df: /mnt/dati: Riferimento al file obsoleto' : 'nas:/dati      2,0T  1,1T    921G  55% /mnt/dati',
  ],
  'a bond with one leg': (h) => [
    'Bonding Mode: IEEE 802.3ad Dynamic link aggregation',
    'MII Status: up',
    ...[0, 1].flatMap((leg) => [
      `Slave Interface: eno${leg + 1}`,
      `MII Status: ${h.odd && leg === 1 ? 'down' : 'up'}`,
      `Permanent HW addr: 3c:ec:ef:${h.id(2)}:${h.id(2)}:${h.id(2)}`,
    ]),
  ],
  'a full table of connections': (h) => [
    `net.netfilter.nf_conntrack_count = ${h.odd ? 262144 : Math.round(h.skewed(9000, 0.35))}`,
    'net.netfilter.nf_conntrack_max = 262144',
  ],
  'a stolen processor': (h) => [
    `top - ${h.clock(14, 14)} up ${h.int(30, 50)} days,  ${h.int(1, 9)}:${h.int(10, 59)},  1 user,  load average: 0.${h.int(20, 90)}, 0.${h.int(20, 90)}, 0.${h.int(20, 90)}`,
    `Tasks: ${h.int(180, 230)} total,   ${h.int(1, 3)} running, ${h.int(178, 227)} sleeping,   0 stopped,   0 zombie`,
    `%Cpu(s): ${h.fixed(2, 14)} us,  ${h.fixed(0.5, 3)} sy,  0.0 ni, ${h.fixed(80, 96)} id,  ${h.fixed(0, 0.6)} wa,  0.0 hi,  0.${h.int(0, 2)} si, ${h.odd ? h.fixed(40, 55) : h.fixed(0, 0.4)} st`,
  ],
  'an old Java': (h) => [
    `openjdk version "17.0.${h.odd ? 9 : 10}" 2024-01-16`,
    'OpenJDK 64-Bit Server VM (mixed mode, sharing)',
  ],
  'a foreign key': (h) =>
    h.shuffled([
      '256 SHA256:Zk3vQ0m1x8cWq7o2YtPn5rLs9aBdEfGhJ4uV6wXyKcI alice@laptop (ED25519)',
      '256 SHA256:b7TnR2qLm4Xz8vCk1sWd9eYh3uJp6oGa5fNi0tQxVrE deploy@ci (ED25519)',
      ...(h.odd ? ['2048 SHA256:Hq9sD4kLp2Vn7mXc0zRb5tYw8eUa1oJg6fIi3hNxMlA no comment (RSA)'] : []),
    ]),
  'a timer that is gone': (h) => [
    'NEXT                        LEFT          UNIT',
    ...h.shuffled(
      ['apt-daily', 'logrotate', 'man-db', ...(h.odd ? [] : ['backup'])].map((unit) =>
        row(
          [-27, -13, -1],
          `Mon 2026-03-09 ${h.clock()} UTC`,
          h.pick(`${h.int(1, 9)}h ${h.int(1, 59)}min left`, `${h.int(10, 23)}h left`, `${h.int(5, 59)}min left`),
          `${unit}.timer`,
        ),
      ),
    ),
  ],
  'a slow resolver': (h) => [
    `;; ->>HEADER<<- opcode: QUERY, status: NOERROR, id: ${h.int(1, 65535)}`,
    `shop.example.org.\t${h.int(1, 300)}\tIN\tA\t192.0.2.80`,
    `;; Query time: ${h.odd ? h.int(2000, 5000) : h.pick(0, 0, 4, 4, 8, 12)} msec`,
    `;; WHEN: Sun Mar 08 ${h.clock(14, 14)} UTC 2026`,
  ],
  'a bad gateway': (h) => [
    `HTTP/1.1 ${h.odd ? '502 Bad Gateway' : '200 OK'}\r`,
    `Date: Sun, 08 Mar 2026 ${h.clock(14, 14)} GMT\r`,
    `ETag: W/"${h.id(4)}-${h.id(27, 'abcdefghijkmnopqrstuvwxyzABCDEFGHJKLMNPQRSTUVWXYZ0123456789')}"\r`,
    `X-Runtime: ${h.skewed(0.02, 0.4).toFixed(6)}\r`,
  ],
  'a mail log with a refusal': (h) => [
    ...h.times(h.int(8, 14), () => mailLog(h)),
    h.odd && `Mar  8 ${h.clock(14, 14)} ${h.name} postfix/master[812]: fatal: bind 0.0.0.0 port 25: Address in use`,
  ],
  'a module in Korean': (h) => [
    `호스트: ${h.name}`,
    `사용량: ${h.int(20, 45)}%`,
    `상태: ${h.odd ? '중지됨' : '실행 중'}`,
  ],
  'a fan that stands': (h) =>
    h.times(4, (at) => `FAN${at + 1}             | ${h.odd && at === 2 ? 0 : h.int(48, 66) * 100} RPM          | ok`),
  'a missing processor': (h) => [
    `CPU(s):              ${h.odd ? 30 : 32}`,
    `CPU MHz:             ${h.fixed(1200, 3400, 3)}`,
    `BogoMIPS:            ${h.pick('4999.99', '5000.00', '5000.00', '4999.98')}`,
  ],
  'a lagging consumer': (h) => [
    'TOPIC   PARTITION  CURRENT-OFFSET  LAG',
    ...h.times(3, (at) =>
      row([-7, -10, -15, -1], 'orders', at, h.int(8e6, 9e6), h.odd && at === 1 ? h.int(9e4, 2e5) : h.int(0, 40)),
    ),
  ],
  'calm process numbers': (h) => [h.times(h.int(4, 5), () => String(h.int(300, 4_000_000))).join(' ')],
  'calm last logins': (h) =>
    h.times(h.int(2, 5), () =>
      row(
        [-8, -12, -16, -1],
        h.pick(...NAMES),
        `pts/${h.int(0, 2)}`,
        `198.51.100.${h.int(2, 250)}`,
        `${h.pick('Thu Mar  5', 'Fri Mar  6', 'Sat Mar  7')} ${h.clock().slice(0, 5)} - ${h.clock().slice(0, 5)}  (${h.clock(0, 2).slice(0, 5)})`,
      ),
    ),
  'calm mail log': (h) => h.times(h.int(8, 14), () => mailLog(h)),
  'calm identities': (h) => [
    ` Static hostname: ${h.name}.example.org`,
    `      Machine ID: ${h.id(32)}`,
    `         Boot ID: ${h.id(32)}`,
    `   Serial Number: ${h.id(7, 'BCDFGHJKLMNPQRSTVWXYZ0123456789')}`,
  ],
  'calm neighbours': (h) =>
    h.times(
      h.int(3, 8),
      () =>
        `192.0.2.${h.int(1, 254)} dev eth0 lladdr 52:54:00:${h.id(2)}:${h.id(2)}:${h.id(2)} ${h.pick('REACHABLE', 'STALE', 'STALE', 'DELAY')}`,
    ),
  'calm temporary files': (h) =>
    h.times(
      h.int(2, 6),
      () =>
        `-rw------- 1 app app ${h.int(100, 9000)} Mar  8 ${h.clock().slice(0, 5)} tmp.${h.id(10, 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789')}`,
    ),
  'calm pressure': (h) =>
    ['some', 'full'].map((kind) => {
      const share = (): string => (h.real() < 0.7 ? '0.00' : h.skewed(0.1, 0.9).toFixed(2));
      return `${kind} avg10=${share()} avg60=${share()} avg300=${share()} total=${Math.round(h.skewed(4e8, 0.6))}`;
    }),
};
