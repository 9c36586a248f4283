import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { unstyled, widthOf } from '../../../src/tui/draw/cells.js';
import { piecesOf } from '../../../src/tui/views/output-sections.js';
import { Pager } from '../../../src/tui/views/pager.js';
import { unwrapped, wrapLine } from '../../../src/tui/views/wrapping.js';

describe('a pager', () => {
  const rows = Array.from({ length: 100 }, (_, n) => `Row ${n}`);
  const text = [{ rows: () => rows }];
  const high = (height: number) => ({ cols: 10, rows: height });

  it('follows the end until it is scrolled, and again when it is back', () => {
    const pager = new Pager('end');
    expect(pager.show(text, high(2))).toEqual(['Row 98', 'Row 99']);
    pager.scroll(-10);
    expect(pager.show([{ rows: () => [...rows, 'new'] }], high(2))).toEqual(['Row 88', 'Row 89']);
    pager.scroll(50);
    expect(pager.following).toBe(true);
  });

  it('searches upwards and around', () => {
    const pager = new Pager('end');
    pager.show(text, high(3));
    pager.search('row 1');
    expect([pager.matchCount, pager.show(text, high(3)).map(unstyled)[1]]).toEqual(['11 of 11', 'Row 19']);
    pager.nextMatch(1);
    expect(pager.matchCount).toBe('1 of 11');
    pager.search('ROW (');
    expect(pager.matchCount).toBe('no match');
  });

  it('scrolls through sections as through their rows', () => {
    const steps = fc.array(fc.integer({ min: -12, max: 12 }));
    fc.assert(
      fc.property(fc.array(fc.nat(6)), fc.integer({ min: 1, max: 8 }), steps, (lengths, height, moves) => {
        const parts = lengths.map((length, at) => Array.from({ length }, (_, y) => `${at}.${y}`));
        const [sections, all] = [parts.map((part) => ({ rows: () => part })), parts.flat()];
        const pager = new Pager('end');
        const last = Math.max(0, all.length - height);
        let top = last;
        for (const move of moves) {
          expect(pager.show(sections, { cols: 10, rows: height })).toEqual(all.slice(top, top + height));
          pager.scroll(move);
          top = Math.max(0, Math.min(last, top + move));
        }
      }),
    );
  });

  it('stays on its text when sections above it go', () => {
    const sections = rows.map((row) => ({ rows: () => [row] }));
    const pager = new Pager('end');
    pager.show(sections, { cols: 10, rows: 1 });
    pager.scroll(-49);
    expect(pager.show(sections.slice(20), { cols: 10, rows: 1 })).toEqual(['Row 50']);
  });
});

it('wraps a line into rows that fit, and that join into the line again', () => {
  const part = fc.constantFrom('word', ' ', '   ', 'a-very-long-word-indeed', '漢字', 'é', '\x1b[31m', '\x1b[0m');
  fc.assert(
    fc.property(fc.array(part, { maxLength: 30 }), fc.integer({ min: 5, max: 40 }), (parts, width) => {
      const rows = wrapLine(parts.join(''), width);
      expect(Math.max(...rows.map(widthOf))).toBeLessThanOrEqual(width);
      expect(unwrapped(rows).map(({ text }) => text)).toEqual([unstyled(parts.join(''))]);
    }),
  );
});

it.each(['line\n', 'word ', '漢'])('cuts a long output of %j into pieces that each hold whole characters', (unit) => {
  const text = unit.repeat(60_000);
  const pieces = piecesOf(Buffer.from(text)).map(String);
  expect([pieces.length > 1, pieces.every((piece) => piece.endsWith(unit)), pieces.join('') === text]).toEqual([
    true,
    true,
    true,
  ]);
});
