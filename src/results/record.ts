import { isUtf8 } from 'node:buffer';
import type { HostResult } from '../pool/events.js';
import type { Result } from './result.js';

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
