import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';

/** One line of ssh_config, or one `-o`. */
export interface Directive {
  /** In lower case. */
  readonly keyword: string;
  /** The keyword as it was written. */
  readonly spelling: string;
  readonly words: readonly string[];
  /** All that follows the keyword, for those that take a shell command. */
  readonly text: string;
  /** `file:line`, or the option as typed. */
  readonly where: string;
}

export function mistake(where: string, cause: string): UsageError {
  return new UsageError(`${excerpt(where, 500)}: ${excerpt(cause, 500)}`);
}

function splitConfigWords(text: string, where: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote: string | undefined;
  for (let at = 0; at < text.length; at++) {
    const char = text.charAt(at);
    const next = text.charAt(at + 1);
    if (char === '\\' && (/['"\\]/.test(next) || (next === ' ' && !quote))) {
      word = (word ?? '') + next;
      at++;
    } else if (char === quote) {
      quote = undefined;
    } else if (quote) {
      word += char;
    } else if (char === ' ' || char === '\t') {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else if (char === '#' && word === undefined) {
      break;
    } else if (char === '"' || char === "'") {
      quote = char;
      word ??= '';
    } else {
      word = (word ?? '') + char;
    }
  }
  if (quote) throw mistake(where, `the quote ${quote} is not closed`);
  return word === undefined ? words : [...words, word];
}

/** Undefined for a blank line or a comment. */
export function parseDirective(line: string, where: string): Directive | undefined {
  const trimmed = line.trim();
  if (trimmed === '' || trimmed.startsWith('#')) return undefined;
  const [start = '', written = ''] = /^([^\s=]*)\s*=?\s*/.exec(trimmed) ?? [];
  const spelling = written.replace(/^"(.*)"$/, '$1');
  if (spelling === '') throw mistake(where, 'expected an option, such as Port=22');
  const text = trimmed.slice(start.length);
  const words = splitConfigWords(text, where);
  if (words.length === 0) throw mistake(where, `${spelling} needs a value`);
  return { keyword: spelling.toLowerCase(), spelling, words, text, where };
}

const SECONDS_IN: Readonly<Record<string, number>> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

/** Reads a time such as `90` or `1m30s`. */
export function secondsOf(time: string): number {
  const parts = [...time.toLowerCase().matchAll(/(\d+)([smhdw]?)/g)];
  return parts.reduce((sum, [, count, unit = '']) => sum + Number(count) * (SECONDS_IN[unit] ?? 0), 0);
}
