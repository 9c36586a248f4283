import type { Output } from '../shell/outcome.js';
import { type CompareOptions, compareBytes } from '../text/diff.js';
import { formatBytes } from '../text/units.js';

/** As `compareBytes`, for outputs whose middles may not have been kept. */
export async function compareOutputs(
  base: Output,
  other: Output,
  options?: CompareOptions,
): Promise<string[] | string> {
  if (!base.bytes.equals(other.bytes)) return compareBytes(base.bytes, other.bytes, options);
  return base.digest === other.digest
    ? []
    : [`(differs only in the ${formatBytes(other.truncated)} that were not kept)`];
}
