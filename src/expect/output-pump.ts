import type { Readable } from 'node:stream';
import { UsageError } from '../text/errors.js';
import { endOf } from './endpoint.js';
import type { Expecter } from './expecter.js';

/** How far reading runs ahead of a caller who is not waiting. Past it the program blocks, and nothing is lost. */
const READ_AHEAD = 1024 * 1024;

const asBuffer = (bytes: Uint8Array): Buffer => (Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes));

/** Moves a child's output to the expecter, or to whoever has taken it over, no faster than it is wanted. */
export class OutputPump {
  /** Resolves once all output has been read. */
  readonly ended: Promise<void>;
  readonly #readAhead: number;
  readonly #fullSinks = new Set<NodeJS.WritableStream>();
  #readers = 0;
  #redirect: NodeJS.WritableStream | undefined;
  readonly #outputs: readonly Readable[];
  readonly #expecter: Expecter;

  constructor(
    outputs: readonly Readable[],
    expecter: Expecter,
    maxBuffer: number | undefined,
    onChunk: (chunk: Buffer) => void,
  ) {
    this.#outputs = outputs;
    this.#expecter = expecter;
    this.#readAhead = Math.min(READ_AHEAD, (maxBuffer ?? Infinity) / 2);
    for (const output of outputs) {
      output.on('data', (data: Uint8Array | string) => {
        if (typeof data !== 'string' && !(data instanceof Uint8Array)) {
          output.destroy(new UsageError('the stream gives objects, not bytes or text'));
          return;
        }
        const chunk = typeof data === 'string' ? Buffer.from(data, output.readableEncoding ?? 'utf8') : asBuffer(data);
        onChunk(chunk);
        if (this.#redirect) this.copy(chunk, this.#redirect);
        else expecter.feed(chunk);
        this.updateFlow();
      });
    }
    this.ended = Promise.all(outputs.map(endOf)).then((causes) => expecter.end(causes.find(Boolean)));
    this.updateFlow();
  }

  get isRedirected(): boolean {
    return this.#redirect !== undefined;
  }

  /** Pauses or resumes reading. Call it when a wait has begun. */
  updateFlow(): void {
    const wanted = this.#readers > 0 || this.#expecter.isWaiting || this.#expecter.unmatched.length < this.#readAhead;
    for (const output of this.#outputs) {
      if (wanted && this.#fullSinks.size === 0) output.resume();
      else output.pause();
    }
  }

  /** Keeps reading during `work`, since a program that is blocked on its output cannot end. */
  async readDuring<Value>(work: Promise<Value>): Promise<Value> {
    this.#readers++;
    this.updateFlow();
    try {
      return await work;
    } finally {
      this.#readers--;
    }
  }

  /** Sends the unmatched output to `sink`, and all that comes until `work` ends. */
  async redirect<Value>(sink: NodeJS.WritableStream, work: () => Promise<Value>): Promise<Value> {
    this.#redirect = sink;
    try {
      this.copy(this.#expecter.takeBytes(), sink);
      this.updateFlow();
      return await work();
    } finally {
      this.#redirect = undefined;
    }
  }

  /** Writes to `sink`, and stops reading for as long as that is full. */
  copy(chunk: Buffer, sink: NodeJS.WritableStream): void {
    if (chunk.length === 0 || sink.writable === false || sink.write(chunk) !== false || this.#fullSinks.has(sink))
      return;
    this.#fullSinks.add(sink);
    const events = ['drain', 'finish', 'close'];
    const release = (): void => {
      for (const event of events) sink.off(event, release);
      this.#fullSinks.delete(sink);
      this.updateFlow();
    };
    for (const event of events) sink.on(event, release);
  }
}
