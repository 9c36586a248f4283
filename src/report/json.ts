import { isUtf8 } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import type { HostResult } from '../pool/events.js';
import { toResult } from '../results/result.js';

/** JSON.stringify leaves these as they are, but a terminal acts on the first and some readers end a line at the rest. */
const UNESCAPED = /[\x7f-\x9f\u2028\u2029]/g;
/** A multiple of three, so that slices of base64 join up. */
const SLICE_BYTES = 3 * 65_536;
const STREAMS = ['stdout', 'stderr'] as const;

/** One line of JSON. A large one comes in pieces, made as they are taken: whole, it is many times its output's size. */
export function jsonLine(result: HostResult): string | Iterable<string> {
  const isSmall = result.stdout.bytes.length + result.stderr.bytes.length <= SLICE_BYTES;
  return isSmall ? `${stringify(toResult(result))}\n` : inPieces(result);
}

export function* jsonLines(results: Iterable<HostResult>): Generator<string> {
  for (const result of results) {
    const line = jsonLine(result);
    yield* typeof line === 'string' ? [line] : line;
  }
}

function* inPieces(result: HostResult): Generator<string> {
  const bytes = Buffer.alloc(0);
  const emptied = { ...result, stdout: { ...result.stdout, bytes }, stderr: { ...result.stderr, bytes } };
  const { stdout, stderr, ...fields } = toResult(emptied);
  yield stringify(fields).slice(0, -1);
  for (const stream of STREAMS) {
    const { bytes } = result[stream];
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
