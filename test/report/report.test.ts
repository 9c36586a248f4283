import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HostSet } from '../../src/hosts/host-set.js';
import type { HostResult } from '../../src/pool/events.js';
import { renderDiffs } from '../../src/report/folds.js';
import { painter } from '../../src/report/paint.js';
import { foldsReport, markdownOf } from '../../src/report/report.js';
import { ResultSet } from '../../src/results/result-set.js';
import { NO_OUTPUT } from '../../src/shell/outcome.js';

function resultsOf(answers: Record<string, string>, command = 'check'): ResultSet {
  const run = { seq: 1, command, hosts: HostSet.from(Object.keys(answers)) } as HostResult['run'];
  const results = Object.entries(answers).map(([host, text]): HostResult => {
    const stdout = { bytes: Buffer.from(text), truncated: 0 };
    return { host, run, status: 'ok', exit: 0, stdout, stderr: NO_OUTPUT, ms: 1 };
  });
  return ResultSet.of(run, results, Date.UTC(2031, 2, 4, 10, 0, 1));
}

const ticketOf = (results: ResultSet): string => markdownOf(foldsReport(results, painter(true)));
const diffOf = async (answers: Record<string, string>): Promise<string> =>
  (await renderDiffs(resultsOf(answers), painter(false))).join('');

test('a ticket has the time, the command, the hosts and the text as a terminal would show it', () => {
  const top = '\x1b[?25l\x1b[H\x1b[2Jtop - 10:00\n\x1b[?25h';
  expect(ticketOf(resultsOf({ n1: '10%\r\x1b[1m100%\x1b[m\n', n2: `${top}after\n`, n3: '\x1b[?1049hkilled' }))).toBe(
    [
      '**The answers from 3 hosts**, 2031-03-04 10:00:01 UTC\n\n```text\n$ check\nhosts: n[1-3]\n',
      '== n1 (1)\n100%\n== n2 (1)\n(a full-screen program)\nafter\n== n3 (1)\n(a full-screen program)\n```\n',
    ].join('\n'),
  );
});

test('neither the command nor an answer can close the code block', () => {
  const piece = fc.constantFrom(
    '`',
    '```',
    '`'.repeat(99),
    '`'.repeat(300),
    '\n',
    '\r',
    ' ',
    '~~~',
    '\x1b[m',
    '\0',
    'x',
  );
  const text = fc.array(piece, { maxLength: 8 }).map((pieces) => pieces.join(''));
  fc.assert(
    fc.property(text, text, (answer, command) => {
      const [, , opening = '', ...rest] = ticketOf(resultsOf({ n1: answer }, command)).split(/\r\n?|\n/);
      const closes = new RegExp(`^ {0,3}${opening.replace('text', '')}`);
      expect(opening).toMatch(/^`{3,254}text$/);
      expect(rest.findIndex((line) => closes.test(line))).toBe(rest.length - 2);
    }),
  );
});

test("a diff takes a host's own name for no difference, and another's for one", async () => {
  const conf = (name: string): string => `node = ${name}\n`;
  const answers = {
    'ops@web1.example.com': conf('web1'),
    web2: conf('web2'),
    web3: conf('web2'),
    web10: conf('web10'),
  };
  expect(await diffOf(answers)).toMatch(
    /^== .* \(3\)\nnode = ‹host›\n== web3 \(1\)\n.*-node = ‹host›\n\+node = web2\n$/s,
  );
});

test("a diff leaves a line that is equal everywhere, though it holds one host's name", async () => {
  const conf = (name: string): string => `node = ${name}\nprimary = db1\n`;
  expect(await diffOf({ db1: conf('db1'), db2: conf('db2'), db3: conf('db3') })).toBe(
    '== db[1-3] (3)\nnode = ‹host›\nprimary = db1\n',
  );
});
