import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { unstyled, widthOf } from '../../../src/tui/draw/cells.js';
import { Emulator } from '../../../src/tui/views/panes/emulator.js';
import { gridFor, panesFit } from '../../../src/tui/views/panes/grid.js';
import { OutputBuffer } from '../../../src/tui/views/panes/output-buffer.js';
import { replayedLines } from '../../../src/tui/views/panes/scrollback.js';

const SIZE = { cols: 20, rows: 4 };
const numbers = (count: number) => Array.from({ length: count }, (_, index) => `${index + 1}\r\n`).join('');

function setUp() {
  const buffer = new OutputBuffer(1 << 20);
  const emulator = new Emulator(buffer, SIZE, 0);
  buffer.beginProgram();
  const print = (output: string | Buffer) => {
    buffer.write(Buffer.from(output));
    return emulator.catchUp(SIZE);
  };
  return { buffer, emulator, print, rows: () => emulator.view(SIZE, false).rows.map(unstyled) };
}

describe('a pane', () => {
  it('draws as a terminal does, and spends no row on the cursor', async () => {
    const { print, rows } = setUp();
    await print(`${numbers(5)}10%\r99%\r\n`);
    expect(rows()).toEqual(['3', '4', '5', '99%']);
  });

  it('keeps an unfinished line when it gets narrower', async () => {
    const { emulator, print, rows } = setUp();
    await print('0123456789abcdef');
    await emulator.catchUp({ ...SIZE, cols: 10 });
    expect(rows().join('')).toBe('0123456789abcdef');
  });

  it('wraps wide lines between words, and keeps the cursor in its place', async () => {
    const { emulator, print } = setUp();
    await print('one two three four five six');
    const { rows, cursor } = emulator.view({ cols: 12, rows: 4 }, true);
    expect(rows.map(unstyled)).toEqual(['one two ', '↳ three four', '↳  five six']);
    expect(cursor).toEqual({ x: 11, y: 2 });
  });

  it('rewrites a progress line that is wider than the pane', async () => {
    const { emulator, print } = setUp();
    await print('[=====>      ] 50%\r[============] 99%\r\n');
    expect(emulator.view({ cols: 14, rows: 4 }, false).rows.map(unstyled)).toEqual(['[============]', '↳  99%']);
  });

  it('shows no old row above a program that draws on the whole screen, as top does', async () => {
    const { print, rows } = setUp();
    await print(`${numbers(9)}\x1b[?25l\x1b[H\x1b[2Jtop\r\na\r\nb\r\n`);
    expect(rows()).toEqual(['top', 'a', 'b', '']);
  });

  it('leaves none of its rows below the next command', async () => {
    const { buffer, print, rows } = setUp();
    await print('\x1b[?25l\x1b[H\x1b[2Jtop\r\nold one\r\nold two\x1b[2;1H');
    buffer.endProgram();
    await print('new');
    expect(rows().join('\n').trim()).toBe('top\nnew');
  });

  it('skips through a flood, while scrollback still has its lines', async () => {
    const { buffer, print, rows } = setUp();
    await print(numbers(9000));
    expect(rows()).toEqual(['8997', '8998', '8999', '9000']);
    expect((await replayedLines(buffer.backlog.slice(0), SIZE)).join('\r\n')).toBe(numbers(9000).trim());
  });

  it('recovers from a full-screen program that was killed', async () => {
    const { buffer, print, rows } = setUp();
    await print('before\r\n\x1b[?10');
    await print('49h\x1b[2;3r\x1b(0editor\x1b]0;');
    expect(buffer.fullScreen).toBe(true);
    buffer.endProgram();
    buffer.note('after');
    await print('');
    expect(rows()).toEqual(['before', 'after']);
  });

  it('answers a query only for the program that still runs, and never on replay', async () => {
    const { buffer, print } = setUp();
    expect(await print('ab\x1b[6n')).toBe('\x1b[1;3R');
    expect(await new Emulator(buffer, SIZE, buffer.backlog.total).catchUp(SIZE)).toBe('');
    buffer.write(Buffer.from('\x1b[6n'));
    buffer.endProgram();
    buffer.beginProgram();
    expect(await print('next')).toBe('');
  });

  it('gives only text and colours that fit, whatever a host prints', async () => {
    const part = fc.oneof(
      fc.constantFrom('\x1b]2;x\x07', '\x1b[', '41m', '\x1bP', '漢', '❤️', '👨‍👩‍👧', '\u202e'),
      fc.string({ unit: 'binary' }),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(part), async (parts) => {
        const { print, rows } = setUp();
        await print(parts.join(''));
        return rows().every((row) => widthOf(row) <= SIZE.cols && !/[\p{Cc}\u202e]/u.test(row));
      }),
    );
  });
});

describe('the grid', () => {
  it.each([
    [1, 80, 20, 1, 1],
    [6, 80, 20, 2, 3],
    [6, 120, 32, 2, 3],
    [1000, 120, 32, 3, 5],
    [2, 200, 46, 2, 1],
  ])('puts %i panes in %ix%i as %ix%i', (count, cols, rows, columns, gridRows) => {
    expect(gridFor(count, { cols, rows })).toMatchObject({ columns, rows: gridRows });
  });

  it('counts panes as readable from about 50 by 8', () => {
    const fits = (count: number) => panesFit(count, { cols: 120, rows: 32 });
    expect([fits(6), fits(7), fits(20)]).toEqual([true, false, false]);
  });

  it('gives a usable terminal at any size', () => {
    fc.assert(
      fc.property(fc.nat(3000), fc.nat(400), fc.nat(120), (count, cols, rows) => {
        const { inner } = gridFor(count, { cols, rows });
        return inner.cols >= 2 && inner.rows >= 1;
      }),
    );
  });
});
