// node summary.js LIBRARY HOSTS LINES: times summarize() on made-up answers, and prints the figures as JSON.
import { pathToFileURL } from 'node:url';

const [library, hosts, lines] = process.argv.slice(2);
const { summarize } = await import(pathToFileURL(library));

let state = 1;
function between(low, high) {
  state = (state * 48271) % 2147483647;
  return low + (state % (high - low + 1));
}

const wordFor = (number) =>
  number.toString(26).replace(/./g, (digit) => String.fromCharCode(97 + Number.parseInt(digit, 26)));

/** Table rows, counters and log lines in turn. */
function line(host, index) {
  if (index === 0) return 'Filesystem  Size  Used  Use%  Mounted on';
  if (index % 3 === 0) return `${wordFor(index)}_total: ${between(10_000, 90_000)} kB`;
  if (index % 3 === 2)
    return `14:${between(10, 59)}:${between(10, 59)} ${host} job ${wordFor(index)} took ${between(100, 900)} ms`;
  const share = host === 'web7' && index === 1 ? 97 : between(30, 55);
  return `/dev/sd${index}  200G  ${share * 2}G  ${share}%  /srv/disk${index}`;
}

const results = Array.from({ length: Number(hosts) }, (_, number) => {
  const host = `web${number + 1}`;
  const stdout = Array.from({ length: Number(lines) }, (_, index) => `${line(host, index)}\n`).join('');
  return { host, seq: 1, command: 'report', status: 'ok', exit: 0, stdout, stderr: '', ms: 1 };
});

function timed() {
  const start = performance.now();
  const summary = summarize(results);
  if (!String(summary).includes('97%') || String(summary.outliers) !== 'web7')
    throw new Error(`wrong summary:\n${summary}`);
  return performance.now() - start;
}

console.log(JSON.stringify({ firstMs: timed(), laterMs: timed() }));
