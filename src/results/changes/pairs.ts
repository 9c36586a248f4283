// Matches the lines of one host's earlier answer with those of its later one, and finds what differs in each pair.
import { groupBy } from '../grouping.js';
import { align, placesOf } from '../lines/align.js';
import { haveSameStem } from '../lines/compare.js';
import { type Host, isFixed, type Line, textOf } from '../lines/parse.js';
import { type Row, rowsOf } from '../lines/rows.js';
import { areUnrelatedEntries, FILLS_GAP_FROM, SAME_PLACE_BONUS, sharesText } from '../lines/templates.js';
import type { Steps } from '../steps.js';
import type { TokenKind } from '../tokens.js';

export type Pair = readonly [before: Row, after: Row];

/** The lines that are not in both answers as they are. */
export interface Pairing {
  readonly pairs: Pair[];
  readonly removed: Row[];
  readonly added: Row[];
}

/** A value, or a run of words, that differs between the lines of a pair. */
export interface Move {
  readonly pair: Pair;
  /** The earlier line's tokens, from one to before another. */
  readonly tokens: readonly [from: number, to: number];
  readonly kind: TokenKind;
  readonly before: string;
  readonly after: string;
}

/** A line's partner is sought among so many unmatched lines on either side of its place, or the work would be quadratic. */
const WINDOW = { sameShape: 30, otherShape: 5 };
/** In a very long list that reach shrinks, so that about this many pairs are tried on each side. */
const MAX_CANDIDATES = 10_000;
const ROWS_PER_STEP = 200;

/** `mayPair` says which earlier lines can have changed. The others can only stay or go, as the entries of a log do. */
export function* pairLines(before: Host, after: Host, mayPair: (row: Row) => boolean): Steps<Pairing> {
  const pairs: Pair[] = [];
  const unchanged = groupBy(rowsOf(after), ({ line }) => line.text);
  const gone = rowsOf(before).filter(({ line }) => !unchanged.get(line.text)?.pop());
  let added = [...unchanged.values()].flat().sort((a, b) => a.at - b.at);
  let left = gone.filter(mayPair);
  const paired = new Set<Row>();
  // First rows with the same words and names meet, then those with the same words, and at last any that are alike.
  const rounds = [
    { keyOf: namesOf, likeness: countEqualTokens, window: WINDOW.sameShape },
    { keyOf: ({ line }: Row) => line.shape, likeness: countEqualTokens, window: WINDOW.sameShape },
    { keyOf: () => 0, likeness: likenessAcrossShapes, window: WINDOW.otherShape },
  ];
  for (const { keyOf, likeness, window } of rounds) {
    if (left.length === 0 || added.length === 0) break;
    const candidates = groupBy<Row, unknown>(added, keyOf);
    for (const [key, rows] of groupBy<Row, unknown>(left, keyOf)) {
      const others = candidates.get(key) ?? [];
      const isOnly = rows.length === 1 && others.length === 1 && likeness === countEqualTokens;
      for (const pair of isOnly ? [[rows[0], others[0]] as Pair] : yield* bestPairs(rows, others, likeness, window)) {
        pairs.push(pair);
        paired.add(pair[0]).add(pair[1]);
      }
    }
    [left, added] = [left.filter((row) => !paired.has(row)), added.filter((row) => !paired.has(row))];
  }
  yield;
  return { pairs, removed: gone.filter((row) => !paired.has(row)), added };
}

function namesOf({ line }: Row): string {
  let key = String(line.shape);
  line.tokens.forEach(({ kind }, at) => {
    if (kind === 'name' || kind === 'address') key += ` ${textOf(line, at)}`;
  });
  return key;
}

/** The likest rows meet first, and of equally like ones those nearest in order. A likeness of 0 is no match. */
function* bestPairs(
  rows: readonly Row[],
  others: readonly Row[],
  likeness: (a: Row, b: Row) => number,
  window: number,
): Steps<Pair[]> {
  const reach = Math.min(window, Math.ceil(MAX_CANDIDATES / rows.length));
  const candidates: { pair: Pair; score: number; distance: number }[] = [];
  for (const [at, row] of rows.entries()) {
    for (let index = Math.max(0, at - reach); index <= at + reach; index++) {
      const other = others[index];
      const score = other ? likeness(row, other) : 0;
      if (other && score > 0) candidates.push({ pair: [row, other], score, distance: Math.abs(index - at) });
    }
    if (at % ROWS_PER_STEP === ROWS_PER_STEP - 1) yield;
  }
  const taken = new Set<Row>();
  return candidates
    .sort((a, b) => b.score - a.score || a.distance - b.distance)
    .map(({ pair }) => pair)
    .filter(([row, other]) => !taken.has(row) && !taken.has(other) && taken.add(row).add(other));
}

/** For lines of one shape. An earlier token counts for more, since a row's name comes before its readings. */
function countEqualTokens({ line: a }: Row, { line: b }: Row): number {
  return a.tokens.reduce(
    (sum, token, at) => sum + (!isFixed(token) && textOf(a, at) === textOf(b, at) ? 1 + 1 / (1 + at) : 0),
    1,
  );
}

function likenessAcrossShapes(a: Row, b: Row): number {
  const isInPlace = a.at === b.at && a.line.tokens.length === b.line.tokens.length;
  const mayBeChanged = (isInPlace && a.line.tokens.length <= 2) || sharesText(a.line, b.line);
  if (!mayBeChanged || areUnrelatedEntries(a.line, b.line)) return 0;
  const likeness = align(a.line, b.line).similarity + (isInPlace ? SAME_PLACE_BONUS : 0);
  return likeness >= FILLS_GAP_FROM ? likeness : 0;
}

export function movesIn(pair: Pair): Move[] {
  const a = pair[0].line;
  const b = pair[1].line;
  const moves: Move[] = [];
  if (a.shape === b.shape) {
    a.tokens.forEach((token, at) => {
      if (isFixed(token)) return;
      const before = textOf(a, at);
      const after = textOf(b, at);
      if (before !== after && !isRespaced(before, after))
        moves.push({ pair, tokens: [at, at + 1], kind: token.kind, before, after });
    });
    return moves;
  }
  const places = placesOf(a, b);
  const textsIn = (from: number, to: number): [string, string] => [
    textOf(a, from >> 1, to >> 1),
    textOf(b, places[from] ?? 0, places[to] ?? 0),
  ];
  const isValue = (place: number): boolean =>
    place % 2 === 1 &&
    isValueAt(a, place >> 1) &&
    isValueAt(b, places[place] ?? 0) &&
    places[place + 1] === (places[place] ?? 0) + 1;
  const differs = (place: number): boolean => !isRespaced(...textsIn(place, place + 1));
  for (let place = 0; place < places.length - 1; place++) {
    if (!differs(place)) continue;
    const from = place;
    // Words that differ side by side are one move. Between two tokens lies a place that is usually empty in both lines.
    const continues = (next: number): boolean => next < places.length - 1 && differs(next) && !isValue(next);
    while (!isValue(from) && (continues(place + 1) || (place % 2 === 1 && continues(place + 2)))) place++;
    const [before, after] = textsIn(from, place + 1);
    const followsCount = moves.at(-1)?.kind === 'number' && moves.at(-1)?.tokens[1] === from >> 1;
    // `1 user` and `2 users` differ in the number alone.
    if (followsCount && /^\p{L}+$/u.test(before) && haveSameStem(before, after)) continue;
    const kind = (isValue(from) && a.tokens[from >> 1]?.kind) || 'word';
    moves.push({ pair, tokens: [from >> 1, (place + 1) >> 1], kind, before, after });
  }
  return moves;
}

function isValueAt({ tokens }: Line, at: number): boolean {
  const token = tokens[at];
  return token !== undefined && !isFixed(token);
}

/** Whether two texts are the same apart from the padding within them. */
function isRespaced(a: string, b: string): boolean {
  return a === b || ((a.includes('  ') || b.includes('  ')) && a.replace(/ +/g, ' ') === b.replace(/ +/g, ' '));
}
