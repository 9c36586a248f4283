import { plainText } from '../../text/clean.js';
import { LONGEST_LAST_LINE, visibleText } from './last-line.js';

/** A line that a REPL prints back as its value, which could be taken for an echo. */
const LITERAL = /^(?:[-\d.]+|'.*'|".*"|\[.*\]|\{.*\}|true|false|null|undefined)$/i;

/** A line editor turns these on for its prompt, and off for the command. They are no output. */
const EDITOR_MODES = /\x1b\[\?2004l\r(?!\n)|\x1b\[\?(?:2004|1)[hl]|\x1b[=>]/g;

/** Takes a program's echo of a typed line out of its reply. The first reply shows whether the program echoes at all. */
export class EchoFilter {
  #echoes: boolean | undefined;
  #sent: { readonly line: string; heard: Buffer } | undefined;

  /** Call this when a line is typed. */
  expect(line: string): void {
    this.#sent = this.#echoes === false ? undefined : { line: line.trim(), heard: Buffer.alloc(0) };
  }

  /** Another program may be reading now, so what is known of the echo no longer holds. */
  forget(): void {
    this.#echoes = undefined;
  }

  filter(raw: Buffer): Buffer {
    const chunk = raw.includes(0x1b) ? Buffer.from(raw.toString('latin1').replace(EDITOR_MODES, ''), 'latin1') : raw;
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
