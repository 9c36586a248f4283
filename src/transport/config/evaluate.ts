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
    // The two are one setting: whichever comes first shuts out the other, except perhaps `ProxyJump none`.
    const mayFollow = keyword === 'proxycommand' && /^none$/i.test(options.get('proxyjump')?.[0] ?? '');
    if (options.has('proxycommand') || (options.has('proxyjump') && !mayFollow)) return;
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
  // Only OpenSSH 10 and later expand these.
  if (line.keyword === 'user' || line.keyword === 'setenv') return /%|\$\{/.test(line.text);
  return line.keyword === 'canonicalizehostname' && !/^(no|false)$/i.test(line.text);
}

function hostnameOf(options: Options, alias: string): string {
  const name = options.get('hostname')?.[0]?.replace(/%(.?)/g, (_, token: string) => {
    if (token !== 'h' && token !== '%') throw mistake('HostName', `%${token} is no token here; only %h and %% are`);
    return token === 'h' ? alias : '%';
  });
  // An IPv6 address may end in the name of an interface, whose case counts.
  return (name ?? alias).replace(/^[^%]*/, (address) => address.toLowerCase());
}

/** A run of options, and the conditions under which they count. */
interface Block {
  readonly order: number;
  /** The block that holds its Include, or that it continues after one. */
  readonly parent: Block | undefined;
  readonly hosts?: readonly string[];
  readonly criteria?: readonly Criterion[];
  readonly keys: readonly string[];
  readonly directives: Directive[];
}

/** The key of a block that may count for any name. */
const EVERY_NAME = '*';

/** What a pattern says of a name's whole, its start or its end, as one of the name's `keysOfName`. */
function keyOfPattern(pattern: string): string {
  const [start = '', ...rest] = pattern.split(/[*?]/);
  if (rest.length === 0) return start;
  return start === '' ? `*${rest.at(-1)}` : `${start}*`;
}

function keysOfName(name: string): string[] {
  const keys = [name, EVERY_NAME];
  for (let at = 0; at < name.length; at++) keys.push(`${name.slice(0, at + 1)}*`, `*${name.slice(at)}`);
  return keys;
}

/** The blocks of ssh_config, indexed by the names that they can match, so that one host does not cost them all. */
export class ConfigBlocks {
  readonly #byKey = new Map<string, Block[]>();
  #count = 0;
  #hasFinalPass = false;

  constructor(files: readonly ConfigFile[]) {
    for (const file of files) this.#read(file, undefined);
  }

  /** Adds to `options` what the files say of `alias`, as ssh does. `hostname` is always set afterwards. */
  apply(alias: string, options: Options): void {
    this.#pass(alias, options, undefined);
    const hostname = hostnameOf(options, alias);
    options.set('hostname', [hostname]);
    if (this.#hasFinalPass) this.#pass(alias, options, hostname);
  }

  #pass(alias: string, options: Options, finalName: string | undefined): void {
    const hostname = (): string => finalName ?? hostnameOf(options, alias);
    const holds = ({ name, negated, patterns }: Criterion): boolean => {
      if (name === 'all') return !negated;
      if (WITHOUT_ARGUMENT.has(name)) return (finalName !== undefined) !== negated;
      let subject = localAccount().username;
      if (name === 'user') subject = options.get('user')?.[0] ?? subject;
      else if (name === 'host') subject = hostname();
      else if (name === 'originalhost') subject = alias.toLowerCase();
      return matchesList(subject, patterns) !== negated;
    };
    const name = finalName ?? alias;
    const candidates = (): Block[] => this.#lastFirst([name, alias.toLowerCase(), hostname()]);
    const active = new Set<Block | undefined>([undefined]);
    let left = candidates();
    for (let block = left.pop(); block; block = left.pop()) {
      if (!active.has(block.parent) || (block.hosts && !matchesList(name, block.hosts))) continue;
      if (block.criteria && !block.criteria.every(holds)) continue;
      active.add(block);
      const before = options.get('hostname');
      for (const directive of block.directives) applyOption(options, directive);
      // From here on, `Match host` is about the name that HostName has given.
      if (options.get('hostname') !== before) left = candidates().filter(({ order }) => order > block.order);
    }
  }

  /** The blocks that may count for any of these names. */
  #lastFirst(names: readonly string[]): Block[] {
    const keys = [...new Set(names)].flatMap(keysOfName);
    return [...new Set(keys.flatMap((key) => this.#byKey.get(key) ?? []))].sort((a, b) => b.order - a.order);
  }

  #read(file: ConfigFile, includer: Block | undefined): void {
    let header = includer;
    let current: Block | undefined;
    for (const line of file) {
      if (line.keyword === 'host' || line.keyword === 'match') {
        header = this.#add(includer, line);
        current = header;
      } else if (line.included) {
        for (const included of line.included) this.#read(included, header);
        current = undefined;
      } else {
        current ??= this.#add(header);
        current.directives.push(line);
      }
    }
  }

  #add(parent: Block | undefined, line?: Line): Block {
    const hosts = line?.keyword === 'host' ? line.words : undefined;
    // Where a criterion is rare, `ssh -G` works out the whole file and these blocks are not used.
    const criteria = line?.keyword === 'match' ? criteriaOf(line) : undefined;
    this.#hasFinalPass ||= criteria?.some(({ name }) => name === 'final') === true;
    const patterns = hosts ?? criteria?.find(({ name, negated }) => name.endsWith('host') && !negated)?.patterns;
    const keys = patterns?.filter((pattern) => !pattern.startsWith('!')).map(keyOfPattern) ??
      parent?.keys ?? [EVERY_NAME];
    const block = { order: this.#count++, parent, hosts, criteria, keys, directives: [] };
    for (const key of keys) {
      const blocks = this.#byKey.get(key);
      if (blocks) blocks.push(block);
      else this.#byKey.set(key, [block]);
    }
    return block;
  }
}
