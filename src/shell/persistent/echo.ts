import { plainText } from '../../text/clean.js';
import { LONGEST_LAST_LINE, visibleText } from './last-line.js';

/** A line that a REPL prints back as its value, which could be taken for an echo. */
const LITERAL = /^(?:[-\d.]+|'.*'|".*"|\[.*\]|\{.*\}|true|false|null|undefined)$/i;

/** A line editor turns these on for its prompt, and off for the command. They are no output. */
const EDITOR_MODES = /\x1b\[\?2004l\r(?!\n)|\x1b\[\?(?:2004|1)[hl]|\x1b[=>]/g;

/** On a terminal without echo, readline prints only this for a line. The newline is no part of the reply. */
const UNECHOED_ENTER = Buffer.from('\x1b[?2004l\r\r\n');

const LF = 0x0a;
/** linenoise, the editor of redis-cli and others, starts each redrawing of the line with this. */
const REDRAW = '\r\x1b[0K';
/** One redrawing adds at most this much to the line, for the prompt, a hint and the moves of the cursor. */
const LONGEST_REDRAW = 256;
/** A redrawing that holds this much of the start of the line is taken to be part of its echo. */
const RECOGNISED_CHARACTERS = 8;

/** Takes a program's echo of a typed line out of its reply. The first reply shows whether the program echoes at all. */
export class EchoFilter {
  #echoes: boolean | undefined;
  /** The start of the reply, for as long as it may be `UNECHOED_ENTER`. */
  #opening: Buffer | undefined;
  #sent: { readonly line: string; heard: Buffer } | undefined;

  get isKnownToEcho(): boolean {
    return this.#echoes === true;
  }

  /** Call this when a line is typed. */
  expect(line: string): void {
    this.#opening = Buffer.alloc(0);
    this.#sent = this.#echoes === false ? undefined : { line: line.trim(), heard: Buffer.alloc(0) };
  }

  /** Another program may be reading now, so what is known of the echo no longer holds. */
  forget(): void {
    this.#echoes = undefined;
  }

  filter(chunk: Buffer): Buffer {
    if (!this.#opening) return this.#withoutEcho(chunk);
    const opening = Buffer.concat([this.#opening, chunk]);
    const compared = Math.min(opening.length, UNECHOED_ENTER.length);
    const matches = UNECHOED_ENTER.compare(opening, 0, compared, 0, compared) === 0;
    this.#opening = matches && compared < UNECHOED_ENTER.length ? opening : undefined;
    if (!matches) return this.#withoutEcho(opening);
    if (!this.#opening) this.#sent = undefined;
    return this.#opening ? chunk.subarray(0, 0) : this.#withoutEcho(opening.subarray(compared));
  }

  #withoutEcho(raw: Buffer): Buffer {
    const chunk = raw.includes(0x1b) ? Buffer.from(raw.toString('latin1').replace(EDITOR_MODES, ''), 'latin1') : raw;
    const sent = this.#sent;
    if (!sent) return chunk;
    sent.heard = Buffer.concat([sent.heard, chunk]);
    const end = endOfEcho(sent.line, sent.heard);
    if (end === -1) {
      // An editor that redraws its prompt and the line at each key prints far more than the line.
      const longest = LONGEST_LAST_LINE + sent.line.length * (sent.line.length + LONGEST_REDRAW);
      const goesOn = sent.heard.length < longest && (this.#echoes || isStartOf(sent.line, sent.heard.toString()));
      if (goesOn) return chunk.subarray(0, 0);
    } else if (this.#echoes || isEchoOf(sent.line, sent.heard.toString('utf8', 0, end))) {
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

/** Returns the index of the first newline, passing over those that a line editor prints at the edge of the screen. */
function endOfEcho(line: string, heard: Buffer): number {
  const typed = withoutLayout(line).replace(/\?$/, '');
  let end = heard.indexOf(LF);
  while (end !== -1 && heard.lastIndexOf(REDRAW, end) !== -1) {
    const drawn = withoutLayout(heard.toString('utf8', heard.lastIndexOf(REDRAW, end), end));
    const start = drawn.indexOf(typed.slice(0, RECOGNISED_CHARACTERS));
    if (start === -1 || drawn.includes(typed)) break;
    end = heard.indexOf(LF, end + 1);
  }
  return end;
}

/** Returns text in a form for comparing. A line editor adds spaces where a line wraps, and backs up over what it redraws. */
export function withoutLayout(text: string): string {
  return plainText(text.replace(/.\x08/g, '')).replace(/\s/g, '');
}

function isStartOf(line: string, heard: string): boolean {
  return heard.includes('\x1b')
    ? !/[>#$] ?$/.test(visibleText(heard))
    : withoutLayout(line).startsWith(withoutLayout(heard));
}

function isEchoOf(line: string, heard: string): boolean {
  // A device that answers a last `?` with help may not echo it.
  const [typed = '', shown = ''] = [line, heard].map((text) => withoutLayout(text).replace(/\?$/, ''));
  // Some editors redraw the prompt and the whole line at each key.
  return heard.includes('\x1b') ? shown.endsWith(typed) : shown === typed;
}
