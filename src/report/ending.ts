import type { HostResult } from '../pool/events.js';
import { excerpt } from '../text/clean.js';

const LONGEST_CAUSE = 600;

/** How a command ended, in a few harmless words: `exit 1`, `timed out after 5 s`, `unreachable: …`. */
export function describeEnding({ status, exit, error }: Pick<HostResult, 'status' | 'exit' | 'error'>): string {
  if (error === undefined) return `exit ${exit}`;
  if (status === 'ok') return 'ok';
  const cause = excerpt(error, LONGEST_CAUSE);
  return status === 'timeout' || status === 'cancelled' ? cause : `${status}: ${cause}`;
}
