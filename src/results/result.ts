/** How a command ended on one host. */
export type Status = 'ok' | 'failed' | 'timeout' | 'cancelled' | 'disconnected' | 'unreachable' | 'skipped';

/** One command's result on one host: a line of `--json`. */
export interface Result {
  host: string;
  /** Counts commands from 1. */
  seq: number;
  command: string;
  status: Status;
  /** Null where there is no exit code; `error` then says why. */
  exit: number | null;
  /** In a lasting shell this includes stderr. */
  stdout: string;
  stderr: string;
  ms: number;
  error?: string;
  /** The exact bytes, where they are not UTF-8. */
  stdoutBase64?: string;
  stderrBase64?: string;
  /** How many bytes were left out of the middle of the output, past the limit. */
  truncated?: number;
}
