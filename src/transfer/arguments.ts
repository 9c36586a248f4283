import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { splitWords } from '../text/quote.js';

export type Direction = 'put' | 'get';

export interface PathWord {
  readonly text: string;
  /** Set where the word is a glob. */
  readonly pattern?: string;
}

export interface TransferArguments {
  readonly recursive: boolean;
  readonly preserve: boolean;
  readonly resume: boolean;
  readonly sudo: boolean;
  readonly sources: readonly PathWord[];
  readonly destination: string;
}

const USAGE: Readonly<Record<Direction, string>> = {
  put: ':put [-r] [-p] [-a] [--sudo] LOCAL… REMOTE',
  get: ':get [-r] [-p] [-a] [--sudo] REMOTE… LOCAL',
};

export function parseTransferArguments(direction: Direction, text: string): TransferArguments {
  const wrong = (cause: string): UsageError => new UsageError(`${cause}; usage: ${USAGE[direction]}`);
  const paths: PathWord[] = [];
  let flags = '';
  let sudo = false;
  let optionsEnded = false;
  for (const word of splitWords(text)) {
    if (optionsEnded || !/^-./s.test(word.text)) paths.push(word);
    else if (word.text === '--') optionsEnded = true;
    else if (word.text === '--sudo') sudo = true;
    else if (/^-[rpa]+$/.test(word.text)) flags += word.text;
    else throw wrong(`unknown option ${excerpt(word.text)} (put -- before a name that starts with a dash)`);
  }
  if (paths.some((word) => word.text === '' || word.text.includes('\0'))) throw wrong('a path is empty or holds a NUL');
  const destination = paths.pop();
  if (!destination || paths.length === 0) throw wrong('a source and a destination are needed');
  return {
    recursive: flags.includes('r'),
    preserve: flags.includes('p'),
    resume: flags.includes('a'),
    sudo,
    sources: paths,
    destination: destination.text,
  };
}
