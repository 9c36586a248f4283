// Finds roles: sets of hosts that differ from the others in several things at once.
import type { ComparedLine } from '../lines/compare.js';
import type { Field, Reading } from '../lines/fields.js';
import type { Host } from '../lines/parse.js';
import { countRows, hostsOf, repeats } from '../lines/rows.js';
import type { Steps } from '../steps.js';
import type { Comparison } from './findings.js';

/** Something that only some hosts have: a line, or a value in a line. */
interface Trait {
  readonly line: ComparedLine;
  readonly isLine: boolean;
  /** For each host, 1 if it has the trait. */
  readonly holders: Uint8Array;
}

export interface Role {
  /** The hosts that have the role, and the others. */
  readonly sides: readonly (readonly Host[])[];
  /** The lines that set it apart. */
  readonly lines: ReadonlySet<ComparedLine>;
}

/** These bound the search, in which each candidate is held against each trait. */
const MAX_TRAITS = 400;
const CANDIDATES = 12;
/** So many lines make a role, however long the answers are. */
const ENOUGH_LINES = 3;
/** A field with more common values than this, or in which they are not nearly all, does not sort the hosts. */
const SORTING_VALUES = { most: 6, share: 0.8 };
/** Numbers are two clusters if the gap between them is over this many last digits, and this share of their size. */
const CLUSTER_GAP = { steps: 4, share: 0.2 };
/** A host may lack a log's line by chance, so such a line has less say in which side the host is on. */
const REPEATED_WEIGHT = 0.4;

/** Whether the hosts have anything in common in this line. */
export function hasCommonText({ fields }: ComparedLine): boolean {
  return fields.some(({ kind, values: [first] }) => {
    if (!first || first.kind === 'mark' || first.text === '') return false;
    return kind === 'fixed' || first.kind !== 'word' || first.rows.length > 1;
  });
}

/** The clearest role, if there is any. A role has more than `few` hosts, and so have the others. */
export function* findRole({ lines, peers: { hosts } }: Comparison, few: number): Steps<Role | undefined> {
  const least = Math.max(1, few) + 1;
  const isRoleSized = (size: number): boolean => size >= least && hosts.length - size >= least;
  const places = new Map(hosts.map((host, at) => [host, at]));
  const traits: Trait[] = [];
  for (const line of lines) {
    yield;
    if (traits.length >= MAX_TRAITS || !hasCommonText(line)) continue;
    const byValue = repeats(line.template) ? [] : line.fields.flatMap((field) => factionsOf(field, least));
    for (const [at, faction] of [[...line.template.hosts.keys()], ...byValue].entries()) {
      if (!isRoleSized(faction.length)) continue;
      const holders = new Uint8Array(hosts.length);
      for (const host of faction) holders[places.get(host) ?? 0] = 1;
      traits.push({ line, isLine: at === 0, holders });
    }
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
    const holder = hosts[trait.holders.indexOf(1)];
    const ownLines = shared.filter(({ template }) => holder && template.hosts.has(holder));
    const isWholeAnswer = trait.isLine && !repeats(trait.line.template) && ownLines.length === 1;
    const isMuchOfAnswer =
      touched.size * ENOUGH_LINES >= shared.length &&
      evidence >= (touched.size === 1 && shared.length > 2 ? ENOUGH_LINES : 2);
    // A few hosts can be parted in only so many ways, so among many traits some agree by chance.
    const byChance = traits.length / ways(hosts.length, trait.holders.filter(Boolean).length);
    if (touched.size < Math.floor(ENOUGH_LINES * (1 + byChance)) && !isMuchOfAnswer && !isWholeAnswer) continue;
    const weightOf = (some: readonly Trait[], at: number): number =>
      some.reduce(
        (sum, { line, holders }) => sum + (holders[at] ? 1 : -1) * (repeats(line.template) ? REPEATED_WEIGHT : 1),
        0,
      );
    const hasRole = hosts.map((_, at) => {
      const score = weightOf(along, at) - weightOf(against, at);
      return score === 0 ? trait.holders[at] === 1 : score > 0;
    });
    const sides = [true, false].map((side) => hosts.filter((_, at) => hasRole[at] === side));
    if (isRoleSized(sides[0]?.length ?? 0)) return { sides, lines: touched };
  }
  return undefined;
}

/** The sets of at least `least` hosts into which a few clearly different values sort the hosts. */
function factionsOf({ kind, values, readings }: Field, least: number): Host[][] {
  if (kind === 'number' && readings[0]?.unit !== 'duration') {
    const clusters = clustersOf(readings, least);
    return clusters.length > 1 ? clusters.map((cluster) => hostsOf(cluster.flatMap(({ rows }) => rows))) : [];
  }
  const common = kind === 'text' ? values.filter(({ rows }) => rows.length >= least) : [];
  const sorts =
    common.length >= 2 &&
    common.length <= SORTING_VALUES.most &&
    countRows(common) >= countRows(values) * SORTING_VALUES.share;
  return sorts ? common.map(({ rows }) => hostsOf(rows)) : [];
}

/** Parts readings at each gap that has at least `least` rows on both sides, and is wider than either side. */
function clustersOf(readings: readonly Reading[], least: number): (readonly Reading[])[] {
  const total = countRows(readings);
  let [below, cut, gap] = [0, 0, 0];
  // The spread of each side leaves out the outermost rows, which may stand out.
  let [low, high] = [0, 0];
  readings.forEach(({ value, rows }, at) => {
    const width = value - (readings[at - 1]?.value ?? value);
    if (below >= least && total - below >= least && width > gap) [cut, gap] = [at, width];
    if (below * 2 < least) low = value;
    if ((total - below) * 2 >= least) high = value;
    below += rows.length;
  });
  const [left, right] = [readings[cut - 1], readings[cut]];
  if (!left || !right) return [readings];
  const needed = Math.max(
    left.value - low,
    high - right.value,
    CLUSTER_GAP.steps * left.step,
    CLUSTER_GAP.share * Math.abs(right.value),
  );
  return gap > needed
    ? [...clustersOf(readings.slice(0, cut), least), ...clustersOf(readings.slice(cut), least)]
    : [readings];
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
