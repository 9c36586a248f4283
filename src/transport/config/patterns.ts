import { matchesWildcards } from '../../text/wildcards.js';

/** OpenSSH's rule for a list: some pattern matches, and none that starts with `!` does. */
export function matchesList(text: string, patterns: readonly string[]): boolean {
  let matched = false;
  for (const pattern of patterns) {
    if (!pattern.startsWith('!')) matched ||= matchesWildcards(text, pattern);
    else if (matchesWildcards(text, pattern.slice(1))) return false;
  }
  return matched;
}
