import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bytesFor, type Input, InputDecoder } from '../../src/tui/terminal/decoder.js';

function decode(...chunks: (string | Buffer)[]): Input[] {
  const decoder = new InputDecoder();
  return [...chunks.flatMap((chunk) => decoder.write(Buffer.from(chunk))), ...decoder.flush()];
}

const summary = (inputs: Input[]) =>
  inputs.map((input) => (input.kind === 'text' ? input.raw : JSON.stringify(input))).join('');

describe('the input decoder', () => {
  it.each([
    ['\r', 'Enter'],
    ['\x7f', 'Backspace'],
    ['\x1b[3~', 'Delete'],
    ['\x1bOA', 'Up'],
    ['\x1b[1;5D', 'Ctrl-Left'],
    ['\x1b[1;2B', 'Shift-Down'],
    ['\x1b[1~', 'Home'],
    ['\x1b[[A', 'F1'],
    ['\x1bb', 'Alt-B'],
    ['\x1b\r', 'Alt-Enter'],
    ['\x1d', 'Ctrl-]'],
    ['\x1f', 'Ctrl-_'],
    ['\x1b', 'Esc'],
    ['\x1b[?1;2c', 'Unknown'],
  ])('names %j %s', (raw, name) => {
    expect(decode(raw)).toEqual([{ kind: 'key', name, raw }]);
  });

  it('keeps keys that arrive together apart', () => {
    expect(decode('ls\r\x1b:q').map(({ kind }) => kind)).toEqual(['text', 'key', 'key', 'text']);
  });

  it('gives the same inputs wherever the bytes are cut', () => {
    const bytes = Buffer.from('é漢\x1b[1;5C\x1b[200~a\r\x03\x1b[A\x1b[201~\x1b[<64;3;4M\r');
    expect(decode(bytes)).toContainEqual({ kind: 'paste', text: 'a\r\x03\x1b[A' });
    expect(decode(bytes)).toContainEqual({ kind: 'mouse', action: 'up', x: 2, y: 3 });
    for (let cut = 1; cut < bytes.length; cut++) {
      expect(summary(decode(bytes.subarray(0, cut), bytes.subarray(cut)))).toBe(summary(decode(bytes)));
    }
  });

  it('tells a press, a drag and a release apart', () => {
    expect(decode('\x1b[<0;1;1M\x1b[<32;5;2M\x1b[<0;300;2m')).toMatchObject([
      { action: 'press', x: 0, y: 0 },
      { action: 'drag', x: 4, y: 1 },
      { action: 'release', x: 299, y: 1 },
    ]);
  });

  it('refuses a huge paste whole, so that no stump can run', () => {
    expect(decode('\x1b[200~', 'x'.repeat(5 << 20), '\x1b[201~')).toEqual([{ kind: 'paste', text: undefined }]);
  });

  it('never passes a control character off as text', () => {
    fc.assert(
      fc.property(fc.array(fc.uint8Array()), (chunks) =>
        decode(...chunks.map((chunk) => Buffer.from(chunk))).every(
          (input) => input.kind !== 'text' || !/\p{Cc}/u.test(input.raw),
        ),
      ),
    );
  });
});

it('forwards arrows and pastes in the form that each program asked for', () => {
  const inputs = decode('\x1b[A\x1b[200~x\x1b[201~');
  const modes = { applicationCursorKeysMode: true, bracketedPasteMode: true };
  expect(inputs.map((input) => bytesFor(input, modes))).toEqual(['\x1bOA', '\x1b[200~x\x1b[201~']);
  expect(inputs.map((input) => bytesFor(input, undefined))).toEqual(['\x1b[A', 'x']);
});
