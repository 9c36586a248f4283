import { constants } from 'node:os';
import type { HostResult } from '../pool/events.js';
import type { Status } from '../results/result.js';

export const EXIT = { ok: 0, failed: 1, usage: 2, unreachable: 3 } as const;
/** As ssh does, for a host that gave no code. */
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

export function exitStatusOf(outcomes: readonly Pick<HostResult, 'status' | 'exit'>[], largestCode: boolean): number {
  const statuses = outcomes.map(({ status, exit }) =>
    largestCode && status !== 'ok' ? (exit ?? NO_CODE) : BY_STATUS[status],
  );
  return statuses.reduce((largest, status) => Math.max(largest, status), EXIT.ok);
}

/** As a shell reports a program that a signal ended. */
export function exitStatusFor(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}
