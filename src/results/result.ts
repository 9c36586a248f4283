import { isUtf8 } from 'node:buffer';
import type { HostResult } from '../pool/events.js';

// Spelled out again, so that the published types need nothing from shell/. `toResult` keeps the two in step.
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
  /** In a persistent shell this includes stderr. */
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

/** @internal */
export function toResult({ host, run, status, exit, error, stdout, stderr, ms }: HostResult): Result {
  const { seq, command } = run;
  const result: Result = {
    host,
    seq,
    command,
    status,
    exit,
    stdout: stdout.bytes.toString(),
    stderr: stderr.bytes.toString(),
    ms,
  };
  if (error !== undefined) result.error = error;
  if (!isUtf8(stdout.bytes)) result.stdoutBase64 = stdout.bytes.toString('base64');
  if (!isUtf8(stderr.bytes)) result.stderrBase64 = stderr.bytes.toString('base64');
  if (stdout.truncated + stderr.truncated > 0) result.truncated = stdout.truncated + stderr.truncated;
  return result;
}
