// Makes a summary: parts the hosts by exit code, and gathers the groups' reasons and notes.
import { HostSet } from '../../hosts/host-set.js';
import { counted } from '../../text/units.js';
import { type Answer, hasAnswered, inHostOrder } from '../answer.js';
import { finishInTurns, finishNow, type Steps } from '../steps.js';
import { type GroupSummary, peersOf, summarizeRoles } from './groups.js';
import { AnswerParser, LONGEST_LINE, type ParsedAnswer } from './lines.js';
import { hostSetOf, RANKS, type RankedReason } from './reasons.js';
import { rareAmong } from './slots.js';
import { LEAST_TO_JUDGE, type Summary } from './summary.js';
import { groupBy, type Peers } from './templates.js';

export type { Summary } from './summary.js';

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
  for (const answer of answered) answers.push(yield* parser.parse(answer));
  const fleet = peersOf(answers, answers.length);
  const byExit = [...groupBy(answers, ({ exit }) => exit).values()].sort((a, b) => b.length - a.length);
  const parts: GroupSummary[] = [];
  for (const alike of byExit) parts.push(...(yield* summarizeRoles(alike, fleet)));
  const reasons = [...exitReasons(fleet), ...parts.flatMap((part) => part.reasons)].sort((a, b) => b.rank - a.rank);
  const outliers = HostSet.from(new Set(reasons.flatMap(({ hosts }) => [...hosts])));

  yield;
  const notes: string[] = [];
  const noisy = HostSet.from(parts.flatMap((part) => [...part.noisy])).minus(outliers);
  const differ = answers.some(({ lines }) => lines !== answers[0]?.lines);
  const areUnlike = differ && outliers.size === 0 && !parts.some(({ sharesText }) => sharesText);
  if (answers.length === 1) notes.push('one host alone cannot be compared');
  else if (areUnlike) notes.push('the answers have nothing in common');
  else if (noisy.size > 0)
    notes.push(`differences on ${counted(noisy.size, 'host')} are of a kind too common here to stand out`);
  if (answers.length > 1 && answers.length < LEAST_TO_JUDGE) {
    notes.push(`too few hosts to judge which stand out: that takes ${LEAST_TO_JUDGE}`);
  }
  const small = parts.filter(({ group, isEqual }) => !isEqual && group.hosts.size < LEAST_TO_JUDGE);
  const unjudged = HostSet.from(small.flatMap(({ group }) => [...group.hosts])).minus(outliers);
  if (answers.length >= LEAST_TO_JUDGE && unjudged.size > 0) notes.push(`${unjudged}: too few in their group to judge`);
  const cut = HostSet.from(answers.filter(({ isCut }) => isCut).map(({ host }) => host));
  if (cut.size > 0) notes.push(`${parser.reader.describeCut(cut)}, so missing and extra lines were not looked for`);
  notes.push(...new Set(parts.flatMap((part) => part.notes)));
  if (parser.hasLongLines) notes.push(`past ${counted(LONGEST_LINE, 'character')}, a line is compared by its checksum`);
  const unanswered = [...groupBy(all, ({ status }) => status)]
    .filter(([status]) => !hasAnswered(status))
    .map(([status, silent]) => ({ status, hosts: HostSet.from(silent.map(({ host }) => host)) }));
  return {
    hosts: HostSet.from(answers.map(({ host }) => host)),
    outliers,
    isJudged: answers.length >= LEAST_TO_JUDGE && !areUnlike,
    reasons: reasons.map(({ rank, ...reason }) => reason),
    groups: parts.map(({ group }) => group).sort((a, b) => b.hosts.size - a.hosts.size),
    notes,
    unanswered,
  };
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
