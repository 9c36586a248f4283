import { isUtf8 } from 'node:buffer';
import type { Output } from '../shell/output.js';
import { formatBytes } from '../text/units.js';

/** Comparing takes time by the square of the difference. Past this, a diff would not be read anyway. */
const LONGEST_COMPARISON_MS = 1000;

/** The hunks of a unified diff, a line each. */
export async function unifiedDiff(base: Output, other: Output): Promise<string[]> {
  if (base.bytes.equals(other.bytes)) {
    return base.digest === other.digest
      ? []
      : [`(differs only in the ${formatBytes(other.truncated)} that were not kept)`];
  }
  const { structuredPatch } = await import('diff');
  // Decoding would make different bytes that are not text look the same.
  const encoding = isUtf8(base.bytes) && isUtf8(other.bytes) ? 'utf8' : 'latin1';
  const patch = structuredPatch('', '', base.bytes.toString(encoding), other.bytes.toString(encoding), '', '', {
    context: 3,
    timeout: LONGEST_COMPARISON_MS,
  });
  if (!patch)
    return [`(too different to compare: ${formatBytes(other.bytes.length)} against ${formatBytes(base.bytes.length)})`];
  const range = (start: number, lines: number): string => `${lines === 0 ? start - 1 : start},${lines}`;
  return patch.hunks.flatMap((hunk) => [
    `@@ -${range(hunk.oldStart, hunk.oldLines)} +${range(hunk.newStart, hunk.newLines)} @@`,
    ...hunk.lines,
  ]);
}
