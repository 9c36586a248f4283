import type { ConfigFile, Line } from './files.js';
import { type Directive, matchesList, mistake } from './syntax.js';
import { localAccount } from './tokens.js';

/** The values in force for one host, by keyword in lower case. */
export type Options = Map<string, readonly string[]>;

/** Each use of these adds to a list; for the rest, the first value wins. */
const LISTS = new Set([
  'identityfile',
  'certificatefile',
  'sendenv',
  'localforward',
  'remoteforward',
  'dynamicforward',
]);
const WITHOUT_ARGUMENT = new Set(['all', 'canonical', 'final']);
const WITH_ARGUMENT = new Set(['host', 'originalhost', 'user', 'localuser']);

interface Criterion {
  readonly name: string;
  readonly negated: boolean;
  readonly patterns: readonly string[];
}

export function applyOption(options: Options, { keyword, words, text }: Directive): void {
  const earlier = options.get(keyword);
  if (LISTS.has(keyword)) {
    options.set(keyword, [...(earlier ?? []), ...words]);
  } else if (keyword === 'proxycommand' || keyword === 'proxyjump') {
    // The two are one setting: whichever comes first shuts out the other.
    if (options.has('proxycommand') || options.has('proxyjump')) return;
    options.set(keyword, keyword === 'proxycommand' ? [text] : words);
  } else if (!earlier) {
    options.set(keyword, words);
  }
}

/** Undefined where the line has a criterion that is left to `ssh -G`. */
function criteriaOf({ words, where }: Line): Criterion[] | undefined {
  const criteria: Criterion[] = [];
  const rest = words.flatMap((word) => /^(!?\w+)=(.+)/.exec(word)?.slice(1) ?? (word === '=' ? [] : word));
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const name = word.replace(/^!/, '').toLowerCase();
    if (!WITH_ARGUMENT.has(name) && !WITHOUT_ARGUMENT.has(name)) return undefined;
    const argument = WITH_ARGUMENT.has(name) ? rest.shift() : '*';
    if (!argument) throw mistake(where, `Match ${name} needs a pattern`);
    const patterns = (name.endsWith('host') ? argument.toLowerCase() : argument).split(',');
    criteria.push({ name, negated: word.startsWith('!'), patterns });
  }
  return criteria;
}

/** Whether only `ssh -G` can tell what this line does. */
export function isRare(line: Line): boolean {
  if (line.keyword === 'match') return criteriaOf(line) === undefined;
  if (line.keyword === 'include') return line.words.some((word) => /[%$[{\\]|^~[^/]/.test(word));
  return line.keyword === 'canonicalizehostname' && !/^(no|false)$/i.test(line.text);
}

export function asksForFinalPass(line: Line): boolean {
  return line.keyword === 'match' && criteriaOf(line)?.some(({ name }) => name === 'final') === true;
}

function hostnameOf(options: Options, alias: string): string {
  const name = options.get('hostname')?.[0]?.replace(/%(.?)/g, (_, token: string) => {
    if (token !== 'h' && token !== '%') throw mistake('HostName', `%${token} is no token here; only %h and %% are`);
    return token === 'h' ? alias : '%';
  });
  // An IPv6 address may end in the name of an interface, whose case counts.
  return (name ?? alias).replace(/^[^%]*/, (address) => address.toLowerCase());
}

/** Adds to `options` what the files say of `alias`, as ssh does. `hostname` is always set afterwards. */
export function evaluate(files: readonly ConfigFile[], alias: string, options: Options, twice: boolean): void {
  let settledName: string | undefined;

  const holds = ({ name, negated, patterns }: Criterion): boolean => {
    if (name === 'all') return !negated;
    if (WITHOUT_ARGUMENT.has(name)) return (settledName !== undefined) !== negated;
    let subject = localAccount().username;
    if (name === 'user') subject = options.get('user')?.[0] ?? subject;
    else if (name === 'host') subject = settledName ?? hostnameOf(options, alias);
    else if (name === 'originalhost') subject = alias.toLowerCase();
    return matchesList(subject, patterns) !== negated;
  };

  const walk = (file: ConfigFile): void => {
    let active = true;
    for (const line of file) {
      if (line.keyword === 'host') active = matchesList(settledName ?? alias, line.words);
      else if (line.keyword === 'match') active = criteriaOf(line)?.every(holds) ?? false;
      else if (active && line.included) line.included.forEach(walk);
      else if (active) applyOption(options, line);
    }
  };

  files.forEach(walk);
  settledName = hostnameOf(options, alias);
  options.set('hostname', [settledName]);
  if (twice) files.forEach(walk);
}
