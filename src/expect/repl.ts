import { plainText } from '../text/clean.js';
import { HiveError, UsageError } from '../text/errors.js';
import { unlessAborted } from '../time/waits.js';
import type { Child } from './child.js';
import { noteCaller } from './errors.js';
import { type Match, TIMEOUT, type WaitOptions } from './patterns.js';

export interface ReplOptions extends WaitOptions {
  /** What the program prints when it is ready. It counts only where nothing follows it. */
  readonly prompt: string | RegExp;
  /** What it prints when it wants the rest of a command. */
  readonly continuation?: string | RegExp;
  /** Whether what is typed comes back. By default, an empty line is sent to find out. */
  readonly echoes?: boolean;
}

/** A program with a prompt, such as python or psql. */
export interface Repl {
  /**
   * Types a command, line by line, and gives what it printed: plain text with LF, and no echo or prompt. A command that
   * is left incomplete is interrupted, and is a `UsageError`. Calls run in turn; after one that timed out or was
   * aborted, the next first waits for that one's prompt.
   */
  run(command: string, options?: WaitOptions): Promise<string>;
  /** Closes the child. */
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

const CONTINUATION = 1;
/** Before each prompt, zsh and fish print a mark and a row of spaces, which show only after an unfinished line. */
const UNFINISHED_LINE_MARK = /[%#⏎¶~](?:\x1b\[[\d;]*m|\x1b\(B)* {8,}\r[^\n]*$/;
/** What may follow a prompt: spaces, a line editor's control sequences, and a second prompt at the right margin. */
const AFTER_PROMPT = String.raw`(?: |\r(?=\x1b)|\x1b\[[\d;?]*[A-Za-z]|\x1b[=>]|\x1b\(B)*(?:\x1b\[\d+C[^\n]{1,300}\x1b\[\d+[CD](?:\x1b\[[\d;?]*[A-Za-z])*)?`;
/** An interrupt that comes between a line editor's prompt and its read goes unnoticed. After this long it is repeated. */
const UNNOTICED_MS = 2000;

/**
 * Waits for a child's first prompt, and from then on runs commands in it. `timeoutMs` is also the default for those.
 *
 * @example
 * await using python = await repl(spawn('python3'), { prompt: '>>> ', continuation: '... ' });
 * console.log(await python.run('4+7')); // 11
 */
export async function repl(child: Child, options: ReplOptions): Promise<Repl> {
  if (typeof child?.expect !== 'function') throw new UsageError("repl takes a child, as in repl(spawn('python3'), …)");
  const ready = atEndOfOutput(options?.prompt);
  const prompts = options.continuation === undefined ? [ready] : [ready, atEndOfOutput(options.continuation)];
  let { echoes } = options;
  const untilEditing = lineEditorWait(child);
  const { before: banner } = await child.expect(ready, options);
  if (typeof banner !== 'string') throw new UsageError('repl takes a child that works on text, not on bytes');
  if (echoes === undefined) {
    await untilEditing();
    child.sendLine();
    echoes = (await child.expect(prompts, options)).before.includes('\n');
  }

  /** What has yet to come for the last line that was typed. */
  let awaited: 'echo' | 'prompt' | undefined;
  let unechoed = '';
  const settle = async (wait: WaitOptions): Promise<Match> => {
    // The echo goes first, since the line may hold something that looks like a prompt.
    while (awaited === 'echo') {
      const echoed = withoutBlanks((await child.expect('\n', wait)).before);
      // Some line editors break a long line with a newline.
      if (echoed === '' || echoed === unechoed || !unechoed.startsWith(echoed)) break;
      unechoed = unechoed.slice(echoed.length);
    }
    awaited = 'prompt';
    const found = await child.expect(prompts, wait);
    awaited = undefined;
    return found;
  };
  const abandon = async (wait: WaitOptions): Promise<void> => {
    const promptsSoon = async (): Promise<boolean> => {
      const timeoutMs = Math.min(UNNOTICED_MS, wait.timeoutMs ?? UNNOTICED_MS);
      return (await child.expect([TIMEOUT, ...prompts], { ...wait, timeoutMs })).index > 0;
    };
    awaited = 'prompt';
    child.sendInterrupt();
    if (!(await promptsSoon())) {
      child.sendInterrupt();
      await settle(wait);
      // A program that was merely slow answers both.
      await promptsSoon();
    }
    awaited = undefined;
  };

  let unfinished = false;
  const runNow = async (command: string, wait: WaitOptions): Promise<string> => {
    if (awaited) unfinished = (await settle(wait)).index === CONTINUATION;
    if (unfinished) await abandon(wait);
    let output = '';
    for (const line of command.split(/\r?\n/)) {
      if (echoes) await untilEditing();
      wait.signal?.throwIfAborted();
      child.sendLine(line);
      unechoed = withoutBlanks(line);
      awaited = echoes ? 'echo' : 'prompt';
      const { before, index } = await settle(wait);
      output += before.replace(UNFINISHED_LINE_MARK, '');
      unfinished = index === CONTINUATION;
    }
    if (!unfinished) return plainText(output);
    await abandon(wait);
    unfinished = false;
    throw new UsageError('the command is incomplete, so it was interrupted; a block may need a last, empty line');
  };

  let turn: Promise<unknown> = Promise.resolve();
  const close = (): Promise<void> => child.close();
  const run = (command: string, { timeoutMs = options.timeoutMs, signal }: WaitOptions = {}): Promise<string> => {
    const earlier = turn;
    const withCaller = noteCaller(run);
    const result = unlessAborted(earlier, signal)
      .then(() => runNow(command, { timeoutMs, signal }))
      .catch((error) => Promise.reject(withCaller(error)));
    turn = Promise.allSettled([earlier, result]).then(() => undefined);
    return result;
  };
  return { run, close, [Symbol.asyncDispose]: close };
}

/**
 * ksh prints its prompt before its line editor turns the terminal's echo off, and a line that is typed between the two
 * comes back twice. So once a program has been seen to turn echo off at a prompt, each line waits for that.
 */
function lineEditorWait(child: Child): () => Promise<void> {
  let hasEditor = false;
  return async () => {
    try {
      if (hasEditor) await child.waitNoEcho({ timeoutMs: UNNOTICED_MS });
      else hasEditor = !(await child.getEcho());
    } catch (error) {
      // The editor is gone, or the modes cannot be read: on pipes, on another machine, or after the program's end.
      if (!(error instanceof HiveError)) throw error;
      hasEditor = false;
    }
  };
}

/** No text may follow, so that `Loading... done` is no continuation prompt. */
function atEndOfOutput(prompt: string | RegExp): RegExp {
  if (!(prompt instanceof RegExp) && (typeof prompt !== 'string' || prompt === '')) {
    throw new UsageError('repl takes a prompt, as a string or a RegExp');
  }
  const [source, flags] =
    typeof prompt === 'string' ? [prompt.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), ''] : [prompt.source, prompt.flags];
  const pattern = new RegExp(`(?:${source})(?=${AFTER_PROMPT}(?![\\s\\S]))`, flags);
  // Errors show the prompt as the caller wrote it.
  return Object.assign(pattern, {
    toString: () => (typeof prompt === 'string' ? JSON.stringify(prompt) : String(prompt)),
  });
}

function withoutBlanks(text: string): string {
  return plainText(text).replace(/\s/g, '');
}
