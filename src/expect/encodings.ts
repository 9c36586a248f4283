import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import type { Match, Pattern, PatternFor } from './patterns.js';

/** Translates between what a child's caller sees and the text that is searched. */
export interface Encoding<Data extends string | Buffer> {
  /** How the stream becomes that text. `latin1` gives one character for each byte, and so loses nothing. */
  readonly searchedAs: 'utf8' | 'latin1';
  pattern(given: PatternFor<Data>): Pattern;
  data(text: string): Data;
  match(found: Match): Match<Data>;
}

const TEXT: Encoding<string> = {
  searchedAs: 'utf8',
  pattern(given: Pattern | Uint8Array): Pattern {
    if (given instanceof Uint8Array) throw new UsageError("to expect bytes, make the child with encoding: 'buffer'");
    return given;
  },
  data: (text) => text,
  match: (found) => found,
};

const bytesOf = (text: string): Buffer => Buffer.from(text, 'latin1');
const bytesOfGroup = (text: string | undefined): Buffer | undefined => (text === undefined ? text : bytesOf(text));

const BYTES: Encoding<Buffer> = {
  searchedAs: 'latin1',
  // A string stands for its UTF-8, as it does in `send`.
  pattern: (given) =>
    typeof given === 'string' || given instanceof Uint8Array ? Buffer.from(given).toString('latin1') : given,
  data: bytesOf,
  match({ index, before, after, match }) {
    const named = match.groups && Object.entries(match.groups).map(([name, text]) => [name, bytesOfGroup(text)]);
    return {
      index,
      before: bytesOf(before),
      after: bytesOf(after),
      match: Object.assign(Array.from(match, bytesOfGroup), { groups: named && Object.fromEntries(named) }),
    };
  },
};

/** The encoding that a child's option of that name asks for. */
export function encodingOf(name: unknown): Encoding<string | Buffer> {
  if (name === 'buffer' || name === null) return BYTES;
  if (name === undefined || name === 'utf8' || name === 'utf-8') return TEXT;
  throw new UsageError(`encoding takes 'utf8' or 'buffer', not "${excerpt(String(name), 40)}"`);
}
