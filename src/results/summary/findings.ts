// Collects what sets hosts apart in a group's lines, and drops what is too common there to mean anything.
import type { Steps } from '../steps.js';
import type { ComparedLine, ComparedSlot } from './compare.js';
import { clustersOf, findFar } from './numbers.js';
import type { Oddity } from './slots.js';
import { describePart, LEAST_TO_JUDGE } from './summary.js';
import { groupBy, hostsOf, type Peers, repeats, type Template } from './templates.js';

export type Finding = { readonly line: ComparedLine; readonly hosts: readonly number[]; readonly strength: number } & (
  | { readonly kind: 'extra' | 'missing' }
  | { readonly kind: 'repeats' }
  | { readonly kind: Oddity['kind']; readonly slot: ComparedSlot; readonly oddity: ComparedSlot['oddities'][number] }
);

/** A line that comes any number of times is missed only if the others have it this often. */
const EXPECTED_REPEATS = 8;
/** Fewer findings than this are taken at their word, however many hosts they name. */
const NOISE_FROM = 4;

export function* findAll(lines: readonly ComparedLine[], peers: Peers, hasAllLines: boolean): Steps<Finding[]> {
  const { answers, few } = peers;
  if (few === 0) return [];
  // Where hosts have this line or that by chance, as in a log, a rare line must be far rarer than those.
  const partial = lines.filter(({ template: { hosts } }) => hosts.size > few && hosts.size < answers.length - few);
  const least = partial.reduce((size, { template }) => Math.min(size, template.hosts.size), Infinity);
  const isLoose = partial.length >= 3;
  const rare = isLoose ? Math.min(Math.ceil(few / 2), Math.floor(least / 4)) : few;
  const isWhole = !answers.some(({ isCut }) => isCut);
  const findings: Finding[] = [];
  for (const line of lines) {
    yield;
    const { hosts, rows } = line.template;
    if (hosts.size <= few) {
      if (isWhole && hosts.size <= rare) findings.push({ kind: 'extra', line, hosts: hostsOf(rows), strength: 1 });
      continue;
    }
    const lacking = answers.length - hosts.size;
    if (isWhole && hasAllLines && lacking > 0 && lacking <= rare && isExpected(line.template)) {
      const absent = answers.flatMap((_, host) => (hosts.has(host) ? [] : [host]));
      findings.push({ kind: 'missing', line, hosts: absent, strength: 1 });
    }
    if (isWhole && hasAllLines && lacking <= few && repeats(line.template)) findings.push(...oddRepeats(line, few));
    // Those hosts happen to have the line, and are too few to say what is usual in it.
    if (isLoose && rows.length < Math.min(2 * LEAST_TO_JUDGE, answers.length / 2)) continue;
    const isReadings = line.slots.filter(({ all }) => all.kind === 'range').length >= 2;
    for (const slot of line.slots) {
      for (const oddity of slot.oddities) {
        if (isReadings && oddity.kind === 'count' && isOneTick(describePart(slot.usual), describePart(oddity.found)))
          continue;
        const holders = hostsOf(oddity.values.flatMap((value) => value.rows));
        findings.push({ kind: oddity.kind, line, hosts: holders, strength: oddity.strength, slot, oddity });
      }
    }
  }
  return findings;
}

/** Among other readings, 305 for 304 is a counter that has moved, not another setting. */
function isOneTick(usual: string, found: string): boolean {
  const gap = Math.abs(Number(found) - Number(usual));
  return /^[1-9]\d+$/.test(usual) ? gap <= Math.max(1, Number(usual) / 50) : /^0\.\d$/.test(usual) && gap < 0.25;
}

/** How often each host has the line. */
export function repeatCounts({ rows }: Template): Map<number, number> {
  const counts = new Map<number, number>();
  for (const { host } of rows) counts.set(host, (counts.get(host) ?? 0) + 1);
  return counts;
}

function isExpected(template: Template): boolean {
  const { rows, hosts } = template;
  return rows.length >= hosts.size * EXPECTED_REPEATS || steadyCount(template, hosts.size / 10) !== undefined;
}

/** The number of times that all but `few` of its hosts have the line, if there is one. */
function steadyCount(template: Template, few: number): number | undefined {
  const counts = [...repeatCounts(template).values()].sort((a, b) => a - b);
  const usual = counts[counts.length >> 1];
  return counts.filter((count) => count !== usual).length <= few ? usual : undefined;
}

function oddRepeats(line: ComparedLine, few: number): Finding[] {
  const counts = [...repeatCounts(line.template)].map(([host, value]) => ({ host, value, step: 1, unit: '' }));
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
export function withoutNoise(findings: readonly Finding[], { answers, few }: Peers): Finding[] {
  const countHosts = (some: readonly Finding[]): number => new Set(some.flatMap(({ hosts }) => hosts)).size;
  // The same change in many lines, such as a process that is running rather than sleeping.
  const changeOf = (finding: Finding): unknown =>
    finding.kind === 'value' || finding.kind === 'count'
      ? `${describePart(finding.slot.usual)}\n${describePart(finding.oddity.found)}`
      : finding;
  const changes = [...groupBy(findings, changeOf).values()].filter(
    (same) => same.length < 3 || countHosts(same) <= few,
  );
  return [...groupBy(changes.flat(), ({ kind }) => kind).values()].flatMap((same) => {
    if (same.length < NOISE_FROM || countHosts(same) <= Math.max(2, answers.length / 5)) return same;
    const usual = same.map(({ strength }) => strength).sort((a, b) => a - b)[same.length >> 1] ?? 1;
    return same.filter(({ strength }) => strength > usual * 3);
  });
}
