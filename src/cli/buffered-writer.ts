import type { Writable } from 'node:stream';

/** This delay gathers a thousand hosts' results into a few writes, and is too short for a person to notice. */
const GATHER_MS = 8;
/** Above this size, copying pieces together costs more than the write that it saves. */
const GATHER_BYTES = 16 * 1024;
/** With this much unread, the hosts are slowed down to the reader's pace. */
const BACKLOG_BYTES = 1024 * 1024;

/** The writes that may wait once the hosts are no longer slowed down. */
const MOST_KEPT = 256;

type Piece = string | Buffer;

interface WriterHooks {
  /** The writer calls this before each write. */
  beforeWrite(): void;
  /** Stops the output at its source, until the returned function is called. */
  hold(): () => void;
  onError(error: Error): void;
}

/** Standard output or error: it gathers small writes, and passes a slow reader's pressure back. */
export class BufferedWriter {
  readonly #stream: Writable;
  #gathered: Piece[] = [];
  #gatheredSize = 0;
  /** The output that the reader has not taken yet. */
  #backlog: Iterator<Piece>[] = [];
  #timer: NodeJS.Timeout | undefined;
  #release: (() => void) | undefined;
  #state: 'open' | 'closing' | 'broken' = 'open';
  readonly #hooks: WriterHooks;

  constructor(stream: Writable, hooks: WriterHooks) {
    this.#hooks = hooks;
    this.#stream = stream;
    this.#stream.on('drain', () => this.#pump());
    this.#stream.on('error', (error) => {
      if (this.isBroken) return;
      this.#state = 'broken';
      this.#pump();
      hooks.onError(error);
    });
  }

  get isBroken(): boolean {
    return this.#state === 'broken';
  }

  get isBacklogged(): boolean {
    return this.#release !== undefined;
  }

  /** The pieces of an iterable are asked for only as the reader takes them. */
  write(data: Piece | Iterable<string>): void {
    if (typeof data !== 'string' && !Buffer.isBuffer(data)) {
      this.flush();
      this.#backlog.push(data[Symbol.iterator]());
      this.#pump();
    } else if (data.length > 0) {
      if (data.length >= GATHER_BYTES) this.flush();
      this.#gathered.push(data);
      this.#gatheredSize += data.length;
      if (this.#gatheredSize >= GATHER_BYTES) this.flush();
      else this.#timer ??= setTimeout(() => this.flush(), GATHER_MS);
    }
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#gathered.length === 0) return;
    this.#backlog.push([joined(this.#gathered)].values());
    this.#gathered = [];
    this.#gatheredSize = 0;
    this.#pump();
  }

  /** From now on, the hosts are not slowed down, so that the ends of the commands can be read. */
  stopWaiting(): void {
    if (this.#state === 'open') this.#state = 'closing';
    this.#pump();
  }

  /** Resolves once the reader has been given everything, or has gone. */
  async drained(): Promise<void> {
    this.flush();
    do await new Promise((done) => this.#stream.write('', done));
    while (!this.isBroken && (this.#backlog.length > 0 || this.#stream.writableLength > 0));
  }

  #pump(): void {
    const stream = this.#stream;
    while (this.#backlog[0] && !this.isBroken && stream.writableLength <= BACKLOG_BYTES) {
      const next = this.#backlog[0].next();
      if (next.done) this.#backlog.shift();
      else {
        this.#hooks.beforeWrite();
        stream.write(next.value);
      }
    }
    if (this.#state !== 'open') this.#backlog.length = Math.min(this.#backlog.length, this.isBroken ? 0 : MOST_KEPT);
    if (this.#backlog.length > 0 && this.#state === 'open') this.#release ??= this.#hooks.hold();
    else {
      this.#release?.();
      this.#release = undefined;
    }
  }
}

function joined(pieces: readonly Piece[]): Piece {
  const [first] = pieces;
  if (first !== undefined && pieces.length === 1) return first;
  if (pieces.every((piece) => typeof piece === 'string')) return pieces.join('');
  return Buffer.concat(pieces.map((piece) => (typeof piece === 'string' ? Buffer.from(piece) : piece)));
}
