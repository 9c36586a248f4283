import type { HostResult } from '../pool/events.js';
import { answered, foldBy, type ResultFold, type ResultSet } from '../results/result-set.js';
import { finishInTurns } from '../results/steps.js';
import type { Output } from '../shell/outcome.js';
import { excerpt } from '../text/clean.js';
import { formatBytes } from '../text/units.js';
import { compareOutputs } from './diff.js';
import { withOwnNamesMasked } from './own-names.js';
import type { Paint } from './paint.js';

/** The time for all the comparisons of one result. */
const DIFFS_MS = 10_000;
const ABORTED_DIFFS_MS = 300;

/** Whole lines. A host's output stays bytes. */
export type Block = (string | Buffer)[];

/** Each distinct answer once, under its hosts. */
export function renderFolds(results: ResultSet, paint: Paint): Block {
  return results.folds.flatMap((fold) => renderFold(fold, paint));
}

/**
 * The majority's answer, then how each other answer differs from it, other than by its host's own name. An answer that
 * cannot be compared in time is shown whole. An abort cuts that time short, so that what has come still shows after Ctrl-C.
 */
export async function renderDiffs(results: ResultSet, paint: Paint, signal?: AbortSignal): Promise<Block> {
  return (await compareFolds(results, paint, signal, false)).block;
}

/** As `renderDiffs`, and gives the folds that it compared. `stepwise` is for a caller that must go on taking keys. */
export async function compareFolds(
  results: ResultSet,
  paint: Paint,
  signal: AbortSignal | undefined,
  stepwise: boolean,
): Promise<{ block: Block; folds: readonly ResultFold[] }> {
  const startedAt = performance.now();
  const folds = await finishInTurns(withOwnNamesMasked(results.folds));
  const [majority, ...others] = folds;
  if (!majority) return { block: [], folds };
  const block = renderFold(majority, paint);
  const timeLeftMs = (): number => startedAt + (signal?.aborted ? ABORTED_DIFFS_MS : DIFFS_MS) - performance.now();
  for (const fold of others) {
    if (!answered(fold.result)) {
      block.push(...renderFold(fold, paint));
      continue;
    }
    block.push(heading(fold, paint, fold.result.exit !== majority.result.exit));
    for (const stream of ['stdout', 'stderr'] as const) {
      const lines = await compareOutputs(majority.result[stream], fold.result[stream], { timeLeftMs, stepwise });
      if (typeof lines === 'string') {
        const what = stream === 'stderr' ? 'its stderr' : 'it';
        block.push(`${paint('yellow', `(${lines}; here is all of ${what})`)}\n`, ...body(fold.result[stream], paint));
      } else if (lines.length > 0) {
        const note = stream === 'stderr' ? '\t(stderr)' : '';
        block.push(`${paint('dim', `--- ${majority.hosts}${note}`)}\n${paint('dim', `+++ ${fold.hosts}${note}`)}\n`);
        block.push(lines.map((line) => `${paintDiffLine(line, paint)}\n`).join(''));
      }
    }
  }
  return { block, folds };
}

/** A line for each way of failing: `web[03,07]: exit 1`. */
export function renderFailures(results: readonly HostResult[], paint: Paint): string {
  const failures = results.filter(({ status }) => status !== 'ok');
  return foldBy(failures, () => [])
    .map(({ hosts, result }) => `${paint('red', `${hosts}: ${describeEnding(result)}`)}\n`)
    .join('');
}

export function renderFold(fold: ResultFold, paint: Paint): Block {
  const { stdout, stderr } = fold.result;
  const errors = stderr.bytes.length > 0 ? [`${paint('dim', '(stderr)')}\n`, ...body(stderr, paint)] : [];
  return [heading(fold, paint, false), ...body(stdout, paint), ...errors];
}

function heading({ hosts, result }: ResultFold, paint: Paint, withEnding: boolean): string {
  const ok = result.status === 'ok';
  const ending = ok && !withEnding ? '' : `: ${describeEnding(result)}`;
  return `${paint(ok ? 'cyan' : 'red', `== ${hosts} (${hosts.size})${ending}`)}\n`;
}

function body({ bytes, truncated }: Output, paint: Paint): Block {
  if (bytes.length === 0) return [];
  const lines = bytes.at(-1) === 0x0a ? bytes : Buffer.concat([bytes, Buffer.from('\n')]);
  return truncated > 0
    ? [lines, `${paint('yellow', `(${formatBytes(truncated)} from the middle are left out)`)}\n`]
    : [lines];
}

function paintDiffLine(line: string, paint: Paint): string {
  if (line.startsWith('+')) return paint('green', line);
  if (line.startsWith('-')) return paint('red', line);
  return line.startsWith('@') ? paint('dim', line) : line;
}

const LONGEST_CAUSE = 600;

/** How a command ended, in a few harmless words: `exit 1`, `timed out after 5 s`, `unreachable: …`. */
export function describeEnding({ status, exit, error }: Pick<HostResult, 'status' | 'exit' | 'error'>): string {
  if (error === undefined) return `exit ${exit}`;
  if (status === 'ok') return 'ok';
  const cause = excerpt(error, LONGEST_CAUSE);
  return status === 'timeout' || status === 'cancelled' ? cause : `${status}: ${cause}`;
}
