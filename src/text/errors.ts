import { getSystemErrorMap } from 'node:util';

/** The base of every error that hive raises on purpose. Its message is fit to show a user. */
export class HiveError extends Error {
  override name = 'HiveError';
}

/** A wrong call, file, host set or colon-command. Nothing was sent to any host because of it. */
export class UsageError extends HiveError {
  override name = 'UsageError';
}

/** A host could not be reached or would not let us in. The message gives the cause, without the host's name. */
export class LoginError extends HiveError {
  override name = 'LoginError';
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** The error, the error that caused it, and so on. */
export function causeChainOf(error: unknown): unknown[] {
  return error instanceof Error && error.cause !== undefined ? [error, ...causeChainOf(error.cause)] : [error];
}

/** An error in words: `no such file or directory` rather than `ENOENT: …, open '/x'`. */
export function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const known = 'errno' in error && typeof error.errno === 'number' && getSystemErrorMap().get(error.errno);
  return known ? known[1] : error.message;
}
