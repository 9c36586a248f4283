import { expect, onTestFinished, test, vi } from 'vitest';
import { HostSet } from '../../src/hosts/host-set.js';
import { compareOutputs } from '../../src/report/diff.js';
import { renderDiffs } from '../../src/report/folds.js';
import { painter } from '../../src/report/paint.js';
import { NO_OUTPUT } from '../../src/shell/outcome.js';

const output = (lines: readonly unknown[]) => {
  const text = `${lines.join('\n')}\n`;
  return { bytes: Buffer.from(text), digest: text, truncated: 0 };
};
const numbers = Array.from({ length: 6000 }, (_, index) => index);

test('gives the hunks of a small difference', async () => {
  const lines = await compareOutputs(output([1, 2]), output([1, 3]));
  expect(lines).toEqual(['@@ -1,2 +1,2 @@', ' 1', '-2', '+3']);
});

test('gives the same hunks stepwise, and lets timers run between the steps', async () => {
  const [before, after] = [output(numbers.slice(0, 30)), output(numbers.slice(0, 30).toReversed())];
  const whole = await compareOutputs(before, after);
  let ticks = 0;
  const timer = setInterval(() => ticks++, 1);
  onTestFinished(() => clearInterval(timer));
  expect(await compareOutputs(before, after, { stepwise: true })).toEqual(whole);
  expect(ticks).toBeGreaterThan(20);
});

test('says why it does not compare', async () => {
  const others = numbers.map((number) => -number);
  expect(await compareOutputs(output(numbers), output(others))).toMatch(/^too different/);
  expect(await compareOutputs(output([1]), output([2]), { timeLeftMs: () => 0 })).toBe('no time was left to compare');
});

test('once an abort has cut the time short, the other answers are shown whole', async () => {
  const foldOf = (host: string, ...lines: number[]) => ({
    hosts: HostSet.from([host]),
    result: { status: 'ok', exit: 0, stdout: output(lines), stderr: NO_OUTPUT },
  });
  const results = { folds: [foldOf('a', 1, 2), foldOf('b', 1, 3)] } as never;
  const now = vi.spyOn(performance, 'now').mockReturnValue(0);
  onTestFinished(() => now.mockRestore());
  const rendering = [undefined, AbortSignal.abort()].map((signal) => renderDiffs(results, painter(false), signal));
  now.mockReturnValue(1000);
  const [whole, aborted] = (await Promise.all(rendering)).map((block) => block.join(''));
  expect(whole).toContain(' 1\n-2\n+3\n');
  expect(aborted).toContain('== b (1)\n(no time was left to compare; here is all of it)\n1\n3\n');
});
