// Carrying the change that was made to one copy of a file over to the other copies.
import type { Copy } from './copies.js';
import { type Hunk, hunksBetween, partsOf, type Replacement, standAlone } from './hunks.js';
import { Lines } from './lines.js';
import { hasWord, locateGap, locateLines, type Obstacle } from './locate.js';

export type Merged =
  | { readonly kind: 'changed'; readonly content: Buffer; readonly replacements: readonly Replacement[] }
  /** The copy has the change already. */
  | { readonly kind: 'same' }
  /** `line` counts from 1 in the base, and is where the first part that does not apply begins. */
  | { readonly kind: 'refused'; readonly obstacle: Obstacle; readonly line: number; readonly isInsertion: boolean };

/** The difference between the base, which is the copy that was opened, and what was saved. Line ends are no part of it. */
export class Edit {
  readonly #base: Lines;
  readonly #edited: Lines;
  readonly #hunks: readonly Hunk[];

  constructor(base: Buffer, edited: Buffer) {
    this.#base = new Lines(base);
    this.#edited = new Lines(edited);
    this.#hunks = hunksBetween(this.#base.texts, this.#edited.texts);
  }

  get isEmpty(): boolean {
    return this.#hunks.length === 0;
  }

  /** The change applies whole, or not at all. */
  applyTo(bytes: Buffer): Merged {
    const copy = new Lines(bytes);
    if (hasSameTexts(copy, this.#edited)) return { kind: 'same' };
    const isBase = hasSameTexts(copy, this.#base);
    const placed: { hunk: Hunk; replacement: Replacement }[] = [];
    for (const hunk of this.#hunks) {
      const found = isBase ? [hunk] : this.#place(hunk, copy);
      if (typeof found === 'string') return refusal(hunk, found);
      for (const replacement of found) placed.push({ hunk, replacement });
    }
    placed.sort(({ replacement: a }, { replacement: b }) => a.start - b.start || a.count - b.count);
    let end = 0;
    for (const { hunk, replacement } of placed) {
      if (replacement.start < end) return refusal(hunk, 'ambiguous');
      end = replacement.start + replacement.count;
    }
    const replacements = placed.map(({ replacement }) => replacement);
    const content = replaceLines(copy, replacements);
    return content.equals(bytes) ? { kind: 'same' } : { kind: 'changed', content, replacements };
  }

  /** Gives no replacement where the copy has this part of the change already. */
  #place(hunk: Hunk, copy: Lines): Replacement[] | Obstacle {
    const { start, count, added } = hunk;
    if (this.#isAlreadyIn(hunk, copy)) return [];
    const found = count === 0 ? locateGap(this.#base, start, added, copy) : locateLines(this.#base, start, count, copy);
    if (typeof found === 'number') return [this.#overLinesPresent({ start: found, count, added }, copy)];
    const parts = found === 'missing' ? partsOf(hunk, this.#base.texts) : [];
    const placed = parts.map((part) => this.#place(part, copy));
    if (parts.length === 0) return found;
    return (
      placed.find((each) => typeof each === 'string') ?? placed.flatMap((each) => (Array.isArray(each) ? each : []))
    );
  }

  /** The copy has the new lines more often than the base has, in the right place, and the old ones no longer. */
  #isAlreadyIn({ start, count, added, editedStart }: Hunk, copy: Lines): boolean {
    if (!added.some(hasWord) || copy.find(added).length <= this.#base.find(added).length) return false;
    if (typeof locateLines(this.#edited, editedStart, added.length, copy) !== 'number') return false;
    return count === 0 || locateLines(this.#base, start, count, copy) === 'missing';
  }

  /** Takes in the neighbouring lines that the copy has gained already, so that it does not get them twice. */
  #overLinesPresent({ start, count, added }: Replacement, { texts }: Lines): Replacement {
    const gained = new Set(standAlone(added) ? added.filter((text) => hasWord(text) && !this.#base.has(text)) : []);
    let [from, to] = [start, start + count];
    while (gained.delete(texts[from - 1] ?? '')) from--;
    while (gained.delete(texts[to] ?? '')) to++;
    return { start: from, count: to - from, added };
  }
}

function refusal({ start, count }: Hunk, obstacle: Obstacle): Merged {
  return { kind: 'refused', obstacle, line: start + 1, isInsertion: count === 0 };
}

function hasSameTexts(a: Lines, b: Lines): boolean {
  return a.length === b.length && a.texts.every((text, index) => text === b.texts[index]);
}

/** A new line ends as the line that it replaces does, or as its neighbour. A file that lacks its last newline still does. */
function replaceLines({ mark, texts, ends }: Lines, replacements: readonly Replacement[]): Buffer {
  const endNear = (index: number): string => ends[index] || ends[index - 1] || ends[index - 2] || '\n';
  const pieces = [mark];
  let next = 0;
  const keepUpTo = (stop: number): void => {
    for (; next < stop; next++) pieces.push(texts[next] ?? '', endNear(next));
  };
  for (const { start, count, added } of replacements) {
    keepUpTo(start);
    for (const [offset, text] of added.entries())
      pieces.push(text, endNear(Math.max(0, start + Math.min(offset, count - 1))));
    next += count;
  }
  keepUpTo(texts.length);
  // An empty last line would vanish with its line end.
  if (ends.at(-1) === '' && pieces.length > 1 && pieces.at(-2) !== '') pieces.pop();
  return Buffer.from(pieces.join(''), 'latin1');
}

/** The copy whose lines differ least from those of all the hosts. */
export function mostTypical(copies: readonly Copy[]): Copy | undefined {
  const linesOf = ({ content }: Copy): Set<string> => new Set(new Lines(content).texts);
  const hostsWith = new Map<string, number>();
  let hosts = 0;
  for (const copy of copies) {
    hosts += copy.hosts.size;
    for (const text of linesOf(copy)) hostsWith.set(text, (hostsWith.get(text) ?? 0) + copy.hosts.size);
  }
  // Each line counts for the hosts that have it, and against those that do not.
  const scored = copies.map((copy) => ({
    copy,
    score: [...linesOf(copy)].reduce((sum, text) => sum + 2 * (hostsWith.get(text) ?? 0) - hosts, 0),
  }));
  return scored.sort((a, b) => b.score - a.score || b.copy.hosts.size - a.copy.hosts.size)[0]?.copy;
}
