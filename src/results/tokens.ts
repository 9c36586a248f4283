// Cuts a line into words, numbers, times and addresses. Only the form counts, never which digit stands where.
import { DIGITS, DURATION } from './quantity.js';

/** A `name` is a word with digits in it, such as a version, a device or an id. A `mark` is punctuation. */
export type TokenKind = 'time' | 'address' | 'duration' | 'number' | 'name' | 'word' | 'mark';

export interface Token {
  readonly kind: TokenKind;
  readonly start: number;
  readonly end: number;
}

// Unicode classes would make the pattern ten times as slow to compile, so `standIn` gives it only these letters.
const UPPER = '[A-ZÀ]';
const LOWER = '[a-zàµ]';
const LETTER = '[A-Za-zÀàµª]';
const ALNUM = 'A-Za-zÀàµª0-9_';
/** The token does not go on as a longer word or a version does. */
const ENDS = String.raw`(?![${ALNUM}]|[-.+~@][${ALNUM}]|:\d)`;

// Months and weekdays are known by their place in a date, so that any language will do.
const WEEKDAY = String.raw`(?:${UPPER}${LOWER}{1,2}|${LOWER}{2,3}\.),? `;
const SHORT_MONTH = String.raw`(?:${UPPER}${LOWER}{2}|${LOWER}{3,4}\.)`;
const ZONE = String.raw`(?:Z|[-+]\d\d:?\d\d| [-+]\d{4}| (?:UTC|${UPPER}{1,3}T)(?![${ALNUM}]))?`;
const CLOCK = String.raw`\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: [AP]M)?${ZONE}`;
const TIME = [
  String.raw`(?:${WEEKDAY})?(?:\d{4}-\d\d-\d\d|\d{4}/\d\d/\d\d|\d\d/\d\d/\d{4})(?:[T _]+${CLOCK})?`,
  String.raw`(?:${WEEKDAY})?\d\d\.\d\d\.\d{4},? ${CLOCK}`,
  String.raw`(?:${WEEKDAY})?${SHORT_MONTH} +\d\d?,? +(?:(?:\d{4},? )?(?=\d\d:)${CLOCK}(?: \d{4}${ZONE})?|\d{4})`,
  String.raw`${LOWER}{3} +\d\d? (?=\d\d:\d\d:)${CLOCK}`,
  String.raw`(?:${LETTER}{2,3}[.,]? +)?\d\d?\.?[ /-]${LETTER}{3,9}\.?[ /-]\d{4},?[ :]${CLOCK}`,
  String.raw`(?:${WEEKDAY} ?)?\d\d?(?:\. ${LETTER}{3,4}| ${SHORT_MONTH}) +(?:${CLOCK}(?: \d{4})?|\d{4})`,
  String.raw`\d{4}ª ?\d\d?ª ?\d\d?ª`,
  String.raw`\d+:\d\d(?=\.\d)\.\d+`,
  CLOCK,
].join('|');
const HEX = '[\\da-fA-F]';
const ADDRESS = [
  String.raw`\d{1,3}(?:\.\d{1,3}){3}(?![${ALNUM}]|[-.][${ALNUM}])`,
  `(?:(?:${HEX}{1,4}:){4,}${HEX}{1,4}|(?:${HEX}{1,4}(?::${HEX}{1,4})*)?::${HEX}{1,4}(?::${HEX}{1,4})*)(?![${ALNUM}.])`,
].join('|');
const SIGN = `(?:(?<![${ALNUM}-])[-+])?`;
const UNIT = `(?: ?%| (?:[KMGTPk]i?B|[KMGT])(?![${ALNUM}])|°?${LETTER}{1,4})?`;
const WORD = String.raw`(?:\d+:(?=\d+[.-]))?(?:(?<![${ALNUM}%])[~.]*/)?[${ALNUM}]+(?:[-./+~@']{1,2}[${ALNUM}]+)*`;
const TOKEN = [
  `(${ADDRESS})`,
  `(${SIGN}${DURATION})${ENDS}`,
  String.raw`((?:${TIME})(?![${ALNUM}]|[.:]\d))`,
  String.raw`(${SIGN}${DIGITS}(?:e[-+]\d+)?${UNIT})${ENDS}`,
  `(${WORD})`,
  String.raw`([\ud800-\udbff].|\S)\6*`,
].join('|');
const PATTERN = new RegExp(TOKEN, 'g');

export function tokenize(line: string): Token[] {
  const tokens: Token[] = [];
  const plain = line.replace(/[^\0-\x7f]/gu, standIn);
  for (let match = PATTERN.exec(plain); match; match = PATTERN.exec(plain)) {
    tokens.push({ kind: kindOf(match), start: match.index, end: PATTERN.lastIndex });
  }
  return tokens;
}

function standIn(character: string): string {
  if (!/[\p{L}\p{M}]/u.test(character)) return character;
  if (/[µμ]/.test(character)) return 'µ';
  return (/\p{Lu}/u.test(character) ? 'À' : /\p{Ll}/u.test(character) ? 'à' : 'ª').repeat(character.length);
}

function kindOf(match: RegExpExecArray): TokenKind {
  if (match[5] !== undefined) return /\d/.test(match[5]) ? 'name' : 'word';
  if (match[4] !== undefined) return 'number';
  if (match[3] !== undefined) return 'time';
  if (match[2] !== undefined) return 'duration';
  return match[1] === undefined ? 'mark' : 'address';
}
