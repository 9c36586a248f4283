export interface Word {
  readonly kind: 'word';
  /** The text has no quotes. Variables stay as written; of a command substitution only the brackets stay. */
  text: string;
  /** A quoted word is never a reserved one. */
  quoted: boolean;
  assigns: boolean;
}

export type Token =
  | Word
  /** `;`, `&&`, `(`, a newline and their kin. `((` stands for a whole arithmetic command. */
  | { readonly kind: 'operator'; readonly text: string }
  /** A redirection includes its descriptor, as in `2>&`. The next word is its target. */
  | { readonly kind: 'redirection'; readonly text: string };

/** A stretch of a word in which blanks and operators mean nothing. */
export interface Enclosure {
  readonly closer: string;
  /** This matches a run of characters that have no special meaning here. */
  readonly plain: RegExp;
  /** Quotes are left out of the word's text; brackets stay. */
  readonly isQuote?: boolean;
}

export const SINGLE_QUOTES: Enclosure = { closer: "'", plain: /[^']+/y, isQuote: true };
export const DOLLAR_QUOTES: Enclosure = { closer: "'", plain: /[^'\\]+/y, isQuote: true };
export const DOUBLE_QUOTES: Enclosure = { closer: '"', plain: /[^"\\$`]+/y, isQuote: true };
/** The body of a here-document. It has no closer. */
export const HERE_TEXT: Enclosure = { closer: '\0', plain: /[^\\$`]+/y };
export const BACKTICKS: Enclosure = { closer: '`', plain: /[^`\\]+/y };
export const PARAMETER: Enclosure = { closer: '}', plain: /[^}'"\\$`]+/y };
/** `${ }` between double quotes, where shells disagree about an apostrophe. */
export const QUOTED_PARAMETER: Enclosure = { ...PARAMETER };
/** `$[ ]`, the old form of arithmetic. */
export const BRACKETS: Enclosure = { closer: ']', plain: /[^[\]'"\\$`]+/y };
/** These parentheses are part of a pattern or of arithmetic. */
export const PARENTHESES: Enclosure = { closer: ')', plain: /[^()'"\\$`]+/y };
/** The inner pair of `(( ))`. */
export const ARITHMETIC_COMMAND: Enclosure = { ...PARENTHESES };
/** The inner pair of `$(( ))`. */
export const ARITHMETIC_EXPANSION: Enclosure = { ...PARENTHESES };
/** The list of `name=( )`, which may hold comments. */
export const ARRAY: Enclosure = { closer: ')', plain: /[^()'"\\$`#]+/y };
