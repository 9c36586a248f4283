// Puts findings into words.
import { HostSet } from '../../hosts/host-set.js';
import { excerpt } from '../../text/clean.js';
import { counted } from '../../text/units.js';
import type { Steps } from '../steps.js';
import { type ComparedLine, type ComparedSlot, tokensIn } from './compare.js';
import type { Finding, SlotFinding } from './findings.js';
import { fixedText, isAttached, joined, labelFor, phrasesOf, unitAfter } from './labels.js';
import { textOf } from './lines.js';
import { describePart, type Part, type Reason } from './summary.js';
import { groupBy, type Peers, type Row } from './templates.js';

export interface RankedReason extends Reason {
  /** The higher, the clearer. */
  readonly rank: number;
}

export const RANKS = { exit: 7, empty: 6, value: 5, count: 4, number: 3, missing: 2, extra: 2, repeats: 1 } as const;
const LONGEST_QUOTE = 100;

export function hostSetOf(hosts: Iterable<number>, { answers }: Peers): HostSet {
  return HostSet.from([...hosts].flatMap((host) => answers[host]?.host ?? []));
}

export function* explain(findings: readonly Finding[], peers: Peers): Steps<RankedReason[]> {
  const reasons: RankedReason[] = [];
  const isEmpty = (host: number): boolean => peers.answers[host]?.lines.length === 0;
  const silent = new Set(findings.flatMap(({ hosts }) => hosts.filter(isEmpty)));
  if (silent.size > 0) {
    const comparison = `where ${peers.answers.length - silent.size} have some`;
    reasons.push({ hosts: hostSetOf(silent, peers), label: '', found: 'no output', comparison, rank: RANKS.empty });
  }
  for (const ofLine of groupBy(findings, ({ line }) => line).values()) {
    const named = new Set<number>();
    const clearestFirst = ofLine.sort((a, b) => rankOf(b) - rankOf(a));
    for (const same of groupBy(clearestFirst, ({ hosts }) => hosts.join()).values()) {
      const [finding] = same;
      const hosts = finding?.hosts.filter((host) => !silent.has(host)) ?? [];
      // A full disk is one reason, though three of its numbers are far out.
      if (!finding || hosts.every((host) => finding.kind === 'number' && named.has(host))) continue;
      for (const host of hosts) named.add(host);
      const words = 'slot' in finding ? explainValue(finding, same, peers) : explainLine(finding, peers);
      const rarity = 1 / (1 + hosts.length) / 10;
      reasons.push({ hosts: hostSetOf(hosts, peers), ...words, rank: rankOf(finding) + rarity });
      yield;
    }
  }
  return reasons;
}

function rankOf(finding: Finding): number {
  if (finding.kind === 'value' && finding.slot.kind === 'mark') return RANKS.repeats;
  if (finding.kind !== 'number') return RANKS[finding.kind];
  const isShare = finding.oddity.values[0]?.text.endsWith('%');
  // Of a line's numbers, a percentage says the most, and after it the first.
  return RANKS.number + (isShare ? 0.8 : 0.5 / (1 + finding.slot.places[0]));
}

function explainLine({ kind, line, hosts }: Finding, peers: Peers): Omit<Reason, 'hosts'> {
  const { template } = line;
  if (kind === 'extra') {
    const more = template.rows.length > hosts.length ? ` (${template.rows.length} such lines)` : '';
    const comparison = `which ${peers.answers.length - hosts.length} lack${more}`;
    return { label: 'has', found: excerpt(template.rows[0].line.text, LONGEST_QUOTE), comparison };
  }
  const text = excerpt(joined(phrasesOf(line)), LONGEST_QUOTE);
  if (kind === 'missing') return { label: 'lacks', found: text, comparison: `which ${template.hosts.size} have` };
  const counts = [...template.hosts];
  const [own, others] = [true, false].map((isOwn) => {
    const sorted = counts
      .filter(([host]) => hosts.includes(host) === isOwn)
      .map(([, count]) => count)
      .sort((a, b) => a - b);
    return sorted[0] === sorted.at(-1) ? counted(sorted[0] ?? 0, 'time') : `${sorted[0]}–${sorted.at(-1)} times`;
  });
  return { label: text, found: own ?? '', comparison: `where the others have it ${others}` };
}

function explainValue(finding: SlotFinding, same: readonly Finding[], peers: Peers): Omit<Reason, 'hosts'> {
  const { line, oddity, slot } = finding;
  const row = oddity.values[0]?.rows[0] ?? line.template.rows[0];
  // Several rare words in one line are quoted as one phrase.
  const changed =
    finding.kind === 'number'
      ? [slot]
      : same.flatMap((other) => ('slot' in other && other.kind !== 'number' ? other.slot : []));
  const indexes = changed.map((other) => line.slots.indexOf(other));
  const isSingle = changed.length === 1 && (finding.kind !== 'value' || standsAlone(line, slot));
  const [first, last] = isSingle
    ? [indexes[0] ?? 0, indexes[0] ?? 0]
    : wholeWords(line, Math.min(...indexes), Math.max(...indexes), row);
  const [from, to] = tokensIn(line.template, row.line, [
    line.slots[first]?.places[0] ?? 0,
    line.slots[last]?.places[1] ?? 0,
  ]);
  const span = { start: row.line.tokens[from]?.start ?? 0, end: row.line.tokens[to - 1]?.end ?? 0 };
  const found = isSingle ? describePart(oddity.found) + unitAfter(line, last) : textOf(row.line, from, to);
  const usual = isSingle ? plainly(slot.usual) : joined(phrasesOf(line, first, last + 1));
  // In a long word, the difference must not be what is cut off.
  const shared = `${found}\0`.split('').findIndex((unit, at) => unit !== usual[at]);
  const skipped = shared > LONGEST_QUOTE / 2 ? shared - LONGEST_QUOTE / 4 : 0;
  const trimmed = (text: string): string =>
    (skipped > 0 ? '…' : '') + excerpt(text.slice(skipped), LONGEST_QUOTE).replace(/(?<=.)[,;]$/, '');
  const oddHosts = new Set(
    slot.oddities.flatMap(({ values }) => values.flatMap(({ rows }) => rows.map(({ host }) => host))),
  );
  const agree = line.slots.slice(first, last + 1).every(({ usual }) => usual.kind === 'text');
  return {
    label: labelFor(line, [first, last], peers.answers[row.host]?.lines.slice(0, row.at + 1) ?? [], span),
    found: trimmed(found) || '(nothing)',
    comparison: `where ${agree ? line.template.hosts.size - oddHosts.size : 'the others'} have ${trimmed(usual) || 'nothing there'}`,
  };
}

function plainly(part: Part): string {
  if (part.kind === 'values' && part.more === 0) return part.values.map(({ text }) => text || '(nothing)').join(' or ');
  return part.kind === 'placeholder' ? `‹${part.text}›` : describePart(part);
}

/** Whether the slot is a word of its own, or the value in `key=value`. */
function standsAlone(line: ComparedLine, slot: ComparedSlot): boolean {
  const at = line.slots.indexOf(slot);
  const isPresent = slot.oddities.every(({ values }) => values.every(({ text }) => text !== ''));
  return isPresent && (!isAttached(line, at) || /[=:"]$/.test(fixedText(line.slots[at - 1]) ?? ''));
}

/** Widens a run of slots to the spaces around it, and until the row has something to quote in it. */
function wholeWords(line: ComparedLine, first: number, last: number, row: Row): [number, number] {
  let [from, to] = [first, last];
  const quoted = (): string =>
    textOf(
      row.line,
      ...tokensIn(line.template, row.line, [line.slots[from]?.places[0] ?? 0, line.slots[to]?.places[1] ?? 0]),
    );
  while (isAttached(line, to + 1)) to++;
  while (from > 0 && (isAttached(line, from) || !/[\p{L}\d]/u.test(quoted()))) from--;
  return [from, to];
}
