const CR = 0x0d;
const LF = 0x0a;
const JUST_CR: Buffer = Buffer.from([CR]);

/** Undoes a terminal's turning of LF into CRLF, wherever the stream is cut. */
export class Newlines {
  /** A sign that something has left the terminal in raw mode. */
  sawBareLf = false;
  private holdsCr = false;

  convert(chunk: Buffer): Buffer {
    if (chunk.length === 0) return chunk;
    if (!this.holdsCr && !chunk.includes(CR)) {
      this.sawBareLf ||= chunk.includes(LF);
      return chunk;
    }
    const converted = Buffer.allocUnsafe(chunk.length + 1);
    let length = 0;
    let afterCr = this.holdsCr;
    for (let i = 0; i < chunk.length; i++) {
      const byte = chunk[i] as number;
      if (byte === LF) this.sawBareLf ||= !afterCr;
      else if (afterCr) converted[length++] = CR;
      afterCr = byte === CR;
      if (!afterCr) converted[length++] = byte;
    }
    this.holdsCr = afterCr;
    return converted.subarray(0, length);
  }

  /** The CR at the very end, if there was one. */
  flush(): Buffer | undefined {
    const held = this.holdsCr ? JUST_CR : undefined;
    this.holdsCr = false;
    return held;
  }
}
