import { isUtf8 } from 'node:buffer';
import type { StructuredPatch } from 'diff';
import type { Output } from '../shell/outcome.js';
import { formatBytes } from '../text/units.js';

/** Lines added or removed. Comparing takes time by the square of this, and a longer diff would not be read. */
const MAX_EDITS = 3000;
/** A comparison holds the event loop for this long. A longer one starts again in steps, which is far slower. */
const IN_PLACE_MS = 200;
const DEFAULT_TIMEOUT_MS = 1000;

interface Limits {
  readonly timeoutMs?: number;
  /** Ends a comparison that has proved long. */
  readonly signal?: AbortSignal;
}

/** The hunks of a unified diff, a line each, or else one line that says why there are none. */
export async function unifiedDiff(base: Output, other: Output, limits?: Limits): Promise<string[]> {
  const lines = await compareOutputs(base, other, limits);
  return typeof lines === 'string' ? [`(${lines})`] : lines;
}

/** The lines of a unified diff's hunks, or why the two were not compared. */
export async function compareOutputs(base: Output, other: Output, limits: Limits = {}): Promise<string[] | string> {
  const { timeoutMs = DEFAULT_TIMEOUT_MS, signal } = limits;
  if (base.bytes.equals(other.bytes)) {
    return base.digest === other.digest
      ? []
      : [`(differs only in the ${formatBytes(other.truncated)} that were not kept)`];
  }
  if (timeoutMs <= 0) return 'no time was left to compare';
  const { structuredPatch } = await import('diff');
  await new Promise(setImmediate);
  // Decoding would make different bytes that are not text look the same.
  const encoding = isUtf8(base.bytes) && isUtf8(other.bytes) ? 'utf8' : 'latin1';
  const [before, after] = [base.bytes.toString(encoding), other.bytes.toString(encoding)];
  const options = { context: 3, maxEditLength: MAX_EDITS };
  const inSteps = (): Promise<StructuredPatch | undefined> =>
    new Promise((resolve) => {
      const callback = (patch?: StructuredPatch): void => {
        signal?.removeEventListener('abort', abort);
        resolve(patch);
      };
      const abort = (): void => callback();
      if (signal?.aborted) return abort();
      signal?.addEventListener('abort', abort);
      structuredPatch('', '', before, after, '', '', { ...options, timeout: timeoutMs, callback });
    });
  const patch =
    fewestEdits(before, after) > MAX_EDITS
      ? undefined
      : (structuredPatch('', '', before, after, '', '', { ...options, timeout: IN_PLACE_MS }) ?? (await inSteps()));
  if (!patch) {
    return `too different to compare: ${formatBytes(other.bytes.length)} against ${formatBytes(base.bytes.length)}`;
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
