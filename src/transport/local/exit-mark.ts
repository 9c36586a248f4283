import { Transform, type TransformCallback } from 'node:stream';
import { MarkScanner, type Reading } from '../../text/mark-scanner.js';

/** An exit code has up to three digits, and a newline follows it. */
const MAX_CODE_LENGTH = 4;

/** Passes a stream on without the mark and the exit code that follows the mark on its line. */
export class ExitMarkFilter extends Transform {
  code: number | undefined;
  readonly #scanner: MarkScanner<number>;

  constructor(mark: string) {
    super();
    this.#scanner = new MarkScanner(mark, readCode, {
      onText: (chunk) => this.push(chunk),
      onMark: (code) => {
        this.code = code;
        return true;
      },
    });
  }

  override _transform(chunk: Buffer, _encoding: BufferEncoding, done: TransformCallback): void {
    this.#scanner.push(chunk);
    done();
  }

  override _flush(done: TransformCallback): void {
    this.#scanner.finish();
    done();
  }
}

function readCode(bytes: Buffer, start: number): Reading<number> {
  const tail = bytes.toString('latin1', start, start + MAX_CODE_LENGTH);
  const length = tail.indexOf('\n');
  if (length > 0) return { mark: Number(tail.slice(0, length)), end: start + length + 1 };
  return tail.length < MAX_CODE_LENGTH ? 'unfinished' : 'text';
}
