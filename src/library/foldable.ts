import type { Outcome } from '../hive/events.js';
import { toResult } from '../hive/record.js';
import type { Result } from '../hive/result.js';

/** The hash of a truncated result's whole output, by which it folds. It is no field, as records are plain JSON. */
export const digests = new WeakMap<Result, string>();

export function foldableResult(outcome: Outcome): Result {
  const result = toResult(outcome);
  if (outcome.stdout.digest !== undefined) digests.set(result, outcome.stdout.digest);
  return result;
}
