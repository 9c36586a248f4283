import { createHash } from 'node:crypto';
import type { HostSet } from '../hosts/host-set.js';
import type { HostResult } from '../pool/events.js';
import type { Output } from '../shell/output.js';
import { groupAlike, hasAnswered } from './grouping.js';

export interface ResultFold {
  readonly hosts: HostSet;
  /** The first host's. */
  readonly result: HostResult;
}

/** Below this, the bytes themselves make a cheaper key than their hash. */
const HASH_FROM = 256;

export function answered(outcome: HostResult): boolean {
  return hasAnswered(outcome.status);
}

/** Equal bytes, status, exit code and error fold. A fold's index plus one is its `@N`. */
export function foldOutcomes(outcomes: Iterable<HostResult>): ResultFold[] {
  return groupAlike(outcomes, ({ stdout, stderr }) => [keyOf(stdout), keyOf(stderr)]).map(({ hosts, first }) => ({
    hosts,
    result: first,
  }));
}

const hashes = new WeakMap<Output, string>();

function keyOf(output: Output): string {
  if (output.digest === undefined && output.bytes.length < HASH_FROM) return `=${output.bytes.toString('latin1')}`;
  // The interface folds again at every outcome.
  const hash = output.digest ?? hashes.get(output) ?? createHash('sha256').update(output.bytes).digest('hex');
  hashes.set(output, hash);
  return hash;
}
