import { setImmediate } from 'node:timers/promises';
import type { HostResult } from '../../../pool/events.js';
import { describeReason } from '../../../report/summary.js';
import { CanaryComparison, type Difference } from '../../../results/canary.js';
import { finishInTurns } from '../../../results/steps.js';
import { summarizeAnswers } from '../../../results/summary/summarize.js';
import { excerpt } from '../../../text/clean.js';

// While answers come in, a summary is made at most this often.
const SUMMARY_REST_MS = { least: 500, perHost: 2 };
const QUOTED_LENGTH = 120;

/** How the successful answers to one step compare. All the work is done in the background, in short slices. */
export class StepAnswers {
  readonly #hostCount: number;
  readonly #changed: () => void;
  readonly #failed: (error: unknown) => void;
  readonly #answers: HostResult[] = [];
  #comparison: CanaryComparison | undefined;
  #compared = Promise.resolve();
  /** Why the summary counts a host as an outlier. It finds what one pair cannot show, such as a number far from the rest. */
  #reasons = new Map<string, string>();
  #isSummaryDue = false;

  constructor(hostCount: number, changed: () => void, failed: (error: unknown) => void) {
    this.#hostCount = hostCount;
    this.#changed = changed;
    this.#failed = failed;
  }

  /** The first successful answer, which is a canary's where there is one. */
  get first(): HostResult | undefined {
    return this.#answers[0];
  }

  /** Resolves once every answer so far has been compared with the first. */
  get settled(): Promise<void> {
    return this.#compared;
  }

  add(answer: HostResult): void {
    this.#answers.push(answer);
    const comparison = this.#comparison;
    if (!comparison) {
      this.#comparison = new CanaryComparison(answer, this.#hostCount);
      return;
    }
    // Each answer takes a turn of its own, so that keys are read between a thousand that come at once.
    const compare = (): Promise<void> => setImmediate().then(() => finishInTurns(comparison.add(answer)));
    this.#compared = this.#compared.then(compare).then(this.#changed, this.#failed);
    if (this.#isSummaryDue) return;
    this.#isSummaryDue = true;
    const restMs = Math.max(SUMMARY_REST_MS.least, SUMMARY_REST_MS.perHost * this.#answers.length);
    setTimeout(() => void this.#summarise().catch(this.#failed), restMs).unref();
  }

  differencesOf(host: string): Difference[] {
    return this.#comparison?.differencesOf(host) ?? [];
  }

  /** What sets a host's answer apart, if anything does. */
  markOf(host: string): string | undefined {
    const [difference] = this.differencesOf(host);
    if (!difference) return this.#reasons.get(host);
    const [found, expected] = [difference.found, difference.expected].map(
      (line) => line && `"${excerpt(line, QUOTED_LENGTH)}"`,
    );
    if (!found) return `lacks ${expected}`;
    return expected ? `${found}, not ${expected}` : `also ${found}`;
  }

  async #summarise(): Promise<void> {
    this.#isSummaryDue = false;
    const answers = [...this.#answers];
    // Equal outputs are stored once.
    if (answers.every(({ stdout, stderr }) => stdout === this.first?.stdout && stderr === this.first.stderr)) return;
    const { reasons, outliers } = await summarizeAnswers(answers);
    const pairs = reasons.flatMap((reason) =>
      Array.from(reason.hosts.intersect(outliers), (host) => [host, excerpt(describeReason(reason))] as const),
    );
    this.#reasons = new Map(pairs.reverse());
    this.#changed();
  }
}
