// Puts each line of some hosts' answers, and each of its fields, before the rules.
import { type ComparedLine, compareRows } from '../lines/compare.js';
import type { Field, Value } from '../lines/fields.js';
import { type Host, isLogEntry } from '../lines/parse.js';
import { fewAmong, hostsOf, type Peers, repeats } from '../lines/rows.js';
import { findTemplates } from '../lines/templates.js';
import type { Steps } from '../steps.js';
import { findPresence } from './presence.js';
import { type OddValues, RULES, type RuleName } from './rules.js';
import { Turnover } from './turnover.js';

/** The lines of some hosts, matched and cut into fields. */
export interface Comparison {
  readonly peers: Peers;
  readonly lines: readonly ComparedLine[];
  /** How many lines matched no other and were given up. */
  readonly leftOut: number;
}

export type Finding = {
  readonly rule: RuleName;
  readonly hosts: readonly Host[];
  /** How many times the least gap that counts was found, where the rule measures one. */
  readonly strength?: number;
  readonly peers: Peers;
} & (
  | { readonly about: 'exit' }
  | { readonly about: 'line'; readonly line: ComparedLine }
  | { readonly about: 'field'; readonly line: ComparedLine; readonly field: Field; readonly values: readonly Value[] }
);

/** A line that under half of the hosts have shows what is usual in it only if it has this many rows. */
const ENOUGH_ROWS = 12;

export function* compareHosts(peers: Peers): Steps<Comparison> {
  const { templates, leftOut } = yield* findTemplates(peers);
  const lines: ComparedLine[] = [];
  for (const template of templates) lines.push(yield* compareRows(template, peers.few));
  return { peers, lines, leftOut: leftOut.length };
}

export function judgeExits(peers: Peers): Finding[] {
  return RULES.flatMap((rule) =>
    rule.about === 'exit'
      ? rule.find(peers).map((hosts): Finding => ({ rule: rule.name, about: 'exit', hosts, peers }))
      : [],
  );
}

export function* judgeLines({ peers, lines, leftOut }: Comparison): Steps<Finding[]> {
  const findings: Finding[] = [];
  if (peers.few === 0) return findings;
  const turnover = yield* Turnover.of(lines, peers);
  // In an answer that was not read to its end, any line may be in the rest.
  const presence = peers.hosts.some(({ isCut }) => isCut) ? undefined : yield* findPresence(lines, peers);
  for (const line of lines) {
    const { template } = line;
    const holders = template.hosts.size;
    const counts = presence?.get(line);
    const few = holders * 2 > peers.hosts.length || template.rows.length >= ENOUGH_ROWS ? fewAmong(holders) : 0;
    const isOnAll = holders >= peers.hosts.length - peers.few;
    const isRegular = !repeats(template) && isOnAll && !counts?.isInWindow;
    const isEvent = !isRegular && (counts?.isInWindow === true || isLogEntry(template.rows[0].line));
    for (const rule of RULES) {
      // A line that was given up may be the one that seems to be missing.
      if (rule.about === 'line' && counts && (leftOut === 0 || counts.usual === 0)) {
        const hosts = rule.find({ line, peers, ...counts });
        if (hosts.length > 0) findings.push({ rule: rule.name, about: 'line', line, hosts, peers });
      }
      if (rule.about !== 'field' || few === 0) continue;
      for (const field of line.fields) {
        if (!rule.kinds.some((kind) => kind === field.kind)) continue;
        const found: OddValues[] = rule.find({ field, line, few, isRegular, isEvent, turnover });
        for (const { values, strength } of found) {
          const hosts = hostsOf(values.flatMap(({ rows }) => rows));
          findings.push({ rule: rule.name, about: 'field', line, field, values, hosts, strength, peers });
        }
        yield;
      }
    }
    yield;
  }
  return findings;
}
