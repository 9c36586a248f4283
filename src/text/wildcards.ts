/** `*`, `?`, a character that stands for itself, or a test of one character. */
export type PatternPart = string | ((character: string) => boolean);

/** Whether `text` matches a pattern of `*` and `?`. It never takes more steps than the two lengths multiplied. */
export function matchesWildcards(text: ArrayLike<string>, pattern: ArrayLike<PatternPart>): boolean {
  let at = 0;
  let next = 0;
  let afterStar = -1;
  let starEnd = 0;
  while (at < text.length) {
    const wanted = pattern[next];
    if (wanted === '*') {
      afterStar = ++next;
      starEnd = at;
    } else if (wanted === '?' || wanted === text[at] || (typeof wanted === 'function' && wanted(text[at] ?? ''))) {
      at++;
      next++;
    } else if (afterStar >= 0) {
      next = afterStar;
      at = ++starEnd;
    } else {
      return false;
    }
  }
  while (pattern[next] === '*') next++;
  return next === pattern.length;
}
