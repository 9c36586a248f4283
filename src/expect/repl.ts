import { plainText } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { unlessAborted } from '../time/waits.js';
import type { Child } from './child.js';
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
/** An interrupt that comes between a line editor's prompt and its read goes unnoticed. After this long it is repeated. */
const UNNOTICED_MS = 2000;

/** Waits for a child's first prompt, and from then on runs commands in it. `timeoutMs` is also the default for those. */
export async function repl(child: Child, options: ReplOptions): Promise<Repl> {
  const ready = atEndOfOutput(options.prompt);
  const prompts = options.continuation === undefined ? [ready] : [ready, atEndOfOutput(options.continuation)];
  let { echoes } = options;
  await child.expect(ready, options);
  if (echoes === undefined) {
    child.sendLine();
    echoes = (await child.expect(prompts, options)).before.includes('\n');
  }

  /** What has yet to come for the last line that was typed. */
  let owed: 'echo' | 'prompt' | undefined;
  const settle = async (wait: WaitOptions): Promise<Match> => {
    // The echo goes first, since the line may hold something that looks like a prompt.
    if (owed === 'echo') await child.expect('\n', wait);
    owed = 'prompt';
    const found = await child.expect(prompts, wait);
    owed = undefined;
    return found;
  };
  const abandon = async (wait: WaitOptions): Promise<void> => {
    const promptsSoon = async (): Promise<boolean> => {
      const timeoutMs = Math.min(UNNOTICED_MS, wait.timeoutMs ?? UNNOTICED_MS);
      return (await child.expect([TIMEOUT, ...prompts], { ...wait, timeoutMs })).index > 0;
    };
    owed = 'prompt';
    child.sendInterrupt();
    if (!(await promptsSoon())) {
      child.sendInterrupt();
      await settle(wait);
      // A program that was merely slow answers both.
      await promptsSoon();
    }
    owed = undefined;
  };

  let unfinished = false;
  const runNow = async (command: string, wait: WaitOptions): Promise<string> => {
    if (owed) unfinished = (await settle(wait)).index === CONTINUATION;
    if (unfinished) await abandon(wait);
    let output = '';
    for (const line of command.split(/\r?\n/)) {
      wait.signal?.throwIfAborted();
      child.sendLine(line);
      owed = echoes ? 'echo' : 'prompt';
      const { before, index } = await settle(wait);
      output += before;
      unfinished = index === CONTINUATION;
    }
    if (!unfinished) return plainText(output);
    await abandon(wait);
    unfinished = false;
    throw new UsageError('the command is incomplete, so it was interrupted; a block may need a last, empty line');
  };

  let turn: Promise<unknown> = Promise.resolve();
  const close = (): Promise<void> => child.close();
  return {
    run(command: string, { timeoutMs = options.timeoutMs, signal }: WaitOptions = {}): Promise<string> {
      const earlier = turn;
      const myTurn = unlessAborted(earlier, signal);
      const result = myTurn.then(() => runNow(command, { timeoutMs, signal }));
      turn = Promise.allSettled([earlier, result]).then(() => undefined);
      return result;
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}

/** Only spaces and a line editor's control sequences may follow, so that `Loading... done` is no continuation prompt. */
function atEndOfOutput(prompt: string | RegExp): RegExp {
  const [source, flags] =
    typeof prompt === 'string' ? [prompt.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), ''] : [prompt.source, prompt.flags];
  const pattern = new RegExp(`(?:${source})(?=(?: |\\x1b\\[[\\d;?]*[A-Za-z]|\\x1b[=>])*(?![\\s\\S]))`, flags);
  // Errors show the prompt as the caller wrote it.
  return Object.assign(pattern, {
    toString: () => (typeof prompt === 'string' ? JSON.stringify(prompt) : String(prompt)),
  });
}
