import { actionOf } from '../input/keys.js';
import { type Input, InputDecoder } from './decoder.js';

// A terminal sends a sequence in one write, so the rest of one follows its ESC at once if it follows at all.
const ESCAPE_WAIT_MS = 20;

/** Hands over inputs in order, and can hold back those that were typed ahead. */
export class InputQueue {
  readonly #decoder = new InputDecoder();
  readonly #waiting: Input[] = [];
  #holds = 0;
  #escapeTimer: NodeJS.Timeout | undefined;
  readonly #onInput: (input: Input) => void;
  readonly #afterInputs: () => void;

  constructor(onInput: (input: Input) => void, afterInputs: () => void) {
    this.#onInput = onInput;
    this.#afterInputs = afterInputs;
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

  close(): void {
    clearTimeout(this.#escapeTimer);
    this.hold();
  }

  #take(inputs: readonly Input[]): void {
    for (const input of inputs) this.#waiting.push(...withoutUnboundAlt(input));
    while (this.#holds === 0) {
      const input = this.#waiting.shift();
      if (!input) break;
      this.#onInput(input);
      // What Enter sets off, such as the next question, must be in place before the next key is read.
      if (input.kind === 'key' && input.name === 'Enter' && this.typedAhead) setImmediate(this.hold());
    }
    this.#afterInputs();
  }
}

/** Escape and a letter that arrive together look like Alt; where Alt means nothing, neither must be lost. */
function withoutUnboundAlt(input: Input): Input[] {
  if (input.kind !== 'key' || !/^Alt-[A-Z]$/.test(input.name) || actionOf(input.name)) return [input];
  return [
    { kind: 'key', name: 'Esc', raw: '\x1b' },
    { kind: 'text', raw: input.raw.slice(1) },
  ];
}
