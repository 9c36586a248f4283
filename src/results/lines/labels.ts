// Names a place in one host's line by what stands around it: its row and column, or the words that lead up to it. A
// line may come from another command than the one above it, so only a heading whose columns it keeps can lend a name.
import { excerpt } from '../../text/clean.js';
import { asHeading, mayBeHeading, overlap, type Span, type Word, wordsOf } from '../table/columns.js';
import type { Row } from './rows.js';

const HEADING_WITHIN = 300;
const NUMBER = /(?:^| )\d/;
const LABEL_WORDS = 4;
const LONGEST_LABEL = 50;
const LONGEST_QUOTE = 100;
/** A padded line stands under a heading if this share of the heading's further words have one of its words flush with them. */
const FLUSH_SHARE = 0.6;

/** A name for the `span` of the row. `varying` are the spans that differ from host to host, and so name nothing. */
export function labelFor({ host, at, line }: Row, span: Span, varying: readonly Span[]): string {
  const above = host.lines.slice(Math.max(0, at - HEADING_WITHIN), at).map(({ text }) => text);
  const isSteady = (word: Span): boolean => varying.every((other) => overlap(word, other) <= 0);
  const before = wordsOf(line.text.slice(0, span.start));
  const after = wordsOf(line.text).filter(({ start }) => start >= span.end);
  const heading = headingOver(above, line.text, span);
  if (heading !== undefined) {
    const names = [...before, ...after].filter((word) => isSteady(word) && isName(word));
    const rowName = names.length > 2 ? [names[0], names.at(-1)] : names;
    return excerpt([...rowName.map((word) => word?.text.replace(/:$/, '')), heading].join(' '), LONGEST_LABEL);
  }
  const lead = leadIn(before, isSteady);
  // Words that the line above has too do not name this one, as with the owner of a file.
  const isPhrase = /\p{L}{4} +\p{L}/u.test(line.text.slice(span.start, span.end));
  const isShared = !isPhrase && (above.at(-1) ?? '').replace(/ +/g, ' ').includes(lead);
  // A line may end with its name, as a file's does, or say what its first number counts: `13 resets received`.
  const ending = after.slice(before.length === 0 && after.every(isSteady) && after.length <= LABEL_WORDS ? 0 : -1);
  const trail =
    ending.every((word) => isSteady(word)) && ending.some(isName) && ending.map(({ text }) => text).join(' ');
  return excerpt(sectionOf(above, line.text) + ((isShared && trail) || lead), LONGEST_LABEL);
}

function isName({ text }: Word): boolean {
  return /^[^-+\d].*[\p{L}\d]|^\/$|^\d+\.\d+\.\d/u.test(text);
}

/** The last few steady words, after the name that the line starts with: `eth0: … mtu`. */
function leadIn(before: readonly Word[], isSteady: (word: Word) => boolean): string {
  const last = before.findLastIndex((word) => isSteady(word) && isName(word));
  if (last < 0) return '';
  const steadyAt = (at: number): boolean => before[at] !== undefined && isSteady(before[at]);
  let [from, to] = [last, last + 1];
  while (steadyAt(to)) to++;
  const isWhole =
    to <= LABEL_WORDS + 2 &&
    before.slice(0, to).every((word) => isSteady(word) && word.text.length * 2 < LONGEST_LABEL);
  const continues = (at: number): boolean => steadyAt(at) && !/[,;>)|}]$/.test(before[at]?.text ?? '');
  while (from > 0 && (isWhole || (continues(from - 1) && to - from < LABEL_WORDS))) from--;
  // The nearest words say the most, so a long lead loses its start, and keeps room for the line's name.
  const lengthFrom = (at: number): number => before.slice(at, to).reduce((sum, { text }) => sum + text.length + 1, 0);
  const room = (): number => LONGEST_LABEL - (from > 0 ? (before[0]?.text.length ?? 0) + ' … '.length : 0);
  while (from < last && lengthFrom(from) > room() + 1) from++;
  const first = before.slice(0, Math.min(2, from)).find((word) => isSteady(word) && isName(word));
  const name = first && (first === before[0] || /\d/.test(first.text)) ? `${first.text} … ` : '';
  const words = before.slice(from, to).map(({ text }) => text);
  return name + words.join(' ').replace(/^\(| ?[=("]+$| :$/g, '');
}

/** `eth1: … `, where the line is indented under one that starts with a name and a colon. */
function sectionOf(above: readonly string[], line: string): string {
  const depth = (text: string): number => text.search(/\S/);
  // One space pads a number, as in `uptime`, and is no indentation.
  const parent = above.findLast((text) => depth(text) < depth(line) - 1 && (depth(text) === 0 || text.endsWith(':')));
  const [, name] = /^\s*(?:\d+: )?(\p{L}\S*:)(?:$| (?=<|\S+=))/u.exec(parent ?? '') ?? [];
  return name === undefined ? '' : `${name} … `;
}

/** A heading's words. A small word that closely follows a capitalised one belongs to it, as in `Mounted on`. */
function namesIn(heading: string): Word[] {
  return Array.from(heading.matchAll(/\p{Lu}\p{Ll}+ \p{Ll}+(?!\S)|\S+/gu), ({ 0: text, index }) => ({
    text,
    start: index,
    end: index + text.length,
  }));
}

/** Whether a line's words stand in the columns of the line above: flush with its words, or between the same delimiters. */
function keepsColumns(heading: string, line: string): boolean {
  const [names, words] = [namesIn(heading), wordsOf(line)];
  // Any two lines start flush, and among words that are one space apart some are flush by chance.
  const flush = names
    .slice(1)
    .filter((name) => words.some(({ start, end }) => start === name.start || end === name.end));
  const share = /\S {2}/.test(line) || names.length === words.length ? FLUSH_SHARE : 1;
  if (flush.length >= Math.max(1, (Math.min(names.length, words.length) - 1) * share)) return true;
  // A wide cell pushes the rest of its row aside, but the count of cells stays.
  const [ours, theirs] = [heading, line].map((text) => text.replace(/[^,|;]/g, ''));
  return names.length === words.length && names.length > 2 && ours === theirs && (ours !== '' || /\S {2}/.test(line));
}

/** Whether both lines end in a value of one form, as `real 0m1.204s` and `sys 0m0.003s` do. */
function hasFormOf(a: string, b: string): boolean {
  const [ours, theirs] = [a, b].map((text) => / (\d\S*)\s*$/.exec(text)?.[1]?.replace(/\d+/g, '0'));
  return ours !== undefined && ours !== '0' && ours === theirs;
}

/** The heading of the span's column, if the line and all between keep the columns of a heading above. */
function headingOver(above: readonly string[], line: string, span: Span): string | undefined {
  const words = wordsOf(line);
  // Words alone, above numbers, are the heading of another table.
  const isRowOf = (heading: string, row: string): boolean =>
    !/[\p{L}\d]/u.test(row) || (keepsColumns(heading, row) && (NUMBER.test(row) || !NUMBER.test(line)));
  // A word that the line has in the same place is data, so what has it is a row too.
  const sharesCell = (text: string): boolean =>
    wordsOf(text).some(
      (name) => name.text.length > 1 && words.some((word) => word.text === name.text && word.start === name.start),
    );
  const heading = above
    .map(asHeading)
    .find(
      (text, at) =>
        mayBeHeading(text) &&
        !hasFormOf(text, line) &&
        keepsColumns(text, line) &&
        !sharesCell(text) &&
        above.slice(at + 1).every((row) => isRowOf(text, row)),
    );
  const names = namesIn(heading ?? '');
  const spanned = words.filter((word) => overlap(word, span) > 0);
  if (names.length === words.length && spanned.length === 1)
    return names[words.indexOf(spanned[0] as Word)]?.text.replace(/[,;]$/, '');
  const over = names.filter((name) => overlap(name, span) > 0).sort((a, b) => overlap(b, span) - overlap(a, span));
  // A phrase that runs through several columns belongs to none.
  return over.length > 1 && spanned.length > 1 ? undefined : over[0]?.text;
}

/** A host's text as it is quoted in a sentence. */
export function quoted(text: string): string {
  return excerpt(text.replace(/ +/g, ' '), LONGEST_QUOTE);
}

/** Shortens two texts so that the place where they differ is not what is cut off. */
export function aroundDifference(a: string, b: string): string[] {
  const shared = `${a}\0`.split('').findIndex((unit, at) => unit !== b[at]);
  const skipped = shared > LONGEST_QUOTE / 2 ? shared - LONGEST_QUOTE / 4 : 0;
  return [a, b].map((text) => (skipped > 0 ? '…' : '') + quoted(text.slice(skipped)).replace(/(?<=.)[,;]$/, ''));
}
