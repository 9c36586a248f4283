// Lines up the tokens of two lines that are alike.
import { isFixed, type Line, textOf } from './lines.js';

/** Longer lines are lined up by position, since the table of the best alignment grows with the square. */
const MAX_ALIGNED = 80;

function likeness(a: Line, b: Line): (i: number, j: number) => number {
  const [textsOfA, textsOfB] = [a, b].map((line) => line.tokens.map((_, at) => textOf(line, at)));
  return (i, j) => {
    const [x, y] = [a.tokens[i], b.tokens[j]];
    if (!x || !y) return 0;
    if (textsOfA?.[i] === textsOfB?.[j]) return 1;
    if (x.kind === 'mark' || y.kind === 'mark') return x.kind === y.kind ? 0.2 : 0.01;
    if (isFixed(x) || isFixed(y)) return 0.25;
    return x.kind === y.kind && x.kind !== 'name' ? 0.75 : 0.5;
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
    if (similarity >= 0.7 || Math.max(m, n) > MAX_ALIGNED) return { similarity, partners };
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
