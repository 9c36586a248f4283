// Expands `r[1-2]n[01-10/3,20]`. No message here repeats its input.
import { UsageError } from '../text/errors.js';
import { checkLength } from './address.js';
import { checkCount } from './limits.js';

// The most digits that a JavaScript number holds exactly.
export const MAX_DIGITS = 15;

/** Brackets around a colon belong to an IPv6 address. */
const BRACKETS = /\[([^[\]:]*)\]/;

interface Range {
  readonly first: number;
  readonly step: number;
  readonly count: number;
  readonly width: number;
}

export function expandRanges(pattern: string): string[] {
  if (!/[[\]]/.test(pattern)) return [pattern];
  const pieces = pattern.split(BRACKETS);
  const outline = pieces.map((piece, index) => (index % 2 === 0 ? piece : '0')).join('');
  checkBrackets(outline);
  const parts = pieces.map((piece, index) => (index % 2 === 0 ? piece : piece.split(',').map(parseRange)));
  const sizeOf = (ranges: Range[]): number => ranges.reduce((sum, { count }) => sum + count, 0);
  checkCount(parts.reduce((product, part) => (typeof part === 'string' ? product : product * sizeOf(part)), 1));
  return combine(parts.map((part) => (typeof part === 'string' ? [part] : part.flatMap(valuesOf))));
}

/** Every way to take one string from each list, joined. */
export function combine(choices: readonly (readonly string[])[]): string[] {
  let names = [''];
  for (const endings of choices) {
    const longer: string[] = [];
    for (const name of names) for (const ending of endings) longer.push(name + ending);
    names = longer;
  }
  return names;
}

function checkBrackets(outline: string): void {
  checkLength(outline);
  if (/\[\d+:\d+\]/.test(outline)) throw new UsageError('a range is written with a dash, as in web[01-20]');
  if (/[[\]]/.test(outline.replace(/\[[^[\]]*\]/, (pair) => (pair.includes(':') ? '' : pair)))) {
    throw new UsageError('its square brackets do not pair up');
  }
}

function parseRange(text: string): Range {
  const [, from, to = from, stepText = '1'] = /^(\d+)(?:\s*-\s*(\d+)(?:\/(\d+))?)?$/.exec(text.trim()) ?? [];
  if (from === undefined || to === undefined) {
    throw new UsageError('square brackets take numbers and ranges, as in [1-5,8,10-20/2]');
  }
  if (Math.max(from.length, to.length, stepText.length) > MAX_DIGITS) {
    throw new UsageError(`a number in a range has more than ${MAX_DIGITS} digits`);
  }
  const [first, last, step] = [Number(from), Number(to), Number(stepText)];
  if (last < first) throw new UsageError('a range runs backwards; put the lower number first');
  if (step === 0) throw new UsageError('the step of a range is zero');
  if (to.length < from.length || (/^0\d/.test(to) && to.length !== from.length)) {
    throw new UsageError('the ends of a range are padded to different widths; write it as in [001-010]');
  }
  return { first, step, count: Math.floor((last - first) / step) + 1, width: from.length };
}

function valuesOf({ first, step, count, width }: Range): string[] {
  return Array.from({ length: count }, (_, index) => String(first + index * step).padStart(width, '0'));
}
