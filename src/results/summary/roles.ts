// Finds roles: sets of hosts that differ from the others in several things at once.
import type { Steps } from '../steps.js';
import { type ComparedLine, hasCommonText } from './compare.js';
import type { Oddity } from './slots.js';
import { type Peers, repeats } from './templates.js';

/** Something that only some hosts have: a line, or a value in a line. */
interface Trait {
  readonly line: ComparedLine;
  readonly isLine: boolean;
  /** For each host, 1 if it has the trait. */
  readonly holders: Uint8Array;
}

export interface Role {
  /** For each host, whether it has the role. */
  readonly holders: readonly boolean[];
  /** The lines that set it apart. */
  readonly lines: ReadonlySet<ComparedLine>;
}

const MAX_TRAITS = 400;
const CANDIDATES = 12;
/** So many lines make a role, however long the answers are. */
const ENOUGH_LINES = 3;

/** The clearest role, if there is any. A role has more than `few` hosts. */
export function* findRole(lines: readonly ComparedLine[], { answers }: Peers, few: number): Steps<Role | undefined> {
  const least = Math.max(1, few) + 1;
  const isRoleSized = (size: number): boolean => size >= least && answers.length - size >= least;
  const traits: Trait[] = [];
  const farOut: Oddity[] = [];
  for (const line of lines) {
    yield;
    for (const [at, hosts] of [[...line.template.hosts.keys()], ...line.factions].entries()) {
      if (!isRoleSized(hosts.length) || traits.length >= MAX_TRAITS || !hasCommonText(line)) continue;
      const holders = new Uint8Array(answers.length);
      for (const host of hosts) holders[host] = 1;
      traits.push({ line, isLine: at === 0, holders });
    }
    for (const { oddities } of line.slots) farOut.push(...oddities.filter(({ kind }) => kind === 'number'));
  }
  const shared = lines.filter(({ template }) => template.hosts.size >= least);
  const votes = new Map<string, { trait: Trait; count: number }>();
  for (const trait of traits) {
    const key = Buffer.from(trait.holders.map((has) => has ^ (trait.holders[0] ?? 0))).toString('latin1');
    yield;
    votes.set(key, { trait: votes.get(key)?.trait ?? trait, count: (votes.get(key)?.count ?? 0) + 1 });
  }
  for (const { trait } of [...votes.values()].sort((a, b) => b.count - a.count).slice(0, CANDIDATES)) {
    yield;
    const { along, against } = sameSplit(trait, traits, few);
    const touched = new Set([...along, ...against].map(({ line }) => line));
    // A line's two values are two traits, and a role's own line is most of the evidence when answers are short.
    const evidence = along.length + against.filter(({ isLine }) => isLine).length;
    const holder = trait.holders.indexOf(1);
    const ownLines = shared.filter(({ template }) => template.hosts.has(holder));
    yield;
    const isWholeAnswer = trait.isLine && !repeats(trait.line.template) && ownLines.length === 1;
    const isMuchOfAnswer =
      touched.size * 3 >= shared.length && evidence >= (touched.size === 1 && shared.length > 2 ? 3 : 2);
    // A few hosts can be parted in only so many ways, so among many traits some agree by chance.
    const enough =
      ENOUGH_LINES + Math.floor((4 * traits.length) / ways(answers.length, trait.holders.filter(Boolean).length));
    // Several hosts whose numbers seem far out may just be the larger machines.
    const explainsNumbers = farOut.some(({ values }) => {
      const sides = values.flatMap(({ rows }) => rows.map(({ host }) => trait.holders[host]));
      const side = trait.holders.filter((has) => has === sides[0]).length;
      return sides.every((has) => has === sides[0]) && (side / answers.length) ** sides.length < 0.07;
    });
    if (touched.size < enough && !isMuchOfAnswer && !isWholeAnswer && !explainsNumbers) continue;
    // A host may lack a log's line by chance, so such lines count for less.
    const weightOf = (some: readonly Trait[], host: number): number =>
      some.reduce((sum, { line, holders }) => sum + (holders[host] ? 1 : -1) * (repeats(line.template) ? 0.4 : 1), 0);
    const holders = answers.map((_, host) => {
      const score = weightOf(along, host) - weightOf(against, host);
      return score === 0 ? trait.holders[host] === 1 : score > 0;
    });
    if (isRoleSized(holders.filter(Boolean).length)) return { holders, lines: touched };
  }
  return undefined;
}

/** The traits that nearly the same hosts have, and those that nearly all the others have. */
function sameSplit({ holders }: Trait, traits: readonly Trait[], few: number): { along: Trait[]; against: Trait[] } {
  const size = holders.reduce((sum, has) => sum + has, 0);
  const slack = Math.min(Math.ceil(few / 2), Math.floor(Math.min(size, holders.length - size) / 4));
  const [along, against]: [Trait[], Trait[]] = [[], []];
  for (const other of traits) {
    let differing = 0;
    for (let host = 0; host < holders.length; host++) if (holders[host] !== other.holders[host]) differing++;
    if (differing <= slack) along.push(other);
    else if (differing >= holders.length - slack) against.push(other);
  }
  return { along, against };
}

/** In how many ways `some` can be chosen from `all`. */
function ways(all: number, some: number): number {
  let count = 1;
  for (let chosen = 0; chosen < Math.min(some, all - some); chosen++) count *= (all - chosen) / (chosen + 1);
  return count;
}
