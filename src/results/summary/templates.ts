// Decides which lines of different hosts are the same line. It only brings lines together: every difference between
// them is still looked at afterwards.
import { forEach, type Steps } from '../steps.js';
import { align } from './align.js';
import { hasTime, isFixed, type Line, type ParsedAnswer, textOf } from './lines.js';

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
  /** How often each host has it. */
  readonly hosts: Map<number, number>;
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
/** Once so many lines have matched no other, a host is given up after a few more. */
export const MAX_UNMATCHED = 2000;
const UNMATCHED_PER_HOST = 2;

/** `leftOut` are the lines that were given up. */
export function* findTemplates(peers: Peers): Steps<{ templates: Template[]; leftOut: Template[] }> {
  const byShape = new Map<number, Row[]>();
  for (const [host, { lines }] of peers.answers.entries()) {
    yield* forEach(lines, (line, at) => addTo(byShape, line.shape, { host, at, line }));
  }
  const found: Template[] = [];
  for (const all of byShape.values()) {
    for (const rows of yield* tellApart(all, peers, MAX_KEYS)) {
      const hosts = new Map<number, number>();
      yield* forEach(rows, (row) => count(hosts, row));
      // Each row of a rare shape may be a changed form of a different line.
      if (hosts.size > Math.max(1, peers.few)) found.push({ rows: rows as Template['rows'], hosts });
      else yield* forEach(rows, (row) => found.push({ rows: [row], hosts: new Map().set(row.host, 1) }));
    }
  }
  const isRare = ({ hosts }: Template): boolean => hosts.size <= peers.few;
  const leftOut: Template[] = [];
  const pooled = found.some(repeats) ? yield* joinKinds(found, peers, repeats) : found;
  const paired = yield* joinAlternatives(pooled, peers, leftOut);
  const mayJoin = (into: Template, from: Template): boolean => (isRare(into) && isRare(from)) || areEvents(into, from);
  return { templates: yield* joinKinds(paired, peers, mayJoin), leftOut };
}

function count(hosts: Template['hosts'], { host }: Row): void {
  hosts.set(host, (hosts.get(host) ?? 0) + 1);
}

function addTo<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const lists = new Map<Key, Item[]>();
  for (const item of items) addTo(lists, keyOf(item), item);
  return lists;
}

export function* groupInSteps<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Steps<Map<Key, Item[]>> {
  const lists = new Map<Key, Item[]>();
  yield* forEach(items, (item) => addTo(lists, keyOf(item), item));
  return lists;
}

export function hostsOf(rows: readonly { readonly host: number }[]): number[] {
  return [...new Set(rows.map(({ host }) => host))].sort((a, b) => a - b);
}

export function countRows(values: readonly { readonly rows: readonly Row[] }[]): number {
  return values.reduce((sum, { rows }) => sum + rows.length, 0);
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
  yield;
  const hostCount = countHosts(rows);
  if (rows.length === hostCount || hostCount === 1) return [rows];
  const key = keysLeft > 0 ? yield* findKey(rows, peers) : undefined;
  if (key !== undefined) {
    const byKey = yield* groupInSteps(rows, ({ line }) => textOf(line, key));
    const parted: Row[][] = [];
    for (const alike of byKey.values()) parted.push(...(yield* tellApart(alike, peers, keysLeft - 1)));
    return parted;
  }
  const byHost = [...(yield* groupInSteps(rows, ({ host }) => host)).values()];
  const usual = byHost.map(({ length }) => length).sort((a, b) => a - b)[hostCount >> 1] ?? 0;
  const isSteady = byHost.filter(({ length }) => length === usual).length >= peers.answers.length * 0.8;
  if (usual > MAX_BY_ORDER || !isSteady) return [rows];
  const byOrder = new Map<number, Row[]>();
  for (const own of byHost) yield* forEach(own, (row, order) => addTo(byOrder, Math.min(order, usual), row));
  return [...byOrder.values()];
}

/** The token whose values best name the rows: many hosts have each value, and each has it once. */
function* findKey(allRows: readonly Row[], { answers }: Peers): Steps<number | undefined> {
  const stride = Math.ceil(
    Math.max(answers.length / KEY_SAMPLE_HOSTS, Math.min(answers.length / 10, allRows.length / 20_000)),
  );
  const sampled = (yield* groupInSteps(allRows, ({ host }) => host % stride === 0)).get(true) ?? [];
  const rows = countHosts(sampled) > 5 ? sampled : allRows;
  const hostCount = countHosts(rows);
  let best: { at: number; score: number } | undefined;
  for (const [at, token] of rows[0]?.line.tokens.entries() ?? []) {
    if (isFixed(token) || token.kind === 'time' || token.kind === 'duration') continue;
    const byValue = yield* groupInSteps(rows, ({ line }) => textOf(line, at));
    // A key has few values, since many hosts share each.
    if (byValue.size === 1 || byValue.size > rows.length * 0.7) continue;
    let [common, share, agreement, coverage] = [0, 0, 0, 0];
    const holders = new Set<number>();
    yield* forEach([...byValue.values()], (alike) => {
      const hosts = countHosts(alike);
      if (hosts <= Math.max(1, hostCount / 10)) return;
      common++;
      share += alike.length;
      agreement += hosts ** 2 / hostCount;
      coverage += (alike.length * hosts) / hostCount;
      holders.add(alike.reduce((sum, { host }) => sum + (host + 1) ** 2, 0));
    });
    const score = (agreement / rows.length) * (token.kind === 'number' ? 1 : 1.1);
    // The rows of a role are on fewer hosts, but on the same ones.
    if (coverage < rows.length * 0.6 && (holders.size > common * 0.6 || share < rows.length * 0.85)) continue;
    // Small measurements agree by chance. Numbers that name something, such as ports, agree fully or lie far apart.
    const numbers = [...byValue.keys()].map(Number);
    const areFarApart =
      numbers.every(Number.isInteger) && numbers.some((n) => Math.abs(n - (numbers[0] ?? 0)) > 20 * numbers.length);
    const isKey = token.kind !== 'number' || score >= 0.8 || areFarApart;
    if (isKey && score > (best?.score ?? 0)) best = { at, score };
  }
  return best?.at;
}

/** Joins lines that stand in for each other: no host has both. */
function* joinAlternatives(templates: Template[], { answers, few }: Peers, leftOut: Template[]): Steps<Template[]> {
  const takesPart = (template: Template): boolean => template.hosts.size < answers.length && !repeats(template);
  const fit = (into: Template, from: Template): number => {
    for (const host of from.hosts.keys()) if (into.hosts.has(host)) return 0;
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
  };
  return yield* join(yield* largestFirst(templates, ({ hosts }) => hosts.size), takesPart, fit, leftOut);
}

/** Joins the kinds of a line that comes any number of times, such as a log's line for different users. */
function* joinKinds(
  templates: Template[],
  { answers, few }: Peers,
  mayJoin: (into: Template, from: Template) => boolean,
): Steps<Template[]> {
  const takesPart = (template: Template): boolean => repeats(template) || template.hosts.size < answers.length - few;
  const ordered = yield* largestFirst(templates, (template) => (repeats(template) ? template.hosts.size : 0));
  return yield* join(ordered, takesPart, (into, from) => {
    const [a, b] = [into.rows[0].line, from.rows[0].line];
    if (a.tokens.length !== b.tokens.length || !mayJoin(into, from)) return 0;
    const differing = a.tokens.filter((token, at) => {
      const other = b.tokens[at];
      return (isFixed(token) || (other && isFixed(other))) && textOf(a, at) !== textOf(b, at);
    });
    return differing.length <= Math.floor((a.tokens.length + 5) / 8) ? 1 / (1 + differing.length) : 0;
  });
}

/** Lines with a time that hosts have independently of each other, as logins are. A role's lines go together. */
function areEvents(into: Template, from: Template): boolean {
  if (!hasTime(from.rows[0].line)) return false;
  const both = [...from.hosts.keys()].filter((host) => into.hosts.has(host)).length;
  return both > 0 && both < 0.8 * Math.min(into.hosts.size, from.hosts.size);
}

/** A quick test that spares most alignments of lines with nothing in common. */
function sharesWord(a: Line, b: Line): boolean {
  return a.tokens.some((token, at) => !isFixed(token) || b.text.includes(textOf(a, at)));
}

function* largestFirst(templates: readonly Template[], sizeOf: (template: Template) => number): Steps<Template[]> {
  const bySize = [...(yield* groupInSteps(templates, sizeOf))].sort((a, b) => b[0] - a[0]);
  return ([] as Template[]).concat(...bySize.map(([, alike]) => alike));
}

/** Adds each template that `takesPart` to the earlier one that it fits best, if `fit` gives more than zero for any. */
function* join(
  templates: Template[],
  takesPart: (template: Template) => boolean,
  fit: (into: Template, from: Template) => number,
  leftOut?: Template[],
): Steps<Template[]> {
  const joined: Template[] = [];
  const byWord = new Map<string, Template[]>();
  const misses: number[] = [];
  let allMisses = 0;
  for (const from of templates) {
    yield;
    const { host } = from.rows[0];
    const isHopeless = from.rows.length === 1 && allMisses > MAX_UNMATCHED && (misses[host] ?? 0) >= UNMATCHED_PER_HOST;
    if (isHopeless || !takesPart(from)) {
      ((isHopeless && leftOut) || joined).push(from);
      continue;
    }
    const words = lookupWords(from.rows[0]);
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
      const { rows, hosts } = best.into;
      yield* forEach(from.rows, (row) => {
        rows.push(row);
        count(hosts, row);
      });
      continue;
    }
    joined.push(from);
    for (const word of words) if ((byWord.get(word)?.length ?? 0) < TEMPLATES_PER_WORD) addTo(byWord, word, from);
    if (from.rows.length > 1) continue;
    misses[host] = (misses[host] ?? 0) + 1;
    allMisses++;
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
