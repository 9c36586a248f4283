// What summaries and tables are made from.
import { createHash } from 'node:crypto';
import { HostSet } from '../hosts/host-set.js';
import { plainText } from '../text/clean.js';
import { counted } from '../text/units.js';
import type { Status } from './result.js';

interface Stream {
  readonly bytes: Buffer;
  readonly truncated: number;
}

export interface Answer {
  readonly host: string;
  readonly status: Status;
  readonly exit: number | null;
  readonly stdout: Stream;
  readonly stderr: Stream;
}

export function hasAnswered(status: Status): boolean {
  return status === 'ok' || status === 'failed';
}

/** All hosts share these two limits equally. */
const MAX_LINES = 1_000_000;
const MAX_BYTES = 128 << 20;
const MAX_HOST_LINES = 20_000;
const MAX_HOST_BYTES = 2 << 20;
const BINARY_SAMPLE = 4096;

/** One answer for each host, in the hosts' natural order. */
export function inHostOrder(answers: Iterable<Answer>): Answer[] {
  const byHost = new Map(Array.from(answers, (answer) => [answer.host, answer]));
  return [...HostSet.from(byHost.keys())].flatMap((host) => byHost.get(host) ?? []);
}

export interface AnswerText {
  /** As a terminal would show it, less the colours. Binary output is one line that describes it. */
  readonly text: string;
  readonly isBinary: boolean;
  /** Whether only its start was read. */
  readonly isCut: boolean;
}

/** Decodes the output of `hostCount` hosts, as far as each one's share of the limits goes. */
export class TextReader {
  readonly maxLines: number;
  readonly #maxBytes: number;
  readonly #known = new Map<Stream, AnswerText>();

  constructor(hostCount: number) {
    this.maxLines = Math.min(MAX_HOST_LINES, Math.ceil(MAX_LINES / hostCount));
    this.#maxBytes = Math.min(MAX_HOST_BYTES, Math.ceil(MAX_BYTES / hostCount));
  }

  read(stream: Stream): AnswerText {
    const known = this.#known.get(stream) ?? this.#decode(stream);
    this.#known.set(stream, known);
    return known;
  }

  describeCut(hosts: HostSet): string {
    const limits = `${counted(this.maxLines, 'line')} or ${Math.floor(this.#maxBytes / 1024)} KiB a host`;
    return `${hosts}: only the start of the answer was read (at most ${limits})`;
  }

  #decode({ bytes, truncated }: Stream): AnswerText {
    if (isBinary(bytes)) {
      const text = `(binary output, ${bytes.length + truncated} bytes, checksum ${checksum(bytes)})`;
      return { text, isBinary: true, isCut: false };
    }
    const start = bytes.toString('utf8', 0, this.#maxBytes);
    const isWhole = bytes.length <= this.#maxBytes;
    let end = 0;
    for (let lines = 0; lines < this.maxLines; lines++) {
      const next = start.indexOf('\n', end) + 1;
      if (next > 0 || isWhole) end = next || start.length;
      if (next === 0) break;
    }
    const text = start.slice(0, end || undefined);
    // Of a line that was drawn again and again, as a progress bar is, the last state counts.
    const shown = text.includes('\r') ? text.split('\n').map(lastState).join('\n') : text;
    return { text: plainText(shown), isBinary: false, isCut: !isWhole || text.length < start.length || truncated > 0 };
  }
}

/** Short, and never all letters or all digits, so that it always reads as an id. */
export function checksum(data: Buffer | string): string {
  return `0x${createHash('sha256').update(data).digest('hex').slice(0, 12)}`;
}

function lastState(line: string): string {
  return line.split('\r').findLast((state) => plainText(state) !== '') ?? '';
}

/** Text in an old encoding has bytes that are not UTF-8 too, but hardly a control character. */
function isBinary(bytes: Buffer): boolean {
  const sample = bytes.toString('latin1', 0, BINARY_SAMPLE);
  const controls = sample.match(/[\x00-\x06\x10-\x1a]/g)?.length ?? 0;
  return controls > 2 && controls > sample.length / 50;
}

/** What a host calls itself: `web01` for `ops@web01.example.com:2222`. An address stays whole. */
export function ownNameOf(host: string): string {
  const address = host.replace(/^.*@/, '').replace(/^([^:]*):\d+$/, '$1');
  return /^[\d.]+$/.test(address) ? address : address.replace(/\..*/, '');
}
