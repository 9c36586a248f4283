import { HostSet } from '../../../hosts/host-set.js';
import { isStep } from '../../../rollout/step.js';
import { excerpt } from '../../../text/clean.js';
import { counted, formatDuration } from '../../../text/units.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { fit } from '../../draw/cells.js';
import { bold, dim } from '../../draw/style.js';
import type { Comparison } from '../comparison.js';
import { elapsed, signed } from '../host-status.js';
import type { HostViews } from '../host-views.js';
import { type HostRow, hostSection, type Section } from '../pager.js';
import { Memo, RateLimit } from '../view.js';
import { liveRows } from './live-rows.js';
import { answerSections, commandRows, summarySections, titleRows, unansweredSections } from './run-rows.js';

/** How answers are shown. By default, a summary where that is shorter and clearer. */
export type Detail = 'default' | 'exact' | 'summary';

/** A stretch of the transcript. */
export interface Entry {
  /** About how many bytes it holds on to. */
  readonly size: number;
  sections(detail: Detail): readonly Section[];
}

interface Running {
  readonly started: Set<string>;
  /** The rows of the hosts that have yet to answer. */
  live: readonly Section[];
  hidesAnswers: boolean;
}

// A host's result, apart from its output.
const BYTES_PER_HOST = 300;
const KEPT_REPLIES = 100;
const HIDDEN_ANSWERS: Section = { rows: (width) => [fit(dim('  … its answers follow when it ends'), width)] };

/** One command in the transcript, while it runs and afterwards. */
export class RunEntry implements Entry {
  readonly comparison: Comparison;
  /** Set when the user starts another command while this one runs. */
  hasSuccessor = false;
  readonly #hostViews: HostViews;
  readonly #knownDown: ReadonlySet<string>;
  readonly #startedAt = Date.now();
  readonly #rateLimit: RateLimit;
  /** The hosts that got each reply, by the words that describe it. */
  readonly #replies = new Map<string, Set<string>>();
  #state: Running | { ms: number; hosts: number } = { started: new Set(), live: [], hidesAnswers: false };
  readonly #answers = new Memo<readonly Section[]>();
  readonly #comparesWhenDrawn: Section = {
    rows: () => {
      this.comparison.refresh();
      return [];
    },
  };

  /** `knownDown` are the hosts whose reason for being down is in the transcript already. */
  constructor(comparison: Comparison, hostViews: HostViews, knownDown: ReadonlySet<string>) {
    this.comparison = comparison;
    this.#hostViews = hostViews;
    this.#knownDown = knownDown;
    this.#rateLimit = new RateLimit(hostViews.changed);
  }

  get size(): number {
    const { bytes, run } = this.comparison.results;
    return bytes + run.command.length + run.hosts.size * BYTES_PER_HOST;
  }

  /** How many of its hosts have come to it. In a rollout, those that stopped earlier or never started have not. */
  get reached(): number {
    const { results } = this.comparison;
    const { run } = results;
    return run.hosts.size - (isStep(run) ? results.hostsWhere(({ status }) => status === 'skipped').size : 0);
  }

  isSummarised(detail: Detail): boolean {
    const { needsSummary, canBeSummarised } = this.comparison;
    return detail === 'default' ? needsSummary : detail === 'summary' && canBeSummarised;
  }

  onStart(host: string): void {
    if ('started' in this.#state) this.#state.started.add(host);
  }

  /** What the user typed at a question. `text` is undefined for a secret. */
  onReply(host: string, question: string | undefined, text: string | undefined): void {
    const reply = text === undefined ? dim('(hidden)') : bold(excerpt(text)) || dim('(Enter)');
    const words = `${question === undefined ? dim('typed') : excerpt(question)} ${reply}`;
    const hosts = this.#replies.get(words) ?? new Set();
    if (hosts.size > 0 || this.#replies.size < KEPT_REPLIES) this.#replies.set(words, hosts.add(host));
  }

  onEnd(): void {
    this.#state = { ms: Date.now() - this.#startedAt, hosts: this.reached };
    // Another caller may run thousands of commands that nobody looks at. Theirs are compared when they are drawn.
    if (this.#hostViews.isOwn(this.comparison.results.run)) this.comparison.refresh();
    else this.comparison.refold();
  }

  /** Brings a running command's rows up to date, as often as its number of hosts allows. */
  update(area: TerminalSize, detail: Detail): void {
    const { results } = this.comparison;
    const { hosts } = results.run;
    const state = this.#state;
    if (!('started' in state) || !this.#rateLimit.isDue(hosts.size)) return;
    this.comparison.refresh();
    const pending = hosts.filter((host) => !results.get(host));
    const running = pending.filter((host) => state.started.has(host));
    let free = area.rows;
    for (const section of [this.#heading(), ...this.#answerSections(detail)]) {
      if (free > 0) free -= section.rows(area.cols).length;
    }
    // A running command stands below those that have ended, and must not push newer results off the screen.
    state.hidesAnswers = this.hasSuccessor && detail !== 'exact' && free < area.rows / 2;
    const room = { cols: area.cols, rows: state.hidesAnswers ? 0 : free };
    // Most hosts of a rollout wait at every step, which the heading's count says well enough.
    const waiting = isStep(results.run) ? HostSet.EMPTY : pending.minus(running);
    const rows = liveRows(results.run, { running, waiting }, this.#hostViews, room);
    state.live = [hostSection(() => rows)];
  }

  sections(detail: Detail): readonly Section[] {
    const state = this.#state;
    if (!('live' in state)) return [this.#heading(), ...this.#answerSections(detail), this.#comparesWhenDrawn];
    return [this.#heading(), ...(state.hidesAnswers ? [HIDDEN_ANSWERS] : this.#answerSections(detail)), ...state.live];
  }

  #heading(): Section {
    const { results, answerCount, summary, majority } = this.comparison;
    const { run } = results;
    const outliers = majority ? 0 : (summary?.outliers.size ?? 0);
    const facts =
      'ms' in this.#state
        ? [
            counted(this.#state.hosts, 'host'),
            answerCount > 1 && !this.comparison.holdsScreens ? counted(answerCount, 'answer') : '',
            outliers > 0 ? `${outliers} stand${outliers === 1 ? 's' : ''} out` : '',
            formatDuration(this.#state.ms),
          ]
        : [`${results.size} of ${run.hosts.size} done`, elapsed(this.#startedAt)];
    const rows = (width: number): HostRow[] => [
      ...commandRows(run, facts, width),
      ...[...this.#replies].flatMap(([words, hosts]) =>
        titleRows(signed('asking', ''), HostSet.from(hosts), [words], '', width),
      ),
    ];
    return { ...hostSection(rows), isHeading: true };
  }

  #answerSections(detail: Detail): readonly Section[] {
    const { comparison } = this;
    const isNumbered = 'ms' in this.#state && this.#hostViews.session.lastResult === comparison.results;
    return this.#answers.get([comparison.version, detail, isNumbered], () => [
      ...(this.isSummarised(detail) ? summarySections(comparison) : answerSections(comparison, isNumbered)),
      ...unansweredSections(comparison, this.#knownDown),
    ]);
  }
}
