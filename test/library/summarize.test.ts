import { expect, test } from 'vitest';
import { summarize } from '../../src/library/summarize.js';
import type { Result } from '../../src/results/result.js';
import { UsageError } from '../../src/text/errors.js';

const results = Array.from({ length: 8 }, (_, at): Result => {
  const stdout = `version: ${at === 4 ? '2.4.0' : '2.4.1'}\nclients: ${20 + at}\n`;
  return { host: `web${at + 1}`, seq: 1, command: 'status', status: 'ok', exit: 0, stdout, stderr: '', ms: 1 };
});

test('gives the outliers, the rows and the text', () => {
  const summary = summarize(results.toReversed());
  expect([...summary.outliers]).toEqual(['web5']);
  expect(summary.rows[4]).toEqual({ host: 'web5', version: '2.4.0', clients: '24' });
  expect(String(summary)).toContain('≠ web5  version: 2.4.0, where 7 have 2.4.1');
});

test('refuses the results of several commands', () => {
  expect(() => summarize([...results, ...results])).toThrow(UsageError);
});
