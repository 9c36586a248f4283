import { UsageError } from '../text/errors.js';
import type { Child, Exit, ForBytes } from './child.js';
import { encodingOf } from './encodings.js';
import { checkWait, DEFAULT_TIMEOUT_MS } from './limit.js';
import { EOF, type Match, type PatternFor, TIMEOUT } from './patterns.js';
import { type SpawnOptions, spawn } from './spawn.js';

/** Text to send as it is, or a function that may return some. The function can also stop the run, by closing the child. */
type Response<Data extends string | Buffer> = string | Data | ((match: Match<Data>, child: Child<Data>) => unknown);

export interface RunOptions<Data extends string | Buffer = string> extends SpawnOptions {
  /** Each time a pattern matches, its response is sent. A listed `TIMEOUT` is a tick and no longer an error. */
  readonly events?: readonly (readonly [PatternFor<Data>, Response<Data>])[];
  /** The longest wait for the next event or the end (30,000). */
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

export interface RunResult<Data extends string | Buffer = string> extends Exit {
  /** Everything that was read. From a terminal, that includes the echo of responses, and lines end in CRLF. */
  readonly output: Data;
}

/**
 * Runs a program to its end, and gives its output as bytes.
 *
 * @example
 * const { output } = await run('tar', ['-cz', 'conf'], { terminal: false, encoding: 'buffer' });
 */
export function run(
  file: string,
  args: readonly string[],
  options: ForBytes<RunOptions<Buffer>>,
): Promise<RunResult<Buffer>>;
/**
 * Runs a program to its end, answering its questions. Whatever goes wrong, the program is ended.
 *
 * @example
 * const { output, exitCode } = await run('sh', ['setup.sh'], { events: [[/Continue\? /, 'y\n']] });
 */
export function run(file: string, args?: readonly string[], options?: RunOptions): Promise<RunResult>;
export async function run(
  file: string,
  args: readonly string[] = [],
  options: RunOptions | ForBytes<RunOptions<Buffer>> = {},
): Promise<RunResult<string | Buffer>> {
  if (!asksForBytes(options)) {
    const { parts, exit } = await converse(() => spawn(file, args, options), options, false);
    return { output: parts.join(''), ...exit };
  }
  const { parts, exit } = await converse<Buffer>(() => spawn(file, args, options), options, true);
  return { output: Buffer.concat(parts), ...exit };
}

function asksForBytes(options: RunOptions | ForBytes<RunOptions<Buffer>>): options is ForBytes<RunOptions<Buffer>> {
  return encodingOf(options.encoding).searchedAs === 'latin1';
}

/** `start` is called only once the options have proved valid. */
async function converse<Data extends string | Buffer>(
  start: () => Child<Data>,
  options: Omit<RunOptions<Data>, 'encoding'>,
  takesBytes: boolean,
): Promise<{ parts: Data[]; exit: Exit }> {
  const { events = [], timeoutMs = DEFAULT_TIMEOUT_MS, signal } = options;
  const isSendable = (value: unknown): value is string | Uint8Array =>
    typeof value === 'string' || (takesBytes && value instanceof Uint8Array);
  if (!Array.isArray(events) || !events.every(Array.isArray)) {
    throw new UsageError("events takes a list of pairs, as in [[/Continue\\? /, 'y\\n']]");
  }
  for (const [pattern, response] of events) {
    if (isSendable(response) || typeof response === 'function') continue;
    // `TIMEOUT` and `EOF` ask no question, so they may go unanswered.
    if (typeof pattern === 'symbol' && response === undefined) continue;
    throw new UsageError(`the response to ${String(pattern)} must be text or a function, as in '1\\n'`);
  }
  const patterns = [...events.map(([pattern]) => pattern), EOF] as PatternFor<Data>[];
  checkWait(options);
  const child = start();
  try {
    const parts: Data[] = [];
    for (;;) {
      const found = await child.expect(patterns, { timeoutMs, signal });
      const pattern = patterns[found.index];
      // A timeout consumes nothing, so its text comes again.
      if (pattern !== TIMEOUT) parts.push(found.before, found.after);
      if (typeof pattern !== 'symbol' && found.before.length + found.after.length === 0) {
        throw new UsageError(`the event ${String(pattern) || "''"} matches empty text, and would be answered for ever`);
      }
      const response = events[found.index]?.[1];
      const text = typeof response === 'function' ? await response(found, child) : response;
      if (pattern === EOF) return { parts, exit: await child.wait({ timeoutMs, signal }) };
      if (isSendable(text) && child.isAlive()) child.send(text);
    }
  } finally {
    await child.close();
  }
}
