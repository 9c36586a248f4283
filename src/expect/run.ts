import { UsageError } from '../text/errors.js';
import type { Child, Exit } from './child.js';
import { checkWait, DEFAULT_TIMEOUT_MS } from './limit.js';
import { EOF, type Match, type Pattern, TIMEOUT } from './patterns.js';
import { type SpawnOptions, spawn } from './spawn.js';

/** Text to send as it is, or a function that may return some. The function can also stop the run, by closing the child. */
type Response = string | ((match: Match, child: Child) => unknown);

export interface RunOptions extends SpawnOptions {
  /** Each time a pattern matches, its response is sent. A listed `TIMEOUT` is a tick and no longer an error. */
  readonly events?: readonly (readonly [Pattern, Response])[];
  /** The longest wait for the next event or the end (30,000). */
  readonly timeoutMs?: number;
  readonly signal?: AbortSignal;
}

export interface RunResult extends Exit {
  /** Everything that was read. From a terminal, that includes the echo of responses, and lines end in CRLF. */
  readonly output: string;
}

/** Runs a program to its end, answering its questions. Whatever goes wrong, the program is ended. */
export async function run(file: string, args: readonly string[] = [], options: RunOptions = {}): Promise<RunResult> {
  const { events = [], timeoutMs = DEFAULT_TIMEOUT_MS, signal } = options;
  if (!Array.isArray(events) || !events.every(Array.isArray)) {
    throw new UsageError("events takes a list of pairs, as in [[/Continue\\? /, 'y\\n']]");
  }
  for (const [pattern, response] of events) {
    if (typeof response === 'string' || typeof response === 'function') continue;
    // `TIMEOUT` and `EOF` ask no question, so they may go unanswered.
    if (typeof pattern === 'symbol' && response === undefined) continue;
    throw new UsageError(`the response to ${String(pattern)} must be text or a function, as in '1\\n'`);
  }
  const patterns: Pattern[] = [...events.map(([pattern]) => pattern), EOF];
  checkWait(options);
  const child = spawn(file, args, options);
  try {
    let output = '';
    for (;;) {
      const found = await child.expect(patterns, { timeoutMs, signal });
      const pattern = patterns[found.index];
      // A timeout consumes nothing, so its text comes again.
      if (pattern !== TIMEOUT) output += found.before + found.after;
      if (typeof pattern !== 'symbol' && found.before + found.after === '') {
        throw new UsageError(`the event ${String(pattern) || "''"} matches empty text, and would be answered for ever`);
      }
      const response = events[found.index]?.[1];
      const text = typeof response === 'function' ? await response(found, child) : response;
      if (pattern === EOF) return { output, ...(await child.wait({ timeoutMs, signal })) };
      if (typeof text === 'string' && child.isAlive()) child.send(text);
    }
  } finally {
    await child.close();
  }
}
