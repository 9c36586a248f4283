// Decides which lines of different hosts are the same line. It only brings lines together: every difference between
// them is still looked at afterwards.
import { addTo, groupInSteps } from '../grouping.js';
import { forEach, type Steps } from '../steps.js';
import { align } from './align.js';
import { tellApart } from './keys.js';
import { type Host, isFixed, isLogEntry, type Line, stemsOf, textOf } from './parse.js';
import { type Peers, type Row, repeats, rowsOf, type Template } from './rows.js';

/** How alike two lines must be to stand in for each other: where that explains a gap, and where it may be chance. */
export const FILLS_GAP_FROM = 0.5;
const ALTERNATIVE_FROM = 0.75;
/** Lets `active` and `failed` meet, which have nothing in common but their place. */
export const SAME_PLACE_BONUS = 0.25;
/** Two lines that between them are on this share of the hosts are likely to be one line with a difference. */
const MOST_HOSTS = 0.65;
/** Lines of one kind, such as a log's line for different users, differ in one word for this many tokens. */
const TOKENS_PER_DIFFERENCE = 8;
/** These bound the search for a similar line, which would otherwise take quadratic time. */
const SEARCH = { words: 24, templatesPerWord: 12, candidates: 4 };
/** Once so many lines have matched no other, a host is given up after a few more. */
export const MAX_UNMATCHED = 2000;
const UNMATCHED_PER_HOST = 2;

/** `leftOut` are the lines that were given up. */
export function* findTemplates(peers: Peers): Steps<{ templates: Template[]; leftOut: Template[] }> {
  const byShape = new Map<number, Row[]>();
  for (const host of peers.hosts) yield* forEach(rowsOf(host), (row) => addTo(byShape, row.line.shape, row));
  const found: Template[] = [];
  for (const all of byShape.values()) {
    for (const rows of yield* tellApart(all, peers)) {
      const hosts = new Map<Host, number>();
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

/** Joins lines that stand in for each other: no host has both. */
function* joinAlternatives(templates: Template[], { hosts: all, few }: Peers, leftOut: Template[]): Steps<Template[]> {
  const takesPart = (template: Template): boolean => template.hosts.size < all.length && !repeats(template);
  const fit = (into: Template, from: Template): number => {
    for (const host of from.hosts.keys()) if (into.hosts.has(host)) return 0;
    const [a, b] = [into.rows[0], from.rows[0]];
    if (areUnrelatedEntries(a.line, b.line)) return 0;
    const together = into.hosts.size + from.hosts.size;
    const isMost = together >= all.length * MOST_HOSTS && into.hosts.size > 1;
    const isEven = a.line.tokens.length === b.line.tokens.length;
    const isInPlace = isEven && a.at === b.at && (isMost || a.line.tokens.length <= 2);
    const mayBeChanged = isMost || (isEven && (a.at === b.at || together * 3 > all.length));
    const fillsGap = from.hosts.size <= Math.max(1, few) ? mayBeChanged : together >= all.length - few;
    const isWordInPlace = isInPlace && a.line.tokens.length <= 2;
    if (!isWordInPlace && a.line.shape !== b.line.shape && !sharesText(a.line, b.line)) return 0;
    const likeness = align(a.line, b.line).similarity + (isInPlace ? SAME_PLACE_BONUS : 0);
    return likeness >= (fillsGap ? FILLS_GAP_FROM : ALTERNATIVE_FROM) ? likeness : 0;
  };
  return yield* join(yield* largestFirst(templates, ({ hosts }) => hosts.size), takesPart, fit, leftOut);
}

/** All entries of a log start alike, with a time and a name. They are the same entry only if most words are the same. */
export function areUnrelatedEntries(a: Line, b: Line): boolean {
  if (a.shape === b.shape || !(isLogEntry(a) || isLogEntry(b))) return false;
  const [ours, theirs] = [new Set(stemsOf(a)), new Set(stemsOf(b))];
  const shared = [...ours].filter((word) => theirs.has(word)).length;
  return shared * 3 < ours.size + theirs.size;
}

/** Joins the kinds of a line that comes any number of times, such as a log's line for different users. */
function* joinKinds(
  templates: Template[],
  { hosts: all, few }: Peers,
  mayJoin: (into: Template, from: Template) => boolean,
): Steps<Template[]> {
  const takesPart = (template: Template): boolean => repeats(template) || template.hosts.size < all.length - few;
  const ordered = yield* largestFirst(templates, (template) => (repeats(template) ? template.hosts.size : 0));
  return yield* join(ordered, takesPart, (into, from) => {
    const [a, b] = [into.rows[0].line, from.rows[0].line];
    if (a.tokens.length !== b.tokens.length || !mayJoin(into, from)) return 0;
    const differing = a.tokens.filter((token, at) => {
      const other = b.tokens[at];
      return (isFixed(token) || (other && isFixed(other))) && textOf(a, at) !== textOf(b, at);
    });
    const isOneKind = differing.length <= Math.round((a.tokens.length + 1) / TOKENS_PER_DIFFERENCE);
    return isOneKind && !areUnrelatedEntries(a, b) ? 1 / (1 + differing.length) : 0;
  });
}

/** Lines with a time that hosts have independently of each other, as logins are. A role's lines go together. */
function areEvents(into: Template, from: Template): boolean {
  if (!from.rows[0].line.tokens.some(({ kind }) => kind === 'time')) return false;
  const both = [...from.hosts.keys()].filter((host) => into.hosts.has(host)).length;
  return both > 0 && both <= MOST_HOSTS * Math.min(into.hosts.size, from.hosts.size);
}

/** Whether two lines have a word or a value in common. Marks alone do not make them alike. */
export function sharesText(a: Line, b: Line): boolean {
  const theirs = new Set(b.tokens.map((_, at) => textOf(b, at)));
  return a.tokens.some(({ kind }, at) => kind !== 'mark' && theirs.has(textOf(a, at)));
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
  const misses = new Map<Host, number>();
  let allMisses = 0;
  for (const from of templates) {
    yield;
    const { host } = from.rows[0];
    const isHopeless =
      from.rows.length === 1 && allMisses > MAX_UNMATCHED && (misses.get(host) ?? 0) >= UNMATCHED_PER_HOST;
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
    for (const [into] of [...votes].sort((a, b) => b[1] - a[1]).slice(0, SEARCH.candidates)) {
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
    for (const word of words) if ((byWord.get(word)?.length ?? 0) < SEARCH.templatesPerWord) addTo(byWord, word, from);
    if (from.rows.length > 1) continue;
    misses.set(host, (misses.get(host) ?? 0) + 1);
    allMisses++;
  }
  return joined;
}

/** What a similar line is likely to share with this one: its words, its shape and its place. */
function lookupWords({ line, at }: Row): string[] {
  const words = line.tokens
    .slice(0, SEARCH.words)
    .flatMap(({ kind }, index) => (kind === 'mark' || kind === 'time' ? [] : textOf(line, index)));
  return [...new Set(words), ` ${at}`, `  ${line.shape}`];
}
