import type { Action } from './keys.js';

const graphemes = new Intl.Segmenter();
// Longer than any real grapheme; a long line is never segmented whole.
const GRAPHEME_WINDOW = 64;
const UNDO_STEPS = 100;
const WORD = /[\p{L}\p{N}\p{M}]/u;
const NOT_SPACE = /\S/;

/** Text and a cursor, edited as readline does. */
export class Editor {
  #text = '';
  #cursor = 0;
  #cut = '';
  #last: 'insert' | 'cut' | 'other' = 'other';
  #undo: { text: string; cursor: number }[] = [];

  get text(): string {
    return this.#text;
  }

  get cursor(): number {
    return this.#cursor;
  }

  /** Starts afresh, with nothing to undo. */
  reset(text = ''): void {
    this.#text = text;
    this.#cursor = text.length;
    this.#undo = [];
    this.#last = 'other';
  }

  insert(text: string): void {
    if (this.#last !== 'insert') this.#remember();
    this.#splice(this.#cursor, this.#cursor, text);
    this.#last = 'insert';
  }

  replace(from: number, to: number, text: string): void {
    this.#remember();
    this.#splice(from, to, text);
    this.#last = 'other';
  }

  /** Empties the editor; a yank brings the text back. */
  cutAll(): void {
    this.#cut = this.#text;
    this.reset();
  }

  /** Moves to the line above or below. False where there is none. */
  moveLine(direction: -1 | 1): boolean {
    const start = this.#lineStart(this.#cursor);
    const end = this.#lineEnd(this.#cursor);
    if (direction < 0 ? start === 0 : end === this.#text.length) return false;
    const target = direction < 0 ? this.#lineStart(start - 1) : end + 1;
    const column = [...this.#text.slice(start, this.#cursor)].length;
    const passed = [...this.#text.slice(target, this.#lineEnd(target))].slice(0, column);
    this.#move(target + passed.join('').length);
    return true;
  }

  /** Does nothing for an action that is not an edit. */
  apply(action: Action): void {
    const at = this.#cursor;
    const edits: Partial<Record<Action, () => void>> = {
      left: () => this.#move(this.#before(at)),
      right: () => this.#move(this.#after(at)),
      wordLeft: () => this.#move(this.#wordStart(WORD)),
      wordRight: () => this.#move(this.#wordEnd()),
      home: () => this.#move(this.#lineStart(at)),
      end: () => this.#move(this.#lineEnd(at)),
      backspace: () => this.replace(this.#before(at), at, ''),
      delete: () => this.replace(at, this.#after(at), ''),
      cutToSpace: () => this.#cutTo(this.#wordStart(NOT_SPACE)),
      cutWordLeft: () => this.#cutTo(this.#wordStart(WORD)),
      cutWordRight: () => this.#cutTo(this.#wordEnd()),
      // At the edge of a line these take the line break, so that repeating them empties a paste.
      cutToStart: () => this.#cutTo(Math.min(this.#lineStart(at), this.#before(at))),
      cutToEnd: () => this.#cutTo(Math.max(this.#lineEnd(at), this.#after(at))),
      yank: () => this.replace(at, at, this.#cut),
      transpose: () => this.#transpose(),
      undo: () => this.#undoLast(),
    };
    edits[action]?.();
  }

  #move(cursor: number): void {
    this.#cursor = cursor;
    this.#last = 'other';
  }

  #splice(from: number, to: number, text: string): void {
    this.#text = this.#text.slice(0, from) + text + this.#text.slice(to);
    this.#cursor = from + text.length;
  }

  #remember(): void {
    this.#undo = [...this.#undo.slice(1 - UNDO_STEPS), { text: this.#text, cursor: this.#cursor }];
  }

  #undoLast(): void {
    const earlier = this.#undo.pop();
    if (!earlier) return;
    this.#text = earlier.text;
    this.#move(earlier.cursor);
  }

  #cutTo(place: number): void {
    if (place === this.#cursor) return;
    const [from, to] = [Math.min(place, this.#cursor), Math.max(place, this.#cursor)];
    const earlier = this.#last === 'cut' ? this.#cut : '';
    const piece = this.#text.slice(from, to);
    this.#cut = place < this.#cursor ? piece + earlier : earlier + piece;
    this.replace(from, to, '');
    this.#last = 'cut';
  }

  #transpose(): void {
    const middle = this.#cursor === this.#text.length ? this.#before(this.#cursor) : this.#cursor;
    const [from, to] = [this.#before(middle), this.#after(middle)];
    if (from < middle) this.replace(from, to, this.#text.slice(middle, to) + this.#text.slice(from, middle));
  }

  #before(at: number): number {
    const window = this.#text.slice(Math.max(0, at - GRAPHEME_WINDOW), at);
    return at - (graphemes.segment(window).containing(window.length - 1)?.segment.length ?? 0);
  }

  #after(at: number): number {
    return at + (graphemes.segment(this.#text.slice(at, at + GRAPHEME_WINDOW)).containing(0)?.segment.length ?? 0);
  }

  #lineStart(at: number): number {
    return at === 0 ? 0 : this.#text.lastIndexOf('\n', at - 1) + 1;
  }

  #lineEnd(at: number): number {
    const end = this.#text.indexOf('\n', at);
    return end < 0 ? this.#text.length : end;
  }

  #wordStart(letter: RegExp): number {
    let at = this.#cursor;
    while (at > 0 && !letter.test(this.#text.charAt(at - 1))) at--;
    while (at > 0 && letter.test(this.#text.charAt(at - 1))) at--;
    return at;
  }

  #wordEnd(): number {
    let at = this.#cursor;
    while (at < this.#text.length && !WORD.test(this.#text.charAt(at))) at++;
    while (WORD.test(this.#text.charAt(at))) at++;
    return at;
  }
}
