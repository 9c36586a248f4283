import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { displayLines, fit, pad, unstyled, widthOf, wrap, wrapWords } from '../../src/tui/draw/cells.js';
import { red, withoutColour } from '../../src/tui/draw/style.js';

const text = fc
  .array(fc.constantFrom('a', 'word ', '漢', '😀', 'e\u0301', red('red'), '\x1b[1m'))
  .map((parts) => parts.join(''));
const hostile = fc
  .array(
    fc.oneof(
      fc.constantFrom('\x1b', '[', ']', '\x07', '\r', '\n', '\t', '\b', '\x9b', '4:3m', '31m', '2J'),
      fc.string({ unit: 'binary' }),
    ),
  )
  .map((parts) => parts.join(''));

describe('cells', () => {
  it('wraps without losing text or passing the width', () => {
    fc.assert(
      fc.property(text, fc.integer({ min: 2, max: 20 }), (line, width) => {
        const rows = wrap(line, width);
        expect(unstyled(rows.join(''))).toBe(unstyled(line));
        expect(Math.max(...rows.map(widthOf))).toBeLessThanOrEqual(width);
      }),
    );
  });

  it('pads to exactly the width', () => {
    fc.assert(fc.property(text, fc.nat(20), (line, width) => widthOf(pad(line, width)) === width));
  });

  it('carries a colour over a break', () => {
    expect(wrap('\x1b[31mabcd', 2)).toEqual(['\x1b[31mab\x1b[0m', '\x1b[31mcd\x1b[0m']);
  });

  it('marks a cut, and breaks sentences between words', () => {
    expect([fit('abcde', 5), fit('abcdef', 5), fit('漢字漢', 5)]).toEqual(['abcde', 'abcd…', '漢字…']);
    expect(wrapWords('one two three', 8)).toEqual(['one two', 'three']);
  });

  it.each([
    ['10%\r50%\r99%\x1b[K\n', ['99%']],
    ['a\tb\n\nc', ['a       b', '', 'c']],
    ['\x1b]52;c;eA==\x07ok\r\n', ['ok']],
    ['before\n\x1b[?1049h~\n~\n\x1b[?1049lafter\n', ['before', '(a full-screen program)', 'after']],
    ['N\bNAME', ['NAME']],
  ])('reads %j as a terminal would', (output, lines) => {
    expect(displayLines(output)).toEqual(lines);
  });

  it('lets nothing but colours through, whatever a host prints', () => {
    fc.assert(fc.property(hostile, (output) => !/[\x00-\x1f\x7f-\x9f]/.test(unstyled(displayLines(output).join('')))));
  });
});

it('a row can lose its colours and keep its emphasis', () => {
  expect(withoutColour('\x1b[1;38;5;31;4ma\x1b[48;2;1;2;3mb\x1b[91;7mc\x1b[39m\x1b[0m')).toBe(
    '\x1b[1;4mab\x1b[7mc\x1b[0m',
  );
});
