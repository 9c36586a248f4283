import type { HostSet } from '../hosts/host-set.js';
import { groupAlike } from '../results/grouping.js';
import type { Result } from '../results/result.js';
import { digests } from './foldable.js';

/** One distinct answer, and the hosts that gave it. */
export interface Fold extends Omit<Result, 'host' | 'seq' | 'command' | 'ms'> {
  hosts: HostSet;
}

/** Groups results whose bytes and exit code are equal. The largest fold comes first, and hosts with no answer last. */
export function fold(results: Iterable<Result>): Fold[] {
  const outputOf = (result: Result): unknown[] => [
    digests.get(result),
    result.truncated,
    result.stdoutBase64 === undefined ? result.stdout : [result.stdoutBase64],
    result.stderrBase64 === undefined ? result.stderr : [result.stderrBase64],
  ];
  return groupAlike(results, outputOf).map(({ hosts, first: { host, seq, command, ms, ...answer } }) => ({
    hosts,
    ...answer,
  }));
}
