import { Transform, type TransformCallback } from 'node:stream';
import { startOfCutToken } from '../../text/token.js';

const NEWLINE = 0x0a;
/** Up to three digits and a newline. */
const MAX_CODE_LENGTH = 4;

/** Passes a stream on, less one mark and the exit code that follows it on its line. */
export class ExitMarkFilter extends Transform {
  code: number | undefined;
  readonly #mark: Buffer;
  #held: Buffer = Buffer.alloc(0);

  constructor(mark: string) {
    super();
    this.#mark = Buffer.from(mark);
  }

  override _transform(chunk: Buffer, _encoding: BufferEncoding, done: TransformCallback): void {
    const data = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    const start = data.indexOf(this.#mark);
    const codeAt = start + this.#mark.length;
    const length = start < 0 ? -1 : data.subarray(codeAt, codeAt + MAX_CODE_LENGTH).indexOf(NEWLINE);
    if (length > 0) {
      this.code = Number(data.toString('latin1', codeAt, codeAt + length));
      this.#held = Buffer.alloc(0);
      done(null, Buffer.concat([data.subarray(0, start), data.subarray(codeAt + length + 1)]));
      return;
    }
    const sure = start >= 0 && data.length < codeAt + MAX_CODE_LENGTH ? start : startOfCutToken(data, this.#mark);
    this.#held = data.subarray(sure);
    done(null, data.subarray(0, sure));
  }

  override _flush(done: TransformCallback): void {
    done(null, this.#held);
  }
}
