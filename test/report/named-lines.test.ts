import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NamedLines } from '../../src/report/named-lines.js';

function merger() {
  const written: Buffer[] = [];
  const held = new Set<string>();
  const lines = new NamedLines({
    write: (chunk) => written.push(chunk),
    prefixOf: (host) => Buffer.from(`${host}: `),
    hold: (host) => {
      held.add(host);
      return () => held.delete(host);
    },
  });
  return { lines, held, text: (encoding?) => Buffer.concat(written).toString(encoding) };
}

test("each host's lines come out whole and in order, however they are cut and mixed", () => {
  const piece = fc.oneof(
    { arbitrary: fc.constantFrom('x', 'é', '\n', 'y\nz', '\n\n'), weight: 30 },
    fc.constant('L'.repeat(700_000)),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.constantFrom('a', 'b', 'c'), piece), { maxLength: 60, size: 'max' }), (pieces) => {
      const { lines, held, text } = merger();
      for (const [host, chunk] of pieces) lines.push(host, Buffer.from(chunk));
      lines.endAllLines();
      const written = text().split(/(?<=\n)/);
      for (const host of ['a', 'b', 'c']) {
        const sent = pieces.flatMap(([from, chunk]) => (from === host ? chunk : [])).join('');
        const got = written.flatMap((line) => (line.startsWith(`${host}: `) ? line.slice(3) : [])).join('');
        expect(got === (sent === '' || sent.endsWith('\n') ? sent : `${sent}\n`)).toBe(true);
      }
      expect(held.size).toBe(0);
    }),
    { numRuns: 40 },
  );
});

test('any bytes get a name of any length in front of each line, and are otherwise unchanged', () => {
  const byte = fc.oneof(fc.constantFrom(0x0a, 0x8a, 0x0b, 0x09, 0, 0xff), fc.nat(255));
  fc.assert(
    fc.property(fc.stringMatching(/^[a-z]{1,9}$/), fc.array(byte, { maxLength: 40, size: 'max' }), (host, bytes) => {
      const { lines, text } = merger();
      const sent = Buffer.from([...bytes, 0x0a]);
      lines.push(host, sent);
      expect(text('latin1')).toBe(sent.toString('latin1').replace(/[^\n]*\n/g, `${host}: $&`));
    }),
    { numRuns: 500 },
  );
});

test('a very long line is written as it comes, and a host that piles up behind it is slowed', () => {
  const { lines, held, text } = merger();
  lines.push('a', Buffer.alloc(2_000_000, 'a'));
  lines.push('b', Buffer.alloc(2_000_000, 'b\n'));
  expect([text().length, [...held]]).toEqual([2_000_003, ['b']]);
  lines.endLine('a');
  expect([text().slice(2_000_002, 2_000_009), held.size]).toEqual(['a\nb: b\n', 0]);
});
