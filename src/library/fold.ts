import { HostSet } from '../hosts/host-set.js';
import type { HostResult } from '../pool/events.js';
import { type Result, toResult } from '../results/result.js';
import { foldBy } from '../results/result-set.js';

/** One distinct answer, and the hosts that gave it. */
export interface Fold extends Omit<Result, 'host' | 'seq' | 'command' | 'ms'> {
  hosts: HostSet;
}

/** The hash of a truncated result's whole output, by which it folds. It is no field, as records are plain JSON. */
const digests = new WeakMap<Result, string>();

/** @internal */
export function foldableResult(hostResult: HostResult): Result {
  const result = toResult(hostResult);
  if (hostResult.stdout.digest !== undefined) digests.set(result, hostResult.stdout.digest);
  return result;
}

/**
 * Groups results whose bytes and exit code are equal. The largest fold comes first, and hosts with no answer last.
 *
 * @example
 * await using hive = await Hive.connect('web[01-20]');
 * for (const { hosts, stdout } of fold(await hive.run('uname -r'))) console.log(String(hosts), stdout);
 */
export function fold(results: Iterable<Result>): Fold[] {
  const given = [...results];
  const ranks = new Map(Array.from(HostSet.from(given.map(({ host }) => host)), (host, rank) => [host, rank]));
  const inHostOrder = given.sort((a, b) => (ranks.get(a.host) ?? 0) - (ranks.get(b.host) ?? 0));
  const outputOf = (result: Result): unknown[] => [
    digests.get(result),
    result.truncated,
    result.stdoutBase64 === undefined ? result.stdout : [result.stdoutBase64],
    result.stderrBase64 === undefined ? result.stderr : [result.stderrBase64],
  ];
  return foldBy(inHostOrder, outputOf).map(({ hosts, result: { host, seq, command, ms, ...answer } }) => ({
    hosts,
    ...answer,
  }));
}
