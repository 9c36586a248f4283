// Parts hosts with the same exit code by role, and compares the lines within each group.
import { HostSet } from '../../hosts/host-set.js';
import { counted } from '../../text/units.js';
import { forEach, type Steps } from '../steps.js';
import { type ComparedLine, compareRows, hasCommonText, MAX_REPEATED_ROWS } from './compare.js';
import { type Finding, findAll, withoutNoise } from './findings.js';
import type { ParsedAnswer } from './lines.js';
import { explain, hostSetOf, type RankedReason } from './reasons.js';
import { findRole } from './roles.js';
import { OWN_NAME, rowsOf } from './slots.js';
import type { Group, PlacedPart, SummaryLine } from './summary.js';
import { findTemplates, groupBy, groupInSteps, hostsOf, MAX_UNMATCHED, type Peers, repeats } from './templates.js';

export interface GroupSummary {
  readonly group: Group;
  readonly reasons: readonly RankedReason[];
  /** Hosts whose differences were dropped as too common. */
  readonly noisy: HostSet;
  readonly isEqual: boolean;
  readonly sharesText: boolean;
  /** What was left out of the comparison. */
  readonly notes: readonly string[];
}

const SHOWN_RARE_LINES = 5;
const NAMED_HOSTS = 12;

/** Rare is a tenth of all hosts or two, and less than a fifth of these. */
export function peersOf(answers: readonly ParsedAnswer[], fleetSize: number): Peers {
  const few = Math.min(Math.max(2, Math.floor(fleetSize / 10)), Math.ceil(answers.length / 5) - 1);
  return { answers, few: Math.max(0, few) };
}

export function* summarizeRoles(answers: readonly ParsedAnswer[], fleet: Peers): Steps<GroupSummary[]> {
  const hosts = HostSet.from(answers.map(({ host }) => host));
  const [first] = answers;
  if (!first) return [];
  if (answers.every(({ lines }) => lines === first.lines)) {
    const lines = first.lines.map(
      ({ text }): SummaryLine => ({ parts: [{ kind: 'text', text, start: 0, end: text.length }], sample: text }),
    );
    const group = { hosts, exit: first.exit, lines, rareLines: 0 };
    return [{ group, reasons: [], noisy: HostSet.EMPTY, isEqual: true, sharesText: answers.length > 1, notes: [] }];
  }
  const peers = peersOf(answers, fleet.answers.length);
  const compared: ComparedLine[] = [];
  const { templates, leftOut } = yield* findTemplates(peers);
  for (const template of templates) compared.push(yield* compareRows(template, peers));
  const lines = yield* inOrder(compared, peers);
  const role = yield* findRole(lines, peers, fleet.few);
  if (role) {
    for (const line of lines) {
      if (role.lines.has(line) || line.template.hosts.size < answers.length * 0.9) continue;
      const odd = rowsOf(line.slots.flatMap(({ oddities }) => oddities));
      yield* forEach(line.template.rows, (row) => {
        row.line.isOrdinary ||= !odd.has(row);
      });
    }
    const [holders, others] = [true, false].map((has) => answers.filter((_, host) => role.holders[host] === has));
    return [...(yield* summarizeRoles(holders ?? [], fleet)), ...(yield* summarizeRoles(others ?? [], fleet))];
  }
  // In a small group, one of two common values may be rare by chance.
  const isChance = (finding: Finding): boolean =>
    (finding.kind === 'value' || (finding.kind === 'number' && finding.strength < 2)) &&
    finding.oddity.values.every(({ rows }) => rows.every(({ line }) => line.isOrdinary));
  const all = (yield* findAll(lines, peers, leftOut.length === 0)).filter((finding) => !isChance(finding));
  const findings = withoutNoise(all, lines, peers);
  yield;
  const isShared = (line: ComparedLine): boolean =>
    line.template.hosts.size > Math.max(1, peers.few) && hasCommonText(line);
  const isConstant = ({ template, slots }: ComparedLine): boolean =>
    template.hosts.size === answers.length &&
    template.rows.length % answers.length === 0 &&
    slots.every(({ all }) => all.kind === 'text' && !all.text.includes(OWN_NAME));
  const notes: string[] = [];
  if (leftOut.length > 0) {
    notes.push(
      `past ${counted(MAX_UNMATCHED, 'line')} that match no other, ${counted(leftOut.length, 'more line')} went uncompared, and missing lines were not looked for`,
    );
  } else if (lines.every(isConstant))
    notes.push('the answers differ only in spacing, spelling or the order of their lines');
  if (lines.some(({ isSampled }) => isSampled)) {
    notes.push(`of a line that comes over ${counted(MAX_REPEATED_ROWS, 'time')} in all, only a sample was compared`);
  }
  const young = hostSetOf(hostsOf(lines.flatMap(({ youngRows }) => youngRows)), peers);
  if (young.size > 0) {
    const who = young.size > NAMED_HOSTS ? counted(young.size, 'host') : young;
    notes.push(`${who}: a far larger number was taken for that of a restarted process, and not judged`);
  }
  const silent = answers.filter((answer) => answer.lines.length === 0);
  return [
    {
      group: { hosts, exit: first.exit, ...(yield* shownLines(lines, findings, peers)) },
      reasons: yield* explain(findings, peers),
      noisy: hostSetOf(new Set(all.flatMap((finding) => finding.hosts)), peers),
      isEqual: false,
      sharesText: lines.some(isShared) || silent.length > 1,
      notes,
    },
  ];
}

/** In the order of the host that has the most of the common lines. */
function* inOrder(lines: readonly ComparedLine[], { answers, few }: Peers): Steps<ComparedLine[]> {
  const scores = new Int32Array(answers.length);
  for (const {
    template: { hosts },
  } of lines) {
    // A line that all have would add the same to each.
    if (hosts.size < answers.length)
      for (const host of hosts.keys()) scores[host] = (scores[host] ?? 0) + (hosts.size > few ? 1 : -1);
    yield;
  }
  const typical = scores.indexOf(scores.reduce((a, b) => Math.max(a, b)));
  const byPlace = yield* groupInSteps(
    lines,
    ({ template: { rows } }) => rows.find(({ host }) => host === typical)?.at ?? rows[0].at - 0.5,
  );
  return [...byPlace].sort((a, b) => a[0] - b[0]).flatMap(([, alike]) => alike);
}

/** The lines of a group, without what is reported as a reason. */
function* shownLines(
  lines: readonly ComparedLine[],
  findings: readonly Finding[],
  peers: Peers,
): Steps<Pick<Group, 'lines' | 'rareLines'>> {
  const byLine = groupBy(findings, ({ line }) => line);
  const oddities = new Set(findings.map((finding) => 'oddity' in finding && finding.oddity));
  const shown: SummaryLine[] = [];
  let rareLines = 0;
  for (const line of lines) {
    const { template } = line;
    const reported = byLine.get(line) ?? [];
    if (reported.some(({ kind }) => kind === 'extra')) continue;
    const isRare =
      template.hosts.size <= peers.few ||
      (template.hosts.size * 2 < peers.answers.length && peers.few > 0 && !hasCommonText(line));
    if (isRare && ++rareLines > SHOWN_RARE_LINES) continue;
    const base = template.rows[0].line;
    const parts = line.slots.flatMap((slot): PlacedPart[] => {
      const isReported =
        slot.oddities.length > 0 ? slot.oddities.every((oddity) => oddities.has(oddity)) : reported.length > 0;
      const part = isReported ? slot.usual : slot.all;
      const [from, to] = [slot.places[0] >> 1, slot.places[1] >> 1];
      // What the first host lacks is put right after the token before it.
      const end = base.tokens[to - 1]?.end ?? 0;
      const start = to > from ? (base.tokens[from]?.start ?? 0) : end;
      return part.kind === 'text' && part.text === '' ? [] : [{ start, end, ...part }];
    });
    const isEverywhere =
      template.hosts.size === peers.answers.length || reported.some(({ kind }) => kind === 'missing');
    const odd = new Set(reported.flatMap(({ kind, hosts }) => (kind === 'repeats' ? hosts : [])));
    const counts = repeats(template)
      ? [...template.hosts].flatMap(([host, count]) => (odd.has(host) ? [] : count)).sort((a, b) => a - b)
      : [];
    const [least = 1, most = 1] = [counts[0], counts.at(-1)];
    shown.push({
      parts,
      sample: base.text,
      ...(isEverywhere ? {} : { hosts: hostSetOf(template.hosts.keys(), peers) }),
      ...(most > 1 ? { repeats: [least, most] } : {}),
    });
    yield;
  }
  return { lines: shown, rareLines: Math.max(0, rareLines - SHOWN_RARE_LINES) };
}
