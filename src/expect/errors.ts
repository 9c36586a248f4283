import { plainText } from '../text/clean.js';
import { HiveError } from '../text/errors.js';
import type { Pattern } from './patterns.js';

/** A few lines: enough to see the prompt that came instead. */
const SHOWN_LENGTH = 300;

/** A wait that ended without what it waited for. */
export class ExpectError extends HiveError {
  override name = 'ExpectError';
  declare readonly patterns: readonly Pattern[];
  /** The output since the last match. */
  declare readonly before: string;

  /** @internal */
  constructor(event: string, sought: readonly Pattern[] | string, before: string) {
    const last = plainText(before.slice(-SHOWN_LENGTH));
    const seen = last
      ? `last output: ${before.length > SHOWN_LENGTH ? '…' : ''}${JSON.stringify(last)}`
      : 'no new output';
    super(`${event} while waiting for ${typeof sought === 'string' ? sought : sought.map(show).join(' or ')}; ${seen}`);
    // Not enumerable, so that printing the error does not print megabytes.
    Object.defineProperties(this, {
      patterns: { value: typeof sought === 'string' ? [] : sought },
      before: { value: before },
    });
  }
}

/** The time was up. The output stays for the next call. */
export class TimeoutError extends ExpectError {
  override name = 'TimeoutError';
}

/** The output ended. */
export class EofError extends ExpectError {
  override name = 'EofError';
}

/**
 * Notes who is calling `method`. A timer or a stream will make the error, so its own stack would name no caller. The
 * function that this returns puts the caller's stack on it.
 */
export function noteCaller(method: (...args: never[]) => unknown): <Thrown>(error: Thrown) => Thrown {
  const site: { stack?: string } = {};
  Error.captureStackTrace(site, method);
  return (error) => {
    if (error instanceof ExpectError) error.stack = String(site.stack).replace(/^.*/, () => String(error));
    return error;
  };
}

function show(pattern: Pattern): string {
  if (typeof pattern === 'symbol') return pattern.description ?? '';
  return typeof pattern === 'string' ? JSON.stringify(pattern) : String(pattern);
}
