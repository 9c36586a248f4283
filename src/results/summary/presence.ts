// Finds the lines that come and go by chance, as in a log or a list of processes. Having or lacking one says nothing.
import { groupBy } from '../grouping.js';
import type { ComparedLine } from '../lines/compare.js';
import { type Host, isFixed, isLogEntry, stemsOf, textOf } from '../lines/parse.js';
import { LEAST_TO_JUDGE, type Peers, type Row, rowsOf } from '../lines/rows.js';
import { forEach, type Steps } from '../steps.js';

/** How often the hosts have a line. */
export interface Presence {
  /** How many times the middle host has it. */
  readonly usual: number;
  /** The hosts that have it more or less often than that. */
  readonly differing: readonly Host[];
  readonly isChance: boolean;
  /** Whether it is in a list of fixed length whose rows push each other out, as under `head` or `tail`. */
  readonly isInWindow: boolean;
}

interface Counted extends Pick<Presence, 'usual' | 'differing'> {
  readonly line: ComparedLine;
}

/** The rows of a line that repeats are alike, so this many of them give its words. */
const SAMPLE_ROWS = 100;
const FEW_LOGS = 8;
/** An entry is news if this many of its words, or half of them, are in no line that comes and goes on other hosts. */
const NEW_WORDS = 2;

export function* findPresence(lines: readonly ComparedLine[], peers: Peers): Steps<Map<ComparedLine, Presence>> {
  const counted: Counted[] = [];
  const hostsByWord = new Map<string, Set<Host>>();
  const steadyRows = new Set<Row>();
  const count = (line: ComparedLine): void => {
    const { hosts, rows } = line.template;
    const counts = [...hosts.values()].sort((a, b) => b - a);
    const usual = counts[peers.hosts.length >> 1] ?? 0;
    const differing = usual === 0 ? [...hosts.keys()] : peers.hosts.filter((host) => hosts.get(host) !== usual);
    const words = new Set(differing.length > 0 ? rows.slice(0, SAMPLE_ROWS).flatMap(topicOf) : []);
    for (const word of words) {
      const known = hostsByWord.get(word) ?? new Set();
      hostsByWord.set(word, known);
      for (const host of differing.slice(0, peers.few + 1)) known.add(host);
    }
    counted.push({ line, usual, differing });
  };
  yield* forEach(lines, count, 1);

  // A line is familiar if all its words are in lines that differ on more than a few hosts: one more login, or worker.
  const isFamiliar = (row: Row): boolean =>
    topicOf(row).every((word) => (hostsByWord.get(word)?.size ?? 0) > peers.few);
  const unfamiliar = counted.filter(
    ({ line, differing }) =>
      differing.length > 0 && differing.length <= peers.few && !isFamiliar(line.template.rows[0]),
  );
  // Where most hosts have a line of their own in one list or in one place, having one is not rare.
  const own = unfamiliar.filter(({ usual }) => usual === 0);
  if (own.length > 1)
    for (const { line, usual } of counted) if (usual === 1) for (const row of line.template.rows) steadyRows.add(row);
  const common = new Set<ComparedLine>();
  const ways = [
    { keyOf: listOf, least: 2 },
    { keyOf: (row: Row) => placeOf(row, steadyRows), least: LEAST_TO_JUDGE },
  ];
  for (const { keyOf, least } of ways) {
    const left = own.filter(({ line }) => !common.has(line));
    for (const alike of groupBy(left, ({ line }) => keyOf(line.template.rows[0])).values()) {
      const hosts = new Set(alike.flatMap(({ differing }) => differing));
      if (hosts.size >= least && hosts.size * 2 > peers.hosts.length) for (const { line } of alike) common.add(line);
      yield;
    }
  }
  // Among a few hosts whose logs differ, all but one may have an entry by chance.
  const isEntry = ({ line }: { line: ComparedLine }): boolean => isLogEntry(line.template.rows[0].line);
  const haveOtherLogs = new Set(counted.filter(isEntry).flatMap(({ differing }) => differing.slice(0, 2))).size > 1;
  if (haveOtherLogs && peers.hosts.length <= FEW_LOGS)
    for (const each of unfamiliar) if (each.usual > 0 && isEntry(each)) common.add(each.line);
  // Where entries of a host's own are not rare, one that is mostly in known words is only a variation.
  const ownEntries = own.filter((each) => isEntry(each) && !common.has(each.line));
  if (new Set(ownEntries.flatMap(({ differing }) => differing)).size > peers.few)
    for (const { line } of ownEntries) if (!isNews(line.template.rows[0], hostsByWord, peers)) common.add(line);
  const windows = yield* findWindows(counted, peers);
  for (const { line, usual } of unfamiliar) if (usual > 0 && windows.has(line)) common.add(line);
  const telling = new Set(unfamiliar.map(({ line }) => line).filter((line) => !common.has(line)));
  return new Map(
    counted.map(({ line, usual, differing }) => [
      line,
      { usual, differing, isChance: !telling.has(line), isInWindow: windows.has(line) },
    ]),
  );
}

function isNews(row: Row, hostsByWord: ReadonlyMap<string, ReadonlySet<Host>>, { few }: Peers): boolean {
  const words = new Set(topicOf(row));
  const fresh = [...words].filter((word) => (hostsByWord.get(word)?.size ?? 0) <= few);
  return fresh.length >= Math.min(NEW_WORDS, words.size / 2);
}

/** The lines of each list that is equally long on all hosts, although over a third of the hosts have other rows in it. */
function* findWindows(counted: readonly Counted[], { hosts, few }: Peers): Steps<Set<ComparedLine>> {
  const lines = new Set<ComparedLine>();
  for (const list of groupBy(counted, ({ line }) => listOf(line.template.rows[0])).values()) {
    const differing = new Set(list.flatMap((each) => each.differing));
    if (differing.size <= Math.max(few, hosts.length / 3)) continue;
    const lengths = new Map(hosts.map((host) => [host, 0]));
    for (const { line } of list) {
      for (const [host, count] of line.template.hosts) lengths.set(host, (lengths.get(host) ?? 0) + count);
      yield;
    }
    if (new Set(lengths.values()).size === 1) for (const { line } of list) lines.add(line);
  }
  return lines;
}

/** A line's words without its host's name. A line without words is known by its shape. */
function topicOf({ line, host }: Row): string[] {
  const words = stemsOf(line).filter((word) => word !== host.ownName);
  return words.length > 0 ? words : [` ${line.shape}`];
}

/** The lines of one list start alike: with a time, with the same word, or with the same kind of value. */
function listOf({ line }: Row): string {
  const [first] = line.tokens;
  return isLogEntry(line) ? ' log' : first && isFixed(first) ? textOf(line, 0) : ` ${first?.kind}`;
}

/** The steady line above a row, and how far above it is. */
function placeOf({ host, at }: Row, steadyRows: ReadonlySet<Row>): string {
  const rows = rowsOf(host);
  let above = at - 1;
  while (above >= 0 && !steadyRows.has(rows[above] as Row)) above--;
  return `${rows[above]?.line.shape} ${at - above}`;
}
