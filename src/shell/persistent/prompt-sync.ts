import { plainText } from '../../text/clean.js';
import { LONGEST_LAST_LINE, visibleText } from './last-line.js';

/** A line that a REPL prints back as its value, which could be taken for an echo. */
const LITERAL = /^(?:[-\d.]+|'.*'|".*"|\[.*\]|\{.*\}|true|false|null|undefined)$/i;

/** A line editor turns these on for its prompt, and off for the command. They are no output. */
const EDITOR_MODES = /\x1b\[\?2004l\r(?!\n)|\x1b\[\?(?:2004|1)[hl]|\x1b[=>]/g;

/** Keeps step with a program by its prompt, where there is no shell to give marks. */
export class PromptSync {
  /** False until the prompt has been seen: till then, lines still go to the shell. */
  entered = false;
  /** At Python's `...`, where an empty line ends the block. */
  isMidBlock = false;
  /** Whether the pattern covers the whole prompt, rather than just its end. */
  #coversPrompt = false;
  #echoes: boolean | undefined;
  #sent: { readonly line: string; heard: Buffer } | undefined;
  readonly #pattern: RegExp;

  constructor(pattern: RegExp) {
    this.#pattern = pattern;
  }

  /** If the last line ends in the prompt: the output in front of the prompt on that line. */
  match(lastLine: string): string | undefined {
    const text = visibleText(lastLine);
    const found = text === '' ? null : this.#pattern.exec(text);
    if (!found || text.slice(found.index + found[0].length).trim() !== '') return undefined;
    if (!this.entered) this.#coversPrompt = found.index === 0;
    this.entered = true;
    this.isMidBlock = /\.\.\.:? ?$/.test(text);
    return this.#coversPrompt ? text.slice(0, found.index) : '';
  }

  /** The keys for a line, whose echo `withoutEcho` then takes out. */
  keysFor(line: string): string {
    this.#sent = this.#echoes === false ? undefined : { line: line.trim(), heard: Buffer.alloc(0) };
    return `${line}\r`;
  }

  /** Whether this only moves the cursor or sets modes, just after the prompt's text. */
  isRestOfPrompt(chunk: Buffer): boolean {
    return this.entered && /^ *$/.test(plainText(chunk.toString()));
  }

  withoutEcho(raw: Buffer): Buffer {
    const chunk =
      this.entered && raw.includes(0x1b)
        ? Buffer.from(raw.toString('latin1').replace(EDITOR_MODES, ''), 'latin1')
        : raw;
    const sent = this.#sent;
    if (!sent) return chunk;
    sent.heard = Buffer.concat([sent.heard, chunk]);
    const end = sent.heard.indexOf(0x0a);
    const heard = sent.heard.toString('utf8', 0, end === -1 ? undefined : end);
    if (end === -1) {
      const goesOn = this.#echoes
        ? sent.heard.length < LONGEST_LAST_LINE + 8 * sent.line.length
        : isStartOf(sent.line, heard);
      if (goesOn) return chunk.subarray(0, 0);
    } else if (this.#echoes || isEchoOf(sent.line, heard)) {
      this.#sent = undefined;
      if (!this.#echoes && LITERAL.test(sent.line)) return sent.heard;
      this.#echoes = true;
      return sent.heard.subarray(end + 1);
    }
    this.#sent = undefined;
    this.#echoes ??= false;
    return sent.heard;
  }
}

/** A line editor adds spaces where a line wraps, and backs up over what it redraws. */
const squeezed = (text: string): string => plainText(text.replace(/.\x08/g, '')).replace(/\s/g, '');

function isStartOf(line: string, heard: string): boolean {
  return heard.includes('\x1b')
    ? heard.length < LONGEST_LAST_LINE && !/[>#$] ?$/.test(visibleText(heard))
    : squeezed(line).startsWith(squeezed(heard));
}

function isEchoOf(line: string, heard: string): boolean {
  // Some editors redraw the prompt and the whole line at each key.
  return heard.includes('\x1b') ? squeezed(heard).endsWith(squeezed(line)) : squeezed(heard) === squeezed(line);
}
