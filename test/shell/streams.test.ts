import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Capture } from '../../src/shell/capture.js';
import { type Mark, MarkParser } from '../../src/shell/persistent/marks.js';
import { Transcript } from '../../src/shell/persistent/transcript.js';
import { Tail } from '../../src/text/tail.js';

const TOKEN = '123456789012345';
const markText = (code: number, id: number, rest: string) => `\x1e${TOKEN}.${code}.${id}.${rest}.${TOKEN}\x1f`;

/** Each way to cut the bytes in two, and one with a cut at every byte. */
function* cuttings(bytes: Buffer) {
  for (let at = 0; at <= bytes.length; at++) yield [bytes.subarray(0, at), bytes.subarray(at)];
  yield [...bytes].map((byte) => Buffer.from([byte]));
}

/** The result that a stream gives, with each mark that was due written into it. */
function read(chunks: Buffer[], secret?: string) {
  const output: Buffer[] = [];
  const marks: Mark[] = [];
  const transcript = new Transcript({ onTerminal: () => {}, onOutput: (chunk) => output.push(chunk) });
  if (secret) transcript.hide(secret);
  const parser = new MarkParser(TOKEN, {
    onText: (chunk) => transcript.push(chunk),
    onMark: (mark) => mark.id === 7 && marks.push(mark) > 0,
  });
  for (const chunk of chunks) parser.push(chunk);
  parser.finish();
  transcript.end();
  return { text: Buffer.concat(output).toString(), marks };
}

describe('a stream that is cut at every point', () => {
  const awkward = [
    'a',
    'é',
    '🐝',
    '\n',
    '\r',
    '\r\n',
    '$ ',
    '\x1e',
    '\x1f',
    `\x1e${TOKEN.slice(0, 9)}`,
    `\x1e${TOKEN}'`,
    `\x1e${TOKEN}.3.7.0./cut`,
  ];
  const printed = fc
    .array(fc.constantFrom(...awkward, markText(3, 6, '0./old')), { maxLength: 8 })
    .map((parts) => parts.join(''));

  test('gives the same text and marks', () => {
    fc.assert(
      fc.property(printed, fc.nat(255), fc.constantFrom('/', '/a.b/é', '/odd\x1f\x1e'), (text, exit, directory) => {
        const stream =
          markText(2, 7, '.') +
          text.replaceAll('\n', '\r\n') +
          `${markText(5, 7, `${exit}.12.900.a.${directory}`)}\r\n`;
        const marks = [
          { kind: 'begin', id: 7 },
          { kind: 'ready', id: 7, exit, mode: 'wrapped', idleLimit: 900, sample: 'a1', directory },
        ];
        for (const chunks of cuttings(Buffer.from(stream))) expect(read(chunks)).toEqual({ text, marks });
      }),
    );
  });

  test('never shows a secret', () => {
    for (const chunks of cuttings(Buffer.from('papaßs paßs\r\npaß'))) {
      expect(read(chunks, 'paßs').text).toBe('pa******** ********\npaß');
    }
  });

  test('passes any other bytes through', () => {
    const junk = fc.array(
      fc
        .oneof(fc.uint8Array(), fc.constantFrom(`\x1e${TOKEN}`, '.3.', `.${TOKEN}\x1f`))
        .map((part) => Buffer.from(part)),
    );
    fc.assert(
      fc.property(junk, (chunks) => {
        const text: Buffer[] = [];
        const parser = new MarkParser(TOKEN, { onText: (chunk) => text.push(chunk), onMark: () => false });
        for (const chunk of chunks) parser.push(chunk);
        parser.finish();
        expect(Buffer.concat(text)).toEqual(Buffer.concat(chunks));
      }),
    );
  });
});

test('a tail is the end of what was pushed, and leaves the chunks alone', () => {
  fc.assert(
    fc.property(fc.array(fc.uint8Array({ maxLength: 30 })), fc.nat(40), fc.nat(50), (arrays, limit, count) => {
      const chunks = arrays.map((array) => Buffer.from(array));
      const whole = Buffer.concat(chunks);
      const tail = new Tail(limit);
      for (const chunk of chunks) tail.push(chunk);
      expect(tail.last(count)).toEqual(whole.subarray(Math.max(0, whole.length - Math.min(count, limit))));
      const [from, to] = [Math.max(0, whole.length - count), Math.max(0, whole.length - 3)];
      expect(tail.slice(from, to)).toEqual(whole.subarray(Math.max(from, tail.start), to));
      expect(Buffer.concat(chunks)).toEqual(whole);
    }),
  );
});

describe('a capture', () => {
  const captured = (chunks: string[], limit: number) => {
    const capture = new Capture(limit);
    for (const chunk of chunks) capture.push(Buffer.from(chunk));
    return capture.finish();
  };

  test('keeps the start and the end as text, and counts the rest', () => {
    fc.assert(
      fc.property(fc.array(fc.string({ unit: 'grapheme' })), fc.integer({ min: 1, max: 60 }), (chunks, limit) => {
        const whole = Buffer.from(chunks.join(''));
        const { bytes, truncated, digest } = captured(chunks, limit);
        expect(bytes.length + truncated).toBe(whole.length);
        expect(truncated > 0).toBe(whole.length > limit);
        expect(bytes.length).toBeLessThanOrEqual(limit);
        expect(isUtf8(bytes)).toBe(true);
        expect(digest).toBe(captured([chunks.join('')], limit).digest);
      }),
    );
    expect(captured(['abc', 'defgh', 'ij'], 6)).toMatchObject({ bytes: Buffer.from('abchij'), truncated: 4 });
  });

  test('tells streams apart that differ only in the middle', () => {
    expect(captured(['aaXaa'], 4).digest).not.toBe(captured(['aaYaa'], 4).digest);
  });
});
