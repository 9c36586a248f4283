const LF = 0x0a;
const NEWLINE: Buffer = Buffer.from('\n');
/** An unfinished line is kept back up to this size. A longer one is written as it comes, and the other hosts wait. */
const LONGEST_KEPT = 1024 * 1024;

interface LineWriter {
  write(chunk: Buffer): void;
  /** What goes in front of each of this host's lines. */
  prefixOf(host: string): Buffer;
  /** Stops reading from a host until the returned function is called. */
  hold(host: string): () => void;
}

interface Source {
  readonly host: string;
  readonly prefix: Buffer;
  /** Not yet written: an unfinished line, or everything while another host is writing a long line. */
  waiting: Buffer[];
  waitingBytes: number;
  endsMidLine: boolean;
  release?: () => void;
}

/** Merges many hosts' streams into one of whole lines, each with its host's name in front. */
export class NamedLines {
  readonly #sources = new Map<string, Source>();
  /** The host that is in the middle of a very long line. */
  #midLongLine: Source | undefined;
  readonly #writer: LineWriter;

  constructor(writer: LineWriter) {
    this.#writer = writer;
  }

  push(host: string, chunk: Buffer): void {
    if (chunk.length === 0) return;
    const source = this.#sourceOf(host);
    source.endsMidLine = chunk[chunk.length - 1] !== LF;
    if (this.#midLongLine === source) this.#continueLongLine(source, chunk);
    else if (this.#midLongLine) this.#wait(source, chunk);
    else this.#writeWholeLines(source, chunk);
  }

  /** Ends the host's unfinished line, if it has one. */
  endLine(host: string): void {
    if (this.#sources.get(host)?.endsMidLine) this.push(host, NEWLINE);
  }

  endAllLines(): void {
    for (const host of this.#sources.keys()) this.endLine(host);
  }

  #sourceOf(host: string): Source {
    let source = this.#sources.get(host);
    if (!source) {
      source = { host, prefix: this.#writer.prefixOf(host), waiting: [], waitingBytes: 0, endsMidLine: false };
      this.#sources.set(host, source);
    }
    return source;
  }

  #writeWholeLines(source: Source, chunk: Buffer): void {
    const cut = chunk.lastIndexOf(LF) + 1;
    if (cut > 0) this.#writer.write(prefixed(source.prefix, takeWaiting(source, chunk.subarray(0, cut))));
    if (cut < chunk.length) keep(source, chunk.subarray(cut));
    if (source.waitingBytes <= LONGEST_KEPT) return;
    this.#midLongLine = source;
    this.#writer.write(Buffer.concat([source.prefix, takeWaiting(source)]));
  }

  #wait(source: Source, chunk: Buffer): void {
    keep(source, chunk);
    if (source.waitingBytes > LONGEST_KEPT) source.release ??= this.#writer.hold(source.host);
  }

  #continueLongLine(source: Source, chunk: Buffer): void {
    const cut = chunk.indexOf(LF) + 1;
    this.#writer.write(cut === 0 ? chunk : chunk.subarray(0, cut));
    if (cut === 0) return;
    this.#midLongLine = undefined;
    keep(source, chunk.subarray(cut));
    // It goes last, so that one host with many long lines cannot hold up the others for good.
    this.#sources.delete(source.host);
    this.#sources.set(source.host, source);
    for (const other of this.#sources.values()) {
      if (this.#midLongLine) return;
      other.release?.();
      other.release = undefined;
      if (other.waitingBytes > 0) this.#writeWholeLines(other, takeWaiting(other));
    }
  }
}

function keep(source: Source, chunk: Buffer): void {
  source.waiting.push(chunk);
  source.waitingBytes += chunk.length;
}

function takeWaiting(source: Source, more?: Buffer): Buffer {
  if (more && source.waiting.length === 0) return more;
  const bytes = Buffer.concat(more ? [...source.waiting, more] : source.waiting);
  source.waiting = [];
  source.waitingBytes = 0;
  return bytes;
}

/** Plain loops: for short lines they beat any call into Buffer, and they allocate nothing for a line. */
function prefixed(prefix: Buffer, lines: Buffer): Buffer {
  const width = prefix.length;
  if (width === 0) return lines;
  const { length } = lines;
  let count = 0;
  for (let i = 0; i < length; i++) if (lines[i] === LF) count++;
  const named = Buffer.allocUnsafe(length + count * width);
  let at = 0;
  for (let i = 0; i < length; ) {
    for (let p = 0; p < width; p++) named[at++] = prefix[p] as number;
    let byte: number;
    do {
      byte = lines[i++] as number;
      named[at++] = byte;
    } while (byte !== LF);
  }
  return named;
}
