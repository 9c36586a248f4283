/** Long enough to gather a thousand hosts' results into a few writes, and too short for a person to notice. */
const GATHER_MS = 8;
const GATHER_BYTES = 64 * 1024;
/** With this much unread, the hosts are slowed down to the reader's pace. */
const BACKLOG_BYTES = 1024 * 1024;

export interface OutletHooks {
  /** Called ahead of each write. */
  beforeWrite(): void;
  /** Stops the output at its source, until the returned function is called. */
  hold(): () => void;
  onError(error: Error): void;
}

/** Standard output or error: it gathers small writes, and passes a slow reader's pressure back. */
export class Outlet {
  private gathered: (string | Buffer)[] = [];
  private gatheredSize = 0;
  private timer: NodeJS.Timeout | undefined;
  private release: (() => void) | undefined;
  private broken = false;

  constructor(
    readonly stream: NodeJS.WriteStream,
    private readonly hooks: OutletHooks,
  ) {
    stream.on('drain', () => this.letGo());
    stream.on('error', (error) => {
      if (this.broken) return;
      this.broken = true;
      this.letGo();
      hooks.onError(error);
    });
  }

  get isBroken(): boolean {
    return this.broken;
  }

  get isBacklogged(): boolean {
    return this.release !== undefined;
  }

  write(data: string | Buffer): void {
    if (data.length === 0 || this.broken) return;
    if (data.length >= GATHER_BYTES) this.flush();
    this.gathered.push(data);
    this.gatheredSize += data.length;
    if (this.gatheredSize >= GATHER_BYTES) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), GATHER_MS);
  }

  flush(): void {
    const { gathered } = this;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.gathered = [];
    this.gatheredSize = 0;
    if (gathered.length === 0 || this.broken) return;
    this.hooks.beforeWrite();
    this.stream.write(joined(gathered));
    if (this.stream.writableLength > BACKLOG_BYTES) this.release ??= this.hooks.hold();
  }

  /** Resolves once the reader has been given everything, or has gone. */
  async drained(): Promise<void> {
    this.flush();
    if (!this.broken && this.stream.writableLength > 0) await new Promise((done) => this.stream.write('', done));
  }

  private letGo(): void {
    this.release?.();
    this.release = undefined;
  }
}

function joined(pieces: readonly (string | Buffer)[]): string | Buffer {
  const [first] = pieces;
  if (first !== undefined && pieces.length === 1) return first;
  if (pieces.every((piece) => typeof piece === 'string')) return pieces.join('');
  return Buffer.concat(pieces.map((piece) => (typeof piece === 'string' ? Buffer.from(piece) : piece)));
}
