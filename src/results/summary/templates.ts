// Decides which lines of different hosts are the same line. It only brings lines together: every difference between
// them is still looked at afterwards.
import type { Steps } from '../answer.js';
import { align } from './align.js';
import { isFixed, type Line, type ParsedAnswer, textOf } from './lines.js';

/** One line of one host. */
export interface Row {
  /** An index into the answers. */
  readonly host: number;
  /** An index into that answer's lines. */
  readonly at: number;
  readonly line: Line;
}

/** One line across the hosts. A host may have it several times, as in a log. */
export interface Template {
  /** The first one has the commonest shape. */
  readonly rows: [Row, ...Row[]];
  readonly hosts: Set<number>;
}

/** The hosts that are compared with each other. */
export interface Peers {
  readonly answers: readonly ParsedAnswer[];
  /** What at most this many hosts have is rare. Zero where there are too few hosts to tell. */
  readonly few: number;
}

/** Up to this many rows that nothing else tells apart are matched in their order. */
const MAX_BY_ORDER = 8;
const MAX_KEYS = 3;
const KEY_SAMPLE_HOSTS = 60;
/** How alike two lines must be to stand in for each other: where that explains a gap, and where it may be chance. */
const FILLS_GAP_FROM = 0.5;
const ALTERNATIVE_FROM = 0.75;
/** Lets `active` and `failed` meet, which have nothing in common but their place. */
const SAME_PLACE_BONUS = 0.25;
const TEMPLATES_PER_WORD = 12;
const CANDIDATES = 4;

export function* findTemplates(peers: Peers): Steps<Template[]> {
  const byShape = new Map<number, Row[]>();
  for (const [host, { lines }] of peers.answers.entries()) {
    for (const [at, line] of lines.entries()) addTo(byShape, line.shape, { host, at, line });
    yield;
  }
  const templates: Template[] = [];
  for (const rows of byShape.values()) {
    for (const alike of yield* tellApart(rows, peers, MAX_KEYS)) {
      // Each row of a rare shape may be a changed form of a different line.
      const isRare = countHosts(alike) <= Math.max(1, peers.few);
      for (const [first, ...rest] of isRare ? alike.map((row) => [row]) : [alike]) {
        if (first) templates.push({ rows: [first, ...rest], hosts: new Set([first, ...rest].map(({ host }) => host)) });
      }
      yield;
    }
  }
  const isRare = ({ hosts }: Template): boolean => hosts.size <= peers.few;
  const pooled = templates.some(repeats) ? yield* joinKinds(templates, peers, repeats) : templates;
  return yield* joinKinds(yield* joinAlternatives(pooled, peers), peers, (into, from) => isRare(into) && isRare(from));
}

export function addTo<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const lists = new Map<Key, Item[]>();
  for (const item of items) addTo(lists, keyOf(item), item);
  return lists;
}

export function hostsOf(rows: readonly { readonly host: number }[]): number[] {
  return [...new Set(rows.map(({ host }) => host))].sort((a, b) => a - b);
}

export function repeats({ rows, hosts }: Template): boolean {
  return rows.length > hosts.size;
}

/** For rows that are in the order of their hosts. */
function countHosts(rows: readonly Row[]): number {
  return rows.reduce((count, { host }, at) => count + Number(host !== rows[at - 1]?.host), 0);
}

/** Parts the rows of one shape, such as those of a table, by a column that names them, or else by their order. */
function* tellApart(rows: Row[], peers: Peers, keysLeft: number): Steps<Row[][]> {
  const hostCount = countHosts(rows);
  if (rows.length === hostCount || hostCount === 1) return [rows];
  const key = keysLeft > 0 ? yield* findKey(rows, peers) : undefined;
  if (key !== undefined) {
    const byKey = new Map<string, Row[]>();
    for (const [index, row] of rows.entries()) {
      addTo(byKey, textOf(row.line, key), row);
      if (index % 2000 === 0) yield;
    }
    const parted: Row[][] = [];
    for (const alike of byKey.values())
      for (const part of yield* tellApart(alike, peers, keysLeft - 1)) parted.push(part);
    return parted;
  }
  const byHost = [...groupBy(rows, ({ host }) => host).values()];
  const usual = byHost.map(({ length }) => length).sort((a, b) => a - b)[hostCount >> 1] ?? 0;
  const isSteady = byHost.filter(({ length }) => length === usual).length >= peers.answers.length * 0.8;
  if (usual > MAX_BY_ORDER || !isSteady) return [rows];
  const byOrder = new Map<number, Row[]>();
  for (const own of byHost) for (const [order, row] of own.entries()) addTo(byOrder, Math.min(order, usual), row);
  return [...byOrder.values()];
}

/** The token whose values best name the rows: many hosts have each value, and each has it once. */
function* findKey(allRows: readonly Row[], { answers }: Peers): Steps<number | undefined> {
  const stride = Math.ceil(
    Math.max(answers.length / KEY_SAMPLE_HOSTS, Math.min(answers.length / 10, allRows.length / 20_000)),
  );
  const sampled = allRows.filter(({ host }) => host % stride === 0);
  const rows = countHosts(sampled) > 5 ? sampled : allRows;
  const hostCount = countHosts(rows);
  let best: { at: number; score: number } | undefined;
  for (const [at, token] of rows[0]?.line.tokens.entries() ?? []) {
    if (isFixed(token) || token.kind === 'time' || token.kind === 'duration') continue;
    const byValue = groupBy(rows, ({ line }) => textOf(line, at));
    yield;
    if (byValue.size === 1) continue;
    const common = [...byValue.values()].filter((alike) => countHosts(alike) > Math.max(1, hostCount / 10));
    const share = (weigh: (alike: Row[]) => number): number =>
      common.reduce((sum, alike) => sum + weigh(alike), 0) / rows.length;
    const score = share((alike) => countHosts(alike) ** 2 / hostCount) * (token.kind === 'number' ? 1 : 1.1);
    const coverage = share((alike) => (alike.length * countHosts(alike)) / hostCount);
    // The rows of a role are on fewer hosts, but on the same ones.
    const byHolders = groupBy(common, (alike) => alike.reduce((sum, { host }) => sum + (host + 1) ** 2, 0));
    const isShared =
      coverage >= 0.6 || (byHolders.size <= common.length * 0.6 && share(({ length }) => length) >= 0.85);
    // Small measurements agree by chance. Numbers that name something, such as ports, agree fully or lie far apart.
    const numbers = [...byValue.keys()].map(Number);
    const areFarApart =
      numbers.every(Number.isInteger) && numbers.some((n) => Math.abs(n - (numbers[0] ?? 0)) > 20 * numbers.length);
    const isKey = isShared && (token.kind !== 'number' || score >= 0.8 || areFarApart);
    if (isKey && score > (best?.score ?? 0)) best = { at, score };
  }
  return best?.at;
}

/** Joins lines that stand in for each other: no host has both. */
function joinAlternatives(templates: Template[], { answers, few }: Peers): Steps<Template[]> {
  const takesPart = (template: Template): boolean => template.hosts.size < answers.length && !repeats(template);
  return join(largestFirst(templates), takesPart, (into, from) => {
    for (const host of from.hosts) if (into.hosts.has(host)) return 0;
    const [a, b] = [into.rows[0], from.rows[0]];
    const together = into.hosts.size + from.hosts.size;
    const isMost = together >= answers.length * 0.7;
    const isEven = a.line.tokens.length === b.line.tokens.length;
    const isInPlace = isEven && a.at === b.at && (isMost || a.line.tokens.length <= 2);
    const mayBeChanged = isMost || (isEven && (a.at === b.at || together * 3 > answers.length));
    const fillsGap = from.hosts.size <= Math.max(1, few) ? mayBeChanged : together >= answers.length - few;
    if (!isInPlace && a.line.shape !== b.line.shape && !sharesWord(a.line, b.line)) return 0;
    const likeness = align(a.line, b.line).similarity + (isInPlace ? SAME_PLACE_BONUS : 0);
    return likeness >= (fillsGap ? FILLS_GAP_FROM : ALTERNATIVE_FROM) ? likeness : 0;
  });
}

/** Joins the kinds of a line that comes any number of times, such as a log's line for different users. */
function joinKinds(
  templates: Template[],
  { answers, few }: Peers,
  mayJoin: (into: Template, from: Template) => boolean,
): Steps<Template[]> {
  const takesPart = (template: Template): boolean => repeats(template) || template.hosts.size < answers.length - few;
  const ordered = [...largestFirst(templates.filter(repeats)), ...templates.filter((template) => !repeats(template))];
  return join(ordered, takesPart, (into, from) => {
    const [a, b] = [into.rows[0].line, from.rows[0].line];
    if (a.tokens.length !== b.tokens.length || !mayJoin(into, from)) return 0;
    const differing = a.tokens.filter((token, at) => {
      const other = b.tokens[at];
      return (isFixed(token) || (other && isFixed(other))) && textOf(a, at) !== textOf(b, at);
    });
    return differing.length <= Math.floor((a.tokens.length + 5) / 8) ? 1 / (1 + differing.length) : 0;
  });
}

/** A quick test that spares most alignments of lines with nothing in common. */
function sharesWord(a: Line, b: Line): boolean {
  return a.tokens.some((token, at) => !isFixed(token) || b.text.includes(textOf(a, at)));
}

function largestFirst(templates: readonly Template[]): Template[] {
  return [...groupBy(templates, ({ hosts }) => hosts.size)].sort((a, b) => b[0] - a[0]).flatMap(([, alike]) => alike);
}

/** Adds each template that `takesPart` to the earlier one that it fits best, if `fit` gives more than zero for any. */
function* join(
  templates: Template[],
  takesPart: (template: Template) => boolean,
  fit: (into: Template, from: Template) => number,
): Steps<Template[]> {
  const joined: Template[] = [];
  const byWord = new Map<string, Template[]>();
  for (const from of templates) {
    const words = takesPart(from) ? lookupWords(from.rows[0]) : [];
    const votes = new Map<Template, number>();
    for (const word of words) {
      const holders = byWord.get(word) ?? [];
      for (const holder of holders) votes.set(holder, (votes.get(holder) ?? 0) + 1 / holders.length);
    }
    let best: { into: Template; likeness: number } | undefined;
    for (const [into] of [...votes].sort((a, b) => b[1] - a[1]).slice(0, CANDIDATES)) {
      const likeness = fit(into, from);
      if (likeness > (best?.likeness ?? 0)) best = { into, likeness };
    }
    if (best) {
      for (const row of from.rows) best.into.rows.push(row);
      for (const host of from.hosts) best.into.hosts.add(host);
    } else {
      joined.push(from);
      for (const word of words) if ((byWord.get(word)?.length ?? 0) < TEMPLATES_PER_WORD) addTo(byWord, word, from);
    }
    yield;
  }
  return joined;
}

/** What a similar line is likely to share with this one: its words, its shape and its place. */
function lookupWords({ line, at }: Row): string[] {
  const words = line.tokens
    .slice(0, 24)
    .flatMap(({ kind }, index) => (kind === 'mark' || kind === 'time' ? [] : textOf(line, index)));
  return [...new Set(words), ` ${at}`, `  ${line.shape}`];
}
