import { isUtf8 } from 'node:buffer';
import type { StructuredPatch } from 'diff';
import { formatBytes } from './units.js';

/** Lines added or removed. Comparing takes time by the square of this, and a longer diff would not be done in time. */
const MAX_EDITS = 5000;
/** The longest that one comparison holds the event loop. */
const LONGEST_COMPARISON_MS = 1000;
/** The library's stepwise mode never holds the event loop, but waits a millisecond for each line added or removed. */
const MAX_STEPWISE_EDITS = 2000;

export interface CompareOptions {
  readonly timeLeftMs?: () => number;
  /** Slower, for a caller that must go on taking keys. */
  readonly stepwise?: boolean;
}

/** The lines of a unified diff's hunks, or why the two were not compared. It first lets the event loop turn. */
export async function compareBytes(
  base: Buffer,
  other: Buffer,
  { timeLeftMs = () => Infinity, stepwise = false }: CompareOptions = {},
): Promise<string[] | string> {
  const { structuredPatch } = await import('diff');
  await new Promise(setImmediate);
  const timeout = Math.min(stepwise ? Infinity : LONGEST_COMPARISON_MS, timeLeftMs());
  if (timeout <= 0) return 'no time was left to compare';
  // Decoding would make different bytes that are not text look the same.
  const encoding = isUtf8(base) && isUtf8(other) ? 'utf8' : 'latin1';
  const [before, after] = [base.toString(encoding), other.toString(encoding)];
  const options = { context: 3, timeout, maxEditLength: stepwise ? MAX_STEPWISE_EDITS : undefined };
  const compare = (callback: (patch: StructuredPatch | undefined) => void): void =>
    stepwise
      ? structuredPatch('', '', before, after, '', '', { ...options, callback })
      : callback(structuredPatch('', '', before, after, '', '', options));
  const patch = fewestEdits(before, after) <= (options.maxEditLength ?? MAX_EDITS) && (await new Promise(compare));
  if (!patch) {
    return `too different to compare: ${formatBytes(other.length)} against ${formatBytes(base.length)}`;
  }
  const range = (start: number, lines: number): string => `${lines === 0 ? start - 1 : start},${lines}`;
  return patch.hunks.flatMap((hunk) => [
    `@@ -${range(hunk.oldStart, hunk.oldLines)} +${range(hunk.newStart, hunk.newLines)} @@`,
    ...hunk.lines,
  ]);
}

/** A quick lower bound: the lines that one side has more often than the other. */
function fewestEdits(before: string, after: string): number {
  const surplus = new Map<string, number>();
  for (const line of before.split('\n')) surplus.set(line, (surplus.get(line) ?? 0) + 1);
  for (const line of after.split('\n')) surplus.set(line, (surplus.get(line) ?? 0) - 1);
  return [...surplus.values()].reduce((sum, count) => sum + Math.abs(count), 0);
}
