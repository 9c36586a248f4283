import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { HostSet } from '../../src/hosts/host-set.js';
import type { HostResult } from '../../src/pool/events.js';
import { NO_OUTPUT } from '../../src/shell/outcome.js';
import { unstyled, widthOf } from '../../src/tui/draw/cells.js';
import { answersOf, withDiffs } from '../../src/tui/views/fold/answers.js';
import { answerRows } from '../../src/tui/views/fold/run-rows.js';
import { conditionOf } from '../../src/tui/views/host-status.js';
import { honeycomb } from '../../src/tui/views/map/honeycomb.js';
import { kindsOf, legendRows } from '../../src/tui/views/map/legend.js';
import { Pager } from '../../src/tui/views/pager.js';

function outcomesOf(count: number, answer: (n: number) => string | [string, number]): HostResult[] {
  const run = { seq: 1, command: 'x', hosts: HostSet.parse(`n[1-${count}]`) };
  return [...run.hosts].map((host, index) => {
    const [text, exit = 0] = [answer(index + 1)].flat() as [string, number?];
    const stdout = { bytes: Buffer.from(text), truncated: 0 };
    return { host, run, status: exit ? 'failed' : 'ok', exit, stdout, stderr: NO_OUTPUT, ms: 1 };
  });
}

async function folded(results: HostResult[]): Promise<string[]> {
  const rows = answerRows(await withDiffs(answersOf(results), results), true, 60);
  return rows.map((row) => unstyled(row).trim().replace(/ +/g, ' '));
}

describe('the fold view', () => {
  it('shows equal answers once, and the odd ones with their difference', async () => {
    const results = outcomesOf(1000, (n) => (n === 9 ? ['gone\n', 2] : `a\nv${n === 7 ? 2 : 1}\n`));
    expect(await folded(results)).toEqual([
      '✓ n[1-6,8,10-1000] 998 hosts @1',
      '│ a',
      '│ v1',
      '≠ n7 differs @2',
      '│ a',
      '│ - v1',
      '│ + v2',
      '✗ n9 exit 2 @3',
      '│ gone',
    ]);
  });

  it('makes a table of short answers that all differ', async () => {
    expect(await folded(outcomesOf(4, (n) => `up ${n}\n`))).toEqual([1, 2, 3, 4].map((n) => `✓ n${n} up ${n} @${n}`));
  });

  it('keeps the two ends of a huge answer, and says so', async () => {
    const rows = await folded(outcomesOf(1, () => `first\n${'y\n'.repeat(1e6)}last\n`));
    expect([rows[1], rows.at(-1)]).toEqual(['│ first', '│ last']);
    expect(rows.filter((row) => row.includes('not shown'))).toHaveLength(1);
    expect(rows.length).toBeLessThan(6000);
  });
});

describe('the map', () => {
  const cellsOf = (count: number) =>
    Array.from({ length: count }, (_, n) => ({
      host: `node${n}`,
      sign: '⬢',
      paint: String,
      notable: false,
      label: 'ok',
    }));

  it('has room for a thousand hosts at 80x24', () => {
    expect(honeycomb(cellsOf(1000), 'node0', { cols: 80, rows: 15 }).places.size).toBe(1000);
  });

  it('stays inside its area, and shows the focused host', () => {
    const range = (min: number, max: number) => fc.integer({ min, max });
    fc.assert(
      fc.property(fc.oneof(range(1, 60), range(1, 2000)), range(20, 220), range(1, 50), (count, cols, rows) => {
        const comb = honeycomb(cellsOf(count), `node${count - 1}`, { cols, rows });
        return (
          comb.rows.length <= rows &&
          comb.rows.every((row) => widthOf(row) <= cols) &&
          comb.places.has(`node${count - 1}`)
        );
      }),
    );
  });

  it('gives each fold and state its own sign in the legend', () => {
    const results = outcomesOf(6, (n) => (n === 6 ? ['no\n', 1] : `v${n === 5 ? 2 : 1}\n`));
    const looks = new Map(
      results.map((result) => [result.host, { condition: conditionOf(result), label: '', time: '' }]),
    );
    looks.set('n7', { condition: 'down', label: '', time: '' });
    const rows = legendRows(kindsOf(looks, answersOf(results)), 80, 5).map((row) =>
      unstyled(row).trim().replace(/ +/g, ' '),
    );
    expect(rows).toEqual([
      '⬢ @1 ok 4 hosts n[1-4] v1',
      '2 @2 ok 1 host n5 v2',
      '✗ @3 exit 1 1 host n6 no',
      '↓ down 1 host n7',
    ]);
  });
});

describe('a pager', () => {
  const rows = Array.from({ length: 100 }, (_, n) => `Row ${n}`);

  it('follows the end until it is scrolled, and again when it is back', () => {
    const pager = new Pager('end');
    expect(pager.view(rows, 2)).toEqual(['Row 98', 'Row 99']);
    pager.scroll(-10);
    expect(pager.view([...rows, 'new'], 2)).toEqual(['Row 88', 'Row 89']);
    pager.scroll(50);
    expect(pager.following).toBe(true);
  });

  it('searches upwards and around', () => {
    const pager = new Pager('end');
    pager.view(rows, 3);
    pager.search('row 1');
    expect([pager.matchCount, pager.view(rows, 3).map(unstyled)[1]]).toEqual(['11 of 11', 'Row 19']);
    pager.nextMatch(1);
    expect(pager.matchCount).toBe('1 of 11');
    pager.search('ROW (');
    expect(pager.matchCount).toBe('no match');
  });
});
