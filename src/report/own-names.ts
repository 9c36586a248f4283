// Answers often differ only in that each host gives its own name. This takes that difference out before a comparison.
import { createHash } from 'node:crypto';
import { ownNameOf } from '../results/answer.js';
import { OWN_NAME } from '../results/lines/fields.js';
import { foldBy, type ResultFold } from '../results/result-set.js';
import type { Steps } from '../results/steps.js';
import type { Output } from '../shell/outcome.js';

// Answers are read as Latin-1, which keeps bytes that are not text.
const asLatin1 = (text: string): string => Buffer.from(text).toString('latin1');
const PLACEHOLDER = asLatin1(OWN_NAME);

/**
 * The folds, made again with a placeholder for each host's own name. A line gets it only if that makes the line equal on
 * more hosts: `db = db1` on every host stays as it is on db1 too.
 */
export function* withOwnNamesMasked(folds: readonly ResultFold[]): Steps<readonly ResultFold[]> {
  const stdout = yield* maskedOutputs(folds, 'stdout');
  const stderr = yield* maskedOutputs(folds, 'stderr');
  if (stdout.size + stderr.size === 0) return folds;
  const keys = new Map<Output, string>();
  const results = [];
  for (const { hosts, result } of folds) {
    for (const host of hosts) {
      const own = { stdout: stdout.get(host) ?? result.stdout, stderr: stderr.get(host) ?? result.stderr };
      for (const output of Object.values(own))
        if (!keys.has(output))
          keys.set(output, output.digest ?? createHash('sha256').update(output.bytes).digest('hex'));
      results.push({ ...result, ...own, host });
      yield;
    }
  }
  return foldBy(results, (result) => [keys.get(result.stdout), keys.get(result.stderr)]);
}

/** The outputs that masking changes, by host. */
function* maskedOutputs(folds: readonly ResultFold[], stream: 'stdout' | 'stderr'): Steps<Map<string, Output>> {
  const linesOf = ({ result }: ResultFold): string[] => result[stream].bytes.toString('latin1').split('\n');
  const candidates: { host: string; fold: ResultFold; masks: Map<string, string> }[] = [];
  /** How many hosts have each line that holds a host's own name, as it is and when masked. */
  const [asWritten, asMasked] = [new Map<string, number>(), new Map<string, number>()];
  for (const fold of folds) {
    const { bytes, truncated } = fold.result[stream];
    // Of an answer that was cut, the rest is unknown.
    if (truncated > 0) continue;
    for (const host of fold.hosts) {
      yield;
      const name = ownNameOf(host);
      if (!bytes.includes(name)) continue;
      const pattern = new RegExp(`(?<![a-zA-Z\\d])${asLatin1(name).replace(/\W/g, '\\$&')}(?![a-zA-Z\\d])`, 'g');
      const masks = new Map<string, string>();
      for (const line of linesOf(fold)) {
        const masked = line.replace(pattern, PLACEHOLDER);
        if (masked !== line) masks.set(line, masked);
      }
      for (const [line, masked] of masks) {
        asWritten.set(line, 0);
        asMasked.set(masked, (asMasked.get(masked) ?? 0) + 1);
      }
      candidates.push({ host, fold, masks });
    }
  }
  for (const fold of candidates.length > 1 ? folds : []) {
    for (const line of new Set(linesOf(fold).filter((each) => asWritten.has(each))))
      asWritten.set(line, (asWritten.get(line) ?? 0) + fold.hosts.size);
    yield;
  }
  const outputs = new Map<string, Output>();
  for (const { host, fold, masks } of candidates.length > 1 ? candidates : []) {
    for (const [line, masked] of masks)
      if ((asMasked.get(masked) ?? 0) <= (asWritten.get(line) ?? 0)) masks.delete(line);
    if (masks.size === 0) continue;
    const lines = linesOf(fold).map((line) => masks.get(line) ?? line);
    outputs.set(host, { bytes: Buffer.from(lines.join('\n'), 'latin1'), truncated: 0 });
    yield;
  }
  return outputs;
}
