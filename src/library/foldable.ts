import type { HostResult } from '../pool/events.js';
import { toResult } from '../results/record.js';
import type { Result } from '../results/result.js';

/** The hash of a truncated result's whole output, by which it folds. It is no field, as records are plain JSON. */
export const digests = new WeakMap<Result, string>();

export function foldableResult(outcome: HostResult): Result {
  const result = toResult(outcome);
  if (outcome.stdout.digest !== undefined) digests.set(result, outcome.stdout.digest);
  return result;
}
