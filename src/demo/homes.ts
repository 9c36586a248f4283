import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export interface Suggestion {
  readonly line: string;
  readonly why: string;
}

const CURRENT = '2.4.1';
const STALE = '2.3.9';
/** In the middle of the default six, so that it has to be found. */
const ODD_NUMBER = 4;

/** The host that missed the last release. One host alone cannot be odd. */
function isOdd(number: number, count: number): boolean {
  return count > 1 && number === Math.min(ODD_NUMBER, count);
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
    'app.conf': ['port = 8080', 'workers = 4', `log_level = ${odd ? 'debug' : 'info'}`],
    'app.log': log,
    '.profile': [`PS1='demo${number}$ '`],
    // Keeps Ubuntu's hint about sudo off the screen.
    '.hushlogin': [],
  };
  mkdirSync(home);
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
  return [
    { line: 'cat VERSION', why: 'ask every host; one answer differs' },
    { line: ':target @odd', why: 'aim at just that host' },
    { line: `echo ${CURRENT} | tee VERSION`, why: 'fix it there; :target all goes back' },
  ];
}
