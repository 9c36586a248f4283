/** How sudo rubs out one asterisk. */
const ERASER = '\b \b';
/** sudo-rs takes passwords of up to 511 bytes. */
const MOST_ASTERISKS = 1024;

/**
 * Drops the asterisks that sudo-rs, and sudo with `pwfeedback`, print for a password and then rub out. They would show
 * its length. Asterisks that nothing rubs out are output, and are passed on.
 */
export class PasswordFeedback {
  /** The asterisks so far, and perhaps the start of an eraser. It is undefined once other text has come. */
  #held: string | undefined = '';

  convert(chunk: Buffer): Buffer {
    if (this.#held === undefined) return chunk;
    const text = this.#held + chunk.toString('latin1');
    let asterisks = 0;
    let at = 0;
    while (asterisks <= MOST_ASTERISKS) {
      const erases = asterisks > 0 && text.startsWith(ERASER, at);
      if (!erases && text[at] !== '*') break;
      asterisks += erases ? -1 : 1;
      at += erases ? ERASER.length : 1;
    }
    const rest = text.slice(at);
    const left = '*'.repeat(asterisks) + rest;
    this.#held = asterisks <= MOST_ASTERISKS && ERASER.startsWith(rest) ? left : undefined;
    return Buffer.from(this.#held === undefined ? left : '', 'latin1');
  }

  /** Returns what was held back. */
  flush(): Buffer {
    const held = Buffer.from(this.#held ?? '', 'latin1');
    this.#held = undefined;
    return held;
  }
}
