import { hasAnswered } from '../results/answer.js';
import type { Changes } from '../results/changes/changes.js';
import { type Caller, EXIT } from '../server/caller.js';
import type { Outcome, Status } from '../shell/outcome.js';
import { causeOf, HiveError, UsageError } from '../text/errors.js';

/** ssh exits with this when a host gives no exit code, and so does hive under `-S`. */
const NO_CODE = 255;

const BY_STATUS: Record<Status, number> = {
  ok: EXIT.ok,
  failed: EXIT.failed,
  cancelled: EXIT.failed,
  skipped: EXIT.failed,
  timeout: EXIT.unreachable,
  disconnected: EXIT.unreachable,
  unreachable: EXIT.unreachable,
};

export function exitStatusOf(outcomes: readonly Outcome[], largestCode: boolean): number {
  const statuses = outcomes.map(({ status, exit }) =>
    largestCode && status !== 'ok' ? (exit ?? NO_CODE) : BY_STATUS[status],
  );
  return statuses.reduce((largest, status) => Math.max(largest, status), EXIT.ok);
}

/** Under `--against`, a command that fails as it did before is no failure. A host that could not be compared still is. */
export function exitStatusOfChanges({ changed }: Changes, outcomes: readonly Outcome[]): number {
  return changed.size > 0
    ? EXIT.failed
    : exitStatusOf(
        outcomes.filter(({ status }) => !hasAnswered(status)),
        false,
      );
}

/** What to tell the user of an error, and the status to leave with. */
export function describeFailure(error: unknown, env: Caller['env']): { text: string; status: number } {
  const detail = env.HIVE_DEBUG && error instanceof Error ? error.stack : causeOf(error);
  const text = error instanceof HiveError ? error.message : `internal error: ${detail}`;
  return { text, status: error instanceof UsageError ? EXIT.usage : EXIT.failed };
}
