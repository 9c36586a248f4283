import { Tokenizer } from './tokenizer.js';

/** A `}` that is a word of its own. */
const CLOSING_BRACE = /(?<=\s)\}(?=[\s;&|)<>]|$)/g;

/** Finds where a shell command ends. A syntax error ends one too, unless it is inside something that is still open. */
export class CommandReader {
  #tokenizer = new Tokenizer();

  /** What the unfinished command lacks, such as `a closing quote`, `done` or `the line END`. */
  get waitingFor(): string | undefined {
    return this.#tokenizer.waitingFor;
  }

  /** True when the lines so far form a complete command. The next line then starts a new one. */
  push(line: string): boolean {
    const isFirstLine = this.waitingFor === undefined;
    this.#tokenizer.read(line);
    if (this.waitingFor !== undefined && !(isFirstLine && isCompleteInZsh(line))) return false;
    this.#tokenizer = new Tokenizer();
    return true;
  }
}

/** zsh needs no `;` in `{ echo hi }`. In other shells that line is nearly always a slip, which they should report. */
function isCompleteInZsh(line: string): boolean {
  const tokenizer = new Tokenizer();
  tokenizer.read(line.replace(CLOSING_BRACE, ';}'));
  return tokenizer.waitingFor === undefined;
}
