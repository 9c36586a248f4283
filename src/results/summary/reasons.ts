// Puts findings into words.
import { counted } from '../../text/units.js';
import { groupBy } from '../grouping.js';
import { placesOf } from '../lines/align.js';
import type { ComparedLine } from '../lines/compare.js';
import { type Field, OWN_NAME } from '../lines/fields.js';
import { aroundDifference, labelFor, quoted } from '../lines/labels.js';
import type { Host } from '../lines/parse.js';
import { describePart, inWords, type Part, partOf } from '../lines/parts.js';
import { hostSetOf, hostsOf, type Row } from '../lines/rows.js';
import type { Steps } from '../steps.js';
import type { Span } from '../table/columns.js';
import type { Finding } from './findings.js';
import type { Reported } from './groups.js';
import { RULES } from './rules.js';
import type { Reason } from './summary.js';

type FieldFinding = Extract<Finding, { about: 'field' }>;
type Wording = Pick<Reason, 'label' | 'found' | 'comparison'>;

const ORDER = new Map(RULES.map(({ name }, at) => [name, at]));

/** One reason for each line in which some hosts stand out, the clearest first. */
export function* explain(findings: readonly Finding[], reported: Reported): Steps<Reason[]> {
  const clearestFirst = findings.toSorted(
    (a, b) =>
      (ORDER.get(a.rule) ?? 0) - (ORDER.get(b.rule) ?? 0) ||
      (b.strength ?? 1) - (a.strength ?? 1) ||
      a.hosts.length - b.hosts.length ||
      a.peers.hosts.length - b.peers.hosts.length,
  );
  const byLine = groupBy(clearestFirst, (finding) => finding.about !== 'exit' && finding.line);
  const failed = new Set(findings.flatMap(({ about, hosts }) => (about === 'exit' ? hosts : [])));
  // A row may be found by several rules, among all hosts and again within its group. A full disk is one reason.
  const explained = new Set<Row | string>();
  const isNew = (key: Row | string): boolean => explained.size < explained.add(key).size;
  const told = new Map<Host, Set<Row>>();
  const reasons: Reason[] = [];
  for (const finding of clearestFirst) {
    const add = (hosts: readonly Host[], wording: () => Wording): void => {
      if (hosts.length > 0) reasons.push({ rule: finding.rule, hosts: hostSetOf(hosts), ...wording() });
    };
    if (finding.about === 'exit') add(finding.hosts, () => explainExit(finding, failed));
    else if (finding.about === 'field') {
      const fresh = new Set(finding.values.flatMap(({ rows }) => rows.filter(isNew).map(({ host }) => host)));
      if (fresh.size > 0) add(finding.hosts, () => explainValue(finding, byLine.get(finding.line) ?? [], reported));
    } else {
      // A host with a rare exit code is a group of its own, which shows its lines.
      const hosts = finding.hosts.filter((host) => !failed.has(host));
      const silent = hosts.filter((host) => host.lines.length === 0 && isNew(host.name));
      const comparison = `where ${finding.peers.hosts.filter(({ lines }) => lines.length > 0).length} have some`;
      add(silent, () => ({ label: '', found: 'no output', comparison }));
      const { rows } = finding.line.template;
      const fresh = hosts.filter((host) => host.lines.length > 0 && !rows.some((row) => told.get(host)?.has(row)));
      for (const host of fresh) told.set(host, (told.get(host) ?? new Set<Row>()).add(rows[0]));
      add(fresh, () => explainLine(finding, reported));
    }
    yield;
  }
  return reasons;
}

function explainExit({ hosts, peers }: Finding, failed: ReadonlySet<Host>): Wording {
  const usual = peers.hosts.filter((host) => !failed.has(host));
  const codes = [...new Set(usual.map(({ ending }) => ending))];
  return {
    label: typeof hosts[0]?.ending === 'number' ? 'exit' : 'status',
    found: String(hosts[0]?.ending),
    comparison: `where ${usual.length} have ${codes.join(' or ')}`,
  };
}

function explainLine({ rule, line, hosts, peers }: Extract<Finding, { about: 'line' }>, reported: Reported): Wording {
  const { template } = line;
  if (rule === 'extra line') {
    const more = template.rows.length > hosts.length ? ` (${template.rows.length} such lines)` : '';
    const comparison = `which ${peers.hosts.length - hosts.length} lack${more}`;
    return { label: 'has', found: quoted(template.rows[0].line.text), comparison };
  }
  const text = quoted(wordingOf(line, reported));
  if (rule === 'missing line') return { label: 'lacks', found: text, comparison: `which ${template.hosts.size} have` };
  const [own = '', others] = [true, false].map((isOwn) => {
    const counts = [...template.hosts].filter(([host]) => hosts.includes(host) === isOwn).map(([, count]) => count);
    const [least = 0, most = 0] = [counts.sort((a, b) => a - b)[0], counts.at(-1)];
    return least === most ? counted(least, 'time') : `${least}–${most} times`;
  });
  return { label: text, found: own, comparison: `where the others have it ${others}` };
}

function usualIn(field: Field, { values }: Reported): Part {
  return partOf(field, (row, text) => !values.get(row)?.has(text));
}

/** Where each field of the line stands in one of its rows. A field that the row lacks has no width. */
function spansIn({ template, fields }: ComparedLine, { line }: Row): Span[] {
  const places = placesOf(template.rows[0].line, line);
  return fields.map(({ places: [first, last] }) => {
    const [from = 0, to = 0] = [places[first], places[last]];
    const end = line.tokens[to - 1]?.end ?? 0;
    return { start: to > from ? (line.tokens[from]?.start ?? 0) : end, end };
  });
}

/** The line, or some of its fields, as the hosts usually have it. */
function wordingOf(
  line: ComparedLine,
  reported: Reported,

  first = 0,
  last = line.fields.length - 1,
): string {
  const spans = spansIn(line, line.template.rows[0]);
  const texts = line.fields.slice(first, last + 1).map((field, offset) => {
    const part = usualIn(field, reported);
    const text = part.kind === 'text' ? part.text : `‹${describePart(part)}›`;
    return (spans[first + offset]?.start === spans[first + offset - 1]?.end ? '' : ' ') + text;
  });
  return texts.join('').replace(/ +/g, ' ').trim();
}

function isAboutText({ rule }: Finding): boolean {
  return rule === 'rare text' || rule === 'other kind of value';
}

/**
 * The fields to quote, and whether that is a phrase rather than one value. Several rare words in one row make a phrase, and so
 * does a piece of a word. A phrase is widened to the spaces around it, and until the row has something to quote in it.
 */
function fieldsToQuote(
  finding: FieldFinding,
  ofLine: readonly Finding[],
  row: Row,
  spans: readonly Span[],
): { first: number; last: number; isPhrase: boolean } {
  const { fields } = finding.line;
  const at = fields.indexOf(finding.field);
  if (!isAboutText(finding)) return { first: at, last: at, isPhrase: false };
  const together = ofLine.flatMap((other) => {
    const isQuoted = isAboutText(other) || other.rule === 'other setting';
    return isQuoted && other.about === 'field' && other.values.some(({ rows }) => rows.includes(row))
      ? fields.indexOf(other.field)
      : [];
  });
  let [first, last] = [Math.min(...together), Math.max(...together)];
  const text = (): string => row.line.text.slice(spans[first]?.start, spans[last]?.end).trim();
  const isAttached = (index: number): boolean => index > 0 && spans[index]?.start === spans[index - 1]?.end;
  const followsKey = /[=:"]/.test(row.line.text[(spans[at]?.start ?? 0) - 1] ?? '');
  if (first === last && text() !== '' && (!isAttached(at) || followsKey)) return { first, last, isPhrase: false };
  while (isAttached(last + 1)) last++;
  while (first > 0 && (isAttached(first) || !/[\p{L}\d]/u.test(text()))) first--;
  return { first, last, isPhrase: true };
}

/** `ofLine` are all findings in the same line. */
function explainValue(finding: FieldFinding, ofLine: readonly Finding[], reported: Reported): Wording {
  const { line, field, values } = finding;
  const row = values[0]?.rows[0] ?? line.template.rows[0];
  const spans = spansIn(line, row);
  const { first, last, isPhrase } = fieldsToQuote(finding, ofLine, row, spans);
  const span = { start: spans[first]?.start ?? 0, end: spans[last]?.end ?? 0 };
  const own = new Set(values.map(({ text }) => text));
  const usualPart = usualIn(field, reported);
  const usual = isPhrase ? wordingOf(line, reported, first, last) : inWords(usualPart);
  const found = isPhrase
    ? row.line.text.slice(span.start, span.end).trim()
    : inWords(partOf(field, (_, text) => own.has(text))) + unitAfter(row, span);

  const isOnMost = ({ values: [value] }: Field): boolean =>
    value !== undefined && value.rows.length * 2 > line.template.rows.length && !value.text.includes(OWN_NAME);
  const varying = line.fields.flatMap((other, at) => (isOnMost(other) ? [] : (spans[at] ?? [])));
  const agreed =
    usualPart.kind === 'text' && !usual.includes('‹')
      ? field.values.find(({ text }) => text === usualPart.text)
      : undefined;
  const agreeing = hostsOf(agreed?.rows ?? []).filter((host) => !finding.hosts.includes(host)).length;
  const [shownFound, shownUsual] = aroundDifference(found, usual);
  return {
    label: labelFor(row, span, varying),
    found: shownFound || '(nothing)',
    comparison: `where ${agreeing > 1 ? agreeing : 'the others'} have ${shownUsual || 'nothing there'}`,
  };
}

/** The word that says what a number counts, if the phrase ends with it: `3 failed,`. */
function unitAfter({ line }: Row, span: Span): string {
  const isNumber = /\S/.test(line.text.slice(0, span.start)) && /\d/.test(line.text[span.end - 1] ?? '');
  return (isNumber && /^ \p{Ll}+(?=[,;.)](?: |$)|$)/u.exec(line.text.slice(span.end))?.[0]) || '';
}
