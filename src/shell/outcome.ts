import { formatDuration } from '../text/units.js';
/** How a command ended on one host. */
export type Status = 'ok' | 'failed' | 'timeout' | 'cancelled' | 'disconnected' | 'unreachable' | 'skipped';

/** What is kept of one stream of one command. */
export interface Output {
  /** All of it, or its start and its end. */
  readonly bytes: Buffer;
  /** How many bytes are left out of the middle. */
  readonly truncated: number;
  /** A hash of the whole stream, where some is left out. */
  readonly digest?: string;
}

export const NO_OUTPUT: Output = { bytes: Buffer.alloc(0), truncated: 0 };

/** How one piece of work ended on one host. */
export interface Outcome {
  readonly status: Status;
  /** Null where there is no exit code; `error` then says why. */
  readonly exit: number | null;
  readonly error?: string;
  /** For code that must tell this cause from others with the same status. `error` is only for people. */
  readonly reason?: 'not-started';
  readonly stdout?: Output;
  readonly stderr?: Output;
  /** The work changed a file on the host or, in a preview, would. It may have failed all the same. */
  readonly changed?: true;
}

/** A timer that is later than this means that hive was suspended. */
const SUSPENDED_MS = 1000;
/** Time to read a result that is already here: behind a slow reader, or on waking, when timers run before any read. */
const CATCH_UP_MS = 250;

export interface TimeLimit {
  readonly timeoutMs?: number;
  /** Reads on for this long, whatever holds the output back. False where nothing does. */
  readonly readAhead?: (ms: number) => boolean;
}

/** `onTimeout` may be called just after the command has ended. Without a limit there is no timer. */
export function startTimeLimit(
  { timeoutMs, readAhead }: TimeLimit,
  onTimeout: (verdict: Outcome) => void,
): NodeJS.Timeout | undefined {
  if (timeoutMs === undefined) return undefined;
  const due = performance.now() + timeoutMs;
  const timeOut = (): void =>
    onTimeout({ status: 'timeout', exit: null, error: `timed out after ${formatDuration(timeoutMs)}` });
  return setTimeout(() => {
    const endMayBeUnread = readAhead?.(CATCH_UP_MS) || performance.now() - due > SUSPENDED_MS;
    if (endMayBeUnread) setTimeout(timeOut, CATCH_UP_MS);
    else timeOut();
  }, timeoutMs);
}
