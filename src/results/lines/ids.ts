// Knows the numbers that name something, as a process's does, by how they are written. Their size means nothing.
import { type Host, type Line, textOf } from './parse.js';
import { countRows, type Row } from './rows.js';

const WRITTEN_AS_ID = /(?<=[a-zA-Z]\[)\d+(?=\])|(?<![\w.])\d{3,}(?= \([a-z][\w.-]*\))/g;
/** Ids are sought for this many of a field's values, in this many lines of an answer. */
const ID_SAMPLE = 5;
const ID_LINES = 200;
/** A column numbers its rows if it rises throughout, and `steps` times by exactly one, within `lines` of a row. */
const NUMBERING = { steps: 2, lines: 300 };

interface Written {
  readonly text: string;
  readonly kind: string;
  readonly rows: readonly Row[];
}

/** `values` are what the hosts have at token `at` of the line `base`, the commonest first. */
export function areIds(values: readonly Written[], base: Line, at: number): boolean {
  const sample = values.slice(0, ID_SAMPLE);
  const most = (holds: (value: Written) => boolean): boolean => sample.filter(holds).length * 2 > sample.length;
  if (most((value) => isWrittenAsId(value, base, at))) return true;
  // A number on which most hosts agree, such as a user's, is a setting wherever it stands.
  const isAgreed = (values[0]?.rows.length ?? 0) * 2 > countRows(values);
  return !isAgreed && most(({ kind, rows: [row] }) => kind === 'number' && row !== undefined && isInNumbering(row, at));
}

const knownIds = new WeakMap<Host, ReadonlySet<string>>();

/** Whether its host writes the number as a process's, `sshd[812]` or `812 (sshd)`, here or in another line. */
function isWrittenAsId({ text, kind, rows: [row] }: Written, base: Line, at: number): boolean {
  const token = base.tokens[at];
  if (!row || !token || kind !== 'number') return false;
  if (base.text[token.end] === ']' && /[a-zA-Z]\)?\[$/.test(base.text.slice(0, token.start))) return true;
  const ids =
    knownIds.get(row.host) ??
    new Set(row.host.lines.slice(0, ID_LINES).flatMap((line) => line.text.match(WRITTEN_AS_ID) ?? []));
  knownIds.set(row.host, ids);
  // A short number may equal an id by chance.
  return text.length > 2 && ids.has(text);
}

/** Ids are given out in turn, so a list of them rises and has neighbours such as 812 and 813. Sorted sizes seldom do. */
function isInNumbering({ host, at: row }: Row, at: number): boolean {
  const numberIn = (line: Line | undefined): number =>
    line?.tokens[at]?.kind === 'number' && /^\d+$/.test(textOf(line, at)) ? Number(textOf(line, at)) : Number.NaN;
  let steps = 0;
  for (const direction of [-1, 1]) {
    for (let line = row; Math.abs(line - row) < NUMBERING.lines; line += direction) {
      const rise = (numberIn(host.lines[line + direction]) - numberIn(host.lines[line])) * direction;
      if (Number.isNaN(rise)) break;
      if (rise <= 0) return false;
      if (rise === 1) steps++;
    }
  }
  return steps >= NUMBERING.steps;
}
