// Compares each answer with the first one as it comes. A summary needs several hosts, and a rollout must warn at the second.
import { type Answer, ownNameOf, TextReader } from './answer.js';
import type { Steps } from './steps.js';
import { type Token, tokenize } from './tokens.js';

/** One line in which an answer departs from the canary's. Where one side is undefined, that side lacks the line. */
export interface Difference {
  readonly found: string | undefined;
  readonly expected: string | undefined;
}

/** What the hosts have at one place in one of the canary's lines. */
interface Place {
  /** The first few values that are not the canary's. */
  readonly others: Set<string>;
  differing: number;
}

interface Candidate {
  readonly difference: Difference;
  /** Where the line differs only in values: the places of those. */
  readonly places?: readonly Place[];
}

/** A line less its values, and those of its values that are not expected to vary. */
interface Reading {
  readonly shape: string;
  readonly values: readonly string[];
}

/** So many differences are kept for a host. */
const MOST_KEPT = 50;
const LONGEST_LINE = 1000;
/** With so many values besides the canary's, on most of the hosts, a place holds something that each host has of its own. */
const VARIES_FROM = 2;
const OWN_NAME = 'HOST';
const BEFORE_PID = /(?:\b(?:p?pid|process|job)\b\W{0,3}|\w[[(])$/i;
const BEFORE_VERSION = /\b(?:version|release|v)\W{0,3}$/i;
const TIME_UNIT = /^ ?(?:[mµn]?s|secs?|seconds?|mins?|minutes?|h|hours?|days?|weeks?)\b/;
const RANDOM_NAME = /(?:^|[^a-z\d])(?:0x)?(?=[a-f]*\d)[\da-f]{8,}(?:$|[^a-z\d])|\btmp[./]/i;

export class CanaryComparison {
  readonly canary: Answer;
  readonly #reader: TextReader;
  readonly #candidates = new Map<string, readonly Candidate[]>();
  /** By the index of the canary's line, and then that of the value. */
  readonly #places = new Map<number, Place[]>();
  #lines: readonly string[] | undefined;
  #compared = 0;

  /** `hostCount` sets how much of each answer is read. */
  constructor(canary: Answer, hostCount: number) {
    this.canary = canary;
    this.#reader = new TextReader(hostCount);
  }

  /** A difference is withdrawn once later hosts show that each has a value of its own there. */
  differencesOf(host: string): Difference[] {
    const varies = ({ others, differing }: Place): boolean =>
      others.size >= VARIES_FROM && 2 * differing > this.#compared;
    return (
      this.#candidates.get(host)?.flatMap(({ difference, places }) => (places?.every(varies) ? [] : difference)) ?? []
    );
  }

  *add(answer: Answer): Steps<void> {
    this.#lines ??= this.#linesOf(this.canary);
    const [ours, theirs] = unmatched(this.#lines, this.#linesOf(answer));
    const byShape = new Map<string, { index: number; line: string; values: readonly string[] }[]>();
    for (const [index, line] of ours.toReversed()) {
      const { shape, values } = read(line, this.canary.host);
      const alike = byShape.get(shape) ?? [];
      byShape.set(shape, alike);
      alike.push({ index, line, values });
      yield;
    }
    const added: string[] = [];
    const changed: Candidate[] = [];
    for (const line of theirs) {
      const { shape, values } = read(line, answer.host);
      const partner = byShape.get(shape)?.pop();
      const places = partner ? this.#noteValues(partner.index, partner.values, values) : [];
      if (!partner) added.push(line);
      else if (places.length > 0) changed.push({ difference: { found: line, expected: partner.line }, places });
      yield;
    }
    const lacking = [...byShape.values()].flat().sort((a, b) => a.index - b.index);
    const replaced = Array.from(
      { length: Math.min(MOST_KEPT, Math.max(added.length, lacking.length)) },
      (_, at): Candidate => ({ difference: { found: added[at], expected: lacking[at]?.line } }),
    );
    this.#compared++;
    this.#candidates.set(answer.host, [...replaced, ...changed].slice(0, MOST_KEPT));
  }

  #linesOf({ stdout, stderr }: Answer): string[] {
    return [stdout, stderr]
      .flatMap((stream) => this.#reader.read(stream).text.split('\n'))
      .map((line) => line.trim())
      .filter(Boolean);
  }

  /** Gives the places at which the values differ. */
  #noteValues(line: number, expected: readonly string[], found: readonly string[]): Place[] {
    const places = this.#places.get(line) ?? expected.map(() => ({ others: new Set<string>(), differing: 0 }));
    this.#places.set(line, places);
    return places.filter((place, at) => {
      const value = found[at];
      if (!value || !expected[at] || value === expected[at]) return false;
      place.differing++;
      if (place.others.size < VARIES_FROM) place.others.add(value);
      return true;
    });
  }
}

/** The lines of each side that the other lacks, in any order. The canary's come with their indexes. */
function unmatched(ours: readonly string[], theirs: readonly string[]): [[number, string][], string[]] {
  const left = new Map<string, number>();
  for (const line of ours) left.set(line, (left.get(line) ?? 0) + 1);
  const take = (line: string): boolean => {
    const count = left.get(line) ?? 0;
    if (count > 0) left.set(line, count - 1);
    return count > 0;
  };
  const onlyTheirs = theirs.filter((line) => !take(line));
  return [[...ours.entries()].filter(([, line]) => take(line)), onlyTheirs];
}

function read(whole: string, host: string): Reading {
  const names = [host, host.replace(/^.*@|:\d+$/g, ''), ownNameOf(host)].map((name) => name.replace(/\W/g, '\\$&'));
  const ownName = new RegExp(`(?<![a-z\\d])(?:${names.join('|')})(?![a-z\\d])`, 'gi');
  const line = whole.slice(0, LONGEST_LINE).replace(ownName, OWN_NAME);
  const values: string[] = [];
  const shape = tokenize(line).map((token) => {
    const text = line.slice(token.start, token.end);
    if (token.kind === 'mark') return text.charAt(0);
    if (token.kind === 'word' && !RANDOM_NAME.test(text)) return text;
    values.push(isExpectedToVary(token, line) ? '' : text);
    return '\0';
  });
  return { shape: shape.join(' '), values };
}

/** Times, addresses, ids and measurements differ between healthy hosts. Versions and small counts do not. */
function isExpectedToVary({ kind, start, end }: Token, line: string): boolean {
  const [before, text] = [line.slice(0, start), line.slice(start, end)];
  if (kind === 'name' || kind === 'word') return RANDOM_NAME.test(text);
  if (kind !== 'number') return true;
  if (BEFORE_VERSION.test(before)) return false;
  return !/^\d{1,3}$/.test(text) || BEFORE_PID.test(before) || TIME_UNIT.test(line.slice(end));
}
