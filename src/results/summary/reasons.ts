// Puts findings into words.
import { HostSet } from '../../hosts/host-set.js';
import { excerpt } from '../../text/clean.js';
import { counted } from '../../text/units.js';
import type { Steps } from '../answer.js';
import { findColumns, headingsOf, isHeadingOf, mayBeHeading, overlap, type Span, wordsOf } from '../table/columns.js';
import { type ComparedLine, type ComparedSlot, tokensIn } from './compare.js';
import { type Finding, repeatCounts } from './findings.js';
import { textOf } from './lines.js';
import { describePart, type Part, type Reason } from './summary.js';
import { groupBy, type Peers, type Row } from './templates.js';

export interface RankedReason extends Reason {
  /** The higher, the clearer. */
  readonly rank: number;
}

type SlotFinding = Extract<Finding, { slot: ComparedSlot }>;

export const RANKS = { exit: 7, empty: 6, value: 5, count: 4, number: 3, missing: 2, extra: 2, repeats: 1 } as const;
const LONGEST_QUOTE = 100;
const HEADING_WITHIN = 300;
const LABEL_WORDS = 4;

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
  const text = quote(line, line.slots);
  if (kind === 'missing') return { label: 'lacks', found: text, comparison: `which ${template.hosts.size} have` };
  const counts = [...repeatCounts(template)];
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
  const { line, oddity } = finding;
  const row = oddity.values[0]?.rows[0] ?? line.template.rows[0];
  // Several rare words in one line are quoted as one phrase.
  const changed =
    finding.kind === 'number'
      ? [finding.slot]
      : same.flatMap((other) => ('slot' in other && other.kind !== 'number' ? other.slot : []));
  const indexes = changed.map((slot) => line.slots.indexOf(slot));
  const [first, last] = [Math.min(...indexes), Math.max(...indexes)];
  const slots = line.slots.slice(first, last + 1 + closers(line, first, last));
  const [from, to] = tokensIn(line.template, row.line, [slots[0]?.places[0] ?? 0, slots.at(-1)?.places[1] ?? 0]);
  const span = { start: row.line.tokens[from]?.start ?? 0, end: row.line.tokens[to - 1]?.end ?? 0 };
  const heading = first === last && to > from ? headingOver(row, span, peers) : undefined;
  const label = heading === undefined ? wordsBefore(line, first) : [...rowName(line), heading].join(' ');
  const unit = heading === undefined && finding.slot.kind === 'number' ? wordAfter(line, last) : '';
  const found = first === last ? describePart(oddity.found) : textOf(row.line, from, to);
  const usual = first === last ? plainly(finding.slot.usual) : quote(line, slots);
  const agree = slots.every((slot) => slot.usual.kind === 'text');
  const others = agree
    ? line.template.hosts.size -
      new Set(finding.slot.oddities.flatMap(({ values }) => values.flatMap(({ rows }) => rows.map(({ host }) => host))))
        .size
    : 'the others';
  return {
    label: excerpt(label, LONGEST_QUOTE / 2),
    found: excerpt(found + unit, LONGEST_QUOTE) || '(nothing)',
    comparison: `where ${others} have ${excerpt(usual, LONGEST_QUOTE) || 'nothing there'}`,
  };
}

/** 1 if the phrase opens a bracket that the next slot closes. */
function closers({ slots }: ComparedLine, first: number, last: number): number {
  const opens = slots.slice(first, last + 1).some(({ usual }) => /^[([]$/.test(describePart(usual)));
  return Number(opens && /^[)\]]$/.test(fixedText(slots[last + 1]) ?? ''));
}

function plainly(part: Part): string {
  if (part.kind === 'values' && part.more === 0) return part.values.map(({ text }) => text || '(nothing)').join(' or ');
  return part.kind === 'placeholder' ? `‹${part.text}›` : describePart(part);
}

function fixedText(slot: ComparedSlot | undefined): string | undefined {
  return slot?.usual.kind === 'text' ? slot.usual.text : undefined;
}

/** What the hosts usually have in these slots. */
function quote({ template }: ComparedLine, slots: readonly ComparedSlot[]): string {
  const { tokens } = template.rows[0].line;
  const texts = slots.map(({ usual, places: [place] }) => {
    const isAttached = place % 2 === 1 && tokens[place >> 1]?.start === tokens[(place >> 1) - 1]?.end;
    const text = usual.kind === 'text' ? usual.text : `‹${describePart(usual)}›`;
    return isAttached || text === '' ? text : ` ${text}`;
  });
  return excerpt(texts.join(''), LONGEST_QUOTE);
}

/** The fixed words that lead up to a slot, after the first name in the line: `eth0 … mtu`. */
function wordsBefore(line: ComparedLine, index: number): string {
  const isWord = (slot: ComparedSlot): boolean => slot.kind !== 'mark' && Boolean(fixedText(slot));
  const before = line.slots.slice(0, index);
  const lastWord = before.findLastIndex((slot) => isWord(slot) && slot.kind !== 'number');
  const isPlain = (slot: ComparedSlot | undefined): boolean => !/^[,;>\])|}]+$/.test(fixedText(slot) ?? ',');
  let [from, to] = [lastWord, lastWord + 1];
  if (lastWord < 0) return '';
  while (to < index && isPlain(before[to])) to++;
  const isShort =
    lastWord < LABEL_WORDS * 2 && before.slice(0, lastWord).every((slot) => fixedText(slot) !== undefined);
  while (
    from > 0 &&
    (isShort || (isPlain(before[from - 1]) && before.slice(from, to).filter(isWord).length < LABEL_WORDS))
  )
    from--;
  const [lead] = before.slice(0, from).filter((slot) => isWord(slot) && slot.kind !== 'number');
  const isNamed = lead && (lead.kind === 'name' || lead === before[0]);
  return `${isNamed ? `${fixedText(lead)} … ` : ''}${quote(line, before.slice(from, to))}`;
}

/** The word that says what a number counts, if the phrase ends with it: `3 failed,`. */
function wordAfter({ slots }: ComparedLine, index: number): string {
  const [next, after] = [slots[index + 1], slots[index + 2]];
  const endsPhrase = index === 0 || !after || /^[,;.)]$/.test(fixedText(after) ?? '');
  return next?.kind === 'word' && fixedText(next) && endsPhrase ? ` ${fixedText(next)}` : '';
}

/** What tells a table's row from the others: its first and its last fixed word. */
function rowName({ slots }: ComparedLine): string[] {
  const fixed = slots.filter((slot) => slot.kind !== 'mark' && slot.oddities.length === 0 && fixedText(slot));
  const words = fixed.filter(({ kind }) => kind === 'word' || kind === 'name');
  const names = (words.length > 0 ? words : fixed.slice(0, 1)).flatMap((slot) => fixedText(slot) ?? []);
  return names.length > 2 ? [names[0] ?? '', names.at(-1) ?? ''] : names;
}

/** The heading of the column in which the span stands, if the row is part of a table. */
function headingOver({ host, at }: Row, span: Span, { answers }: Peers): string | undefined {
  const texts = answers[host]?.lines.slice(Math.max(0, at - HEADING_WITHIN), at + 1).map(({ text }) => text) ?? [];
  const index = texts.findLastIndex(
    (text, above) => above < texts.length - 1 && mayBeHeading(text) && isHeadingOf(text, texts.slice(above + 1)),
  );
  const [heading, row = ''] = [texts[index], texts.at(-1)];
  if (heading === undefined || !isHeadingOf(heading, [row])) return undefined;
  const headings = headingsOf(heading, findColumns([{ heading, rows: texts.slice(index + 1) }]));
  const words = wordsOf(row);
  if (words.length === headings.length) return headings[words.findIndex(({ end }) => end > span.start)]?.text;
  const [nearest] = headings.sort((a, b) => overlap(b, span) - overlap(a, span));
  return nearest && overlap(nearest, span) > 0 ? nearest.text : undefined;
}
