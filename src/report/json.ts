import { isUtf8 } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import type { Outcome } from '../hive/events.js';
import { toResult } from '../hive/record.js';

/** JSON.stringify leaves these as they are, but a terminal acts on the first and some readers end a line at the rest. */
const UNESCAPED = /[\x7f-\x9f\u2028\u2029]/g;
/** A multiple of three, so that slices of base64 join up. */
const SLICE_BYTES = 3 * 65_536;
const STREAMS = ['stdout', 'stderr'] as const;

/** One line of JSON. A large one comes in pieces, made as they are taken: whole, it is many times its output's size. */
export function jsonLine(outcome: Outcome): string | Iterable<string> {
  const isSmall = outcome.stdout.bytes.length + outcome.stderr.bytes.length <= SLICE_BYTES;
  return isSmall ? `${stringify(toResult(outcome))}\n` : inPieces(outcome);
}

export function* jsonLines(outcomes: Iterable<Outcome>): Generator<string> {
  for (const outcome of outcomes) {
    const line = jsonLine(outcome);
    yield* typeof line === 'string' ? [line] : line;
  }
}

function* inPieces(outcome: Outcome): Generator<string> {
  const bytes = Buffer.alloc(0);
  const emptied = { ...outcome, stdout: { ...outcome.stdout, bytes }, stderr: { ...outcome.stderr, bytes } };
  const { stdout, stderr, ...fields } = toResult(emptied);
  yield stringify(fields).slice(0, -1);
  for (const stream of STREAMS) {
    const { bytes } = outcome[stream];
    const decoder = new StringDecoder();
    yield `,"${stream}":"`;
    for (const slice of slicesOf(bytes)) yield stringify(decoder.write(slice)).slice(1, -1);
    yield stringify(decoder.end()).slice(1);
    if (isUtf8(bytes)) continue;
    yield `,"${stream}Base64":"`;
    for (const slice of slicesOf(bytes)) yield slice.toString('base64');
    yield '"';
  }
  yield '}\n';
}

function* slicesOf(bytes: Buffer): Generator<Buffer> {
  for (let start = 0; start < bytes.length; start += SLICE_BYTES) yield bytes.subarray(start, start + SLICE_BYTES);
}

function stringify(value: unknown): string {
  return JSON.stringify(value).replace(
    UNESCAPED,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
