// Answers to the questions that a profile or a shell puts to its terminal, and would otherwise wait on for ever.
import type { TerminalSize } from '../../transport/transport.js';

/** Matches a query, or a sequence that moves the cursor to a row and a column, or saves or restores its place. */
const SEQUENCE = /\x1b(?:\[(?:(\d*);(\d*)[Hf]|[0>]?c|>0c|[56]n|18t|u)|8|\]1[01];\?(?:\x07|\x1b\\))/g;
/** No such sequence that a program really sends is longer. */
const LONGEST_SEQUENCE = 16;

const FIXED_ANSWERS: Readonly<Record<string, string>> = {
  // These ask for the kind of terminal. fish 4.1 reads nothing until it knows.
  '\x1b[c': '\x1b[?62c',
  '\x1b[0c': '\x1b[?62c',
  '\x1b[>c': '\x1b[>0;276;0c',
  '\x1b[>0c': '\x1b[>0;276;0c',
  '\x1b[5n': '\x1b[0n',
};

/** Plays a terminal that has white text on black, and whose cursor is at the top left unless a program has placed it. */
export class TerminalQueries {
  readonly #size: TerminalSize;
  #cursor = '1;1';
  /** The end of the stream, which may hold the start of a sequence. */
  #seam = '';

  constructor(size: TerminalSize) {
    this.#size = size;
  }

  /** Returns what a terminal would type in reply to this chunk of output. */
  answer(chunk: Buffer): string {
    const text = this.#seam + chunk.toString('latin1');
    let answers = '';
    let end = 0;
    for (const match of text.matchAll(SEQUENCE)) {
      end = match.index + match[0].length;
      answers += this.#answerOne(match);
    }
    this.#seam = text.slice(Math.max(end, text.length - LONGEST_SEQUENCE));
    return answers;
  }

  #answerOne([sequence, row, column]: RegExpExecArray): string {
    const { rows, cols } = this.#size;
    if (sequence === '\x1b[6n') return `\x1b[${this.#cursor}R`;
    if (sequence === '\x1b[18t') return `\x1b[8;${rows};${cols}t`;
    if (sequence.startsWith('\x1b]10')) return sequence.replace('?', 'rgb:ffff/ffff/ffff');
    if (sequence.startsWith('\x1b]11')) return sequence.replace('?', 'rgb:0000/0000/0000');
    const fixed = FIXED_ANSWERS[sequence];
    // `resize` learns the size by moving the cursor far past the corner, and then sets the terminal to it.
    if (!fixed) this.#cursor = `${Math.min(Number(row) || 1, rows)};${Math.min(Number(column) || 1, cols)}`;
    return fixed ?? '';
  }
}
