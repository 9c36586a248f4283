import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LEAST_TO_JUDGE } from '../results/lines/rows.js';

export interface Suggestion {
  readonly line: string;
  readonly why: string;
}

const CURRENT = '2.4.1';
const STALE = '2.3.9';
const NEXT = '2.5.0';
/** In the middle of the default six, so that it has to be found. */
const ODD_NUMBER = 4;
/** Another host, so that there is something left to find. */
const FULL_DISK_NUMBER = 2;
/** Its config has drifted, so that an edit of `workers` does not apply to it. */
const DRIFTED_NUMBER = 5;
/** What has filled that host's disk. Its upgrade fails for as long as this file is there. */
const DUMP = 'core.dump';

/** The host that missed the last release. One host alone cannot be odd. */
function isOdd(number: number, count: number): boolean {
  return count > 1 && number === Math.min(ODD_NUMBER, count);
}

/**
 * A made-up service's report. No two hosts' are equal, and some numbers move, for `:watch` and `:changes`. They move with
 * each call rather than with the clock, so that a reader sees the numbers that the guide shows.
 */
function statusScript(number: number): string[] {
  // Steps of the golden ratio spread any number of hosts evenly, so none stands out by accident.
  const spread = (low: number, high: number, offset: number): number =>
    low + Math.round(((number * 0.618 + offset) % 1) * (high - low));
  return [
    '# The report of a made-up service.',
    'calls=$(($(cat ~/.calls 2>/dev/null || echo 0) + 1)); echo $calls >~/.calls',
    `echo "service: shop on demo${number}"`,
    `echo "up: ${spread(38, 44, 0.1)} days"`,
    'echo "time: $(date +%H:%M:%S)"',
    `echo "requests: $((${spread(200, 700, 0.4)} + (calls * ${number + 6}) % 60))"`,
    `echo "latency: $((${spread(20, 45, 0.7)} + (calls + ${number * 3}) % 7)) ms"`,
    `echo "memory: ${spread(410, 690, 0.2)}M"`,
    `echo "disk: $([ -e ~/${DUMP} ] && echo 97 || echo ${spread(34, 52, 0.5)})%"`,
  ];
}

/** The made-up service's commands. They only print, wait and write files in the host's home. */
function serviceScripts(number: number): Record<string, string[]> {
  return {
    upgrade: [
      '# Pretends to install the next release.',
      `echo "fetching shop ${NEXT} for demo${number}"`,
      `sleep 0.${5 + ((number * 3) % 5)}`,
      'echo "unpacking 214 files"',
      'sleep 1',
      `if [ -e ~/${DUMP} ]; then echo "error: no space left; ${DUMP} fills the disk" >&2; exit 1; fi`,
      `echo ${NEXT} >~/VERSION`,
      `echo "installed shop ${NEXT}"`,
    ],
    restart: [
      '# Pretends to restart the service, which is then healthy within two seconds.',
      'date +%s >~/.started',
      `if grep -q 'log_level = debug' ~/app.conf; then echo "warning: debug logging is on"; fi`,
      'echo "shop started at $(date +%H:%M:%S), pid $$"',
    ],
    health: [
      '# Succeeds once the service has started.',
      'if [ -e ~/.started ] && [ $(($(date +%s) - $(cat ~/.started))) -lt 2 ]; then echo starting; exit 1; fi',
      'echo healthy',
    ],
    check: [
      '# Tests app.conf, as `nginx -t` tests its config.',
      `if grep -q 'log_level = debug' ~/app.conf && ! grep -q '^workers = [1-4]$' ~/app.conf; then`,
      '  echo "error: debug logging allows at most 4 workers" >&2; exit 1',
      'fi',
      'echo "app.conf is ok"',
    ],
    backup: [
      '# Pretends to back the data up, which takes a while.',
      'for table in customers orders invoices; do sleep 5; echo "saved $table"; done',
    ],
  };
}

export function furnishHome(home: string, number: number, count: number): void {
  const odd = isOdd(number, count);
  const log = [
    `09:00:02 INFO  release ${CURRENT} requested`,
    odd ? `09:00:07 ERROR download failed, staying on ${STALE}` : `09:00:07 INFO  now running ${CURRENT}`,
    // Any spread will do: it only gives each host a line of its own.
    `09:05:00 INFO  served ${1000 + ((number * 379) % 900)} requests`,
  ];
  const files = {
    VERSION: [odd ? STALE : CURRENT],
    'app.conf': [
      `node = demo${number}`,
      'port = 8080',
      `workers = ${number === DRIFTED_NUMBER ? 8 : 4}`,
      `log_level = ${odd ? 'debug' : 'info'}`,
    ],
    'app.log': log,
    'site/index.html': ['<h1>Shop</h1>'],
    'site/sale.html': ['<h1>Summer sale</h1>'],
    status: statusScript(number),
    ...serviceScripts(number),
    ...(number === FULL_DISK_NUMBER && { [DUMP]: ['Pretend that this file is huge.'] }),
    '.profile': [`PS1='demo${number}$ '`],
    // Keeps Ubuntu's hint about sudo off the screen.
    '.hushlogin': [],
  };
  mkdirSync(join(home, 'site'), { recursive: true });
  for (const [name, lines] of Object.entries(files)) {
    writeFileSync(join(home, name), lines.map((line) => `${line}\n`).join(''));
  }
}

export function suggestionsFor(count: number): Suggestion[] {
  if (count === 1) {
    return [
      { line: 'cat VERSION', why: 'run a line in a real shell' },
      { line: 'grep ERROR app.log', why: 'see an exit code' },
      { line: ':help', why: 'list the commands' },
    ];
  }
  const alike = [
    { line: ':to all sh status', why: 'now no two answers are equal' },
    { line: ':summary', why: 'see who stands out; try :table too' },
  ];
  const rollout = [
    {
      line: [':to all :roll 1,2', 'sh upgrade', 'sh restart', ':until sh health', ':end'].join('\n'),
      why: 'roll an upgrade out; one host fails',
    },
    { line: `:to @failed rm ${DUMP}`, why: 'mend that host' },
    { line: ':resume --failed', why: 'take it on from the failed step' },
    ...(count > FULL_DISK_NUMBER + 1 ? [{ line: ':resume', why: 'go on with the untouched hosts' }] : []),
  ];
  return [
    { line: 'cat VERSION', why: 'ask every host; one answer differs' },
    { line: ':target @odd', why: 'aim at just that host' },
    { line: `echo ${CURRENT} | tee VERSION`, why: 'fix it there; :target all goes back' },
    ...(count >= LEAST_TO_JUDGE ? alike : []),
    ...rollout,
    { line: ':edit app.conf', why: "change workers in each host's own copy" },
  ];
}
