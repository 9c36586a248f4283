// Made-up results in which every line but a heading differs between hosts, and from one hour to the next.
let state = 1;
function between(low, high) {
  state = (state * 48271) % 2147483647;
  return low + (state % (high - low + 1));
}

const wordFor = (number) =>
  number.toString(26).replace(/./g, (digit) => String.fromCharCode(97 + Number.parseInt(digit, 26)));

/** Table rows, counters and log lines in turn. */
function line(host, index, hour) {
  if (index === 0) return 'Filesystem  Size  Used  Use%  Mounted on';
  if (index % 3 === 0) return `${wordFor(index)}_total: ${between(10_000, 90_000)} kB`;
  if (index % 3 === 2)
    return `${hour}:${between(10, 59)}:${between(10, 59)} ${host} job ${wordFor(index)} took ${between(100, 900)} ms`;
  const share = host === 'web7' && index === 1 && hour === 14 ? 97 : between(30, 55);
  return `/dev/sd${index}  200G  ${share * 2}G  ${share}%  /srv/disk${index}`;
}

/** At 14 o'clock, one disk of web7 is full. */
export function madeUpResults(hosts, lines, hour = 14) {
  return Array.from({ length: hosts }, (_, number) => {
    const host = `web${number + 1}`;
    const stdout = Array.from({ length: lines }, (_, index) => `${line(host, index, hour)}\n`).join('');
    return { host, seq: 1, command: 'report', status: 'ok', exit: 0, stdout, stderr: '', ms: 1 };
  });
}
