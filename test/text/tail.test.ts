import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Tail } from '../../src/text/tail.js';

test('holds the end of the stream, however it was cut, and changes no chunk', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 30 }), fc.array(fc.uint8Array()), fc.nat(40), (limit, arrays, count) => {
      const tail = new Tail(limit);
      const chunks = arrays.map((array) => Buffer.from(array));
      for (const chunk of chunks) tail.push(chunk);
      const all = Buffer.concat(arrays);
      const kept = all.subarray(-limit);
      expect([tail.total, Buffer.concat(tail.parts), Buffer.concat(chunks)]).toEqual([all.length, kept, all]);
      expect(tail.last(count)).toEqual(kept.subarray(Math.max(0, kept.length - count)));
    }),
  );
});
