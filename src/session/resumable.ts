import type { HiveEvents } from '../pool/events.js';
import type { HostPool } from '../pool/host-pool.js';
import type { RollPlan } from '../rollout/pace.js';
import type { RolloutProgress } from '../rollout/progress.js';

/** A rollout that has ended. A line under `:rolling` has no plan of its own, and is resumed at the pace then set. */
export interface PastRollout {
  readonly progress: RolloutProgress;
  readonly origin: { readonly kind: 'rolling' } | { readonly kind: 'roll'; readonly plan: RollPlan };
}

/** The rollouts that `:resume` can go on with. It tells them of every command that any caller runs afterwards. */
export class Resumable {
  /** The latest rollout that left hosts out. */
  stopped: PastRollout | undefined;
  /** The latest `:roll`, or line that `:rolling` stopped. */
  latest: PastRollout | undefined;
  readonly #pool: HostPool;

  constructor(pool: HostPool) {
    this.#pool = pool;
  }

  remember(rollout: PastRollout): void {
    if (!this.latest) this.#pool.on('start', this.#onStart).on('result', this.#onResult);
    this.latest = rollout;
    if (rollout.progress.hostsThatAre('untouched').size > 0) this.stopped = rollout;
    else if (this.#replacesStopped(rollout)) this.stopped = undefined;
  }

  close(): void {
    this.#pool.off('start', this.#onStart).off('result', this.#onResult);
  }

  /**
   * A new `:roll` over hosts that an earlier rollout left out is most likely its corrected form, and `:resume` must not
   * then run the old steps. A `:roll` that only repairs the failed hosts leaves the earlier one to be resumed.
   */
  #replacesStopped({ origin, progress }: PastRollout): boolean {
    const untouched = this.stopped?.progress.hostsThatAre('untouched');
    return origin.kind === 'roll' && untouched !== undefined && untouched.intersect(progress.hosts).size > 0;
  }

  readonly #onStart = (...[host, { command }]: HiveEvents['start']): void => {
    for (const rollout of [this.stopped, this.latest]) rollout?.progress.noteStart(host, command);
  };

  readonly #onResult = (...[result]: HiveEvents['result']): void => {
    for (const rollout of [this.stopped, this.latest]) rollout?.progress.noteEnd(result);
  };
}
