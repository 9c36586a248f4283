import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type Mark, MarkFilter } from '../../../src/shell/exec/marks.js';

const TOKEN = 'hive0123';

function filter(text: string, cuts: number[]) {
  const bytes = Buffer.from(text, 'latin1');
  const seen = { text: '', marks: [] as Mark[] };
  const marks = new MarkFilter(
    TOKEN,
    (part) => {
      seen.text += part.toString('latin1');
    },
    (mark) => seen.marks.push(mark),
  );
  const points = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b)];
  for (const [index, point] of points.entries()) marks.push(bytes.subarray(point, points[index + 1]));
  marks.finish();
  return seen;
}

const noise = fc.string({ unit: fc.constantFrom('h', 'hive01', `${TOKEN}:$$`, `${TOKEN}:12x`, '\n', '\xff', ':') });
const cuts = fc.array(fc.nat(), { maxLength: 40 });

test('takes out the marks and nothing else, wherever the stream is cut', () => {
  fc.assert(
    fc.property(noise, noise, noise, cuts, (a, b, c, points) => {
      expect(filter(`${a}${TOKEN}:4200000000:fish\r\n${b}${TOKEN}:asks:${TOKEN}:ready\r\n${c}`, points)).toEqual({
        text: a + b + c,
        marks: [{ kind: 'pid', pid: 4_200_000_000, shell: 'fish' }, { kind: 'sudo-asks' }, { kind: 'sudo-ready' }],
      });
    }),
    { numRuns: 500 },
  );
});

test('loses nothing of a stream with no mark', () => {
  fc.assert(
    fc.property(noise, cuts, (text, points) => {
      expect(filter(text, points)).toEqual({ text, marks: [] });
    }),
  );
});
