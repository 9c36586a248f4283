// Cuts a line into words, numbers, times and addresses. Only the form counts, never which digit stands where.
import { DIGITS, DURATION } from './quantity.js';

/** A `name` is a word with digits in it, such as a version, a device or an id. A `mark` is punctuation. */
export type TokenKind = 'time' | 'address' | 'duration' | 'number' | 'name' | 'word' | 'mark';

export interface Token {
  readonly kind: TokenKind;
  readonly start: number;
  readonly end: number;
}

const LETTER = String.raw`\p{L}\p{M}`;
const ALNUM = String.raw`${LETTER}\d_`;
/** The token does not go on as a longer word or a version does. */
const ENDS = String.raw`(?![${ALNUM}]|[-.+~@][${ALNUM}]|:\d)`;

// Months and weekdays are known by their place in a date, so that any language will do.
const WEEKDAY = String.raw`(?:\p{Lu}\p{Ll}{1,2}|\p{Ll}{2,3}\.),? `;
const SHORT_MONTH = String.raw`(?:\p{Lu}\p{Ll}{2}|\p{Ll}{3,4}\.)`;
const ZONE = String.raw`(?:Z|[-+]\d\d:?\d\d| [-+]\d{4}| (?:UTC|\p{Lu}{1,3}T)(?![${ALNUM}]))?`;
const CLOCK = String.raw`\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: [AP]M)?${ZONE}`;
const TIME = [
  String.raw`(?:${WEEKDAY})?(?:\d{4}-\d\d-\d\d|\d{4}/\d\d/\d\d|\d\d/\d\d/\d{4})(?:[T _]+${CLOCK})?`,
  String.raw`(?:${WEEKDAY})?\d\d\.\d\d\.\d{4},? ${CLOCK}`,
  String.raw`(?:${WEEKDAY})?${SHORT_MONTH} +\d\d?,? +(?:(?:\d{4},? )?(?=\d\d:)${CLOCK}(?: \d{4}${ZONE})?|\d{4})`,
  String.raw`\p{Ll}{3} +\d\d? (?=\d\d:\d\d:)${CLOCK}`,
  String.raw`(?:\p{L}{2,3}[.,]? +)?\d\d?\.?[ /-]\p{L}{3,9}\.?[ /-]\d{4},?[ :]${CLOCK}`,
  String.raw`(?:${WEEKDAY} ?)?\d\d?(?:\. \p{L}{3,4}| ${SHORT_MONTH}) +(?:${CLOCK}(?: \d{4})?|\d{4})`,
  String.raw`\d{4}\p{Lo} ?\d\d?\p{Lo} ?\d\d?\p{Lo}`,
  String.raw`\d+:\d\d(?=\.\d)\.\d+`,
  CLOCK,
].join('|');
const HEX = '[\\da-fA-F]';
const ADDRESS = [
  String.raw`\d{1,3}(?:\.\d{1,3}){3}(?![${ALNUM}]|[-.][${ALNUM}])`,
  `(?:(?:${HEX}{1,4}:){4,}${HEX}{1,4}|(?:${HEX}{1,4}(?::${HEX}{1,4})*)?::${HEX}{1,4}(?::${HEX}{1,4})*)(?![${ALNUM}.])`,
].join('|');
const SIGN = `(?:(?<![${ALNUM}-])[-+])?`;
const UNIT = String.raw`(?: ?%| (?:[KMGTPk]i?B|[KMGT])(?![${ALNUM}])|°?\p{L}{1,4})?`;
const WORD = String.raw`(?:\d+:(?=\d+[.-]))?(?:(?<![${ALNUM}%])[~.]*/)?[${ALNUM}]+(?:[-./+~@']{1,2}[${ALNUM}]+)*`;
const TOKEN = [
  `(${ADDRESS})`,
  `(${SIGN}${DURATION})${ENDS}`,
  String.raw`((?:${TIME})(?![${ALNUM}]|[.:]\d))`,
  String.raw`(${SIGN}${DIGITS}(?:e[-+]\d+)?${UNIT})${ENDS}`,
  `(${WORD})`,
  String.raw`(\S)\6*`,
].join('|');
/** Made on first use, since parsing it takes milliseconds that most runs can save. */
let pattern: RegExp | undefined;

export function tokenize(line: string): Token[] {
  const tokens: Token[] = [];
  pattern ??= new RegExp(TOKEN, 'gu');
  for (let match = pattern.exec(line); match; match = pattern.exec(line)) {
    tokens.push({ kind: kindOf(match), start: match.index, end: pattern.lastIndex });
  }
  return tokens;
}

function kindOf(match: RegExpExecArray): TokenKind {
  if (match[5] !== undefined) return /\d/.test(match[5]) ? 'name' : 'word';
  if (match[4] !== undefined) return 'number';
  if (match[3] !== undefined) return 'time';
  if (match[2] !== undefined) return 'duration';
  return match[1] === undefined ? 'mark' : 'address';
}
