import { Tail } from '../../text/tail.js';
import { withoutLayout } from './echo.js';
import { LONGEST_LAST_LINE } from './last-line.js';

/** A device starts its help straight after the echo. A program that stays silent for this long is waiting for Enter. */
const ECHOED_MS = 1000;
/** If the `?` has not come back, either the program has no echo or the link is slow, so hive waits longer. */
const SILENT_MS = 3000;
/** The prompt is back but the line is not, or not whole. The rest gets this long to arrive. */
const REDRAW_MS = 500;
/** An editor may scroll a long line sideways, so only this much of its end is looked for in the echo. */
const ECHO_CHARACTERS = 8;

/** What to do, unless more output comes within `waitMs`. */
export type HelpStep = {
  /**
   * `enter`: the `?` is an ordinary character here, as it is in SQL. `clear`: the help is over, and the device has
   * typed the line again. `end`: the help is over, and the device shows only its prompt.
   */
  readonly kind: 'enter' | 'clear' | 'end';
  readonly waitMs: number;
};

/**
 * A line that ends in `?`. A device answers that key at once with help, and then offers the rest of the line for more
 * typing, so Enter would run it: `reload ?` would reload. Such a line is therefore typed without Enter, and what comes
 * back decides the next step.
 */
export class HelpRequest {
  /** The line up to its last `?`. */
  readonly keys: string;
  readonly #prompt: string;
  readonly #heard = new Tail(LONGEST_LAST_LINE);
  #hasNewLine = false;

  constructor(line: string, prompt: string) {
    this.keys = line.trimEnd();
    this.#prompt = withoutLayout(prompt);
  }

  static isOne(line: string): boolean {
    return line.trimEnd().endsWith('?');
  }

  onText(chunk: Buffer): void {
    this.#heard.push(chunk);
    this.#hasNewLine ||= chunk.includes('\n');
  }

  /** `lastLine` is the reply's. `echoes` says whether the program is known to echo. Returns undefined to go on waiting. */
  nextStep(lastLine: string, echoes: boolean): HelpStep | undefined {
    const line = withoutLayout(this.keys);
    const heard = withoutLayout(this.#heard.last().toString());
    // A line editor may print a hint after the echo, and newlines of its own while it draws a long line.
    if (this.#hasNewLine ? heard.endsWith(line) : heard.includes(line.slice(-ECHO_CHARACTERS)))
      return { kind: 'enter', waitMs: ECHOED_MS };
    if (!this.#hasNewLine) return echoes ? undefined : { kind: 'enter', waitMs: SILENT_MS };
    const shown = withoutLayout(lastLine);
    if (shown === '' || !shown.startsWith(this.#prompt)) return undefined;
    const waitMs = shown === this.#prompt + line.slice(0, -1) ? 0 : REDRAW_MS;
    return { kind: shown === this.#prompt ? 'end' : 'clear', waitMs };
  }
}
