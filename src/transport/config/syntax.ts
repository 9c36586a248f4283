import { HIGHEST_PORT } from '../../hosts/address.js';
import type { Host } from '../../hosts/host.js';
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { matchesWildcards } from '../../text/wildcards.js';
import { FileCache } from '../file-cache.js';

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

/** Quotes text so that ssh_config reads it as one word. */
export function configWord(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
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

const services = new FileCache((bytes) => [...String(bytes).matchAll(/^(\S+)[ \t]+(\d+)\/tcp([^#\n]*)/gm)]);

/** Reads a port's number, or its name in /etc/services. 0 where it is neither. */
export function portOf(text: string): number {
  if (/^\+?\d+$/.test(text)) return Number(text) <= HIGHEST_PORT ? Number(text) : 0;
  const isNamed = ([, name, , aliases = '']: string[]): boolean => name === text || aliases.split(/\s+/).includes(text);
  return Number(services.read('/etc/services')?.find(isNamed)?.[2] ?? 0);
}

const HOP = /^(?:ssh:\/\/)?(?:(.+)@)?(?:\[([^\]]+)\]|([^:@[\]/]+))(?::([\w-]+))?\/?$/;

/** The last host of a ProxyJump list, with the hosts before it as its own jump. */
export function lastHop(hops: string): Host {
  const comma = hops.lastIndexOf(',');
  const name = hops.slice(comma + 1);
  const [, user, bracketed, plain, service] = HOP.exec(name) ?? [];
  const hostname = bracketed ?? plain;
  const port = service === undefined ? undefined : portOf(service);
  if (hostname === undefined || user?.includes(':') || port === 0) {
    // The text may hold a password, so it is not shown.
    throw mistake('ProxyJump', 'expected [user@]host[:port], or several with commas between');
  }
  const jump = comma < 0 ? undefined : hops.slice(0, comma);
  return { name, hostname, user, port, jump };
}

/** OpenSSH's rule for a list: some pattern matches, and none that starts with `!` does. */
export function matchesList(text: string, patterns: readonly string[]): boolean {
  let matched = false;
  for (const pattern of patterns) {
    if (!pattern.startsWith('!')) matched ||= matchesWildcards(text, pattern);
    else if (matchesWildcards(text, pattern.slice(1))) return false;
  }
  return matched;
}
