import type { Readable, Writable } from 'node:stream';
import type { Ending } from '../transport.js';
import { discardWrites, isReceiving, type SessionChannel } from './ssh2-internals.js';

function ignoreLateWrite(): void {
  // Input for a program that has ended goes nowhere; `ended` tells the writer.
}

function staysOpen(this: SessionChannel): SessionChannel {
  return this;
}

/** The streams and the ending of one SSH session. The streams are ssh2's own, with no layer between. */
export class RemoteChannel {
  readonly stdin: Writable;
  readonly stdout: Readable;
  readonly stderr: Readable;
  readonly ended: Promise<Ending>;
  readonly #channel: SessionChannel;
  #exit: Ending | undefined;
  #resolve: ((ending: Ending) => void) | undefined;

  /** `closed` is called when the session no longer needs its connection. */
  constructor(channel: SessionChannel, closed: () => void) {
    this.#channel = channel;
    this.stdin = channel;
    this.stdout = channel;
    this.stderr = channel.stderr;
    this.ended = new Promise((resolve) => {
      this.#resolve = (ending) => {
        closed();
        resolve(ending);
      };
    });
    // Node destroys a stream once both directions end, and ssh2 would then hang up before the exit status comes.
    channel.destroy = staysOpen;
    channel.on('error', ignoreLateWrite);
    channel.on('exit', (code: number | null, signal?: string) => {
      this.#exit =
        code === null ? { kind: 'signal', signal: signal?.replace(/^SIG/, '') ?? '' } : { kind: 'exit', code };
    });
    // ssh2 emits this once stdout has been read to its end.
    channel.on('close', () => {
      const exit = this.#exit;
      if (!exit) this.#end({ kind: 'lost', reason: 'the host closed the session without an exit status' });
      else if (this.stderr.readableEnded || this.stderr.readableLength === 0) this.#end(exit);
      else this.stderr.once('end', () => this.#end(exit));
    });
  }

  /** The connection has gone. If the exit and all output had arrived, the reader still gets both. */
  lose(reason: string): void {
    if (this.#exit && !isReceiving(this.#channel)) return;
    this.#end({ kind: 'lost', reason });
  }

  close(): void {
    if (!this.#resolve) return;
    this.#channel.close();
    this.#end(this.#exit ?? { kind: 'lost', reason: 'the session was closed' });
  }

  #end(ending: Ending): void {
    this.#resolve?.(ending);
    this.#resolve = undefined;
    discardWrites(this.#channel);
  }
}
