import pLimit from 'p-limit';
import { matchesWildcards, type PatternPart } from '../text/wildcards.js';
import { type FileSystem, ifAllowed, withDescriptors } from './file-system.js';
import { isPlainName, pathIn } from './paths.js';
import { LISTINGS_AT_ONCE } from './walk.js';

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

function bracket(members: string, negated: boolean): PatternPart {
  const code = (character: string): number => character.codePointAt(0) ?? 0;
  const tests = [...members.matchAll(MEMBER)].map(([, name, low = '', high = low]) => (character: string) => {
    if (name) return CLASSES[name]?.test(character) ?? false;
    return code(low) <= code(character) && code(character) <= code(high);
  });
  return (character) => tests.some((test) => test(character)) !== negated;
}

/** `literal` is set where the token is one character that stands for itself. */
function tokensOf(pattern: string): { part: PatternPart; literal?: string }[] {
  return [...pattern.matchAll(TOKEN)].map(([whole, negation, members, literal]) => {
    if (members) return { part: bracket(members, negation !== '') };
    if (whole === '*' || whole === '?') return { part: whole };
    return { part: (character) => character === literal, literal };
  });
}

async function step(
  namesIn: (folder: string) => Promise<string[]>,
  folder: string,
  segment: string,
): Promise<string[]> {
  const tokens = tokensOf(segment);
  const literals = tokens.flatMap(({ literal }) => literal ?? []);
  if (literals.length === tokens.length) return [pathIn(folder, literals.join(''))];
  const names = await ifAllowed(namesIn(folder));
  if (!names) return [];
  const pattern = tokens.map(({ part }) => part);
  const findsHidden = tokens[0]?.literal === '.';
  return names
    .filter(
      (name) => isPlainName(name) && (findsHidden || !name.startsWith('.')) && matchesWildcards([...name], pattern),
    )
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
  return paths.filter((_, index) => found[index]);
}
