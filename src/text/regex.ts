// Matching a user's regular expression. One that backtracks can run for years, and would take the event loop with it.
import { type Context, createContext, Script } from 'node:vm';
import { unlessAborted } from '../time/waits.js';
import { excerpt } from './clean.js';
import { causeOf, UsageError } from './errors.js';

/** The processor time that a pattern may spend on slow matches in one turn of the event loop. */
const LIMIT_MS = 500;
/** An ordinary match takes microseconds. */
const SLOW_MS = 10;
/** `testEach` holds the event loop for this long, and leaves the rest to a worker. */
const IN_PLACE_MS = 50;
const WORKER = `const { parentPort, workerData: { pattern, texts } } = require('node:worker_threads');
parentPort.postMessage(texts.map((text) => pattern.test(text)));`;

let runner: { readonly script: Script; readonly context: Context } | undefined;

/** Runs `work`, and cuts it off after `ms` wherever it is, so it must change nothing shared. False if it was cut off. */
export function finishesWithin(ms: number, work: () => void): boolean {
  runner ??= { script: new Script('work()'), context: createContext() };
  runner.context.work = work;
  try {
    runner.script.runInContext(runner.context, { timeout: ms });
    return true;
  } catch (error) {
    // This error belongs to the other context, so it is no instance of this one's Error.
    if ((error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return false;
    throw error;
  } finally {
    runner.context.work = undefined;
  }
}

/**
 * A RegExp that gives up when it proves too slow, and from then on matches nothing. Each match costs some tens of
 * microseconds more than usual: for many lines, use `testEach`.
 */
export class LimitedRegExp extends RegExp {
  /** Copies share it. */
  readonly #spent: { ms: number; onSlow?: (message: string) => void };

  constructor(pattern: string | RegExp, flags?: string, onSlow?: (message: string) => void) {
    super(pattern, flags);
    this.#spent = pattern instanceof LimitedRegExp ? pattern.#spent : { ms: 0, onSlow };
  }

  get gaveUp(): boolean {
    return this.#spent.ms >= LIMIT_MS;
  }

  override exec(text: string): RegExpExecArray | null {
    const { lastIndex } = this;
    let found: RegExpExecArray | null = null;
    // A time-out may also mean a busy machine or a suspended process, so only processor time counts.
    while (!this.gaveUp) {
      const before = process.cpuUsage();
      this.lastIndex = lastIndex;
      const finished = finishesWithin(LIMIT_MS, () => {
        found = super.exec(text);
      });
      const { user, system } = process.cpuUsage(before);
      this.#charge((user + system) / 1000);
      if (finished) break;
    }
    return found;
  }

  #charge(ms: number): void {
    if (ms < SLOW_MS) return;
    const spent = this.#spent;
    spent.ms += ms;
    if (this.gaveUp) spent.onSlow?.(`/${excerpt(this.source, 80)}/ is too slow on this text, so it was given up`);
    setImmediate(() => {
      if (!this.gaveUp) spent.ms = 0;
    });
  }
}

/**
 * `^` and `$` match at each line. A leading `(?i)`, as in Python and PCRE, ignores case. `onSlow` is told once if the
 * pattern gives up.
 */
export function parsePattern(text: string, what: string, onSlow?: (message: string) => void): LimitedRegExp {
  const source = text.replace(/^\(\?i\)/, '');
  if (source === '') throw new UsageError(`${what} needs a regular expression`);
  try {
    return new LimitedRegExp(source, source === text ? 'm' : 'im', (message) => onSlow?.(`${what}: ${message}`));
  } catch (error) {
    throw new UsageError(
      `${what}: bad regular expression "${excerpt(text, 80)}": ${causeOf(error).split(': ').at(-1)?.toLowerCase()}`,
    );
  }
}

/** Whether each text matches, however long that takes. An abort stops the work, and rejects with the signal's reason. */
export async function testEach(sought: RegExp, texts: readonly string[], signal?: AbortSignal): Promise<boolean[]> {
  await new Promise(setImmediate);
  signal?.throwIfAborted();
  const pattern = new RegExp(sought.source, sought.flags.replace(/[gy]/g, ''));
  const verdicts: boolean[] = [];
  const testInPlace = (): void => {
    for (const text of texts) verdicts.push(pattern.test(text));
  };
  if (finishesWithin(IN_PLACE_MS, testInPlace)) return verdicts;

  const { Worker } = await import('node:worker_threads');
  const workerData = { pattern, texts: texts.slice(verdicts.length) };
  const worker = new Worker(WORKER, { eval: true, execArgv: [], workerData });
  try {
    const rest = new Promise<boolean[]>((resolve, reject) => worker.on('message', resolve).on('error', reject));
    return verdicts.concat(await unlessAborted(rest, signal));
  } finally {
    await worker.terminate();
  }
}
