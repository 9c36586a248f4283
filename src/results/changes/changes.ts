// Compares two results of one command, each host with its own past.
import { HostSet } from '../../hosts/host-set.js';
import { counted } from '../../text/units.js';
import { type Answer, hasAnswered, inHostOrder } from '../answer.js';
import { addTo, groupBy } from '../grouping.js';
import { placesOf } from '../lines/align.js';
import { readField, type Value } from '../lines/fields.js';
import { AnswerParser, type Host, isLogEntry, LONGEST_LINE } from '../lines/parse.js';
import { hostSetOf, peersOf, type Row, repeats, type Template } from '../lines/rows.js';
import { findTemplates } from '../lines/templates.js';
import { finishInTurns, finishNow, forEach, type Steps } from '../steps.js';
import { changesIn, driftingLines } from './drift.js';
import { type Move, movesIn, pairLines } from './pairs.js';
import { type JudgedField, withoutReadings } from './readings.js';
import { type Change, describeLines, describeMoves, type Wording } from './wording.js';

export type { Change } from './wording.js';

export interface Changes {
  /** The hosts that are in both results. */
  readonly hosts: HostSet;
  readonly changed: HostSet;
  /** Equal changes are one. New statuses come first, then values, then lines. Past a limit they are only counted. */
  readonly changes: readonly Change[];
  readonly moreChanges: number;
  /** What moved by itself. */
  readonly drift: readonly Change[];
  readonly moreDrift: number;
  readonly notes: readonly string[];
}

/** A label takes a search through the lines above, and no one reads more than this many. */
const WORDED = { changes: 400, drift: 8 };

/** Yields to the event loop every few milliseconds. An abort rejects with the signal's reason. */
export function findChanges(before: Iterable<Answer>, after: Iterable<Answer>, signal?: AbortSignal): Promise<Changes> {
  return finishInTurns(changeSteps(before, after), signal);
}

export function findChangesSync(before: Iterable<Answer>, after: Iterable<Answer>): Changes {
  return finishNow(changeSteps(before, after));
}

function* changeSteps(earlier: Iterable<Answer>, later: Iterable<Answer>): Steps<Changes> {
  const past = new Map(inHostOrder(earlier).map((answer) => [answer.host, answer]));
  const present = inHostOrder(later);
  const both = present.flatMap((after) => {
    const before = past.get(after.host);
    return before ? { before, after } : [];
  });
  const namesOf = (some: typeof both): HostSet => HostSet.from(some.map(({ after }) => after.host));
  const hosts = namesOf(both);
  const silent = both.filter(({ before, after }) => !hasAnswered(before.status) && !hasAnswered(after.status));
  const answered = both.filter(({ before, after }) => hasAnswered(before.status) && hasAnswered(after.status));
  const ended = both.filter(
    ({ before, after }) => endOf(before) !== endOf(after) && (hasAnswered(before.status) || hasAnswered(after.status)),
  );
  const statuses = Array.from(
    groupBy(ended, ({ before, after }) => `${endOf(before)}\n${endOf(after)}`),
    ([ends, alike]): Wording => {
      const [before = '', after = ''] = ends.split('\n');
      return { hosts: namesOf(alike), inWords: () => ({ kind: 'value', label: '', before, after }) };
    },
  );

  const parser = new AnswerParser(answered.length);
  const [befores, afters]: [Host[], Host[]] = [[], []];
  for (const { before } of answered) befores.push(yield* parser.parse(before));
  for (const { after } of answered) afters.push(yield* parser.parse(after));
  const found = yield* compareAnswers(befores, afters);
  const changes = [...statuses, ...found.changes];

  const notes: string[] = [];
  const note = (some: HostSet, text: string): unknown => some.size > 0 && notes.push(`${some}: ${text}`);
  note(HostSet.from(present.map(({ host }) => host)).minus(hosts), 'not in the earlier result');
  note(HostSet.from(past.keys()).minus(hosts), 'only in the earlier result');
  note(namesOf(silent), 'no answer either time');
  if (answered.length === 1 && found.changes.length > 0)
    notes.push('on one host alone, only clocks can be told from changes');
  const cut = hostSetOf([...befores, ...afters].filter(({ isCut }) => isCut));
  if (cut.size > 0) notes.push(parser.reader.describeCut(cut));
  if (parser.hasLongLines) notes.push(`past ${counted(LONGEST_LINE, 'character')}, a line is compared by its checksum`);
  return {
    hosts,
    changed: HostSet.from(new Set(changes.flatMap((change) => [...change.hosts]))),
    changes: yield* inWords(changes.slice(0, WORDED.changes)),
    moreChanges: Math.max(0, changes.length - WORDED.changes),
    drift: yield* inWords(found.drift.slice(0, WORDED.drift)),
    moreDrift: Math.max(0, found.drift.length - WORDED.drift),
    notes,
  };
}

function endOf({ status, exit }: Answer): string {
  return hasAnswered(status) && exit !== null ? `exit ${exit}` : status;
}

function* inWords(wordings: readonly Wording[]): Steps<Change[]> {
  const changes: Change[] = [];
  yield* forEach(wordings, (wording) => changes.push({ hosts: wording.hosts, ...wording.inWords() }), 1);
  return changes;
}

/** Each host's earlier and later answer have the same index. */
function* compareAnswers(
  befores: readonly Host[],
  afters: readonly Host[],
): Steps<{ changes: Wording[]; drift: Wording[] }> {
  const [changes, drift]: [Wording[], Wording[]] = [[], []];
  if (befores.every(({ lines }, at) => lines === afters[at]?.lines)) return { changes, drift };
  // The earlier answers' templates say which line of one host is which line of another.
  const { templates, leftOut } = yield* findTemplates(peersOf(befores));
  const templateOf = new Map(befores.map((host): [Host, Template[]] => [host, []]));
  for (const template of [...templates, ...leftOut])
    yield* forEach(template.rows, ({ host, at }) => {
      (templateOf.get(host) ?? [])[at] = template;
    });

  const [removed, added]: [Row[], Row[]] = [[], []];
  const byPlace = new Map<Template, Map<number, Move[]>>();
  for (const [index, before] of befores.entries()) {
    const [after = before, own = []] = [afters[index], templateOf.get(before)];
    const mayPair = ({ at, line }: Row): boolean => {
      const template = own[at];
      return (
        template !== undefined &&
        (!isLogEntry(line) || (!repeats(template) && template.hosts.size * 2 > befores.length))
      );
    };
    const pairing = yield* pairLines(before, after, mayPair);
    for (const row of pairing.removed) removed.push(row);
    for (const row of pairing.added) added.push(row);
    yield* forEach(pairing.pairs, (pair) => {
      const template = own[pair[0].at] as Template;
      const moves = byPlace.get(template) ?? new Map<number, Move[]>();
      byPlace.set(template, moves);
      for (const move of movesIn(pair)) addTo(moves, placeIn(template, move), move);
    });
  }

  const judged: JudgedField[] = [];
  for (const [template, places] of [...byPlace].sort(([a], [b]) => a.rows[0].at - b.rows[0].at)) {
    for (const [place, moves] of [...places].sort(([a], [b]) => a - b)) {
      const field = yield* readField(yield* valuesOf(moves), [place, place + 1], template.rows[0].line);
      judged.push({ template, moves, field, changes: changesIn({ template, moves, field }, Date.now() / 1000) });
      yield;
    }
  }
  for (const fields of groupBy(yield* withoutReadings(judged), ({ template }) => template).values()) {
    const ofLine: Wording[] = [];
    for (const { field, moves, changes: real } of fields) {
      // Of a line's numbers, a percentage says the most.
      ofLine.splice(field.readings[0]?.unit === '%' ? 0 : ofLine.length, 0, ...describeMoves(field, real, true));
      const isReal = new Set(real);
      drift.push(...describeMoves(field, real.length === 0 ? moves : moves.filter((move) => !isReal.has(move)), false));
      yield;
    }
    for (const wording of ofLine) changes.push(wording);
  }
  const drifting = driftingLines(
    removed,
    added,
    new Set(templates.flatMap(({ rows }) => [...new Set(rows.map(({ line }) => line.shape))])),
    befores.length,
  );
  for (const [kind, rows] of [
    ['added', added],
    ['removed', removed],
  ] as const)
    for (const wording of describeLines(
      kind,
      rows.filter((row) => !drifting.has(row)),
    ))
      changes.push(wording);
  if (drifting.size > 0) {
    const text = `${counted(drifting.size, 'line')} came and went`;
    drift.unshift({
      hosts: hostSetOf(new Set([...drifting].map(({ host }) => host))),
      inWords: () => ({ kind: 'lines', text }),
    });
  }
  return { changes, drift };
}

/** The place of a move in its template, as `placesOf` counts them. */
function placeIn({ rows }: Template, { pair, tokens }: Move): number {
  const base = rows[0].line;
  const { line } = pair[0];
  const from = tokens[0];
  if (line.shape === base.shape) return 2 * from + Number(tokens[1] > from);
  return Math.max(
    0,
    placesOf(base, line).findLastIndex((start) => start <= from),
  );
}

function* valuesOf(moves: readonly Move[]): Steps<Value[]> {
  const values = new Map<string, Value & { rows: Row[] }>();
  const add = (text: string, kind: Value['kind'], row: Row): void => {
    const value = values.get(text);
    if (value) value.rows.push(row);
    else values.set(text, { text, kind, rows: [row] });
  };
  yield* forEach(moves, ({ pair, kind, before, after }) => {
    add(before, kind, pair[0]);
    add(after, kind, pair[1]);
  });
  return [...values.values()];
}
