// Parts the hosts by exit code and role, and sets out the lines of each group. All hosts are judged together first, so
// a group can add findings and never hides one.
import { groupInSteps, largestGroups } from '../grouping.js';
import type { ComparedLine } from '../lines/compare.js';
import { type Host, isLogEntry } from '../lines/parse.js';
import { partOf } from '../lines/parts.js';
import { hostSetOf, type Peers, peersOf, type Row, repeats } from '../lines/rows.js';
import { forEach, type Steps } from '../steps.js';
import { type Comparison, compareHosts, type Finding, judgeLines } from './findings.js';
import { findRole, hasCommonText } from './roles.js';
import type { Group, PlacedPart, SummaryLine } from './summary.js';

/** What the findings have reported, and a group's lines therefore leave out. */
export interface Reported {
  /** For each row, the texts in it that stand out. */
  readonly values: ReadonlyMap<Row, ReadonlySet<string>>;
  readonly extraRows: ReadonlySet<Row>;
}

const SHOWN_RARE_LINES = 8;

/**
 * Gives the groups of the compared hosts, and adds to `findings` what shows only within one: a web server that lacks a
 * web server's line, or has a database's memory. `few` is few of all hosts.
 */
export function* findGroups(
  comparison: Comparison,
  few: number,
  findings: Finding[],
  settled: ReadonlyMap<Row, 'on all' | 'on some'> = new Map(),
): Steps<Comparison[]> {
  const { peers, lines } = comparison;
  const byExit = largestGroups(peers.hosts, ({ ending }) => ending);
  const role = byExit.length > 1 ? undefined : yield* findRole(comparison, few);
  if (byExit.length === 1 && !role) return [comparison];
  const sides = role?.sides ?? byExit;

  // A line that has nothing to do with the parting was judged among more hosts. In a small group, one of its common
  // values would be rare by chance.
  const unrelated = new Map(settled);
  for (const line of lines) {
    const { hosts, rows } = line.template;
    const isOnAll = hosts.size >= peers.hosts.length - peers.few;
    const isRelated = role
      ? role.lines.has(line)
      : sides.filter((side) => side.some((host) => hosts.has(host))).length === 1;
    if (!isRelated && hosts.size > peers.few)
      yield* forEach(rows, (row) => unrelated.has(row) || unrelated.set(row, isOnAll ? 'on all' : 'on some'));
  }
  const isNew = (finding: Finding): boolean => {
    if (finding.about === 'exit') return true;
    const { template } = finding.line;
    // A log's entries come in bursts, so a group shows less of what is usual in it than all hosts did.
    const isEvent = isLogEntry(template.rows[0].line) && (repeats(template) || finding.rule === 'extra line');
    if (isEvent && finding.rule !== 'missing line') return false;
    const known = unrelated.get(template.rows[0]);
    return known === undefined || (known === 'on all' && finding.rule === 'missing line');
  };
  const groups: Comparison[] = [];
  for (const side of sides) {
    const own = yield* compareHosts(peersOf(side));
    for (const finding of yield* judgeLines(own)) if (isNew(finding)) findings.push(finding);
    groups.push(...(yield* findGroups(own, few, findings, unrelated)));
  }
  return groups;
}

export function reportedIn(findings: readonly Finding[]): Reported {
  const values = new Map<Row, Set<string>>();
  const extraRows = new Set<Row>();
  for (const finding of findings) {
    if (finding.about === 'line' && finding.rule === 'extra line')
      for (const row of finding.line.template.rows) extraRows.add(row);
    for (const { text, rows } of finding.about === 'field' ? finding.values : [])
      for (const row of rows) values.set(row, (values.get(row) ?? new Set<string>()).add(text));
  }
  return { values, extraRows };
}

/** A group whose hosts all gave the same text. */
export function equalGroup(hosts: readonly Host[]): Group {
  const lines = (hosts[0]?.lines ?? []).map(
    ({ text }): SummaryLine => ({ parts: [{ kind: 'text', text, start: 0, end: text.length }], sample: text }),
  );
  return { hosts: hostSetOf(hosts), ...endingOf(hosts), lines, rareLines: 0 };
}

/** The lines of a group, without what is reported as a reason. */
export function* describeGroup({ peers, lines }: Comparison, reported: Reported): Steps<Group> {
  const { hosts, few } = peers;
  if (hosts.every(({ lines: own }) => own === hosts[0]?.lines)) return equalGroup(hosts);
  const shown: SummaryLine[] = [];
  let rareLines = 0;
  for (const line of yield* inOrder(lines, peers)) {
    const { template } = line;
    const holders = template.hosts.size;
    if (holders <= few && reported.extraRows.has(template.rows[0])) continue;
    const isRare = holders <= few || (few > 0 && holders * 2 < hosts.length && !hasCommonText(line));
    if (isRare && ++rareLines > SHOWN_RARE_LINES) continue;
    const counts = repeats(template) ? [...template.hosts.values()].sort((a, b) => a - b) : [];
    const [least = 1, most = 1] = [counts[0], counts.at(-1)];
    shown.push({
      parts: partsOf(line, reported),
      sample: template.rows[0].line.text,
      ...(holders === hosts.length ? {} : { hosts: hostSetOf(template.hosts.keys()) }),
      ...(most > 1 ? { repeats: [least, most] } : {}),
    });
    yield;
  }
  return {
    hosts: hostSetOf(hosts),
    ...endingOf(hosts),
    lines: shown,
    rareLines: Math.max(0, rareLines - SHOWN_RARE_LINES),
  };
}

function partsOf({ template, fields }: ComparedLine, { values: odd }: Reported): PlacedPart[] {
  const { tokens } = template.rows[0].line;
  const hasOddRows = odd.size > 0 && template.rows.some((row) => odd.has(row));
  return fields.flatMap((field) => {
    let part = partOf(field);
    // A row that stands out would only stretch the line's other ranges.
    if (hasOddRows)
      part = partOf(field, part.kind === 'range' ? (row) => !odd.has(row) : (row, text) => !odd.get(row)?.has(text));
    const [from, to] = [field.places[0] >> 1, field.places[1] >> 1];
    // What the first host lacks is put right after the token before it.
    const end = tokens[to - 1]?.end ?? 0;
    const start = to > from ? (tokens[from]?.start ?? 0) : end;
    return part.kind === 'text' && part.text === '' ? [] : [{ start, end, ...part }];
  });
}

/** In the order of the host that has the most of the common lines. */
function* inOrder(lines: readonly ComparedLine[], { hosts, few }: Peers): Steps<ComparedLine[]> {
  const scores = new Map(hosts.map((host) => [host, 0]));
  for (const { template } of lines) {
    // A line that all have would add the same to each.
    if (template.hosts.size === hosts.length) continue;
    for (const host of template.hosts.keys())
      scores.set(host, (scores.get(host) ?? 0) + (template.hosts.size > few ? 1 : -1));
    yield;
  }
  const [typical] = [...scores].reduce((best, next) => (next[1] > best[1] ? next : best));
  const byPlace = yield* groupInSteps(
    lines,
    ({ template: { rows } }) => rows.find(({ host }) => host === typical)?.at ?? rows[0].at - 0.5,
  );
  return [...byPlace].sort((a, b) => a[0] - b[0]).flatMap(([, alike]) => alike);
}

/** The hosts of a group all ended in the same way. */
function endingOf([first]: readonly Host[]): Pick<Group, 'exit' | 'hasFailed'> {
  const ending = first?.ending ?? 'ok';
  return { exit: typeof ending === 'number' ? ending : null, hasFailed: ending !== 0 && ending !== 'ok' };
}
