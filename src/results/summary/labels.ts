// Names a place in a line by what stands around it: its column and row, or the words that lead up to it.
import { excerpt } from '../../text/clean.js';
import { findColumns, headingsOf, isHeadingOf, mayBeHeading, overlap, type Span, wordsOf } from '../table/columns.js';
import type { ComparedLine, ComparedSlot } from './compare.js';
import type { Line } from './lines.js';
import { describePart } from './summary.js';

/** Slots with no space between them, as the hosts usually have them. */
interface Phrase {
  text: string;
  isFixed: boolean;
}

const HEADING_WITHIN = 300;
const LABEL_WORDS = 4;
const LONGEST_LABEL = 50;

export function fixedText(slot: ComparedSlot | undefined): string | undefined {
  return slot?.usual.kind === 'text' ? slot.usual.text : undefined;
}

/** Whether no space comes before the slot. */
export function isAttached({ template, slots }: ComparedLine, at: number): boolean {
  const { tokens } = template.rows[0].line;
  const place = slots[at]?.places[0];
  if (place === undefined || at === 0) return false;
  const isInside = tokens[place >> 1]?.start === tokens[(place >> 1) - 1]?.end;
  return isInside && place >> 1 < tokens.length;
}

export function phrasesOf(line: ComparedLine, from = 0, to = line.slots.length): Phrase[] {
  const phrases: Phrase[] = [];
  for (const [offset, { usual }] of line.slots.slice(from, to).entries()) {
    const phrase = {
      text: usual.kind === 'text' ? usual.text : `‹${describePart(usual)}›`,
      isFixed: usual.kind === 'text',
    };
    const last = phrases.at(-1);
    if (last && isAttached(line, from + offset)) {
      last.text += phrase.text;
      last.isFixed &&= phrase.isFixed;
    } else phrases.push(phrase);
  }
  return phrases.filter(({ text }) => text !== '');
}

export function joined(phrases: readonly Phrase[]): string {
  return phrases.map(({ text }) => text).join(' ');
}

/** `lines` are one host's, up to the line in question, and `span` is where that host has these slots. */
export function labelFor(
  line: ComparedLine,
  [first, last]: [number, number],
  lines: readonly Line[],
  span: Span,
): string {
  const texts = lines.slice(-HEADING_WITHIN).map(({ text }) => text);
  const [before, after] = [phrasesOf(line, 0, first), phrasesOf(line, last + 1)];
  const heading = headingOver(texts, span);
  const names = [...before, ...after].filter(isName).map(({ text }) => text.replace(/:$/, ''));
  const rowName = names.length > 2 ? [names[0], names.at(-1)] : names;
  if (heading !== undefined) return excerpt([...rowName, heading].join(' '), LONGEST_LABEL);
  const above = /\d/.test(texts.at(-2) ?? '0')
    ? undefined
    : wordsOf(texts.at(-2) ?? '').find((word) => overlap(word, span) > 0);
  const isAllNumbers = !/\p{L}{2}/u.test(texts.at(-1) ?? '');
  const [lead, trail] = [leadIn(before), after.findLast(isName)?.text];
  // Words that the line before has too do not name this one, as with the owner of a file.
  const isShared = (texts.at(-2) ?? '').replace(/ +/g, ' ').includes(lead);
  const label = (isShared && trail) || lead || (isAllNumbers && above?.text) || '';
  return excerpt(sectionOf(texts) + label, LONGEST_LABEL);
}

/** `eth1: … `, where the last line is indented under one that starts with a name and a colon. */
function sectionOf(texts: readonly string[]): string {
  const depth = (text = ''): number => text.search(/\S/);
  const parent = texts.findLast(
    (text) => depth(text) < depth(texts.at(-1)) && (depth(text) === 0 || text.endsWith(':')),
  );
  const [, name] = /^\s*(?:\d+: )?(\p{L}\S*:)(?:$| (?=<|\S+=))/u.exec(parent ?? '') ?? [];
  return name === undefined ? '' : `${name} … `;
}

/** The word that says what a number counts, if the phrase ends with it: `3 failed,`. */
export function unitAfter(line: ComparedLine, at: number): string {
  const [next, following] = phrasesOf(line, at + 1, at + 4);
  const isUnit =
    line.slots[at]?.kind === 'number' &&
    !isAttached(line, at + 1) &&
    next?.isFixed &&
    /^\p{Ll}+[,;.)]?$/u.test(next.text);
  return isUnit && at > 0 && (!following || /\P{L}$/u.test(next.text)) ? ` ${next.text.replace(/\P{L}$/u, '')}` : '';
}

function isName({ text, isFixed }: Phrase): boolean {
  return isFixed && (/^[^-+\d‹].*[\p{L}\d]|^\/$/u.test(text) || /^\d+[.:]\d+[.:]/.test(text));
}

/** The last few fixed words, after the name that the line starts with: `eth0: … mtu`. */
function leadIn(before: readonly Phrase[]): string {
  const last = before.findLastIndex(isName);
  if (last < 0) return '';
  let [from, to] = [last, last + 1];
  while (before[to]?.isFixed) to++;
  const isWhole =
    to <= LABEL_WORDS + 2 && before.slice(0, to).every(({ isFixed, text }) => isFixed && text.length < 30);
  const continues = (phrase: Phrase | undefined): boolean => phrase?.isFixed === true && !/[,;>)|}]$/.test(phrase.text);
  while (from > 0 && (isWhole || (continues(before[from - 1]) && to - from < LABEL_WORDS))) from--;
  const lead = before.slice(0, Math.min(2, from)).find(isName);
  const isNamed = lead && (lead === before[0] || /\d/.test(lead.text));
  return `${isNamed ? `${lead.text} … ` : ''}${joined(before.slice(from, to)).replace(/ ?[=("]+$| :$/, '')}`;
}

/** The heading of the column in which the span stands, if the last of the lines is a row of a table. */
function headingOver(texts: readonly string[], span: Span): string | undefined {
  const row = texts.at(-1) ?? '';
  const isHeading = (text: string, at: number): boolean =>
    at < texts.length - 1 && mayBeHeading(text) && isHeadingOf(text, [row]) && isHeadingOf(text, texts.slice(at + 1));
  const index = texts.findLastIndex(isHeading);
  const heading = texts[index];
  if (heading === undefined) return undefined;
  const headings = headingsOf(heading, findColumns([{ heading, rows: texts.slice(index + 1) }]));
  const words = wordsOf(row);
  if (words.length === headings.length) return headings[words.findIndex(({ end }) => end > span.start)]?.text;
  const [nearest] = headings.sort((a, b) => overlap(b, span) - overlap(a, span));
  return nearest && overlap(nearest, span) > 0 ? nearest.text : undefined;
}
