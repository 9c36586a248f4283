import { posix } from 'node:path';
import { UsageError } from '../text/errors.js';

export type Direction = 'put' | 'get';

export interface PathWord {
  readonly text: string;
  /** Set where the word is a glob. */
  readonly pattern?: string;
}

interface TransferFlags {
  readonly recursive: boolean;
  readonly preserve: boolean;
  readonly resume: boolean;
  readonly sudo: boolean;
  /** Only `:put` has this flag and the next two. */
  readonly preview?: boolean;
  readonly sync?: boolean;
  readonly delete?: boolean;
}

/** What `:put` and `:get` are given. The last path is the destination. */
export interface TransferInput extends TransferFlags {
  readonly paths: readonly PathWord[];
}

export interface TransferArguments extends TransferFlags {
  readonly sources: readonly PathWord[];
  readonly destination: string;
}

export function checkTransferInput(direction: Direction, { paths, ...flags }: TransferInput): TransferArguments {
  const destination = paths.at(-1);
  if (paths.some(({ text }) => text === '' || text.includes('\0')))
    throw new UsageError(`:${direction} was given a path that is empty or holds a NUL`);
  if (!destination || paths.length < 2) throw new UsageError(`:${direction} needs a source and a destination`);
  if (flags.delete && !flags.sync) throw new UsageError(':put --delete needs --sync');
  if (flags.delete && posix.normalize(destination.text) === '/')
    throw new UsageError(':put --delete refuses / as its destination');
  return { ...flags, sources: paths.slice(0, -1), destination: destination.text };
}
