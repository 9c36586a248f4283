/** Matches when the output ends. Unless it is listed, the end is an `EofError`. */
export const EOF: unique symbol = Symbol('EOF');

/** Matches when the time is up. Unless it is listed, that is a `TimeoutError`. */
export const TIMEOUT: unique symbol = Symbol('TIMEOUT');

/** A string matches exactly. In a RegExp, `^` is the start of the unmatched text and `$` the end of what has arrived. */
export type Pattern = string | RegExp | typeof EOF | typeof TIMEOUT;

/** A child that works on bytes also takes bytes. There a string matches its UTF-8, and a RegExp sees each byte as one character. */
export type PatternFor<Data> = Data extends string ? Pattern : Pattern | Uint8Array;

/** A group that took no part in the match is undefined. */
type ByteGroups = (Buffer | undefined)[] & { readonly groups?: Record<string, Buffer | undefined> };

export interface Match<Data extends string | Buffer = string> {
  /** Which pattern of the list matched. */
  readonly index: number;
  /** The text since the last match. For `EOF` and `TIMEOUT`, all of it. */
  readonly before: Data;
  /** The text that matched. Empty for `EOF` and `TIMEOUT`. */
  readonly after: Data;
  /** A RegExp's groups. For any other pattern it holds only `after`. */
  readonly match: Data extends string ? RegExpMatchArray : ByteGroups;
}

export interface WaitOptions {
  /** `Infinity` for no limit. */
  readonly timeoutMs?: number;
  /** Cancels the wait, which then rejects with the signal's reason. No output is lost. */
  readonly signal?: AbortSignal;
}

export interface ExpectOptions extends WaitOptions {
  /**
   * The longest text that a RegExp is sure to match, and the furthest it can look behind (16,384 characters).
   * This bound is what keeps the time linear in the output. Strings have none.
   */
  readonly maxMatchLength?: number;
}
