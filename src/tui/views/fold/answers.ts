import type { HostSet } from '../../../hosts/host-set.js';
import type { HostResult } from '../../../pool/events.js';
import { unifiedDiff } from '../../../report/diff.js';
import { describeEnding } from '../../../report/folds.js';
import { answered, ResultSet } from '../../../results/result-set.js';
import { excerpt } from '../../../text/clean.js';
import { formatBytes } from '../../../text/units.js';
import { displayLines, unstyled } from '../../draw/cells.js';
import { dim } from '../../draw/style.js';
import { type Condition, conditionOf } from '../host-status.js';

/** What the timeline keeps of one fold. It holds no `HostResult`, whose output may be megabytes. */
export interface Answer {
  readonly hosts: HostSet;
  readonly condition: Condition;
  /** Empty for success. */
  readonly ending: string;
  /** The N of `@N`, for hosts that answered. */
  readonly number: number | undefined;
  /** Whether it stands against a larger fold. */
  readonly odd: boolean;
  readonly lines: readonly string[];
  /** Against the largest fold, where that says more than the lines do. */
  readonly diff?: readonly string[];
}

// For one run, shared among its folds.
const KEPT_BYTES = { all: 512 * 1024, least: 512 };
const KEPT_LINES = { all: 5000, least: 8 };
// Each diff costs time, and past this many nobody is an outlier.
const MAX_DIFFS = 12;

export function answersOf(results: readonly HostResult[]): Answer[] {
  const folds = results[0] ? ResultSet.of(results[0].run, results).folds : [];
  const [largest, second] = folds.filter(({ result }) => answered(result));
  const hasMajority = largest !== undefined && second !== undefined && largest.hosts.size > second.hosts.size;
  return folds.map(({ hosts, result }, index) => ({
    hosts,
    condition: conditionOf(result),
    ending: result.status === 'ok' ? '' : excerpt(describeEnding(result)),
    number: answered(result) ? index + 1 : undefined,
    odd: hasMajority && index > 0 && answered(result),
    lines: keptLines(result, folds.length),
  }));
}

/** `answers` must come from the same results. */
export async function withDiffs(answers: readonly Answer[], results: readonly HostResult[]): Promise<Answer[]> {
  const outcomeOf = (answer?: Answer): HostResult | undefined => results.find(({ host }) => answer?.hosts.has(host));
  const base = outcomeOf(answers[0]);
  const result = [...answers];
  for (const [index, answer] of answers.slice(0, MAX_DIFFS + 1).entries()) {
    const other = answer.odd ? outcomeOf(answer) : undefined;
    if (!base || !other) continue;
    await new Promise(setImmediate);
    const hunks = await unifiedDiff(base.stdout, other.stdout);
    const diff = displayLines(
      hunks
        .slice(0, KEPT_LINES.all)
        .join('\n')
        .slice(0, KEPT_BYTES.all / MAX_DIFFS),
    ).map(unstyled);
    const sharesLines = diff.some((line) => line.startsWith(' '));
    const shortAndAlike = answer.condition === answers[0]?.condition && diff.length <= 5;
    if (diff.length > 0 && (sharesLines || shortAndAlike)) result[index] = { ...answer, diff };
  }
  return result;
}

function keptLines({ stdout, stderr }: HostResult, foldCount: number): string[] {
  const halfBytes = Math.ceil(Math.max(KEPT_BYTES.least, KEPT_BYTES.all / foldCount) / 2);
  const halfLines = Math.ceil(Math.max(KEPT_LINES.least, KEPT_LINES.all / foldCount) / 2);
  const bytes = stderr.bytes.length === 0 ? stdout.bytes : Buffer.concat([stdout.bytes, stderr.bytes]);
  const headEnd = Math.min(halfBytes, afterLines(bytes, halfLines));
  const tailStart = Math.max(bytes.length - halfBytes, beforeLines(bytes, halfLines));
  if (tailStart <= headEnd && stdout.truncated === 0) return displayLines(bytes.toString());
  const leftOut = Math.max(0, tailStart - headEnd) + stdout.truncated;
  return [
    ...displayLines(bytes.toString('utf8', 0, headEnd)),
    dim(`⋮ ${formatBytes(leftOut)} not shown`),
    ...displayLines(bytes.toString('utf8', Math.max(headEnd, tailStart))),
  ];
}

function afterLines(bytes: Buffer, count: number): number {
  let at = 0;
  for (let seen = 0; seen < count && at < bytes.length; seen++) at = bytes.indexOf(0x0a, at) + 1 || bytes.length;
  return at;
}

function beforeLines(bytes: Buffer, count: number): number {
  let at = bytes.length - 1;
  for (let seen = 0; seen < count; seen++) {
    at = at > 0 ? bytes.lastIndexOf(0x0a, at - 1) : -1;
    if (at < 0) return 0;
  }
  return at + 1;
}
