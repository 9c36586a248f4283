import type { HostSet } from '../hosts/host-set.js';
import { painter } from '../report/paint.js';
import { renderSummary } from '../report/summary.js';
import type { Answer } from '../results/answer.js';
import type { Result } from '../results/result.js';
import { summarizeAnswersSync } from '../results/summary/summarize.js';
import { readTableSync } from '../results/table/read.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';

/** What the answers share, and the hosts that stand out. */
export interface Summary {
  readonly outliers: HostSet;
  /** The answers as one table: each row has `host`, and the text of each field. */
  readonly rows: readonly Readonly<Record<string, string>>[];
  /** The summary as `--summary` prints it, without colour. */
  toString(): string;
}

/**
 * Compares the results of one command, which need not be equal anywhere.
 *
 * @example
 * await using hive = await Hive.connect('web[01-20]');
 * const { outliers } = summarize(await hive.run('df -P /'));
 * console.log(`look at ${outliers}`);
 */
export function summarize(results: Iterable<Result>): Summary {
  const answers = new Map<string, Answer>();
  for (const { host, status, exit, truncated = 0, ...output } of results) {
    if (answers.has(host)) {
      throw new UsageError(`summarize takes the results of one command, but ${excerpt(host, 60)} has several`);
    }
    const stdout = { bytes: bytesOf(output.stdout, output.stdoutBase64), truncated };
    const stderr = { bytes: bytesOf(output.stderr, output.stderrBase64), truncated: 0 };
    answers.set(host, { host, status, exit, stdout, stderr });
  }
  const summary = summarizeAnswersSync(answers.values());
  let rows: Summary['rows'] | undefined;
  return {
    outliers: summary.outliers,
    get rows() {
      rows ??= rowsOf(answers.values());
      return rows;
    },
    toString: () => renderSummary(summary, { paint: painter(false) }).join('\n'),
  };
}

function bytesOf(text: string, base64: string | undefined): Buffer {
  return base64 === undefined ? Buffer.from(text ?? '') : Buffer.from(base64, 'base64');
}

function rowsOf(answers: Iterable<Answer>): Summary['rows'] {
  const { fields, rows } = readTableSync(answers);
  return rows.map(({ host, cells }) => ({
    host,
    ...Object.fromEntries(fields.map((field, at) => [field, cells[at] ?? ''])),
  }));
}
