import type { Run } from '../pool/events.js';
import { ResultSet } from '../results/result-set.js';
import { UsageError } from '../text/errors.js';

/** A session keeps this many results, and no more of them than fit in this size. The newest always stays. */
const MOST_RESULTS = 20;
const MOST_BYTES = 64 * 1024 * 1024;

/** This holds the runs of every session, since the interface shows other callers' runs too. */
const BY_RUN = new WeakMap<Run, ResultSet>();

/** The results of one session's latest commands. */
export class RecentResults {
  /** The one that groups and `:fold` are about: the newest, as far as it has come, unless another was recalled. */
  last: ResultSet | undefined;
  readonly #kept: ResultSet[] = [];

  /** The results that are kept, oldest first. */
  get all(): readonly ResultSet[] {
    return this.#kept;
  }

  get newest(): ResultSet | undefined {
    return this.#kept.at(-1);
  }

  of(run: Run): ResultSet | undefined {
    return BY_RUN.get(run);
  }

  /** Gives the set that a new run fills. */
  open(run: Run): ResultSet {
    const set = new ResultSet(run);
    BY_RUN.set(run, set);
    return set;
  }

  /** Makes this the last result, in place of `replaced` if that is the newest. */
  keep(set: ResultSet, replaced?: ResultSet): void {
    const kept = this.#kept;
    if (replaced === this.newest) kept.pop();
    let bytes = kept.reduce((sum, each) => sum + each.bytes, 0);
    while (kept.length >= MOST_RESULTS || (kept.length > 0 && bytes > MOST_BYTES)) bytes -= kept.shift()?.bytes ?? 0;
    kept.push(set);
    this.last = set;
  }

  numbered(seq: number): ResultSet {
    const set = this.#kept.find(({ run }) => run.seq === seq);
    if (!set) throw new UsageError(`result ${seq} is not among those kept; :result lists them`);
    return set;
  }

  recall(seq: number): ResultSet {
    this.last = this.numbered(seq);
    return this.last;
  }
}
