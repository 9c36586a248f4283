/** The end of an error message: `; did you mean PREFIXword?`, or nothing when no candidate is close. */
export function didYouMean(word: string, candidates: Iterable<string>, prefix = ''): string {
  // One slip in three characters still looks like the same word; more than three slips never does.
  let allowed = Math.min(3, Math.max(1, Math.floor(word.length / 3)));
  let best: string | undefined;
  for (const candidate of candidates) {
    if (candidate === word || Math.abs(candidate.length - word.length) > allowed) continue;
    const edits = editsBetween(word.toLowerCase(), candidate.toLowerCase());
    if (edits > allowed || edits >= Math.max(word.length, candidate.length)) continue;
    best = candidate;
    allowed = edits - 1;
  }
  return best === undefined ? '' : `; did you mean ${prefix}${best}?`;
}

/** Insertions, deletions, replacements, and swaps of two neighbours. */
function editsBetween(a: string, b: string): number {
  const at = (row: number[], column: number): number => row[column] ?? Number.POSITIVE_INFINITY;
  let twoAbove: number[] = [];
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const edits = Math.min(at(above, j + 1) + 1, at(row, j) + 1, at(above, j) + (a[i] === b[j] ? 0 : 1));
      const swapped = a[i] === b[j - 1] && a[i - 1] === b[j];
      row.push(swapped ? Math.min(edits, at(twoAbove, j - 1) + 1) : edits);
    }
    twoAbove = above;
    above = row;
  }
  return at(above, b.length);
}
