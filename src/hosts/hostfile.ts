// Plain lists of hosts, as pssh and pdsh read them.
import { UsageError } from '../text/errors.js';
import { isUser, parseAddress } from './address.js';
import { type Evaluation, evaluate, groupsIn } from './expression.js';
import type { NameScope } from './host-set.js';
import { at } from './inventory.js';
import { holdsPassword } from './notation.js';
import { checkCount } from './ranges.js';

/** The files that a `-w` or `-x` stands for, in pdsh's way: `^FILE`, `^A,^B`, or `-` for standard input. */
export function hostfilesOf(text: string): string[] {
  if (text === '-') return [text];
  return /^\^./.test(text) ? text.slice(1).split(',^') : [];
}

export function groupsInHostfile(text: string): string[] {
  return text.split('\n').flatMap((line) => groupsIn(withoutComment(line)));
}

export function readHostfile(text: string, file: string, scope: NameScope): Evaluation {
  const all: Evaluation = { names: new Set(), passwords: new Map(), unmatched: [], emptyGlobs: [] };
  for (const [index, line] of text.split('\n').entries()) {
    at(`${file}:${index + 1}`, () => {
      const { names, passwords, unmatched, emptyGlobs } = readLine(line.trim(), scope);
      for (const name of unmatched) all.unmatched.push(name);
      all.emptyGlobs.push(...emptyGlobs);
      for (const name of names) all.names.add(name);
      for (const [name, password] of passwords) all.passwords.set(name, password);
      checkCount(all.names.size);
    });
  }
  return all;
}

function withoutComment(line: string): string {
  const spaced = line.replace(/(?:^|(?<!\\)\s)#.*/s, '');
  return (holdsPassword(spaced) ? spaced : spaced.replace(/#.*/s, '')).trim();
}

function readLine(line: string, scope: NameScope): Evaluation {
  if (/^#include\s+\S+$/.test(line)) throw new UsageError('#include is not read; give that file its own --hostfile');
  const content = withoutComment(line);
  const [hosts = '', second, ...more] = content.split(/\s+/);
  if (second === undefined || more.length > 0 || !isUserColumn(hosts, second, scope)) return evaluate(content, scope);
  const evaluation = evaluate(hosts, scope);
  const names = [...evaluation.names].map((name) => `${second}@${name}`);
  for (const name of names) parseAddress(name);
  return { ...evaluation, names: new Set(names) };
}

/** pssh reads the second of two words as a user, while in a host set it is one more host. */
function isUserColumn(first: string, second: string, scope: NameScope): boolean {
  if (!isUser(second) || second.includes('@') || /[,!&^]$/.test(first) || holdsPassword(first) || first.includes('://'))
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
