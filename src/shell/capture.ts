import { createHash, type Hash } from 'node:crypto';
import { Tail } from '../text/tail.js';
import { NO_OUTPUT, type Output } from './outcome.js';

const LONGEST_CHARACTER = 4;

/** Keeps a stream whole up to `limit` bytes, and past that its start, its end and a hash of it all. A limit of 0 keeps nothing. */
export class Capture {
  readonly #headLimit: number;
  readonly #head: Tail;
  #tail: Tail | undefined;
  #hash: Hash | undefined;
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
    this.#headLimit = Math.ceil(limit / 2);
    this.#head = new Tail(this.#headLimit);
  }

  push(chunk: Buffer): void {
    if (this.#limit === 0) return;
    const room = this.#headLimit - this.#head.total;
    if (chunk.length <= room) {
      this.#head.push(chunk);
      return;
    }
    if (room > 0) this.#head.push(chunk.subarray(0, room));
    const rest = chunk.subarray(room);
    this.#tail ??= new Tail(this.#limit - this.#headLimit);
    if (!this.#hash && this.#headLimit + this.#tail.total + rest.length > this.#limit) {
      this.#hash = createHash('sha256').update(this.#head.last()).update(this.#tail.last());
    }
    this.#hash?.update(rest);
    this.#tail.push(rest);
  }

  finish(): Output {
    if (!this.#tail) return this.#head.total === 0 ? NO_OUTPUT : { bytes: this.#head.last(), truncated: 0 };
    const [older = NO_OUTPUT.bytes, ...newer] = this.#tail.parts;
    if (!this.#hash) return { bytes: Buffer.concat([this.#head.last(), older]), truncated: 0 };
    const tail = older.length < LONGEST_CHARACTER ? [Buffer.concat([older, ...newer])] : [older, ...newer];
    const bytes = Buffer.concat([
      withoutCutEnd(this.#head.last()),
      ...tail.map((part, index) => (index === 0 ? withoutCutStart(part) : part)),
    ]);
    return { bytes, truncated: this.#head.total + this.#tail.total - bytes.length, digest: this.#hash.digest('hex') };
  }
}

// A cut inside a character would turn good UTF-8 into bytes that are not text.

const continues = (byte: number | undefined): boolean => byte !== undefined && (byte & 0xc0) === 0x80;

function withoutCutStart(bytes: Buffer): Buffer {
  let start = 0;
  while (start < LONGEST_CHARACTER - 1 && continues(bytes[start])) start++;
  return bytes.subarray(start);
}

function withoutCutEnd(bytes: Buffer): Buffer {
  let start = bytes.length - 1;
  while (start > bytes.length - LONGEST_CHARACTER && continues(bytes[start])) start--;
  const leadingOnes = Math.clz32(~((bytes[start] ?? 0) << 24));
  return start + leadingOnes > bytes.length ? bytes.subarray(0, start) : bytes;
}
