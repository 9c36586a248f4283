const CR = 0x0d;
const LF = 0x0a;
const JUST_CR: Buffer = Buffer.from([CR]);

/** Undoes a terminal's turning of LF into CRLF, wherever the stream is cut. */
export class Newlines {
  #holdsCr = false;

  convert(chunk: Buffer): Buffer {
    if (!this.#holdsCr && !chunk.includes(CR)) return chunk;
    const converted = Buffer.allocUnsafe(chunk.length + 1);
    let length = 0;
    let afterCr = this.#holdsCr;
    for (let i = 0; i < chunk.length; i++) {
      const byte = chunk[i] as number;
      if (afterCr && byte !== LF) converted[length++] = CR;
      afterCr = byte === CR;
      if (!afterCr) converted[length++] = byte;
    }
    this.#holdsCr = afterCr;
    return converted.subarray(0, length);
  }

  /** The CR at the very end, if there was one. */
  flush(): Buffer | undefined {
    const held = this.#holdsCr ? JUST_CR : undefined;
    this.#holdsCr = false;
    return held;
  }
}
