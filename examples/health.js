// Prints the load, the root disk's use and the free memory of Linux hosts.
//   node health.js 'web[01-20]'
import { Hive } from 'hive-shell';

const COLUMNS = [
  { title: 'load', command: 'uptime', pattern: /load averages?: ([\d.]+)/ },
  { title: 'disk used', command: 'df -P /', pattern: /(\d+%)/ },
  { title: 'MiB available', command: 'free -m', pattern: /^Mem:.* (\d+)$/m },
];

const hive = await Hive.connect(process.argv.slice(2));
const table = {};
for (const { title, command, pattern } of COLUMNS) {
  for (const { host, status, stdout, error } of await hive.run(`LC_ALL=C ${command}`, { timeoutMs: 10_000 })) {
    table[host] = { ...table[host], [title]: stdout.match(pattern)?.[1] ?? '?' };
    if (status === 'ok') continue;
    table[host].problem ??= error ?? stdout.trim();
    process.exitCode = 1;
  }
}
await hive.close();
console.table(table, [...COLUMNS.map(({ title }) => title), 'problem']);
