const MASK = '********';

/** Masks secrets in a stream, wherever the stream is cut. A terminal or a program may echo what it was given. */
export class Redactor {
  /** For each secret, the end of the stream that may be its start. All text here is latin1, a character for a byte. */
  #held = new Map<string, string>();

  hide(secret: string): void {
    const bytes = Buffer.from(secret).toString('latin1');
    if (bytes === '' || this.#held.has(bytes)) return;
    // Longest first: masking a mistyped start of a password would leave the rest of it in sight.
    this.#held = new Map([...this.#held.set(bytes, '')].sort(([a], [b]) => b.length - a.length));
  }

  convert(chunk: Buffer): Buffer {
    return this.#held.size === 0 ? chunk : this.#mask(chunk.toString('latin1'), true);
  }

  /** Gives what was held back. */
  flush(): Buffer {
    return this.#mask('', false);
  }

  #mask(fresh: string, moreMayFollow: boolean): Buffer {
    let text = fresh;
    for (const [secret, earlier] of this.#held) {
      const parts = (earlier + text).split(secret);
      const last = parts.at(-1) ?? '';
      let held = moreMayFollow ? Math.min(last.length, secret.length - 1) : 0;
      while (held > 0 && !secret.startsWith(last.slice(-held))) held--;
      text = parts.join(MASK);
      this.#held.set(secret, text.slice(text.length - held));
      text = text.slice(0, text.length - held);
    }
    return Buffer.from(text, 'latin1');
  }
}

export function withoutSecrets(text: string, secrets: readonly string[]): string {
  return secrets.reduce((masked, secret) => masked.replaceAll(secret, MASK), text);
}
