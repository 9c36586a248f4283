// Tells from what stands around a value that it may differ from host to host without harm.
import { hasTime, isFixed, type Line, textOf } from './lines.js';
import type { Oddity, Slot, Value } from './slots.js';
import type { Peers, Row } from './templates.js';

export type Shapes = readonly { readonly rows: readonly Row[]; readonly places: readonly number[] }[];

const SAMPLE_ROWS = 8;
const ID_LINES = 200;
const STATE_LINES = 1000;
/** Seconds or milliseconds since 1970, in the years 2014 to 2033. */
const UNIX_TIME = /^1[4-9]\d{8}(?:\d{3}|\.\d+)?$/;
const SHORT_DATE = /^[A-Z][a-zà-ÿ]{2}[0-3]\d$/;
const WRITTEN_AS_ID = /(?<=[a-zA-Z]\[)\d+(?=\])|(?<![\w.])\d+(?= \([a-z][\w.-]*\))/g;

/** Whether the hosts write the token's number as a process's, `sshd[812]` or `812 (sshd)`, here or in another line. */
export function isWrittenAsId(rows: readonly Row[], at: number, peers: Peers): boolean {
  const line = rows[0]?.line;
  const token = line?.tokens[at];
  if (!line || token?.kind !== 'number') return false;
  if (/[a-zA-Z]\[$/.test(line.text.slice(0, token.start)) && line.text[token.end] === ']') return true;
  const sample = rows.slice(0, SAMPLE_ROWS);
  const texts = sample.map((row) => textOf(row.line, at));
  if (new Set(texts).size * 2 <= texts.length || !texts.every((text) => /^\d{3,7}$/.test(text))) return false;
  return sample.every((row, index) => idsOf(peers.answers[row.host]?.lines ?? []).has(texts[index] ?? ''));
}

const knownIds = new WeakMap<readonly Line[], Set<string>>();

function idsOf(lines: readonly Line[]): Set<string> {
  const ids =
    knownIds.get(lines) ?? new Set(lines.slice(0, ID_LINES).flatMap(({ text }) => text.match(WRITTEN_AS_ID) ?? []));
  knownIds.set(lines, ids);
  return ids;
}

/** `Mar02` is a date in a line that has a time too. Elsewhere it may be a model, as `Gen10` is. */
export function kindIn(line: Line): (value: Value) => Value['kind'] {
  const isDated = hasTime(line);
  return ({ text, kind }) => (UNIX_TIME.test(text) || (isDated && SHORT_DATE.test(text)) ? 'time' : kind);
}

/** A one-letter state comes and goes, if the other hosts have it in another row of the same column. */
export function isPassingState({ values: [odd] }: Oddity, { values: [usual] }: Slot, { answers }: Peers): boolean {
  if (!odd || !usual || !/^[A-Z][^A-Z\d]{0,2}$/.test(odd.text) || odd.text.slice(1) !== usual.text.slice(1))
    return false;
  const hasIt = ({ host, line }: Row): boolean => {
    const at = line.tokens.findIndex((_, index) => textOf(line, index) === usual.text);
    const isOddState = (other: Line): boolean =>
      other.tokens.some(
        ({ start, end }, index) =>
          (index === at || start === line.tokens[at]?.start) && other.text.slice(start, end) === odd.text[0],
      );
    return !line.tokens.every(isFixed) && Boolean(answers[host]?.lines.slice(-STATE_LINES).some(isOddState));
  };
  return usual.rows.slice(0, SAMPLE_ROWS).every(hasIt);
}

/** In a row of many figures, a reading that is mostly 0.0 may be a little above that. */
export function isIdleReading({ values }: Oddity, { values: [usual] }: Slot): boolean {
  const figures = usual?.rows[0]?.line.tokens.filter(({ kind }) => kind === 'number').length ?? 0;
  return figures >= 5 && /^0[.,]0+$/.test(usual?.text ?? '') && values.every(({ text }) => /^\d[.,]\d+$/.test(text));
}

/** `user(s)`, if the slot holds forms of a word that follow from the number before it. */
export function spellingOf({ values, kind }: Slot, shapes: Shapes, place: number): string | undefined {
  if (kind !== 'word' || values.length < 2 || values.length > 3) return undefined;
  const words = values.map(({ text }) => text).sort((a, b) => a.length - b.length);
  const [shortest = '', longer = ''] = words;
  if (!words.every((word) => /^\p{L}+$/u.test(word))) return undefined;
  const stem = shortest.slice(0, Math.max(2, shortest.length - 2));
  const shareStem = words.every((word) => word.startsWith(stem) && word.length <= shortest.length + 3);
  const wordAfter = new Map<string, string>();
  for (const { rows, places } of shapes) {
    const at = places[place] ?? 0;
    for (const { line } of rows) {
      const number = line.tokens.findLastIndex(({ kind }, index) => index < at && kind === 'number');
      // A verb comes after the noun, and its forms may have nothing in common: `1 file is`, `2 files are`.
      if (number < 0 || number < at - 4 || (!shareStem && (number === at - 1 || longer.length > 4))) return undefined;
      const count = textOf(line, number);
      const key = shareStem ? count : String(count === '1');
      if ((wordAfter.get(key) ?? textOf(line, at)) !== textOf(line, at)) return undefined;
      wordAfter.set(key, textOf(line, at));
    }
  }
  return words.length === 2 && longer.startsWith(shortest)
    ? `${shortest}(${longer.slice(shortest.length)})`
    : words.join('/');
}
