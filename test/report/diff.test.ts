import { expect, test } from 'vitest';
import { compareOutputs } from '../../src/report/diff.js';

const output = (lines: readonly unknown[]) => {
  const text = `${lines.join('\n')}\n`;
  return { bytes: Buffer.from(text), digest: text, truncated: 0 };
};
const numbers = Array.from({ length: 6000 }, (_, index) => index);

test('gives the hunks of a small difference, even after an abort', async () => {
  const lines = await compareOutputs(output([1, 2]), output([1, 3]), { signal: AbortSignal.abort() });
  expect(lines).toEqual(['@@ -1,2 +1,2 @@', ' 1', '-2', '+3']);
});

test('says why it does not compare', async () => {
  const others = numbers.map((number) => -number);
  expect(await compareOutputs(output(numbers), output(others), { timeoutMs: Infinity })).toMatch(/^too different/);
  expect(await compareOutputs(output([1]), output([2]), { timeoutMs: 0 })).toBe('no time was left to compare');
});
