import { actionOf } from '../input/keys.js';
import { type Input, InputDecoder } from './decoder.js';

// A terminal sends a sequence in one write, so the rest of one follows its ESC at once if it follows at all.
const ESCAPE_WAIT_MS = 20;

interface InputHandler {
  handle(input: Input): void;
  /** Called once for the inputs that came together. */
  handled(): void;
  fail(error: unknown): void;
}

/** Hands over inputs in order, and can hold back those that were typed ahead. */
export class InputQueue {
  readonly #handler: InputHandler;
  readonly #waiting: Input[] = [];
  #decoder = new InputDecoder();
  #holds = 0;
  #escapeTimer: NodeJS.Timeout | undefined;

  constructor(handler: InputHandler) {
    this.#handler = handler;
  }

  /** Whether more has been typed than has been handed over. */
  get typedAhead(): boolean {
    return this.#waiting.length > 0;
  }

  write(chunk: Buffer): void {
    clearTimeout(this.#escapeTimer);
    this.#take(this.#decoder.write(chunk));
    if (this.#decoder.undecided)
      this.#escapeTimer = setTimeout(() => this.#take(this.#decoder.flush()), ESCAPE_WAIT_MS);
  }

  /** Inputs wait until the returned function is called. Calling it again does nothing. */
  hold(): () => void {
    let held = true;
    this.#holds++;
    return () => {
      if (!held) return;
      held = false;
      this.#holds--;
      this.#take([]);
    };
  }

  /** Drops the whole lines that were typed ahead, and counts them. */
  dropLines(): number {
    return this.#waiting.splice(0, this.#waiting.findLastIndex(isEnter) + 1).filter(isEnter).length;
  }

  /** The terminal has gone. Half a paste from it must not swallow the keys of the next one. */
  dropUnfinished(): void {
    clearTimeout(this.#escapeTimer);
    this.#decoder = new InputDecoder();
  }

  #take(inputs: readonly Input[]): void {
    for (const input of inputs) this.#waiting.push(...withoutUnboundAlt(input));
    try {
      while (this.#holds === 0) {
        const input = this.#waiting.shift();
        if (!input) break;
        this.#handler.handle(input);
        // What Enter sets off, such as the next question, must be in place before the next key is read.
        if (isEnter(input) && this.typedAhead) setImmediate(this.hold());
      }
      this.#handler.handled();
    } catch (error) {
      this.#handler.fail(error);
    }
  }
}

function isEnter(input: Input): boolean {
  return input.kind === 'key' && input.name === 'Enter';
}

/** Escape and a letter that arrive together look like Alt; where Alt means nothing, neither must be lost. */
function withoutUnboundAlt(input: Input): Input[] {
  if (input.kind !== 'key' || !/^Alt-[A-Z]$/.test(input.name) || actionOf(input.name)) return [input];
  return [
    { kind: 'key', name: 'Esc', raw: '\x1b' },
    { kind: 'text', raw: input.raw.slice(1) },
  ];
}
