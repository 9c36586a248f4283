// What summaries and tables are made from, and how their long work is spread over turns of the event loop.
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

/** Work that yields wherever it may be paused. */
export type Steps<Value> = Generator<void, Value, void>;

/** Short enough that a key press is not felt to wait. */
const TURN_MS = 4;
/** Well under a millisecond of simple work. */
const STEP_ITEMS = 256;
/** All hosts share these two limits equally. */
const MAX_LINES = 1_000_000;
const MAX_BYTES = 128 << 20;
const MAX_HOST_LINES = 20_000;
const MAX_HOST_BYTES = 2 << 20;
const BINARY_SAMPLE = 4096;

export function finishNow<Value>(steps: Steps<Value>): Value {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

export async function finishInTurns<Value>(steps: Steps<Value>, signal?: AbortSignal): Promise<Value> {
  for (;;) {
    signal?.throwIfAborted();
    for (const end = performance.now() + TURN_MS; performance.now() < end; ) {
      const step = steps.next();
      if (step.done) return step.value;
    }
    await new Promise(setImmediate);
  }
}

export function* mapInSteps<Item, Value>(items: readonly Item[], valueFor: (item: Item) => Value): Steps<Value[]> {
  const values: Value[] = [];
  for (const item of items) if (values.push(valueFor(item)) % STEP_ITEMS === 0) yield;
  return values;
}

/** A stable merge sort, since the built-in sort cannot be paused. */
export function* sortInSteps<Item>(items: readonly Item[], compare: (a: Item, b: Item) => number): Steps<Item[]> {
  yield;
  if (items.length <= STEP_ITEMS) return items.toSorted(compare);
  const left = yield* sortInSteps(items.slice(0, items.length >> 1), compare);
  const right = yield* sortInSteps(items.slice(items.length >> 1), compare);
  let [l, r] = [0, 0];
  return yield* mapInSteps(items, () => {
    const takesLeft = r === right.length || (l < left.length && compare(left[l] as Item, right[r] as Item) <= 0);
    return (takesLeft ? left[l++] : right[r++]) as Item;
  });
}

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
    let end = 0;
    for (let lines = 0; lines < this.maxLines && end < bytes.length; lines++) {
      const next = bytes.indexOf(0x0a, end) + 1 || bytes.length;
      if (next > this.#maxBytes) break;
      end = next;
    }
    end ||= Math.min(bytes.length, this.#maxBytes);
    const text = bytes.toString('utf8', 0, end);
    // Of a line that was drawn again and again, as a progress bar is, the last state counts.
    const shown = text.includes('\r') ? text.split('\n').map(lastState).join('\n') : text;
    return { text: plainText(shown), isBinary: false, isCut: end < bytes.length || truncated > 0 };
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
  const sample = bytes.subarray(0, BINARY_SAMPLE);
  let controls = 0;
  for (let at = 0; at < sample.length; at++) {
    const byte = sample[at] ?? 0;
    if (byte < 7 || (byte > 15 && byte < 27)) controls++;
  }
  return controls > 2 && controls > sample.length / 50;
}
