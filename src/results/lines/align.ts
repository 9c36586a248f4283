// Lines up the tokens of two lines that are alike.
import { isFixed, type Line, textOf } from './parse.js';

/** Longer lines are lined up by position, since the table of the best alignment grows with the square. */
const MAX_ALIGNED = 80;

/** Lines of one length that are this alike token by token need no search for a better alignment. */
const ALIKE_IN_PLACE = 0.7;
/** How well two tokens that differ stand in for each other, where equal ones score 1. */
const SCORES = { sameKind: 0.75, values: 0.5, words: 0.25, marks: 0.2, markAndOther: 0.01 };

function likeness(a: Line, b: Line): (i: number, j: number) => number {
  const [textsOfA, textsOfB] = [a, b].map((line) => line.tokens.map((_, at) => textOf(line, at)));
  return (i, j) => {
    const [x, y] = [a.tokens[i], b.tokens[j]];
    if (!x || !y) return 0;
    if (textsOfA?.[i] === textsOfB?.[j]) return 1;
    if (x.kind === 'mark' || y.kind === 'mark') return x.kind === y.kind ? SCORES.marks : SCORES.markAndOther;
    if (isFixed(x) || isFixed(y)) return SCORES.words;
    return x.kind === y.kind && x.kind !== 'name' ? SCORES.sameKind : SCORES.values;
  };
}

export interface Alignment {
  /** From 0 to 1. */
  readonly similarity: number;
  /** For each token of the base, the index of the other line's token, or -1. */
  readonly partners: readonly number[];
}

export function align(base: Line, other: Line): Alignment {
  const [m, n] = [base.tokens.length, other.tokens.length];
  const score = likeness(base, other);
  if (m === n || Math.max(m, n) > MAX_ALIGNED) {
    const similarity = (2 * base.tokens.reduce((sum, _, at) => sum + score(at, at), 0)) / (m + n);
    const partners = base.tokens.map((_, at) => (at < n ? at : -1));
    if (similarity >= ALIKE_IN_PLACE || Math.max(m, n) > MAX_ALIGNED) return { similarity, partners };
  }
  // best(i, j) is the score of the best alignment of what follows token i of the base and token j of the other.
  const table = new Float64Array((m + 1) * (n + 1));
  const best = (i: number, j: number): number => table[i * (n + 1) + j] ?? 0;
  for (let i = m - 1; i >= 0; i--) {
    for (let j = n - 1; j >= 0; j--) {
      table[i * (n + 1) + j] = Math.max(score(i, j) + best(i + 1, j + 1), best(i + 1, j), best(i, j + 1));
    }
  }
  const partners: number[] = [];
  for (let j = 0; partners.length < m; ) {
    const i = partners.length;
    if (j < n && best(i, j) === score(i, j) + best(i + 1, j + 1)) partners.push(j++);
    else if (j >= n || best(i, j) === best(i + 1, j)) partners.push(-1);
    else j++;
  }
  return { similarity: (2 * best(0, 0)) / (m + n), partners };
}

/**
 * Where each place of the base starts among the other line's tokens. Place `2i + 1` is the base's token `i`, and place
 * `2i` is whatever the other line has before it. A last entry gives the end.
 */
export function placesOf(base: Line, other: Line): number[] {
  const partners = base.shape === other.shape ? base.tokens.map((_, at) => at) : align(base, other).partners;
  const places: number[] = [];
  let next = 0;
  for (const [at, partner] of partners.entries()) {
    places.push(next, partner < 0 ? next : partner);
    if (partner < 0) continue;
    next = partner + 1;
    // Where the base has a time, a number and a word are that time with a unit in another language.
    const hasUnit = other.tokens[partner]?.kind === 'number' && other.tokens[next]?.kind === 'word';
    if (base.tokens[at]?.kind === 'time' && hasUnit && !partners.includes(next)) next++;
  }
  places.push(next, other.tokens.length);
  return places;
}
