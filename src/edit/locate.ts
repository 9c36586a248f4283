// Finding, in one copy of a file, the place that corresponds to a place in another. Where that is in doubt, there is none.
import { standAlone } from './hunks.js';
import { isBlankOrComment, keyOf, type Lines, opensSection } from './lines.js';

/** `missing`: the copy does not have the lines. `ambiguous`: it does not show which place is meant. */
export type Obstacle = 'missing' | 'ambiguous';

/** How many lines on each side of a place are compared. */
const REACH = 50;
/** Lines that occur more often than this are not told apart, since each occurrence is compared with the original. */
const MOST_OCCURRENCES = 1000;
/** Such a line, as in a script or in XML, works only as the first of its file. */
const OPENING_LINE = /^(?:#!|<\?)/;
const WORD = /[A-Za-z0-9\x80-\xff]/;

/** How well the surroundings of two places agree on one side. */
interface Agreement {
  /** The nearest line that both files have is the same, or both files end there. */
  readonly isNextSame: boolean;
  /** The equal lines in a row that hold a word. Blank lines and braces are everywhere, and prove nothing. */
  readonly weight: number;
}

export function hasWord(text: string): boolean {
  return WORD.test(text);
}

/** Steps over lines that the other file lacks, such as one with the host's name, but never into another section. */
function nextShared(lines: Lines, other: Lines, from: number, step: number): number {
  const isOwn = (at: number): boolean => {
    const text = lines.texts[at];
    return text !== undefined && !other.has(text) && !opensSection(lines.texts, at);
  };
  let at = from;
  while (Math.abs(at - from) < REACH && isOwn(at)) at += step;
  return at;
}

function agreement(base: Lines, baseFrom: number, copy: Lines, copyFrom: number, step: number): Agreement {
  let [inBase, inCopy, weight] = [baseFrom, copyFrom, 0];
  for (let equal = 0; equal < REACH; equal++) {
    inBase = nextShared(base, copy, inBase, step);
    inCopy = nextShared(copy, base, inCopy, step);
    const text = base.texts[inBase];
    if (text !== copy.texts[inCopy]) return { isNextSame: equal > 0, weight };
    if (text === undefined) break;
    if (hasWord(text)) weight++;
    inBase += step;
    inCopy += step;
  }
  return { isNextSame: true, weight };
}

/** The block's occurrences in both files, less those whose section's first line shows that they are not the one at `start`. */
function inSectionsOfSameName(base: Lines, start: number, block: readonly string[], copy: Lines): [number[], number[]] {
  const [inBase, inCopy] = [base.find(block), copy.find(block)];
  const section = base.sectionOf(block, start);
  const within = (lines: Lines, places: number[]): number[] =>
    places.filter((place) => lines.sectionOf(block, place) === section);
  const sameSection = within(copy, inCopy);
  if (sameSection.length > 0 || (section !== undefined && copy.has(section)))
    return [within(base, inBase), sameSection];
  // The copy may have its own name for the section. One that the base has too is certainly another section.
  const isForeign = (lines: Lines, other: Lines, place: number): boolean => {
    const name = lines.sectionOf(block, place);
    return name === undefined || !other.has(name);
  };
  return [
    inBase.filter((place) => isForeign(base, copy, place)),
    inCopy.filter((place) => isForeign(copy, base, place)),
  ];
}

/**
 * Sections may have equal first lines, such as `server {`. This gives the one in the copy that has most of the lines
 * which only the base's section at `start` has, such as its name. The lines of `block` do not count.
 */
function counterpartOf(base: Lines, start: number, block: readonly string[], copy: Lines): number | undefined {
  const first = base.texts[start] ?? '';
  if (base.placesOf(first).length === 1 && copy.placesOf(first).length === 1) return undefined;
  const votes = new Map<number, number>();
  for (const text of base.texts.slice(start + 1, base.endOfSection(start))) {
    const [place, another] = copy.placesOf(text);
    if (place === undefined || another !== undefined || base.placesOf(text).length > 1 || block.includes(text))
      continue;
    const section = hasWord(text) ? copy.sectionsOf([text], place).find((at) => copy.texts[at] === first) : undefined;
    if (section !== undefined) votes.set(section, (votes.get(section) ?? 0) + 1);
  }
  const [best, second] = [...votes].sort((a, b) => b[1] - a[1]);
  return best && best[1] !== second?.[1] ? best[0] : undefined;
}

/** The block's occurrences in both files that may correspond to the one at `start`. */
function occurrences(base: Lines, start: number, block: readonly string[], copy: Lines): [number[], number[]] {
  let [inBase, inCopy] = inSectionsOfSameName(base, start, block, copy);
  for (const section of base.sectionsOf(block, start)) {
    const counterpart = counterpartOf(base, section, block, copy);
    if (counterpart === undefined) continue;
    inBase = inBase.filter((place) => base.sectionsOf(block, place).includes(section));
    inCopy = inCopy.filter((place) => copy.sectionsOf(block, place).includes(counterpart));
  }
  return [inBase, inCopy];
}

/**
 * Where the copy has the `count` lines that the base has at `start`. If either file has them more than once, the lines
 * on both sides must agree, and on one side better than for any other occurrence in either file.
 */
export function locateLines(base: Lines, start: number, count: number, copy: Lines): number | Obstacle {
  const block = base.texts.slice(start, start + count);
  const [inBase, inCopy] = occurrences(base, start, block, copy);
  const [only] = inCopy;
  if (only === undefined) return 'missing';
  if (inBase.length + inCopy.length > MOST_OCCURRENCES) return 'ambiguous';

  const compare = (from: number, to: number): { above: Agreement; below: Agreement } => ({
    above: agreement(base, from - 1, copy, to - 1, -1),
    below: agreement(base, from + count, copy, to + count, 1),
  });
  const sum = ({ above, below }: ReturnType<typeof compare>): number => above.weight + below.weight;
  if (inBase.length === 1 && inCopy.length === 1) {
    // A global setting is not the one in a `Match` block, unless its neighbours have moved there with it.
    const isGlobal = (lines: Lines, place: number): boolean => lines.sectionOf(block, place) === undefined;
    return isGlobal(base, start) === isGlobal(copy, only) || sum(compare(start, only)) > 0 ? only : 'missing';
  }
  const candidates = inCopy.map((place) => ({ place, ...compare(start, place) }));
  const best = candidates.reduce((a, b) => (sum(b) > sum(a) ? b : a));
  const rivals = [
    ...candidates.filter((each) => each !== best),
    ...inBase.filter((place) => place !== start).map((place) => compare(place, best.place)),
  ];
  const isBeaten = (rival: ReturnType<typeof compare>): boolean =>
    rival.above.weight <= best.above.weight && rival.below.weight <= best.below.weight && sum(rival) < sum(best);
  return best.above.isNextSame && best.below.isNextSame && rivals.every(isBeaten) ? best.place : 'ambiguous';
}

/** The nearest line on one side of a gap that can be found in the copy. */
interface Landmark {
  /** The index in the copy that is as far from the landmark as the gap is in the base. */
  readonly index: number;
  readonly isAdjacent: boolean;
}

/** The start and the end of the file are landmarks too. */
function landmark(base: Lines, gap: number, copy: Lines, step: 1 | -1): Landmark | undefined {
  const first = step === 1 ? gap : gap - 1;
  const opens = (lines: Lines): boolean => OPENING_LINE.test(lines.texts[0] ?? '');
  const top = opens(copy) && !opens(base) ? 0 : -1;
  for (let distance = 0; distance < REACH; distance++) {
    const at = first + step * distance;
    const found = at < 0 ? top : at >= base.length ? copy.length : locateLines(base, at, 1, copy);
    if (typeof found === 'number') return { index: found + gap - at, isAdjacent: distance === 0 };
  }
  return undefined;
}

/** Where the copy has the setting of the base's line `at`, with any value, if each file has its key only once. */
function sameSetting(base: Lines, at: number, copy: Lines): number | undefined {
  const text = base.texts[at] ?? '';
  const key = keyOf(text);
  const only = (lines: Lines): number | undefined => {
    const places = lines.texts.flatMap((each, index) => (keyOf(each) === key && !isBlankOrComment(each) ? index : []));
    const [place = -1] = places;
    // Sections with equal first lines, such as `server {`, cannot be told apart by a key.
    const isPlain = (section: number): boolean => lines.placesOf(lines.texts[section] ?? '').length === 1;
    if (places.length !== 1 || opensSection(lines.texts, place)) return undefined;
    return lines.sectionsOf([text], place).every(isPlain) ? place : undefined;
  };
  return key !== undefined && only(base) === at ? only(copy) : undefined;
}

/**
 * Where new lines go in the copy that go before line `gap` of the base. That is next to one of their neighbours, or
 * between other lines that are as far apart as in the base, or else next to a neighbour that has another value in the
 * copy. It is always in the same section, and never in the middle of a line that a backslash continues.
 */
export function locateGap(base: Lines, gap: number, added: readonly string[], copy: Lines): number | Obstacle {
  const [above, below] = [landmark(base, gap, copy, -1), landmark(base, gap, copy, 1)];
  const section = base.sectionOf(added, gap);
  const continues = (lines: Lines, index: number): boolean => lines.texts[index - 1]?.endsWith('\\') ?? false;
  const fits = (index: number): boolean => {
    if (continues(copy, index) !== continues(base, gap)) return false;
    const found = copy.sectionOf(added, index);
    return (
      found === section || (found !== undefined && section !== undefined && !base.has(found) && !copy.has(section))
    );
  };
  // A new section must not take over lines that the copy has at the end of the one before.
  const prefersBelow = gap === base.length || (gap > 0 && added.some((_, index) => opensSection(added, index)));
  const places = (prefersBelow ? [below, above] : [above, below]).flatMap((each) =>
    each && (each.isAdjacent || above?.index === below?.index) ? each.index : [],
  );
  const besideSetting = (): number | undefined => {
    if (!standAlone(added)) return undefined;
    const [before, after] = [sameSetting(base, gap - 1, copy), sameSetting(base, gap, copy)];
    return [before === undefined ? [] : before + 1, after ?? []].flat().find(fits);
  };
  return places.find(fits) ?? besideSetting() ?? 'ambiguous';
}
