// Makes a summary: parts the hosts by exit code and role, and compares the lines within each group.
import { HostSet } from '../../hosts/host-set.js';
import { counted } from '../../text/units.js';
import { type Answer, finishInTurns, finishNow, hasAnswered, inHostOrder, type Steps } from '../answer.js';
import { type ComparedLine, compareRows, hasCommonText, MAX_REPEATED_ROWS } from './compare.js';
import { type Finding, findAll, repeatCounts, withoutNoise } from './findings.js';
import { AnswerParser, LONGEST_LINE, type ParsedAnswer } from './lines.js';
import { explain, hostSetOf, RANKS, type RankedReason } from './reasons.js';
import { findRole } from './roles.js';
import { OWN_NAME, rareAmong } from './slots.js';
import { type Group, LEAST_TO_JUDGE, type PlacedPart, type Summary, type SummaryLine } from './summary.js';
import { findTemplates, groupBy, type Peers, repeats } from './templates.js';

export type { Answer } from '../answer.js';
export type { Group, Part, Reason, Summary, SummaryLine } from './summary.js';

interface GroupSummary {
  readonly group: Group;
  readonly reasons: readonly RankedReason[];
  /** Hosts whose differences were dropped as too common. */
  readonly noisy: HostSet;
  readonly sharesText: boolean;
  /** What was left out of the comparison. */
  readonly notes: readonly string[];
}

const SHOWN_RARE_LINES = 5;

/** Yields to the event loop every few milliseconds. An abort rejects with the signal's reason. */
export function summarizeAnswers(answers: Iterable<Answer>, signal?: AbortSignal): Promise<Summary> {
  return finishInTurns(summarySteps(answers), signal);
}

export function summarizeAnswersSync(answers: Iterable<Answer>): Summary {
  return finishNow(summarySteps(answers));
}

function* summarySteps(given: Iterable<Answer>): Steps<Summary> {
  const all = inHostOrder(given);
  const answered = all.filter(({ status }) => hasAnswered(status));
  const parser = new AnswerParser(answered.length);
  const answers: ParsedAnswer[] = [];
  for (const answer of answered) {
    answers.push(yield* parser.parse(answer));
    yield;
  }
  const fleet = peersOf(answers, answers.length);
  const byExit = [...groupBy(answers, ({ exit }) => exit).values()].sort((a, b) => b.length - a.length);
  const parts: GroupSummary[] = [];
  for (const alike of byExit) parts.push(...(yield* summarizeRoles(alike, fleet)));
  const reasons = [...exitReasons(fleet), ...parts.flatMap((part) => part.reasons)].sort((a, b) => b.rank - a.rank);
  const outliers = HostSet.from(new Set(reasons.flatMap(({ hosts }) => [...hosts])));

  const notes: string[] = [];
  const noisy = HostSet.from(parts.flatMap((part) => [...part.noisy])).minus(outliers);
  const differ = answers.some(({ lines }) => lines !== answers[0]?.lines);
  const areUnlike = differ && outliers.size === 0 && !parts.some(({ sharesText }) => sharesText);
  if (answers.length === 1) notes.push('one host alone cannot be compared');
  else if (areUnlike) notes.push('the answers have nothing in common');
  else if (noisy.size > 0)
    notes.push(`${counted(noisy.size, 'host')} differ in scattered ways, too many for that to stand out`);
  if (answers.length > 1 && answers.length < LEAST_TO_JUDGE) {
    notes.push(`too few hosts to judge which stand out: that takes ${LEAST_TO_JUDGE}`);
  }
  const cut = HostSet.from(answers.filter(({ isCut }) => isCut).map(({ host }) => host));
  if (cut.size > 0) notes.push(`${parser.reader.describeCut(cut)}, so missing and extra lines were not looked for`);
  notes.push(...new Set(parts.flatMap((part) => part.notes)));
  if (parser.hasLongLines) notes.push(`past ${counted(LONGEST_LINE, 'character')}, a line is compared by its checksum`);
  for (const [status, silent] of groupBy(all, (answer) => answer.status)) {
    if (!hasAnswered(status)) notes.push(`${HostSet.from(silent.map(({ host }) => host))}: left out (${status})`);
  }
  return {
    hosts: HostSet.from(answers.map(({ host }) => host)),
    outliers,
    isJudged: answers.length >= LEAST_TO_JUDGE && !areUnlike,
    reasons: reasons.map(({ rank, ...reason }) => reason),
    groups: parts.map(({ group }) => group).sort((a, b) => b.hosts.size - a.hosts.size),
    notes,
  };
}

/** Rare is a tenth of all hosts or two, and less than a fifth of these. */
function peersOf(answers: readonly ParsedAnswer[], fleetSize: number): Peers {
  const few = Math.min(Math.max(2, Math.floor(fleetSize / 10)), Math.ceil(answers.length / 5) - 1);
  return { answers, few: Math.max(0, few) };
}

function exitReasons(fleet: Peers): RankedReason[] {
  const rows = fleet.answers.map(({ exit }, host) => ({ exit, host }));
  const codes = Array.from(
    groupBy(rows, ({ exit }) => exit),
    ([exit, rows]) => ({ exit, rows }),
  ).sort((a, b) => b.rows.length - a.rows.length);
  const rare = rareAmong(codes, fleet) ?? [];
  const usual = codes.filter((code) => !rare.includes(code));
  const comparison = `where ${usual.flatMap((code) => code.rows).length} have ${usual.map(({ exit }) => exit).join(' or ')}`;
  return rare.map(({ exit, rows }) => ({
    hosts: hostSetOf(
      rows.map(({ host }) => host),
      fleet,
    ),
    label: 'exit',
    found: String(exit),
    comparison,
    rank: RANKS.exit,
  }));
}

function* summarizeRoles(answers: readonly ParsedAnswer[], fleet: Peers): Steps<GroupSummary[]> {
  const hosts = HostSet.from(answers.map(({ host }) => host));
  const [first] = answers;
  if (!first) return [];
  if (answers.every(({ lines }) => lines === first.lines)) {
    const lines = first.lines.map(
      ({ text }): SummaryLine => ({ parts: [{ kind: 'text', text, start: 0, end: text.length }] }),
    );
    const group = { hosts, exit: first.exit, lines, rareLines: 0 };
    return [{ group, reasons: [], noisy: HostSet.EMPTY, sharesText: answers.length > 1, notes: [] }];
  }
  const peers = peersOf(answers, fleet.answers.length);
  const lines: ComparedLine[] = [];
  for (const template of yield* findTemplates(peers)) {
    lines.push(yield* compareRows(template, peers));
    yield;
  }
  const role = yield* findRole(lines, peers, fleet.few);
  if (role) {
    const holders = yield* summarizeRoles(
      answers.filter((_, host) => role[host]),
      fleet,
    );
    return [
      ...holders,
      ...(yield* summarizeRoles(
        answers.filter((_, host) => !role[host]),
        fleet,
      )),
    ];
  }
  const all = yield* findAll(lines, peers);
  const findings = withoutNoise(all, peers);
  yield;
  const isShared = (line: ComparedLine): boolean =>
    line.template.hosts.size > Math.max(1, peers.few) && hasCommonText(line);
  const isEqual = ({ template, slots }: ComparedLine): boolean =>
    template.hosts.size === answers.length &&
    template.rows.length % answers.length === 0 &&
    slots.every(({ all }) => all.kind === 'text' && !all.text.includes(OWN_NAME));
  const notes = [
    ...(lines.every(isEqual) ? ['the answers differ only in spacing, spelling or the order of their lines'] : []),
    ...(lines.some(({ isSampled }) => isSampled)
      ? [`of a line that comes over ${counted(MAX_REPEATED_ROWS, 'time')} in all, only a sample was compared`]
      : []),
  ];
  const silent = answers.filter((answer) => answer.lines.length === 0);
  return [
    {
      group: { hosts, exit: first.exit, ...(yield* shownLines(inOrder(lines, peers), findings, peers)) },
      reasons: yield* explain(findings, peers),
      noisy: hostSetOf(new Set(all.flatMap((finding) => finding.hosts)), peers),
      sharesText: lines.some(isShared) || silent.length > 1,
      notes,
    },
  ];
}

/** In the order of the host that has the most of the common lines. */
function inOrder(lines: readonly ComparedLine[], { answers, few }: Peers): ComparedLine[] {
  const scores = new Int32Array(answers.length);
  for (const { template } of lines) {
    for (const host of template.hosts) scores[host] = (scores[host] ?? 0) + (template.hosts.size > few ? 1 : -1);
  }
  const typical = scores.indexOf(scores.reduce((a, b) => Math.max(a, b)));
  return lines
    .map((line) => ({
      line,
      at: line.template.rows.find(({ host }) => host === typical)?.at ?? line.template.rows[0].at - 0.5,
    }))
    .sort((a, b) => a.at - b.at)
    .map(({ line }) => line);
}

/** The lines of a group, without what is reported as a reason. */
function* shownLines(
  lines: readonly ComparedLine[],
  findings: readonly Finding[],
  peers: Peers,
): Steps<Pick<Group, 'lines' | 'rareLines'>> {
  const byLine = groupBy(findings, ({ line }) => line);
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
    const isReported =
      reported.filter((finding) => 'slot' in finding).length === line.slots.flatMap(({ oddities }) => oddities).length;
    const parts = line.slots.flatMap((slot): PlacedPart[] => {
      const part = isReported ? slot.usual : slot.all;
      const [from, to] = [slot.places[0] >> 1, slot.places[1] >> 1];
      // What the first host lacks is put right after the token before it.
      const end = base.tokens[to - 1]?.end ?? 0;
      const start = to > from ? (base.tokens[from]?.start ?? 0) : end;
      return part.kind === 'text' && part.text === '' ? [] : [{ ...part, start, end }];
    });
    const isEverywhere =
      template.hosts.size === peers.answers.length || reported.some(({ kind }) => kind === 'missing');
    const odd = new Set(reported.flatMap(({ kind, hosts }) => (kind === 'repeats' ? hosts : [])));
    const counts = repeats(template)
      ? [...repeatCounts(template)].flatMap(([host, count]) => (odd.has(host) ? [] : count)).sort((a, b) => a - b)
      : [];
    const [least = 1, most = 1] = [counts[0], counts.at(-1)];
    shown.push({
      parts,
      ...(isEverywhere ? {} : { hosts: hostSetOf(template.hosts, peers) }),
      ...(most > 1 ? { repeats: [least, most] } : {}),
    });
    yield;
  }
  return { lines: shown, rareLines: Math.max(0, rareLines - SHOWN_RARE_LINES) };
}
