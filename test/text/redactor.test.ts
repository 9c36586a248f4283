import { expect, test } from 'vitest';
import { Redactor } from '../../src/text/redactor.js';

test.each([
  ['hunter', 'hunter22'],
  ['hunter22', 'hunter'],
])('%s and then %s are both masked whole, wherever the stream is cut', (...secrets) => {
  const stream = Buffer.from('a hunter22 b hunter c hunt');
  for (let cut = 0; cut <= stream.length; cut++) {
    const redactor = new Redactor();
    for (const secret of secrets) redactor.hide(secret);
    const parts = [redactor.convert(stream.subarray(0, cut)), redactor.convert(stream.subarray(cut)), redactor.flush()];
    expect(parts.join('')).toBe('a ******** b ******** c hunt');
  }
});
