import { readSync, writeSync } from 'node:fs';
import type { ConnectOpts, SocketConstructorOpts } from 'node:net';
import { Readable, Writable } from 'node:stream';
import { ReadStream } from 'node:tty';
import { codeOf } from '../../text/errors.js';

/** Every read is copied out at once, so all terminals can share it. */
const readBuffer = Buffer.allocUnsafe(64 * 1024);
/** Several times what a kernel holds for a terminal. Past it, a job that outlived the program is doing the writing. */
const MAX_LEFT_AT_EXIT = 512 * 1024;
/** Node cannot wait for a terminal to take more input. Retries start at once and slow down to this, too short to feel. */
const MAX_RETRY_MS = 20;
/** A program that is reading makes room within about this many turns of the event loop. */
const PROMPT_RETRIES = 50;

const open = new Set<number>();

/** These lack close-on-exec, and Node cannot set it: whoever starts a program has to cover them. */
export function openMasters(): ReadonlySet<number> {
  return open;
}

/** Our side of a terminal, as two streams. It owns the descriptor. */
export class PtyMaster {
  readonly output: Readable;
  readonly input: Writable;
  readonly #reader: ReadStream;
  #closed = false;

  constructor(readonly fd: number) {
    const options: SocketConstructorOpts & ConnectOpts = {
      onread: { buffer: readBuffer, callback: (length) => this.#deliver(length) },
    };
    this.#reader = new ReadStream(fd, options);
    // A terminal whose other side is gone gives EIO on Linux, and an end of file on macOS.
    this.#reader.on('error', () => this.close()).on('end', () => this.close());
    this.output = new Readable({ read: () => this.#reader.resume() });
    this.input = new Writable({ write: (chunk: Buffer, _encoding, done) => this.#write(chunk, 0, done) });
    open.add(fd);
  }

  get isOpen(): boolean {
    return !this.#reader.destroyed;
  }

  /** Takes what the kernel still holds, whether or not the reader is ready for it. */
  drain(): void {
    for (let total = 0; this.isOpen && total < MAX_LEFT_AT_EXIT; ) {
      const length = this.#readNow();
      if (length === 0) return;
      this.#deliver(length);
      total += length;
    }
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    open.delete(this.fd);
    this.#reader.destroy();
    this.output.push(null);
  }

  #deliver(length: number): boolean {
    return this.output.push(Buffer.from(readBuffer.subarray(0, length)));
  }

  #readNow(): number {
    try {
      return readSync(this.fd, readBuffer);
    } catch {
      // EAGAIN or EIO: either way there is no more.
      return 0;
    }
  }

  #write(chunk: Buffer, retries: number, done: () => void): void {
    let rest = chunk;
    try {
      while (this.isOpen && rest.length > 0) rest = rest.subarray(writeSync(this.fd, rest));
    } catch (error) {
      // Any other error means that the program is gone, which its ending reports.
      if (codeOf(error) === 'EAGAIN') {
        const tries = rest === chunk ? retries + 1 : 0;
        const retry = (): void => this.#write(rest, tries, done);
        if (tries < PROMPT_RETRIES) setImmediate(retry);
        else setTimeout(retry, Math.min(tries - PROMPT_RETRIES, MAX_RETRY_MS));
        return;
      }
    }
    done();
  }
}
