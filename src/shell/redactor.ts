const MASK = '********';

/** Masks a secret in a stream, wherever the stream is cut. A terminal or a program may echo what it was given. */
export class Redactor {
  private readonly secret: string;
  private held = '';

  constructor(secret: string) {
    this.secret = Buffer.from(secret).toString('latin1');
  }

  convert(chunk: Buffer): Buffer {
    const parts = (this.held + chunk.toString('latin1')).split(this.secret);
    const last = parts.at(-1) ?? '';
    let held = Math.min(last.length, this.secret.length - 1);
    while (held > 0 && !this.secret.startsWith(last.slice(-held))) held--;
    const text = parts.join(MASK);
    this.held = text.slice(text.length - held);
    return Buffer.from(text.slice(0, text.length - held), 'latin1');
  }

  flush(): Buffer {
    const held = Buffer.from(this.held, 'latin1');
    this.held = '';
    return held;
  }
}
