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
  readonly stdout?: Output;
  readonly stderr?: Output;
}
