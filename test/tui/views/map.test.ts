import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { widthOf } from '../../../src/tui/draw/cells.js';
import { honeycomb } from '../../../src/tui/views/map/honeycomb.js';
import { openViews } from './open-views.js';

describe('the map', () => {
  const cellsOf = (count: number) =>
    Array.from({ length: count }, (_, n) => ({
      host: `node${n}`,
      sign: '▪',
      paint: String,
      notable: false,
      label: () => 'ok',
    }));

  it('has room for a thousand hosts at 80x24', () => {
    expect(
      honeycomb(cellsOf(1000), { focus: 'node0', pointed: undefined, marked: new Set() }, { cols: 80, rows: 15 }, 7)
        .places.size,
    ).toBe(1000);
  });

  it('stays inside its area, and shows the focused host', () => {
    const range = (min: number, max: number) => fc.integer({ min, max });
    fc.assert(
      fc.property(fc.oneof(range(1, 60), range(1, 2000)), range(20, 220), range(1, 50), (count, cols, rows) => {
        const last = `node${count - 1}`;
        const comb = honeycomb(
          cellsOf(count),
          { focus: last, pointed: last, marked: new Set([last]) },
          { cols, rows },
          last.length,
        );
        return comb.rows.length <= rows && comb.rows.every((row) => widthOf(row) <= cols) && comb.places.has(last);
      }),
    );
  });

  it('gives each fold and state its own sign in the legend', async () => {
    const { session, views, lines } = openViews(7);
    views.choose('map');
    session.setState('n7', { kind: 'down', reason: 'refused' });
    session.run('x', (n) => (n === 6 ? ['no\n', 1] : `v${n === 5 ? 2 : 1}\n`));
    expect((await lines()).slice(-4)).toEqual([
      '▪ @1 ok 4 hosts n[1-4] v1',
      '2 @2 ok 1 host n5 v2',
      '✗ @3 exit 1 1 host n6 no',
      '↓ down 1 host n7',
    ]);
  });

  it('shows the sorted value in each cell, and does not let it hide a failure', async () => {
    const { session, views, text } = openViews(60);
    await views.table({ results: session.run('x', (n) => [`use: ${20 + n}%\n`, n === 33 ? 1 : 0]), sort: 'use' });
    await views.act('nextView');
    await expect.poll(text).toMatch(/n1 21%.*✗ n33 53%.*n60 80%/s);
  });

  it('marks only the outlier where no two answers are equal', async () => {
    const { session, views, text } = openViews(100);
    views.choose('map');
    session.run('x', (n) => `pid ${1000 + n}\nstate ${n === 42 ? 'failed' : 'active'}\n`);
    await expect.poll(text).toMatch(/≠ stands out 1 host n42 .*failed.*\n▪ ok 99 hosts/);
  });
});
