const LF = 0x0a;
const NEWLINE: Buffer = Buffer.from('\n');
/** Lets a buffer's last byte be read or written as the first of a word. */
const PADDING: Buffer = Buffer.alloc(3);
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
    if (cut > 0) this.#writer.write(prefixed(source.prefix, [...takeWaiting(source), chunk.subarray(0, cut)]));
    if (cut < chunk.length) keep(source, chunk.subarray(cut));
    if (source.waitingBytes <= LONGEST_KEPT) return;
    this.#midLongLine = source;
    this.#writer.write(Buffer.concat([source.prefix, ...takeWaiting(source)]));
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
      if (other.waitingBytes > 0) this.#writeWholeLines(other, Buffer.concat(takeWaiting(other)));
    }
  }
}

function keep(source: Source, chunk: Buffer): void {
  source.waiting.push(chunk);
  source.waitingBytes += chunk.length;
}

function takeWaiting(source: Source): Buffer[] {
  const { waiting } = source;
  source.waiting = [];
  source.waitingBytes = 0;
  return waiting;
}

/**
 * Puts `prefix` in front of each of some whole lines. This is most of the work in a flood, so it moves four bytes at a
 * time: for short lines that beats any call into Buffer. What a word copies too many is overwritten by the next.
 */
function prefixed(prefix: Buffer, pieces: readonly Buffer[]): Buffer {
  const width = prefix.length;
  if (width === 0) return pieces.length === 1 && pieces[0] ? pieces[0] : Buffer.concat(pieces);
  const name = viewOf(Buffer.concat([prefix, PADDING]));
  const lines = viewOf(Buffer.concat([...pieces, PADDING]));
  const length = lines.byteLength - PADDING.length;
  let count = 0;
  // The multiplication adds up the word's four flags in its top byte.
  for (let i = 0; i < length; i += 4) count += Math.imul(newlinesIn(lines.getInt32(i)) >>> 7, 0x01010101) >>> 24;
  const bytes = Buffer.allocUnsafe(length + count * width + PADDING.length);
  const named = viewOf(bytes);
  let at = 0;
  for (let i = 0; i < length; ) {
    for (let p = 0; p < width; p += 4) named.setInt32(at + p, name.getInt32(p));
    at += width;
    for (let newlines = 0; newlines === 0; ) {
      const word = lines.getInt32(i);
      named.setInt32(at, word);
      newlines = newlinesIn(word);
      const step = newlines === 0 ? 4 : (Math.clz32(newlines) >> 3) + 1;
      i += step;
      at += step;
    }
  }
  return bytes.subarray(0, at);
}

/** 0x80 in each of the word's bytes that is LF, and 0 in the others. */
function newlinesIn(word: number): number {
  const others = word ^ 0x0a0a0a0a;
  return ~(((others & 0x7f7f7f7f) + 0x7f7f7f7f) | others | 0x7f7f7f7f);
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
