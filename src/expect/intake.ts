import type { Readable } from 'node:stream';
import { UsageError } from '../text/errors.js';
import { endOf } from './endpoint.js';
import type { Expecter } from './expecter.js';

/** How far reading runs ahead of a caller who is not waiting. Past it the program blocks, and nothing is lost. */
const READ_AHEAD = 1024 * 1024;

/** Moves a child's output to the expecter, or to whoever has taken it over, no faster than it is wanted. */
export class Intake {
  /** Resolves once all output has been read. */
  readonly ended: Promise<void>;
  readonly #readAhead: number;
  readonly #fullSinks = new Set<NodeJS.WritableStream>();
  #demands = 0;
  #diversion: NodeJS.WritableStream | undefined;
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
        const chunk = Buffer.isBuffer(data) ? data : Buffer.from(data);
        onChunk(chunk);
        if (this.#diversion) this.copy(chunk, this.#diversion);
        else expecter.feed(chunk);
        this.regulate();
      });
    }
    this.ended = Promise.all(outputs.map(endOf)).then((causes) => expecter.end(causes.find(Boolean)));
    this.regulate();
  }

  get isDiverted(): boolean {
    return this.#diversion !== undefined;
  }

  /** Call it when a wait has begun. */
  regulate(): void {
    const wanted = this.#demands > 0 || this.#expecter.isWaiting || this.#expecter.unmatched.length < this.#readAhead;
    for (const output of this.#outputs) {
      if (wanted && this.#fullSinks.size === 0) output.resume();
      else output.pause();
    }
  }

  /** Keeps reading during `work`, which a program that is blocked on its output would never let end. */
  async readDuring<Value>(work: Promise<Value>): Promise<Value> {
    this.#demands++;
    this.regulate();
    try {
      return await work;
    } finally {
      this.#demands--;
    }
  }

  /** Sends the unmatched output to `sink`, and all that comes until `work` ends. */
  async divert<Value>(sink: NodeJS.WritableStream, work: () => Promise<Value>): Promise<Value> {
    this.#diversion = sink;
    try {
      this.copy(Buffer.from(this.#expecter.take()), sink);
      this.regulate();
      return await work();
    } finally {
      this.#diversion = undefined;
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
      this.regulate();
    };
    for (const event of events) sink.on(event, release);
  }
}
