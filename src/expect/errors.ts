import { plainText } from '../text/clean.js';
import { HiveError } from '../text/errors.js';
import type { Pattern } from './patterns.js';

/** A few lines: enough to see the prompt that came instead. */
const SHOWN_LENGTH = 300;

/** A wait that ended without what it waited for. */
export class ExpectError extends HiveError {
  override name = 'ExpectError';
  declare readonly patterns: readonly Pattern[];
  /** The output since the last match. For a child that works on bytes, `Buffer.from(before, 'latin1')` gives them. */
  declare readonly before: string;

  /** @internal */
  constructor(
    event: string,
    sought: readonly Pattern[] | string,
    before: string,
    encoding: 'utf8' | 'latin1' = 'utf8',
  ) {
    const end = before.slice(-SHOWN_LENGTH);
    const [last, quote] = encoding === 'utf8' ? [plainText(end), JSON.stringify] : [end, quoteBytes];
    const seen = last ? `last output: ${before.length > SHOWN_LENGTH ? '…' : ''}${quote(last)}` : 'no new output';
    const what = typeof sought === 'string' ? sought : sought.map((pattern) => show(pattern, quote)).join(' or ');
    super(`${event} while waiting for ${what}; ${seen}`);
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

function quoteBytes(bytes: string): string {
  const escaped = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return `"${bytes.replace(/[^ -~]|["\\]/g, escaped)}"`;
}

function show(pattern: Pattern, quote: (text: string) => string): string {
  if (typeof pattern === 'symbol') return pattern.description ?? '';
  return typeof pattern === 'string' ? quote(pattern) : String(pattern);
}
