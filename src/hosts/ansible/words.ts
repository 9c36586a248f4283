import { UsageError } from '../../text/errors.js';

/** Splits a line as a shell would, without expanding anything. A word that starts with `#` or `;` starts a comment. */
export function splitIniWords(line: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote: string | undefined;
  for (let index = 0; index < line.length; index++) {
    let character = line.charAt(index);
    if (quote === undefined && /\s/.test(character)) {
      if (word !== undefined) words.push(word);
      word = undefined;
      continue;
    }
    if (quote === undefined && (character === '#' || (character === ';' && word === undefined))) break;
    if (character === quote || (quote === undefined && /['"]/.test(character))) {
      quote = quote === undefined ? character : undefined;
      character = '';
    } else if (character === '\\' && (quote === undefined || (quote === '"' && /["\\]/.test(line.charAt(index + 1))))) {
      character = line.charAt(++index);
    }
    word = (word ?? '') + character;
  }
  if (quote !== undefined) throw new UsageError('a quote is not closed');
  return word === undefined ? words : [...words, word];
}
