const SEQUENCE = /\x1b\[(?:\?(?:1049|25)[hl]|H)/g;
/** Less than the longest of those. */
const SEAM_LENGTH = 7;

/** Follows whether a program has taken the whole screen: the alternate one, or as top does, this one with no cursor. */
export class ScreenUse {
  #alternate = false;
  #cursor: 'shown' | 'hidden' | 'hidden, and sent home' = 'shown';
  /** The start of a sequence that a read has cut. */
  #seam = '';

  get isFull(): boolean {
    return this.#alternate || this.#cursor === 'hidden, and sent home';
  }

  push(chunk: Buffer): void {
    if (this.#seam === '' && !chunk.includes(0x1b)) return;
    const text = this.#seam + chunk.toString('latin1');
    let end = 0;
    for (const { 0: sequence, index } of text.matchAll(SEQUENCE)) {
      end = index + sequence.length;
      if (sequence.includes('1049')) this.#alternate = sequence.endsWith('h');
      else if (sequence.includes('25')) this.#cursor = sequence.endsWith('h') ? 'shown' : 'hidden';
      else if (this.#cursor === 'hidden') this.#cursor = 'hidden, and sent home';
    }
    const cut = text.lastIndexOf('\x1b');
    this.#seam = cut >= Math.max(end, text.length - SEAM_LENGTH) ? text.slice(cut) : '';
  }
}
