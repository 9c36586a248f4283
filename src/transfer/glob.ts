import pLimit from 'p-limit';
import { type FileSystem, ifAllowed, notUtf8, withDescriptors } from './file-system.js';
import { isPlainName, pathIn } from './paths.js';
import { LISTINGS_AT_ONCE } from './walk.js';

type Token = { kind: 'star' } | { kind: 'one'; accepts(character: string): boolean } | { kind: 'text'; text: string };

const CLASSES: Readonly<Record<string, RegExp>> = {
  '[:alnum:]': /[\p{L}\d]/u,
  '[:alpha:]': /\p{L}/u,
  '[:digit:]': /\d/,
  '[:lower:]': /\p{Ll}/u,
  '[:punct:]': /[!-/:-@[-`{-~]/,
  '[:space:]': /\s/,
  '[:upper:]': /\p{Lu}/u,
  '[:xdigit:]': /[\da-fA-F]/,
};
// A bracket expression is no longer than a name can be, which also bounds the search for its end.
const TOKEN = /\[([!^]?)((?:\[:[a-z]+:\]|\\.|[^\\])(?:\[:[a-z]+:\]|\\.|(?!\[:[a-z]+:\])[^\\\]]){0,255})\]|\\?(.)/gsu;
const MEMBER = /(\[:[a-z]+:\])|\\?(.)(?:-\\?(.))?/gsu;

function bracket(members: string, negated: boolean): Token {
  const code = (character: string): number => character.codePointAt(0) ?? 0;
  const tests = [...members.matchAll(MEMBER)].map(([, name, low = '', high = low]) => (character: string) => {
    if (name) return CLASSES[name]?.test(character) ?? false;
    return code(low) <= code(character) && code(character) <= code(high);
  });
  return { kind: 'one', accepts: (character) => tests.some((test) => test(character)) !== negated };
}

function tokensOf(pattern: string): Token[] {
  return [...pattern.matchAll(TOKEN)].map(([whole, negation, members, text = '']): Token => {
    if (members) return bracket(members, negation !== '');
    if (whole === '*') return { kind: 'star' };
    return whole === '?' ? { kind: 'one', accepts: () => true } : { kind: 'text', text };
  });
}

/** Goes back only to the last star, so that no pattern takes more than quadratic time. */
function matches(tokens: readonly Token[], name: string): boolean {
  if (name.startsWith('.') && tokens[0]?.kind !== 'text') return false;
  const characters = [...name];
  let star: { next: number; at: number } | undefined;
  let next = 0;
  for (let at = 0; at < characters.length; ) {
    const token = tokens[next];
    const character = characters[at] ?? '';
    if (token?.kind === 'star') star = { next: ++next, at };
    else if (token?.kind === 'text' ? token.text === character : token?.accepts(character))
      [next, at] = [next + 1, at + 1];
    else if (star) [next, at] = [star.next, ++star.at];
    else return false;
  }
  return tokens.slice(next).every(({ kind }) => kind === 'star');
}

async function step(
  namesIn: (folder: string) => Promise<string[]>,
  folder: string,
  segment: string,
): Promise<string[]> {
  const tokens = tokensOf(segment);
  const texts = tokens.flatMap((token) => (token.kind === 'text' ? [token.text] : []));
  if (texts.length === tokens.length) return [pathIn(folder, texts.join(''))];
  const names = await ifAllowed(namesIn(folder));
  if (!names) return notUtf8(folder) ? [pathIn(folder, segment)] : [];
  return names
    .filter((name) => isPlainName(name) && matches(tokens, name))
    .sort()
    .map((name) => pathIn(folder, name));
}

/** The paths that a shell would give for `pattern` in `folder`, where a backslash quotes the next character. */
export async function expandGlob(files: FileSystem, folder: string, pattern: string): Promise<string[]> {
  const segments = pattern.replace(/\\(.)/gs, (pair, character) => (character === '/' ? '/' : pair)).split('/');
  const limit = pLimit(LISTINGS_AT_ONCE);
  const namesIn = (path: string): Promise<string[]> =>
    withDescriptors(limit, async () => files.names?.(path) ?? (await files.list(path)).map(({ name }) => name));
  let paths = [segments[0] === '' ? '/' : folder];
  for (const segment of segments) paths = (await Promise.all(paths.map((path) => step(namesIn, path, segment)))).flat();
  const found = await Promise.all(paths.map((path) => ifAllowed(files.lstat(path))));
  // A name that is not UTF-8 stays, to be reported: it must not pass for a file that is not there.
  return paths.filter((path, index) => found[index] || notUtf8(path));
}
