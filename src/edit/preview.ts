// What an edit would do, with the hosts folded by the change that they get.
import { HostSet, hostsByText } from '../hosts/host-set.js';
import type { Paint } from '../report/paint.js';
import { excerpt, plainText } from '../text/clean.js';
import { decodeName, spellStrayBytes } from '../text/file-names.js';
import type { Copy } from './copies.js';
import type { Replacement } from './hunks.js';
import { Lines } from './lines.js';
import type { Merged } from './merge.js';

const CONTEXT_LINES = 2;
/** The preview of one change is cut at this many lines, and says so. */
const MOST_LINES = 2000;
const LONGEST_SET = 300;

export interface MergedCopy extends Copy {
  readonly merged: Merged;
}

/** Lines that differ, and those around them. The lines above are given from the nearest upwards. */
interface Passage {
  readonly changed: readonly string[];
  readonly above: readonly string[];
  readonly below: readonly string[];
}

/** Says nothing of the file's content, since results and logs get these words too. */
export function whyRefused({ obstacle, line, isInsertion }: Extract<Merged, { kind: 'refused' }>): string {
  const start = `the change at line ${line} does not apply`;
  if (isInsertion) return `${start}: this copy does not show where the new lines belong`;
  return obstacle === 'missing'
    ? `${start}: this copy lacks the lines that it changes, or has them in another section`
    : `${start}: the lines that it changes occur more than once, and their surroundings do not show which are meant`;
}

function passagesOf(content: Buffer, replacements: readonly Replacement[]): Passage[] {
  const { texts } = new Lines(content);
  let shownUpTo = 0;
  return replacements.map(({ start, count, added }, index) => {
    const end = start + count;
    const above = texts.slice(Math.max(shownUpTo, start - CONTEXT_LINES), start).reverse();
    shownUpTo = Math.min(end + CONTEXT_LINES, replacements[index + 1]?.start ?? texts.length);
    const changed = [...texts.slice(start, end).map((text) => `-${text}`), ...added.map((text) => `+${text}`)];
    return { changed, above, below: texts.slice(end, shownUpTo) };
  });
}

function commonStart(a: readonly string[], b: readonly string[] = []): readonly string[] {
  const length = a.findIndex((text, index) => text !== b[index]);
  return length === -1 ? a : a.slice(0, length);
}

/** Control characters are spelled out, since a preview that hid them would not show the change. */
function readable(line: string): string {
  const text = spellStrayBytes(decodeName(Buffer.from(line, 'latin1')));
  const spell = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return plainText(text.replace(/[\x00-\x08\x0a-\x1f\x7f-\x9f]/g, spell));
}

function diffLines(passages: readonly Passage[], paint: Paint): string[] {
  const lines = passages.flatMap(({ changed, above, below }, index) => [
    ...(index > 0 ? [paint('cyan', '@@')] : []),
    ...above.map((text) => readable(` ${text}`)).reverse(),
    ...changed.map((text) => paint(text.startsWith('-') ? 'red' : 'green', readable(text))),
    ...below.map((text) => readable(` ${text}`)),
  ]);
  const rest = lines.splice(MOST_LINES);
  return rest.length > 0 ? [...lines, `… and ${rest.length} more lines`] : lines;
}

/**
 * A diff for each distinct change, with the surrounding lines that all its hosts share. Then come the hosts that stay
 * as they are, among them those in `unread`, each of which is paired with the cause.
 */
export function previewOf(
  copies: readonly MergedCopy[],
  unread: readonly (readonly [host: string, cause: string])[],
  paint: Paint,
): string[] {
  const folds = new Map<string, { readonly hosts: string[]; passages: Passage[] }>();
  const untouched = [...unread];
  for (const { content, hosts, merged } of copies) {
    if (merged.kind !== 'changed') {
      const why = merged.kind === 'same' ? 'has this change already' : whyRefused(merged);
      for (const host of hosts) untouched.push([host, why]);
      continue;
    }
    const passages = passagesOf(content, merged.replacements);
    const key = JSON.stringify(passages.map(({ changed }) => changed));
    const fold = folds.get(key) ?? { hosts: [], passages };
    folds.set(key, fold);
    for (const host of hosts) fold.hosts.push(host);
    fold.passages = fold.passages.map(({ changed, above, below }, index) => ({
      changed,
      above: commonStart(above, passages[index]?.above),
      below: commonStart(below, passages[index]?.below),
    }));
  }
  const named = (hosts: HostSet): string => `${excerpt(String(hosts), LONGEST_SET)} (${hosts.size})`;
  return [
    ...[...folds.values()]
      .sort((a, b) => b.hosts.length - a.hosts.length)
      .flatMap(({ hosts, passages }) => [
        paint('bold', `== ${named(HostSet.from(hosts))}`),
        ...diffLines(passages, paint),
      ]),
    ...hostsByText(untouched).map(([why, hosts]) =>
      paint('yellow', `left alone: ${named(hosts)}: ${excerpt(why, 400)}`),
    ),
  ];
}
