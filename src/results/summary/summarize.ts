// Makes a summary: matches the hosts' lines, judges them by the rules, parts the hosts into groups, and words it all.
import { HostSet } from '../../hosts/host-set.js';
import { counted } from '../../text/units.js';
import { type Answer, hasAnswered, inHostOrder } from '../answer.js';
import { groupBy } from '../grouping.js';
import { type ComparedLine, MAX_REPEATED_ROWS } from '../lines/compare.js';
import { OWN_NAME } from '../lines/fields.js';
import { AnswerParser, type Host, LONGEST_LINE } from '../lines/parse.js';
import { hostSetOf, LEAST_TO_JUDGE, peersOf } from '../lines/rows.js';
import { MAX_UNMATCHED } from '../lines/templates.js';
import { finishInTurns, finishNow, type Steps } from '../steps.js';
import { type Comparison, compareHosts, judgeExits, judgeLines } from './findings.js';
import { describeGroup, equalGroup, findGroups, reportedIn } from './groups.js';
import { explain } from './reasons.js';
import { hasCommonText } from './roles.js';
import type { Group, Summary } from './summary.js';

export type { Summary } from './summary.js';

type Verdict = Pick<Summary, 'reasons' | 'groups' | 'notes'> & { readonly areUnlike: boolean };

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
  const hosts: Host[] = [];
  for (const answer of answered) hosts.push(yield* parser.parse(answer));
  const areEqual = hosts.every(({ lines, ending }) => lines === hosts[0]?.lines && ending === hosts[0].ending);
  const { reasons, groups, areUnlike, ...verdict }: Verdict = areEqual
    ? { reasons: [], groups: hosts.length > 0 ? [equalGroup(hosts)] : [], notes: [], areUnlike: false }
    : yield* judge(hosts);

  const notes: string[] = [];
  if (hosts.length === 1) notes.push('one host alone cannot be compared');
  else if (areUnlike) notes.push('the answers have nothing in common');
  if (hosts.length > 1 && hosts.length < LEAST_TO_JUDGE)
    notes.push(`too few hosts to judge which stand out: that takes ${LEAST_TO_JUDGE}`);
  const cut = hostSetOf(hosts.filter(({ isCut }) => isCut));
  if (cut.size > 0) notes.push(`${parser.reader.describeCut(cut)}, so missing and extra lines were not looked for`);
  notes.push(...verdict.notes);
  if (parser.hasLongLines) notes.push(`past ${counted(LONGEST_LINE, 'character')}, a line is compared by its checksum`);
  const unanswered = [...groupBy(all, ({ status }) => status)]
    .filter(([status]) => !hasAnswered(status))
    .map(([status, silent]) => ({ status, hosts: HostSet.from(silent.map(({ host }) => host)) }));
  return {
    hosts: hostSetOf(hosts),
    outliers: HostSet.from(new Set(reasons.flatMap((reason) => [...reason.hosts]))),
    isJudged: hosts.length >= LEAST_TO_JUDGE && !areUnlike,
    reasons,
    groups,
    notes,
    unanswered,
  };
}

function* judge(hosts: readonly Host[]): Steps<Verdict> {
  const peers = peersOf(hosts);
  const fleet = yield* compareHosts(peers);
  const isShared = (line: ComparedLine): boolean =>
    line.template.hosts.size > Math.max(1, peers.few) && hasCommonText(line);
  const sharesText = fleet.lines.some(isShared) || hosts.filter(({ lines }) => lines.length === 0).length > 1;
  const findings = [...judgeExits(peers), ...(sharesText ? yield* judgeLines(fleet) : [])];
  const compared = yield* findGroups(fleet, peers.few, findings);
  const reported = reportedIn(findings);
  const groups: Group[] = [];
  for (const group of compared) groups.push(yield* describeGroup(group, reported));
  return {
    reasons: yield* explain(findings, reported),
    groups: groups.sort((a, b) => b.hosts.size - a.hosts.size),
    notes: notesOn(fleet),
    areUnlike: !sharesText && findings.length === 0,
  };
}

function notesOn({ peers: { hosts }, lines, leftOut }: Comparison): string[] {
  const isConstant = ({ template, fields }: ComparedLine): boolean =>
    template.hosts.size === hosts.length &&
    template.rows.length % hosts.length === 0 &&
    fields.every(({ kind, values }) => kind === 'fixed' && !values[0]?.text.includes(OWN_NAME));
  const notes: string[] = [];
  if (leftOut > 0) {
    notes.push(
      `past ${counted(MAX_UNMATCHED, 'line')} that match no other, ${counted(leftOut, 'more line')} went uncompared, and missing lines were not looked for`,
    );
  } else if (lines.every(isConstant) && hosts.some((host) => host.lines !== hosts[0]?.lines))
    notes.push('the answers differ only in spacing, spelling or the order of their lines');
  if (lines.some(({ isSampled }) => isSampled))
    notes.push(`of a line that comes over ${counted(MAX_REPEATED_ROWS, 'time')} in all, only a sample was compared`);
  return notes;
}
