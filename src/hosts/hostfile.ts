// Plain lists of hosts, as pssh and pdsh read them.
import { UsageError } from '../text/errors.js';
import { isUser, parseAddress } from './address.js';
import { type Evaluation, evaluate, groupsIn } from './expression.js';
import type { NameScope } from './host-set.js';
import { at } from './inventory.js';
import { checkCount, Mentions } from './limits.js';
import { holdsPassword, withoutComment } from './notation.js';

/** The files that a `-w` or `-x` stands for, in pdsh's way: `^FILE`, `^A,^B`, or `-` for standard input. */
export function hostfilesOf(text: string): string[] {
  if (text === '-') return [text];
  return /^\^./.test(text) ? text.slice(1).split(',^') : [];
}

export function groupsInHostfile(text: string): string[] {
  return text.includes('@') ? [...distinctLines(text)].flatMap(([line]) => groupsIn(withoutComment(line))) : [];
}

export function readHostfile(text: string, file: string, scope: NameScope): Evaluation {
  const all: Evaluation = { names: new Set(), passwords: new Map(), unmatched: [], emptyGlobs: [] };
  const mentions = new Mentions();
  for (const [line, number] of distinctLines(text)) {
    at(`${file}:${number}`, () => {
      const { names, passwords, unmatched, emptyGlobs } = readLine(line.trim(), scope, mentions);
      for (const name of unmatched) all.unmatched.push(name);
      all.emptyGlobs.push(...emptyGlobs);
      for (const name of names) all.names.add(name);
      for (const [name, password] of passwords) all.passwords.set(name, password);
      checkCount(all.names.size);
    });
  }
  return all;
}

/** Each line with the number that it has where it first appears. To read it again would add no host. */
export function* distinctLines(text: string): Generator<[line: string, number: number]> {
  const seen = new Set<string>();
  for (const [index, line] of text.split('\n').entries()) {
    if (!seen.has(line)) yield [line, index + 1];
    seen.add(line);
  }
}

function readLine(line: string, scope: NameScope, mentions: Mentions): Evaluation {
  if (/^#include\s+\S+$/.test(line)) throw new UsageError('#include is not read; give that file its own --hostfile');
  const content = withoutComment(line);
  const [hosts = '', second, ...more] = content.split(/\s+/);
  const user = second === undefined || more.length > 0 ? undefined : userColumn(line, hosts, second, scope);
  if (user === undefined) return evaluate(content, scope, mentions);
  const evaluation = evaluate(hosts, scope, mentions);
  const names = [...evaluation.names].map((name) => `${user}@${name}`);
  for (const name of names) parseAddress(name);
  return { ...evaluation, names: new Set(names) };
}

/** The user that follows the hosts, if the second word is one. `second` has been cut at any `#`, and `line` has not. */
function userColumn(line: string, first: string, second: string, scope: NameScope): string | undefined {
  const whole = line.split(/\s+/)[1] ?? second;
  const couldFollow = !/[,!&^]$/.test(first) && !first.includes('@') && !first.includes('://');
  // No host's name holds a backslash, and a comment seldom has the shape of `teo#root#192.0.2.8`.
  if (couldFollow && isUser(whole) && /^[^#@:]*(?:\\[^#@:]*|#[^#@:]+#[^@:]*)$/.test(whole)) return whole;
  if (!isUserColumn(first, second, scope)) return undefined;
  if (whole === second) return second;
  throw new UsageError('the # could start a comment or belong to the user; write user@host, or put a space before it');
}

/** pssh reads the second of two words as a user, while in a host set it is one more host. */
function isUserColumn(first: string, second: string, scope: NameScope): boolean {
  if (!isUser(second) || /[@:]/.test(second) || /[,!&^]$/.test(first) || holdsPassword(first) || first.includes('://'))
    return false;
  if (scope.known.has(second) || second === 'all') return false;
  const host = first.replace(/^.*@/s, '').replace(/:\d+$/, '');
  const hasPort = /:\d+$/.test(first) && !/::[^\]]*$/.test(first);
  const domainOf = (name: string): string | undefined => /\.[a-z].*/i.exec(name)?.[0];
  const alike = host.replace(/\d+/g, '0') === second.replace(/\d+/g, '0') || /^[\d.]+$/.test(second);
  if (alike || (domainOf(host) !== undefined && domainOf(host) === domainOf(second))) return false;
  if (!hasPort && /\d$/.test(second)) return false;
  if (!first.includes('@') && (hasPort || (/[\d.]/.test(host) && !second.includes('.')))) return true;
  throw new UsageError('the second word could be a user or a host; write user@host, or put a comma between two hosts');
}
