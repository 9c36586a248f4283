// Works out which names a host set stands for.

import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import { matchesWildcards } from '../text/wildcards.js';
import { formatAddress, parseAddress, splitAddress } from './address.js';
import { covers, LoginsByHost } from './exclusions.js';
import { checkCount, Mentions } from './limits.js';
import { describeSet, kindOfGroup, mayHidePassword, parseTerms, type Term } from './notation.js';
import { expandRanges } from './ranges.js';

/** What `all`, globs and `@group` draw on. */
export interface Names {
  readonly known: Iterable<string>;
  group(name: string): Iterable<string> | undefined;
  groupNames(): string[];
  /** More names for globs, though not for `all`. */
  aliases?(): Iterable<string>;
}

export interface Evaluation {
  /** In no particular order. */
  readonly names: Set<string>;
  readonly passwords: Map<string, string>;
  /** The names and globs after a `!` that took nothing away. */
  readonly unmatched: string[];
  /** The other globs that matched no name. */
  readonly emptyGlobs: string[];
}

// Each glob is tried on every known name.
const MAX_GLOBS_IN_A_TERM = 1000;

/** The sets of one file share their `mentions`, so that its limit covers them all. */
export function evaluate(text: string, scope?: Names, mentions = new Mentions()): Evaluation {
  try {
    const result: Evaluation = { names: new Set(), passwords: new Map(), unmatched: [], emptyGlobs: [] };
    const hideWords = mayHidePassword(text);
    const logins = new LoginsByHost();
    for (const term of parseTerms(text)) {
      // `web[1-20]!web1*` must leave hosts out, whether or not any inventory knows them.
      const narrows = term.operator === '!' || term.operator === '&';
      const named = namesOf(term.pattern, scope, hideWords, narrows ? result.names : []);
      if (term.operator !== '!') logins.note(named);
      const isGroup = term.pattern.startsWith('@');
      // `all!@ok` must keep a known login that failed, even if another login to the same host is in @ok.
      const protectedLogins = new Set(
        term.operator === '!' && isGroup && kindOfGroup(term.pattern) !== 'source' ? scope?.known : [],
      );
      const unmatched = isGroup || hideWords ? [] : result.unmatched;
      if (named.length === 0 && /[*?]/.test(term.pattern) && !isGroup && !hideWords) {
        (term.operator === '!' ? unmatched : result.emptyGlobs).push(term.pattern);
      }
      const names =
        term.operator === '!' ? withOtherLogins(named, result.names, logins, protectedLogins, unmatched) : named;
      apply(result, term, names);
      checkCount(result.names.size);
      mentions.add(names.length);
    }
    return result;
  } catch (error) {
    // An error of any other subclass comes from inside a group, and has its own place.
    if (!(error instanceof UsageError) || !(error.constructor === UsageError || error instanceof WrongHostSet))
      throw error;
    throw new WrongHostSet(`bad host set ${describeSet(text)}: ${error.message}`);
  }
}

/** A host set is malformed, or names hosts that cannot be chosen. */
export class WrongHostSet extends UsageError {}

/** The groups that a set names, without their `@`. A malformed set has none: `evaluate` says what is wrong with it. */
export function groupsIn(text: string): string[] {
  if (!text.includes('@')) return [];
  try {
    const terms = parseTerms(text).filter(({ pattern }) => pattern.startsWith('@'));
    const groups = terms.map(({ pattern }) => groupNamesOf(pattern));
    return groups.some(({ length }) => length > MAX_GLOBS_IN_A_TERM) ? [] : groups.flat();
  } catch (error) {
    if (error instanceof UsageError) return [];
    throw error;
  }
}

/** `@rack[1-2]` is two groups. A value with a backslash in it has no ranges, so that it can hold a bracket. */
function groupNamesOf(pattern: string): string[] {
  const name = pattern.slice(1);
  return name.includes('\\') && kindOfGroup(name) === 'value' ? [name] : expandRanges(name);
}

/** What `!` takes away: each name, and the logins to its host that it covers. A name with neither joins `unmatched`. */
function withOtherLogins(
  names: readonly string[],
  held: ReadonlySet<string>,
  logins: LoginsByHost,
  protectedLogins: ReadonlySet<string>,
  unmatched: string[],
): string[] {
  const found = [...names];
  const compared = new Mentions();
  for (const name of names) {
    const others = logins.toHostOf(name).filter((login) => login !== name);
    compared.add(others.length);
    const covered = others.filter(
      (login) => held.has(login) && !protectedLogins.has(login) && covers(name, login, held.has(name)),
    );
    for (const login of covered) found.push(login);
    if (covered.length === 0 && !held.has(name)) unmatched.push(name);
  }
  return found;
}

function apply(result: Evaluation, { operator, password }: Term, names: readonly string[]): void {
  const held = result.names;
  if (operator === ',') for (const name of names) held.add(name);
  else if (operator === '!') for (const name of names) held.delete(name);
  else if (operator === '^') {
    for (const name of new Set(names)) if (!held.delete(name)) held.add(name);
  } else {
    const wanted = new Set(names);
    for (const name of held) if (!wanted.has(name)) held.delete(name);
  }
  if (password) for (const name of names) if (held.has(name)) result.passwords.set(name, password);
}

function namesOf(pattern: string, scope: Names | undefined, hideWords: boolean, alsoKnown: Iterable<string>): string[] {
  if (/(?!\s)[\p{Cc}\p{Cf}]/u.test(pattern)) throw new UsageError('it holds a control character or an invisible one');
  const isGroup = pattern.startsWith('@');
  if (!isGroup && pattern !== 'all' && !/[*?]/.test(pattern)) {
    const names = expandRanges(pattern);
    for (const name of names) parseAddress(name);
    return names;
  }
  if (!scope) throw new UsageError('all, @group, * and ? need known hosts to choose from; name the hosts');
  if (pattern === 'all') return [...scope.known];
  const patterns = isGroup ? groupNamesOf(pattern) : expandRanges(pattern);
  if (patterns.length > MAX_GLOBS_IN_A_TERM) throw new UsageError('a range makes more than 1,000 globs or groups');
  const names = new Set<string>();
  const candidates = isGroup ? [] : [...scope.known, ...alsoKnown, ...(scope.aliases?.() ?? [])];
  for (const each of patterns) {
    for (const name of isGroup ? membersOf(each, scope, hideWords) : matching(each, candidates)) names.add(name);
  }
  return [...names];
}

function membersOf(group: string, scope: Names, hideWords: boolean): Iterable<string> {
  const members = scope.group(group);
  if (members) return members;
  if (hideWords) throw new UsageError('it names a group that does not exist');
  throw new UsageError(`there is no group @${excerpt(group, 80)}${didYouMean(group, scope.groupNames(), '@')}`);
}

/**
 * Matches part by part, so `web*` finds `ops@web1:22` and `o*` does not. Where no known name has the glob's user or
 * port, `root@web*` is each `web*` with that user.
 */
function matching(glob: string, known: readonly string[]): string[] {
  const wanted = splitAddress(glob);
  if (!wanted.host.includes(':')) parseAddress(glob.replace(/[*?]/g, '1'));
  const fits = (part: string | undefined, value = ''): boolean => part === undefined || matchesWildcards(value, part);
  const onHost = known.filter((name) => matchesWildcards(splitAddress(name).host, wanted.host));
  const found = onHost.filter((name) => {
    const { user, port } = splitAddress(name);
    return fits(wanted.user, user) && fits(wanted.port, port);
  });
  if (found.length > 0 || /[*?]/.test(`${wanted.user}${wanted.port}`)) return found;
  const withLogin = onHost
    .map(splitAddress)
    .map(({ user, host, port }) => formatAddress({ user: wanted.user ?? user, host, port: wanted.port ?? port }));
  for (const name of withLogin) parseAddress(name);
  return withLogin;
}
