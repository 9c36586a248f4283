import { PassThrough, Readable } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeText, readLines, readTextFile } from '../../src/text/decode.js';
import { UsageError } from '../../src/text/errors.js';
import { scratch, scratchFile } from '../support/scratch.js';

const le = (text) => Buffer.from(text, 'utf16le');
const ENCODERS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16LE': le,
  'UTF-16LE with a mark': (text) => le(`\ufeff${text}`),
  'UTF-16BE': (text) => le(text).swap16(),
  'UTF-16BE with a mark': (text) => le(`\ufeff${text}`).swap16(),
};

async function linesOf(chunks, lines = []) {
  for await (const line of readLines(Readable.from(chunks), 'script')) lines.push(line);
  return lines;
}

describe.each(Object.entries(ENCODERS))('%s', (_, encode) => {
  test('every kind of line end becomes LF', () => {
    expect(decodeText(encode('a é\r\n\r\n上😀\rc\n'), 'f')).toBe('a é\n\n上😀\nc\n');
  });

  test('lines are the same wherever the chunks are cut', async () => {
    const line = fc.string({ unit: fc.constantFrom('a', ' ', 'é', '上', '\u0a0d', '😀') }).map((s) => s && `#${s}`);
    const ending = fc.constantFrom('\n', '\r\n', '\r');
    await fc.assert(
      fc.asyncProperty(fc.array(line), ending, fc.integer({ min: 1, max: 5 }), async (lines, end, size) => {
        const bytes = encode(lines.map((each) => each + end).join(''));
        const chunks = [];
        for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
        expect(await linesOf(chunks)).toEqual(lines);
      }),
    );
  });

  test.each(['', 'w'])('the first line %j comes out while the pipe is still open', async (line) => {
    const pipe = new PassThrough();
    pipe.write(encode(`${line}\n`));
    expect((await readLines(pipe, 'script').next()).value).toBe(line);
  });
});

test('the last line needs no newline', async () => {
  expect(await linesOf([Buffer.from('a\nb')])).toEqual(['a', 'b']);
  expect(await linesOf([Buffer.from('w')])).toEqual(['w']);
});

test('the lines above a bad one come out, and the error names it', async () => {
  const lines = [];
  await expect(linesOf([Buffer.from('a\nb\ncaf\xe9\n', 'latin1')], lines)).rejects.toThrow(/script:3: .*UTF-8/);
  expect(lines).toEqual(['a', 'b']);
});

test('a line of 1 MiB passes and one over 4 MiB is refused', async () => {
  const kibibytes = (count) => Array(count).fill(Buffer.alloc(1024, 'x'));
  expect((await linesOf(kibibytes(1024)))[0]).toHaveLength(1024 * 1024);
  await expect(linesOf([Buffer.from('a\n'), ...kibibytes(4097)])).rejects.toThrow(/script:2: .*4 MiB/);
});

test.each([
  ['a zero byte', Buffer.from('ab\0c')],
  ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0])],
  ['half a UTF-16 unit', Buffer.from([0xff, 0xfe, 0x61])],
  ['half a surrogate pair', le('a\ud83d')],
])('%s is refused', (_, bytes) => {
  expect(() => decodeText(bytes, 'f')).toThrow(/^f:1: /);
});

test('any bytes give text or a UsageError', () => {
  fc.assert(
    fc.property(fc.uint8Array(), (bytes) => {
      try {
        return !/[\r\0]/.test(decodeText(Buffer.from(bytes), 'f'));
      } catch (error) {
        return error instanceof UsageError;
      }
    }),
  );
});

test('a file is read, or its trouble is named', () => {
  expect(readTextFile(scratchFile(le('\ufeffa\r\n')), 'list')).toBe('a\n');
  const folder = scratch();
  expect(() => readTextFile(`${folder}/x`, 'list')).toThrow(`cannot read list ${folder}/x: no such file or directory`);
  expect(() => readTextFile(folder, 'list')).toThrow(/directory/);
  expect(() => readTextFile(scratchFile(Buffer.alloc(65 * 1024 * 1024)), 'list')).toThrow(/larger than 64 MiB/);
});
