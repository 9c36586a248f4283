// The runs of lines in which two versions of a file differ.
import { type ChangeObject, diffArrays } from 'diff';
import { isBlankOrComment, keyOf, opensSection } from './lines.js';

/** Comparing takes time by the square of the lines added and removed. Beyond this many, they count as one change. */
const MOST_EDITS = 3000;
/** The same bound for splitting a hunk, which is done again for each copy. */
const MOST_UNPAIRED = 200;
const WORDS = /[\w.-]+/g;

/** `count` lines from `start` on give way to `added`. */
export interface Replacement {
  readonly start: number;
  readonly count: number;
  readonly added: readonly string[];
}

/** A replacement in the base. */
export interface Hunk extends Replacement {
  /** Where the added lines stand in the edited file. */
  readonly editedStart: number;
}

export function hunksBetween(base: string[], edited: string[]): Hunk[] {
  const runs = diffArrays(base, edited, { maxEditLength: MOST_EDITS });
  return runs ? hunksOf(runs, edited) : [wholeDifference(base, edited)];
}

function hunksOf(runs: readonly ChangeObject<unknown[]>[], edited: readonly string[]): Hunk[] {
  const hunks: Hunk[] = [];
  let [start, editedStart] = [0, 0];
  let isOpen = false;
  for (const { added, removed, value } of runs) {
    const [count, end] = [added ? 0 : value.length, editedStart + (removed ? 0 : value.length)];
    if (added || removed) {
      const hunk = { start, editedStart, count, added: edited.slice(editedStart, end) };
      const earlier = isOpen ? hunks.pop() : undefined;
      hunks.push(earlier ? joined(earlier, hunk) : hunk);
    }
    isOpen = added || removed;
    start += count;
    editedStart = end;
  }
  return hunks;
}

function joined(first: Hunk, second: Hunk): Hunk {
  return { ...first, count: first.count + second.count, added: first.added.concat(second.added) };
}

/** One hunk from the first line that differs to the last. */
function wholeDifference(base: readonly string[], edited: readonly string[]): Hunk {
  const shorter = Math.min(base.length, edited.length);
  let [start, tail] = [0, 0];
  while (start < shorter && base[start] === edited[start]) start++;
  while (start + tail < shorter && base.at(-1 - tail) === edited.at(-1 - tail)) tail++;
  return {
    start,
    editedStart: start,
    count: base.length - start - tail,
    added: edited.slice(start, edited.length - tail),
  };
}

/** Whether each of these lines means the same wherever in its section it stands. */
export function standAlone(texts: readonly string[], start = 0, count = texts.length): boolean {
  return texts
    .slice(start, start + count)
    .every(
      (text, offset) =>
        (keyOf(text) !== undefined || isBlankOrComment(text)) &&
        !opensSection(texts, start + offset) &&
        !text.endsWith('\\'),
    );
}

/**
 * Settings that are neighbours in the base may stand apart in a copy. So a hunk of settings can be taken in parts, in
 * which each old line is paired with the new one that has its key. Any other hunk has no parts.
 */
export function partsOf(hunk: Hunk, base: readonly string[]): Hunk[] {
  const { start, count, added, editedStart } = hunk;
  if (!standAlone(base, start, count) || !standAlone(added)) return [];
  const removed = base.slice(start, start + count);
  const keysOf = (texts: readonly string[]): string[] => texts.map((text) => keyOf(text) ?? text);
  const runs = diffArrays(keysOf(removed), keysOf(added), { maxEditLength: MOST_UNPAIRED });
  if (!runs) return added.length === 0 ? lineByLine(hunk, base) : [];

  const parts: Hunk[] = [];
  let [next, nextAdded] = [0, 0];
  const pairUpTo = (stop: number): void => {
    for (; next < stop; next++, nextAdded++)
      parts.push({ start: next, count: 1, editedStart: nextAdded, added: added.slice(nextAdded, nextAdded + 1) });
  };
  for (const unpaired of hunksOf(runs, added)) {
    pairUpTo(unpaired.start);
    parts.push(...(unpaired.count > 1 ? lineByLine(unpaired, removed) : [unpaired]));
    next += unpaired.count;
    nextAdded += unpaired.added.length;
  }
  pairUpTo(count);
  const whole = count > 1 ? withInsertionsAttached(parts) : parts;
  return whole.length < 2
    ? []
    : whole.map((part) => ({ ...part, start: start + part.start, editedStart: editedStart + part.editedStart }));
}

/**
 * Each new line replaces one old line if they all share a word, as when hosts get new addresses. Otherwise the new lines
 * take the place of the first old one.
 */
function lineByLine({ start, count, added, editedStart }: Hunk, base: readonly string[]): Hunk[] {
  const sharesWord = (text: string, offset: number): boolean => {
    const old = new Set(base[start + offset]?.match(WORDS));
    return text.match(WORDS)?.some((word) => old.has(word)) ?? false;
  };
  const perLine = added.length === count && added.every(sharesWord) ? 1 : added.length;
  return Array.from({ length: count }, (_, offset) => ({
    start: start + offset,
    count: 1,
    added: added.slice(offset * perLine, (offset + 1) * perLine),
    editedStart: editedStart + Math.min(offset * perLine, added.length),
  }));
}

/** New lines stay with the setting before them, and new comments with the one after them. */
function withInsertionsAttached(parts: readonly Hunk[]): Hunk[] {
  const attached: Hunk[] = [];
  for (const [index, part] of parts.entries()) {
    const last = attached.at(-1);
    const staysWithNext = index < parts.length - 1 && part.added.every(isBlankOrComment);
    if (last && (last.count === 0 || (part.count === 0 && !staysWithNext))) attached.splice(-1, 1, joined(last, part));
    else attached.push(part);
  }
  return attached;
}
