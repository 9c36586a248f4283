import editDistance from 'damerau-levenshtein';

/** The end of an error message: `; did you mean PREFIXword?`, or nothing when no candidate is close. */
export function didYouMean(word: string, candidates: Iterable<string>, prefix = ''): string {
  // One typo in three characters still looks like the same word; more than three never does.
  let allowed = Math.min(3, Math.max(1, Math.floor(word.length / 3)));
  let best: string | undefined;
  for (const candidate of candidates) {
    if (candidate === word || Math.abs(candidate.length - word.length) > allowed) continue;
    const edits = editDistance(word.toLowerCase(), candidate.toLowerCase()).steps;
    if (edits > allowed || edits >= Math.max(word.length, candidate.length)) continue;
    best = candidate;
    allowed = edits - 1;
  }
  return best === undefined ? '' : `; did you mean ${prefix}${best}?`;
}
