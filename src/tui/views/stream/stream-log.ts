import { lastLines, piecesOf } from '../output-sections.js';

/** Lines that came from one host at one time. */
export interface Piece {
  readonly host: string;
  readonly bytes: Buffer;
  readonly lines: number;
  /** How many of the host's lines were skipped just before these. */
  readonly skipped: number;
  /** Set where the bytes are hive's words on how the host's command ended. */
  readonly isEnding?: boolean;
}

/** A command that was given. */
export interface Heading {
  readonly command: string;
}

interface Source {
  /** The bytes that the host may add before it counts as flooding. */
  credit: number;
  creditAt: number;
  /** Its last piece, if that ends in the middle of a line. */
  unfinished?: Piece;
  /** The piece that holds the latest lines of its flood, and when the first such piece in that place was made. */
  sample?: { piece: Piece; since: number };
}

const KIB = 1024;
const LF = 0x0a;
const KEPT = { bytes: 4 * KIB * KIB, items: 10_000 };
// What a host may print at once: a share of what is kept, so that one host cannot push out the others' lines.
const BURST_BYTES = { least: 4 * KIB, most: 256 * KIB };
// The time in which a host's credit grows from nothing to a whole burst.
const REFILL_MS = 4000;
// Of a flood, the stream keeps the last few lines of each interval.
const SAMPLE = { ms: 5000, lines: 4, bytes: 2 * KIB };
// A line that is longer than this is shown in parts.
const JOINED_BYTES = 8 * KIB;

/** The hosts' latest output in the order of arrival. The work for a chunk does not depend on what is kept. */
export class StreamLog {
  items: (Piece | Heading)[] = [];
  /** How many lines have come, skipped ones too. */
  lines = 0;
  /** How many lines were skipped since the last command. */
  skipped = 0;
  /** Lines that pass this test are kept even in a flood. */
  wanted: ((host: string, lines: Buffer) => Buffer) | undefined;
  readonly #sources = new Map<string, Source>();
  #bytes = 0;

  addHeading(command: string): void {
    this.skipped = 0;
    this.#sources.clear();
    this.#push({ command });
  }

  addEnding(host: string, words: string): void {
    this.#push({ ...pieceOf(host, Buffer.from(words), 0), isEnding: true });
  }

  /** `hostCount` is the number of hosts that share the log. */
  add(host: string, chunk: Buffer, hostCount: number, now = performance.now()): void {
    const burst = Math.min(BURST_BYTES.most, Math.max(BURST_BYTES.least, KEPT.bytes / 2 / hostCount));
    const source = this.#sources.get(host) ?? { credit: burst, creditAt: now };
    this.#sources.set(host, source);
    const credit = Math.min(burst, source.credit + ((now - source.creditAt) * burst) / REFILL_MS);
    const whole = this.#joined(source, chunk);
    // A flood is over only when its host's credit is back to a quarter of a burst.
    const floods = whole.length > credit || (source.sample !== undefined && credit < burst / 4);
    const bytes = floods && this.wanted ? this.wanted(host, whole) : whole;
    const lines = countLines(bytes);
    const unwanted = bytes === whole ? 0 : countLines(whole) - lines;
    this.lines += lines + unwanted;
    this.skipped += unwanted;
    source.credit = Math.max(0, credit - bytes.length);
    source.creditAt = now;
    if (this.wanted ? bytes.length > credit : floods) this.#addSample(host, source, bytes, lines, now);
    else if (bytes.length > 0) this.#addWhole(host, source, bytes);
  }

  clear(): void {
    this.items = [];
    this.#bytes = this.skipped = 0;
    this.#sources.clear();
  }

  #addWhole(host: string, source: Source, bytes: Buffer): void {
    source.sample = undefined;
    const end = bytes.lastIndexOf(LF) + 1;
    for (const piece of piecesOf(bytes.subarray(0, end))) this.#push(pieceOf(host, piece, 0));
    if (end === bytes.length) return;
    source.unfinished = pieceOf(host, bytes.subarray(end), 0);
    this.#push(source.unfinished);
  }

  /** Keeps the last lines, in place of the host's last sample if that is recent. */
  #addSample(host: string, source: Source, bytes: Buffer, lines: number, now: number): void {
    const kept = lastLines(bytes.subarray(-SAMPLE.bytes), SAMPLE.lines);
    const { sample } = source;
    const replaced = sample && now - sample.since < SAMPLE.ms && this.#remove(sample.piece) ? sample : undefined;
    const skipped = lines - countLines(kept) + (replaced?.piece.lines ?? 0);
    const piece = pieceOf(host, kept, skipped + (replaced?.piece.skipped ?? 0));
    this.skipped += skipped;
    source.sample = { piece, since: replaced?.since ?? now };
    this.#push(piece);
  }

  /** The chunk, with the start of its first line if that came earlier. */
  #joined(source: Source, chunk: Buffer): Buffer {
    const start = source.unfinished;
    source.unfinished = undefined;
    if (!start || start.bytes.length > JOINED_BYTES || !this.#remove(start)) return chunk;
    this.lines--;
    return Buffer.concat([start.bytes, chunk]);
  }

  #remove(piece: Piece): boolean {
    const index = this.items.lastIndexOf(piece);
    if (index < 0) return false;
    this.items.splice(index, 1);
    this.#bytes -= piece.bytes.length;
    return true;
  }

  #push(item: Piece | Heading): void {
    this.items.push(item);
    this.#bytes += sizeOf(item);
    if (this.#bytes <= KEPT.bytes && this.items.length <= KEPT.items) return;
    // A tenth goes at once, so that the list is seldom moved.
    for (const old of this.items.splice(0, Math.ceil(this.items.length / 10))) this.#bytes -= sizeOf(old);
  }
}

/** The bytes are copied, since a slice would keep the whole of a large read alive. */
function pieceOf(host: string, bytes: Buffer, skipped: number): Piece {
  return { host, bytes: Buffer.from(new Uint8Array(bytes).buffer), lines: countLines(bytes), skipped };
}

function sizeOf(item: Piece | Heading): number {
  return 'bytes' in item ? item.bytes.length : item.command.length;
}

/** An unfinished last line counts. */
function countLines(bytes: Buffer): number {
  let count = bytes.length > 0 ? 1 : 0;
  for (let at = bytes.length - 2; at >= 0; at--) if (bytes[at] === LF) count++;
  return count;
}
