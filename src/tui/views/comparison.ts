import { compareOutputs } from '../../report/diff.js';
import { describeReason } from '../../report/summary.js';
import { answered, type ResultFold, type ResultSet } from '../../results/result-set.js';
import type { Summary } from '../../results/summary/summary.js';
import { holdsScreen } from '../../text/screens.js';
import { displayLines, unstyled } from '../draw/cells.js';

/** With more answers than this, none is marked as differing. The map shows each one's number as one digit. */
export const FEW_ANSWERS = 9;
// With fewer there is no usual answer to stand out from.
const SUMMARY_FROM = 3;
// Answers that take no more rows than this are quicker to read than a summary of them.
const SHORT = { rows: 20, lineBytes: 80, answers: 3 };
// Past these sizes a difference is no easier to read than the answer, and costs time.
const DIFFED = { bytes: 256 * 1024, lines: 2000 };
// While results still come in, a summary is made at most this often.
const SUMMARY_REST_MS = { least: 300, perHost: 1 };

/** How one command's answers compare. What takes time is worked out in the background. */
export class Comparison {
  readonly results: ResultSet;
  /** As they were at the last `refold`. Those of hosts that answered come first. */
  folds: readonly ResultFold[] = [];
  answerCount = 0;
  /** The answer of most hosts, where there is one and a few others stand against it. */
  majority: ResultFold | undefined;
  /** While results come in, it may be a little behind them. */
  summary: Summary | undefined;
  /** Against the majority, where that says more than the answer does. */
  readonly diffs = new Map<ResultFold, readonly string[]>();
  /** Grows at each change. */
  version = 0;
  /** Resolves when the work that began last has ended. */
  settled = Promise.resolve();
  readonly #changed: () => void;
  readonly #failed: (error: unknown) => void;
  /** What a full-screen program drew differs by chance, and is not worth comparing. */
  holdsScreens = false;
  #compared: readonly ResultFold[] | undefined;
  #work: 'none' | 'under way' | 'failed' | NodeJS.Timeout = 'none';

  constructor(results: ResultSet, changed: () => void, failed: (error: unknown) => void) {
    this.results = results;
    this.#changed = changed;
    this.#failed = failed;
  }

  get canBeSummarised(): boolean {
    return this.answerCount >= SUMMARY_FROM && !this.holdsScreens && this.#work !== 'failed';
  }

  /** Whether the answers are long, and not known to have too little in common for a summary to help. */
  get needsSummary(): boolean {
    return this.summary?.isJudged !== false && this.isLong;
  }

  /** Whether exact folding leaves much to read. */
  get isLong(): boolean {
    if (this.majority || this.answerCount <= SHORT.answers || !this.canBeSummarised) return false;
    let rows = 0;
    for (const { result } of this.folds.slice(0, Math.min(this.answerCount, SHORT.rows + 1))) {
      const lines = displayLines(result.stdout.bytes.toString('utf8', 0, SHORT.rows * SHORT.lineBytes));
      const isOneRow = lines.length <= 1 && result.stdout.bytes.length <= SHORT.lineBytes;
      rows += isOneRow ? 1 : 1 + Math.max(lines.length, result.stdout.bytes.length / (2 * SHORT.lineBytes));
    }
    return rows > SHORT.rows;
  }

  /** Why the summary counts a host as an outlier, if it does. */
  reasonOf(host: string): string | undefined {
    const reason = this.summary?.outliers.has(host) && this.summary.reasons.find(({ hosts }) => hosts.has(host));
    return reason ? describeReason(reason) : undefined;
  }

  /** What sets a host's answer apart, if anything does. */
  markOf(host: string): string | undefined {
    if (!this.majority) return this.reasonOf(host);
    const index = this.folds.slice(0, this.answerCount).findIndex(({ hosts }) => hosts.has(host));
    return index > 0 ? `differs @${index + 1}` : undefined;
  }

  /** Takes in the results that have come, and starts to compare them. */
  refresh(): void {
    this.refold();
    if (this.#compared === this.folds) return;
    this.#compared = this.folds;
    this.#schedule();
  }

  /** Only takes in the results. It goes through every host, unless nothing is new. */
  refold(): void {
    const { folds } = this.results;
    if (folds === this.folds) return;
    const answers = folds.filter(({ result }) => answered(result));
    const [first, second] = answers;
    const hostCount = answers.reduce((sum, { hosts }) => sum + hosts.size, 0);
    const leads = first && second && first.hosts.size > second.hosts.size && 2 * first.hosts.size >= hostCount;
    this.folds = folds;
    this.answerCount = answers.length;
    this.holdsScreens = first !== undefined && holdsScreen(first.result.stdout.bytes);
    this.majority = leads && !this.holdsScreens && answers.length <= FEW_ANSWERS ? first : undefined;
    this.diffs.clear();
    this.version++;
  }

  #schedule(): void {
    if (typeof this.#work === 'object' && this.results.isComplete) clearTimeout(this.#work);
    else if (this.#work !== 'none') return;
    const restMs = Math.max(SUMMARY_REST_MS.least, SUMMARY_REST_MS.perHost * this.results.size);
    if (this.results.isComplete) this.settled = this.#compare();
    else this.#work = setTimeout(() => void this.#compare(), restMs).unref();
  }

  async #compare(): Promise<void> {
    const { folds, majority } = this;
    this.#work = 'under way';
    try {
      for (const fold of majority ? folds.slice(1, this.answerCount) : []) {
        const diff = majority && (await diffOf(majority, fold));
        if (diff) this.diffs.set(fold, diff);
      }
      if (this.canBeSummarised) this.summary = await this.results.summary();
      this.#work = 'none';
    } catch (error) {
      this.#work = 'failed';
      this.#failed(error);
    }
    this.version++;
    this.#changed();
    if (folds !== this.folds) this.#schedule();
  }
}

async function diffOf({ result: base }: ResultFold, { result }: ResultFold): Promise<string[] | undefined> {
  // The error says why there is no output. A diff would put the other hosts' text under it.
  if (result.error !== undefined && result.stdout.bytes.length === 0) return undefined;
  const isPlain = [base, result].every(
    ({ stdout, stderr }) => stdout.bytes.length <= DIFFED.bytes && stdout.truncated === 0 && stderr.bytes.length === 0,
  );
  const hunks = isPlain ? await compareOutputs(base.stdout, result.stdout, { stepwise: true }) : [];
  if (typeof hunks === 'string' || !hunks[0]?.startsWith('@@') || hunks.length > DIFFED.lines) return undefined;
  const diff = displayLines(hunks.join('\n')).map(unstyled);
  const sharesLines = diff.some((line) => line.startsWith(' '));
  const isShortAndAlike = result.status === base.status && diff.length <= 5;
  return sharesLines || isShortAndAlike ? diff : undefined;
}
