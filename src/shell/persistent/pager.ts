import { visibleText } from './last-line.js';

/** Each matches the whole of a pager's prompt, without its colours and outer spaces. */
const MORE_PROMPTS = [
  // `--More--`, `--More--(42%)`, `---(more 42%)---`, `<--- More --->`, `---- More ----`, `-- MORE --, next page: Space`
  /^<?-{2,} ?[([]?more\b[^a-z]*$/i,
  /^<?-{2,} ?[([]?more\b.*\b(?:space|q\)?uit|ctrl.c)\b[^?]*$/i,
  // `More: <space>, Quit: q or CTRL+Z, One line: <return>`, `Press any key to continue (Q to quit)`
  /^more: <space>/i,
  /^press (?:any key|<?space>?) to continue\W+(?:or )?\W?q\W? to quit\W*$/i,
];
/** The prompt of less is a bare colon, so it is known by the sequences around it. */
const LESS_PROMPT = /(?:^|\r)(?:\x1b\[K)?:\x1b\[K$/;
/** less and util-linux's more both wait at the end, and leave at `q`. */
const AT_END = /\x1b\[(?:7m|K)\(END\)\x1b\[(?:27|0)?m(?:\x1b\[K)?$/;
/** less changes to the alternate screen and sets the keypad's mode, and then returns the cursor. */
const LESS_START = /\x1b\[\?1049h(?:\x1b\[22;0;0t)?\x1b\[\?1h\x1b=\r/g;

/** A pager rubs its prompt out with spaces between moves of the cursor. Spaces after the last move are the next line's. */
const ERASURE = /^(?:\x1b\[(?:27|0)?m)?(?: *(?:[\0\x08\r]|\x1b[=>]|\x1b\[[\d;?]*[A-HJKhlt]))*/;
/** What may follow an erasure that is still going on: spaces, and the start of a sequence. */
const UNFINISHED = /^ *(?:\x1b(?:\[[\d;?]*)?)?$/;
/** No erasure is longer than this. */
const LONGEST_ERASURE = 1024;

/** Returns the key that makes a pager go on, if this last line of the terminal is a pager's prompt. */
export function pagerKeyFor(line: string): string | undefined {
  if (AT_END.test(line)) return 'q';
  const text = visibleText(line).trim();
  return LESS_PROMPT.test(line) || MORE_PROMPTS.some((prompt) => prompt.test(text)) ? ' ' : undefined;
}

/** Takes out of a reply what a pager prints for the sake of the screen. All text here is latin1, a character for a byte. */
export class PagerFilter {
  /** What has come since a pager's prompt was answered, for as long as all of it may be the prompt's erasure. */
  #sinceKey: string | undefined;

  /** Call this when a pager's prompt has been answered. */
  expectErasure(): void {
    this.#sinceKey = '';
  }

  filter(chunk: Buffer): Buffer {
    if (this.#sinceKey === undefined && !chunk.includes('\x1b[?1049h')) return chunk;
    return Buffer.from(this.#afterErasure(chunk.toString('latin1')).replace(LESS_START, ''), 'latin1');
  }

  #afterErasure(fresh: string): string {
    if (this.#sinceKey === undefined) return fresh;
    const text = this.#sinceKey + fresh;
    const rest = text.replace(ERASURE, '');
    this.#sinceKey = UNFINISHED.test(rest) && text.length < LONGEST_ERASURE ? text : undefined;
    if (this.#sinceKey !== undefined) return '';
    // Some pagers leave their prompt standing and start a new line, which is no line of the reply.
    if (/^ ?\r?\n/.test(text)) return rest.replace(/^ ?\n/, '');
    // more writes the next line over its prompt, and then erases what is left of that.
    return rest.replace(/(?<=^.*)\x1b\[K(?=\r\n)/, '');
  }
}
