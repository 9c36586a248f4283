// Cuts a host set into terms, and takes the passwords out before anything else sees them.
import { isIPv6 } from 'node:net';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { decodePercents, isPort, isUser, splitAddress, URL_SCHEME } from './address.js';

export interface Term {
  /** How it joins the terms before it. The first term, and one after a space, is a union. */
  readonly operator: ',' | '!' | '&' | '^';
  /** Less the password. */
  readonly pattern: string;
  readonly password?: string;
}

interface Span {
  readonly start: number;
  readonly end: number;
}

interface Word extends Span {
  /** From the colon up to the `@`. It is doubtful if the text can also be read with another password, or none. */
  readonly secret?: Span & { readonly doubtful: boolean };
}

const SEPARATOR = /[\s,!&^]/;

export function parseTerms(text: string): Term[] {
  const words = wordsOf(text);
  if (words.some((word, index) => word.secret?.doubtful || mayRunOn(text, word, words, index))) {
    throw new UsageError(
      'it is not clear what is a password here; put a backslash before each punctuation mark in one, or name the hosts apart',
    );
  }
  if (/[!&^]/.test(text.slice(words.at(-1)?.end ?? 0))) throw new UsageError('an operator has nothing on its right');
  return words.map(({ start, end, secret }, index) => {
    const operator = operatorIn(text.slice(words[index - 1]?.end ?? 0, start));
    if (index === 0 && operator !== ',') throw new UsageError(`${operator} has nothing on its left`);
    if (!secret) return { operator, pattern: text.slice(start, end) };
    const typed = text.slice(secret.start + 1, secret.end).replace(/\\(.)/gs, '$1');
    const password = text.startsWith(URL_SCHEME, start) ? decodePercents(typed) : typed;
    return { operator, pattern: text.slice(start, secret.start) + text.slice(secret.end, end), password };
  });
}

/** What the name after an `@` stands for. The first sign decides: `rack=a:1` is a value, and `genders:rack=a` a source. */
export function kindOfGroup(name: string): 'plain' | 'source' | 'value' {
  const sign = /[:=]/.exec(name)?.[0];
  return sign === undefined ? 'plain' : sign === ':' ? 'source' : 'value';
}

/** Whether a host set, well formed or not, has a `user:password@` in it. */
export function holdsPassword(text: string): boolean {
  return wordsOf(text).some((word) => word.secret);
}

/** A line of a list, less its comment. A `#` with an `@` later in its word is no comment: `teo#root#192.0.2.8@gateway`. */
export function withoutComment(line: string): string {
  if (!line.includes('#')) return line.trim();
  const spaced = line.replace(/(?:^|(?<!\\)\s)#.*/s, '');
  if (holdsPassword(spaced)) return spaced.trim();
  for (const { 0: word, index } of spaced.matchAll(/(?:\[[^[\]]*\]|\S)+/g)) {
    const hash = word.indexOf('#', word.lastIndexOf('@') + 1);
    if (hash >= 0) return spaced.slice(0, index + hash).trim();
  }
  return spaced.trim();
}

/** Where a password could start: the first colon that belongs neither to `ssh://` nor to `@source:group`. */
function firstColonIn(text: string): number {
  const harmless = /(?<=^|[\s,!&^])(?:ssh:(?=\/\/)|@[^\s,!&^@]*(?![^\s,!&^]))/g;
  return text.replace(harmless, (word) => word.replaceAll(':', '.')).indexOf(':');
}

/** Whether some word of the text could be a piece of a password, and so must stay out of messages. */
export function mayHidePassword(text: string): boolean {
  const colon = firstColonIn(text);
  return colon >= 0 && colon < text.lastIndexOf('@');
}

/** For an error message. In text that did not parse, anything after a colon may be a password. */
export function describeSet(text: string): string {
  const colon = firstColonIn(text);
  const harmless = colon < 0 || /^[\d:[\]]*$/.test(text.slice(colon));
  return `"${excerpt(harmless ? text : `${text.slice(0, colon)}:…`, 80)}"`;
}

function operatorIn(gap: string): Term['operator'] {
  const signs = gap.replace(/\s/g, '');
  if (signs === '!' || signs === '&' || signs === '^') return signs;
  if (/[!&^]/.test(signs)) throw new UsageError('two operators stand side by side');
  return ',';
}

function wordsOf(text: string): Word[] {
  const words: Word[] = [];
  const lastAt = atSigns(text, 0, text.length).at(-1) ?? -1;
  for (let start = 0; start < text.length; start++) {
    if (SEPARATOR.test(text.charAt(start))) continue;
    const word = wordAt(text, text.startsWith(URL_SCHEME, start) ? start + URL_SCHEME.length : start, lastAt);
    words.push({ ...word, start });
    start = word.end;
  }
  return words;
}

function wordAt(text: string, start: number, lastAt: number): Word {
  const end = endOfWord(text, start);
  const word = text.slice(start, end);
  const user = word.slice(0, Math.max(0, word.indexOf(':')));
  const colon = start + user.length;
  if (user === '' || user.startsWith('@') || colon > lastAt || user.lastIndexOf('[') > user.lastIndexOf(']'))
    return { start, end };
  const spansWords = atSigns(text, colon, end).length === 0;
  const [firstAt = lastAt] = atSigns(text, colon, text.length, 1);
  // `db1:22,ops@db2` is a list, as sets are printed, but `al:2024!x@db2` may well hold a password.
  const mayBePassword = /^[^@:]+:\d+$/.test(word) && isUser(user);
  if (spansWords && endsInPortOrIPv6(word) && !(mayBePassword && /[!&^]/.test(text.slice(end, firstAt)))) {
    return { start, end };
  }

  const hostEnd = endOfWord(text, firstAt);
  const at = atSigns(text, firstAt, hostEnd).at(-1) ?? firstAt;
  // `ops@web1:2x,ops@web2` and `web1:99999,ops@web2` are as likely to be mistyped ports.
  const doubtful = spansWords && (/[@[]/.test(user) || /^\d+$/.test(text.slice(colon + 1, end)));
  return { start, end: hostEnd, secret: { start: colon, end: at, doubtful } };
}

function endsInPortOrIPv6(word: string): boolean {
  // A backslash before the colon belongs to a user, and one after it to a password.
  if (word.includes('\\', word.indexOf(':'))) return false;
  const { host, port } = splitAddress(word.replace(/\[[\d\s,/-]+\]/g, '1').replace(/\/$/, ''));
  return port === undefined ? isIPv6(host) : isPort(port);
}

/**
 * `al:P@ss!word@db1` could be one host, or `al@ss` less `word@db1`. A later `@` is safe only if this password shows
 * that its writer escapes them, or if that `@` ends the password of a further host in a list.
 */
function mayRunOn(text: string, { secret }: Word, words: readonly Word[], index: number): boolean {
  if (!secret) return false;
  const password = text.slice(secret.start, secret.end);
  if (password.includes('@') && atSigns(password, 0, password.length, 1).length === 0) return false;
  for (let later = index + 1; later < words.length; later++) {
    const word = words[later];
    if (word?.secret) return /[!&^]/.test(text.slice(secret.end, word.start));
    if (word && text.slice(word.start, word.end).includes('@')) return true;
  }
  return false;
}

function endOfWord(text: string, start: number): number {
  let depth = 0;
  for (let index = start; index < text.length; index++) {
    const character = text.charAt(index);
    if (character === '\\') index++;
    else if (character === '[') depth++;
    else if (character === ']') depth = Math.max(0, depth - 1);
    else if (depth === 0 && SEPARATOR.test(character)) return index;
  }
  return text.length;
}

/** Where `@` stands with no backslash to escape it. */
function atSigns(text: string, start: number, end: number, most = Number.POSITIVE_INFINITY): number[] {
  const found: number[] = [];
  for (let index = start; index < end && found.length < most; index++) {
    if (text[index] === '\\') index++;
    else if (text[index] === '@') found.push(index);
  }
  return found;
}
