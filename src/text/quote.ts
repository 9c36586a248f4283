// Shell quoting: putting it on, and taking it off.
import { UsageError } from './errors.js';
/** One word for a POSIX shell. */
export function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/**
 * One word for a login shell of unknown kind. Inside single quotes fish reads `\`, and csh reads `!`, so those stand
 * outside. csh cannot take a newline in any form.
 */
export function quoteForAnyShell(text: string): string {
  return `'${text.replace(/['\\!]/g, "'\\$&'")}'`;
}

/**
 * A command that succeeds in fish and csh and fails in a POSIX shell: each halves backslashes in different quotes.
 * Users do call functions `test`, but not `[`, and the quotes keep an alias from replacing it.
 */
export const IS_NOT_POSIX = String.raw`"[" '\\' = "\\" "]"`;

/** These words pass over an alias in every shell. csh would not know its built-in if the first letter were quoted. */
export const EVAL = 'ev""al';
export const EXEC = 'ex""ec';

/** Starts a script for sh. Where sh is bash, it has taken over the functions that a profile exports, such as a `ps`. */
export const FORGET_FUNCTIONS = 'case ${BASH_VERSION-} in ?*) builtin unset -f $(builtin compgen -A function);; esac;';

export interface Word {
  readonly text: string;
  /** Set where the word has an unquoted `*`, `?` or `[`: the word as a glob, its quoted characters escaped. */
  readonly pattern: string | undefined;
}

const BLANK = ' \t\r\n';
const WILDCARD = '*?[';
/** Inside double quotes a backslash is an ordinary character, except before these. */
const ESCAPED_IN_DOUBLE_QUOTES = '"\\$`\n';
/** Whatever can mean something in a glob, inside brackets too. Escaping `/` or `.` would only hide them from a path parser. */
const GLOB_SYNTAX = '*?[]\\!^-{}~';

/** Splits as a POSIX shell does, by blanks, quotes and backslashes. Nothing is expanded, and there are no operators. */
export function splitWords(text: string): Word[] {
  const words: Word[] = [];
  let word: { text: string; glob: string; wild: boolean } | undefined;
  let openQuote: string | undefined;

  const add = (character: string, quoted: boolean): void => {
    word ??= { text: '', glob: '', wild: false };
    word.text += character;
    if (character === '') return;
    word.glob += quoted && GLOB_SYNTAX.includes(character) ? `\\${character}` : character;
    word.wild ||= !quoted && WILDCARD.includes(character);
  };
  const finish = (): void => {
    if (word) words.push({ text: word.text, pattern: word.wild ? word.glob : undefined });
    word = undefined;
  };

  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    const next = text.charAt(at + 1);
    const escapes = openQuote === undefined || (openQuote === '"' && ESCAPED_IN_DOUBLE_QUOTES.includes(next));
    if (character === openQuote) {
      openQuote = undefined;
    } else if (character === '\\' && next !== '' && escapes) {
      if (next !== '\n') add(next, true);
      at++;
    } else if (openQuote !== undefined || character === '\\') {
      add(character, true);
    } else if (character === '"' || character === "'") {
      openQuote = character;
      add('', true);
    } else if (BLANK.includes(character)) {
      finish();
    } else {
      add(character, false);
    }
  }
  // The text is left out of the message, since it may hold a password.
  if (openQuote) throw new UsageError(`a quote is left open: add the closing ${openQuote}, or write \\${openQuote}`);
  finish();
  return words;
}
