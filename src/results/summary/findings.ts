// Collects what sets hosts apart in a group's lines, and drops what is too common there to mean anything.
import { forEach, type Steps } from '../steps.js';
import type { ComparedLine, ComparedSlot } from './compare.js';
import { hasTime, textOf } from './lines.js';
import { clustersOf, findFar } from './numbers.js';
import type { Oddity } from './slots.js';
import { describePart, LEAST_TO_JUDGE } from './summary.js';
import { groupBy, hostsOf, type Peers, type Row, repeats, type Template } from './templates.js';

export type Finding = { readonly line: ComparedLine; readonly hosts: readonly number[]; readonly strength: number } & (
  | { readonly kind: 'extra' | 'missing' }
  | { readonly kind: 'repeats' }
  | { readonly kind: Oddity['kind']; readonly slot: ComparedSlot; readonly oddity: ComparedSlot['oddities'][number] }
);

export type SlotFinding = Extract<Finding, { slot: ComparedSlot }>;

/** A line that comes any number of times is missed only if the others have it this often. */
const EXPECTED_REPEATS = 8;
/** Fewer findings than this are taken at their word, however many hosts they name. */
const NOISE_FROM = 4;
const NEAR_LINES = 4;
/** So many lines that some hosts have and others lack make answers a list of what happens to be there. */
const LOOSE_FROM = 3;
const FAMILIAR_SAMPLE = 100;

export function* findAll(lines: readonly ComparedLine[], peers: Peers, hasAllLines: boolean): Steps<Finding[]> {
  const { answers, few } = peers;
  if (few === 0) return [];
  // Where hosts have this line or that by chance, as in a log, a rare line must be far rarer than those.
  const partial = partialLines(lines, peers);
  const least = partial.reduce((size, { template }) => Math.min(size, template.hosts.size), Infinity);
  const isLoose = partial.length >= LOOSE_FROM;
  const rare = isLoose ? Math.min(Math.ceil(few / 2), Math.floor(least / 4)) : few;
  const isWhole = !answers.some(({ isCut }) => isCut);
  const findings: Finding[] = [];
  const byChance = [...partial];
  yield* forEach(lines, (line) => repeats(line.template) && !isExpected(line.template) && byChance.push(line));
  const isFamiliar = yield* familiarLines(byChance, few);
  for (const [index, line] of lines.entries()) {
    yield;
    const { hosts, rows } = line.template;
    if (hosts.size <= few) {
      if (isWhole && hosts.size <= rare && !isFamiliar(rows[0]))
        findings.push({ kind: 'extra', line, hosts: hostsOf(rows), strength: 1 });
      continue;
    }
    const lacking = answers.length - hosts.size;
    if (isWhole && hasAllLines && lacking > 0 && lacking <= rare && isExpected(line.template) && !isFamiliar(rows[0])) {
      const absent = answers.flatMap((_, host) => (hosts.has(host) ? [] : [host]));
      findings.push({ kind: 'missing', line, hosts: absent, strength: 1 });
    }
    if (isWhole && hasAllLines && lacking <= few && repeats(line.template)) findings.push(...oddRepeats(line, few));
    // Those hosts happen to have the line, and are too few to say what is usual in it.
    if (isLoose && rows.length < Math.min(2 * LEAST_TO_JUDGE, answers.length / 2)) continue;
    const near = lines.slice(Math.max(0, index - NEAR_LINES), index + NEAR_LINES + 1);
    for (const slot of line.slots) {
      for (const oddity of slot.oddities) {
        const { kind, values, strength } = oddity;
        const odd = values.flatMap((value) => value.rows);
        const finding = { kind, line, hosts: hostsOf(odd), strength, slot, oddity };
        const isChance = kind === 'count' ? isTick(finding, near, peers) : kind === 'value' && odd.every(isFamiliar);
        if (!isChance) findings.push(finding);
      }
    }
  }
  return findings;
}

function partialLines(lines: readonly ComparedLine[], { answers, few }: Peers): ComparedLine[] {
  return lines.filter(({ template: { hosts } }) => hosts.size > few && hosts.size < answers.length - few);
}

/**
 * Where hosts have lines with a time by chance, as logins are, tells whether a row only mixes the words of those lines in
 * another way. `pts/2` counts as `pts/0`.
 */
function* familiarLines(lines: readonly ComparedLine[], few: number): Steps<(row: Row) => boolean> {
  const wordsIn = ({ line }: Row): string[] =>
    line.tokens.map(({ kind }, at) => {
      const word = kind === 'word' || kind === 'name' ? textOf(line, at).replace(/^(\D+)\d+$/, '$1') : '';
      return `${line.tokens.length} ${at} ${word}`;
    });
  const holders = new Map<string, Set<number>>();
  for (const { template } of lines) {
    for (const row of hasTime(template.rows[0].line) ? template.rows.slice(0, FAMILIAR_SAMPLE) : []) {
      for (const word of wordsIn(row)) holders.set(word, (holders.get(word) ?? new Set<number>()).add(row.host));
    }
    yield;
  }
  return (row) => holders.size > 0 && wordsIn(row).every((word) => (holders.get(word)?.size ?? 0) > Math.min(few, 10));
}

/** Among readings, 305 for 304 or 1 for 0 is a counter that has moved. Among settings it is another setting. */
function isTick(
  { slot, oddity, line, hosts }: SlotFinding,
  near: readonly ComparedLine[],
  { answers }: Peers,
): boolean {
  const [usual, found] = [describePart(slot.usual), describePart(oddity.found)];
  const rise = Number(found) - Number(usual);
  const readingsIn = ({ slots }: ComparedLine): number => slots.filter(({ all }) => all.kind === 'range').length;
  const readings = readingsIn(line);
  if (/^[1-9]\d+$/.test(usual)) return readings >= 2 && Math.abs(rise) <= Math.max(1, Number(usual) / 50);
  if (/^0\.\d$/.test(usual)) return readings >= 2 && Math.abs(rise) < 0.25;
  if (!/^[01]$/.test(usual) || Math.abs(rise) !== 1) return false;
  if (readings >= 3) return true;
  // With less to go by, it must be more than a lone host in a large fleet.
  const numbered = near.filter(({ slots }) => slots.some(({ kind }) => kind === 'number'));
  const moving = numbered.filter((other) => readingsIn(other) > 0).length;
  return rise > 0 && hosts.length * 20 > answers.length && moving + readings >= 2 && moving * 3 >= numbered.length;
}

function isExpected(template: Template): boolean {
  const { rows, hosts } = template;
  return rows.length >= hosts.size * EXPECTED_REPEATS || steadyCount(template, hosts.size / 10) !== undefined;
}

/** The number of times that all but `few` of its hosts have the line, if there is one. */
function steadyCount(template: Template, few: number): number | undefined {
  const counts = [...template.hosts.values()].sort((a, b) => a - b);
  const usual = counts[counts.length >> 1];
  return counts.filter((count) => count !== usual).length <= few ? usual : undefined;
}

function oddRepeats(line: ComparedLine, few: number): Finding[] {
  const counts = [...line.template.hosts].map(([host, value]) => ({ host, value, step: 1, unit: '' }));
  counts.sort((a, b) => a.value - b.value);
  const usual = counts.length > few * 5 ? steadyCount(line.template, few) : undefined;
  const odd =
    usual === undefined
      ? findFar(clustersOf(counts, few), few)
      : [{ items: counts.filter(({ value }) => value !== usual), strength: 1 }];
  return odd
    .filter(({ items }) => items.length > 0)
    .map(({ items, strength }) => ({
      kind: 'repeats',
      line,
      hosts: items.map(({ host }) => host).sort((a, b) => a - b),
      strength,
    }));
}

/** A kind of difference that many hosts show, each in another place, is how these answers are. */
export function withoutNoise(findings: readonly Finding[], lines: readonly ComparedLine[], peers: Peers): Finding[] {
  const { answers, few } = peers;
  // In a list of what happens to be there, a line that is changed, extra or missing is the same kind of chance.
  const isLoose = partialLines(lines, peers).length >= LOOSE_FROM;
  const kindOf = ({ kind }: Finding): string => (isLoose && (kind === 'extra' || kind === 'missing') ? 'value' : kind);
  const most = Math.max(2, Math.floor(answers.length / 5));
  const countHosts = (some: readonly Finding[]): number => new Set(some.flatMap(({ hosts }) => hosts)).size;
  // The same change in many lines, such as a process that is running rather than sleeping.
  const changeOf = (finding: Finding): unknown =>
    finding.kind === 'value' || finding.kind === 'count'
      ? `${describePart(finding.slot.usual)}\n${describePart(finding.oddity.found)}`
      : finding;
  const changes = [...groupBy(findings, changeOf).values()].filter(
    (same) => same.length < 3 || countHosts(same) <= few,
  );
  return [...groupBy(changes.flat(), kindOf).values()].flatMap((same) => {
    if (same.length < NOISE_FROM || countHosts(same) <= most) return same;
    // A host with a real fault has many findings, so each host counts once, with its strongest.
    const strongest = new Map<number, number>();
    for (const { hosts, strength } of same)
      for (const host of hosts) strongest.set(host, Math.max(strength, strongest.get(host) ?? 0));
    const usual = [...strongest.values()].sort((a, b) => b - a)[Math.max(most, strongest.size >> 1)] ?? 1;
    return same.filter(({ strength }) => strength > usual * 3);
  });
}
