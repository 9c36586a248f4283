import { CTRL_D } from '../../text/control-key.js';
import { startsShell } from '../syntax/launcher.js';
import { traitsOf } from './traits.js';

/** No line that starts a shell is longer than this. */
const LONGEST_TRACKED_LINE = 1024;

/** Keeps track of where a shell is while a person types into it directly. */
export class Attachment {
  /** The exit code at the prompt, while the shell is known to be there. */
  promptExit: number | undefined;
  /** The last line typed at the prompt started another shell. */
  inNestedShell = false;
  /** The last thing typed was `exit`, or Ctrl-D. */
  askedToLeave = false;
  #typed = '';

  onPrompt(exit: number): void {
    this.promptExit = exit;
    this.inNestedShell = false;
  }

  /** A line typed ahead is echoed after the prompt that it runs from. */
  onText(chunk: Buffer): void {
    if (chunk.includes('\n')) this.promptExit = undefined;
  }

  /** Returns a line of the terminal without the echo of what the person has typed on it so far. */
  withoutTyped(line: string): string {
    return line.endsWith(this.#typed) ? line.slice(0, line.length - this.#typed.length) : line;
  }

  onKeys(keys: string): void {
    for (const key of keys) {
      if (key === CTRL_D) this.askedToLeave = true;
      if (key === '\r' || key === '\n') {
        if (this.#typed !== '') this.askedToLeave = traitsOf(this.#typed).leavesShell;
        this.inNestedShell ||= startsShell(this.#typed);
        this.promptExit = undefined;
      }
      if (key === '\x7f' || key === '\b') this.#typed = this.#typed.slice(0, -1);
      else this.#typed = key < ' ' ? '' : (this.#typed + key).slice(-LONGEST_TRACKED_LINE);
    }
  }
}
