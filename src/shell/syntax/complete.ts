import { Tokenizer } from './tokenizer.js';

/** Finds where a shell command ends. A syntax error ends one too, unless it is inside something that is still open. */
export class CommandReader {
  #tokenizer = new Tokenizer();

  /** What the unfinished command lacks, such as `a closing quote`, `done` or `the line END`. */
  get waitingFor(): string | undefined {
    return this.#tokenizer.waitingFor;
  }

  /** True when the lines so far form a complete command. The next line then starts a new one. */
  push(line: string): boolean {
    this.#tokenizer.read(line);
    if (this.waitingFor !== undefined) return false;
    this.#tokenizer = new Tokenizer();
    return true;
  }
}
