// Says in short what the hosts have in a field: one text, a range, a few counted values, or a placeholder.
import type { HostSet } from '../../hosts/host-set.js';
import type { Field, Reading, Value } from './fields.js';
import { countRows, hostSetOf, hostsOf, type Row } from './rows.js';

export type Part =
  /** The same on every host. */
  | { readonly kind: 'text'; readonly text: string }
  /** `id`, `address`, `12 values`. */
  | { readonly kind: 'placeholder'; readonly text: string }
  /** `30–55%`, with the count of values in each of a few equal steps. The histogram is empty for few values. */
  | { readonly kind: 'range'; readonly text: string; readonly histogram: readonly number[] }
  /** The earliest and the latest: `14:07:11–14:07:14`. */
  | { readonly kind: 'times'; readonly text: string }
  | { readonly kind: 'values'; readonly values: readonly CountedValue[]; readonly more: number };

export interface CountedValue {
  readonly text: string;
  readonly count: number;
  /** Set for a value that one or two hosts have. */
  readonly hosts?: HostSet;
}

const LISTED_VALUES = 4;
const HISTOGRAM_STEPS = 5;
/** Fewer numbers than this have no shape worth drawing. */
const HISTOGRAM_FROM = 12;
/** Many values are still listed if the commonest is in this share of the rows. */
const LISTED_FROM_SHARE = 0.25;
/** A few numbers that are further apart than this, in last digits and as a share, are codes or settings. */
const CHOICES_APART = { steps: 4, share: 0.05 };
const TIME_OF_DAY = /\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?/;

/** A part as plain text, without a histogram. */
export function describePart(part: Part): string {
  if (part.kind !== 'values') return part.text;
  const values = part.values.map(
    ({ text, count, hosts }) => `${text || '(nothing)'} ${hosts ? `on ${hosts}` : `×${count}`}`,
  );
  return [...values, ...(part.more > 0 ? [`${part.more} more`] : [])].join(' | ');
}

/** A part as it reads in a sentence: `slow or fast`. */
export function inWords(part: Part): string {
  if (part.kind === 'values' && part.more === 0) return part.values.map(({ text }) => text || '(nothing)').join(' or ');
  return part.kind === 'placeholder' ? `‹${part.text}›` : describePart(part);
}

/** What the rows have in the field. With `isKept`, only those rows count, unless that leaves none. */
export function partOf(field: Field, isKept?: (row: Row, text: string) => boolean): Part {
  if (!isKept || field.kind === 'fixed') return describe(field);
  const kept = <Item extends Value>(items: readonly Item[]): Item[] =>
    items.flatMap((item) => {
      const rows = item.rows.filter((row) => isKept(row, item.text));
      return rows.length === item.rows.length ? item : rows.length > 0 ? { ...item, rows } : [];
    });
  const values = kept(field.values);
  return describe(
    values.length > 0 ? { ...field, values, readings: kept(field.readings), others: kept(field.others) } : field,
  );
}

function describe({ kind, values, readings, others }: Field): Part {
  const [first] = values;
  if (!first || values.length === 1) return { kind: 'text', text: first?.text ?? '' };
  const rows = countRows(values);
  const [low = '', high = ''] = [readings[0]?.text, readings.at(-1)?.text];
  if (kind === 'id') return { kind: 'placeholder', text: `id${orElse(values.filter(({ text }) => !/\d/.test(text)))}` };
  if (kind === 'time' && readings.length === 0) return { kind: 'placeholder', text: 'time' };
  if (kind === 'time' && readings.length > 1) return { kind: 'times', text: rangeOfTimes(low, high) + orElse(others) };
  if (readings.length > 1 && !areChoices(readings))
    return { kind: 'range', text: rangeOf(low, high) + orElse(others), histogram: histogramOf(readings) };

  const isOwnAddress = first.kind === 'address' && hostsOf(first.rows).length === 1;
  if (values.length > LISTED_VALUES && (isOwnAddress || first.rows.length <= rows * LISTED_FROM_SHARE)) {
    const isId = /\d/.test(first.text) && values.length * 2 > rows && !/^v?\d+\.\d/.test(first.text);
    return {
      kind: 'placeholder',
      text: first.kind === 'address' ? 'address' : isId ? 'id' : `${values.length} values`,
    };
  }
  const listed = values.length > LISTED_VALUES ? values.slice(0, LISTED_VALUES - 1) : values;
  const counted = ({ text, rows: own }: Value): CountedValue =>
    own.length > 2 || own.length * 2 > rows
      ? { text, count: own.length }
      : { text, count: own.length, hosts: hostSetOf(hostsOf(own)) };
  return { kind: 'values', values: listed.map(counted), more: values.length - listed.length };
}

/** Whether the numbers are a few settings or codes, to be counted, rather than readings that make a range. */
function areChoices(readings: readonly Reading[]): boolean {
  if (readings.length > LISTED_VALUES || countRows(readings) < readings.length * 2 - 1) return false;
  if (readings.length === 2 && readings[0]?.unit === '') return true;
  return readings.every(
    ({ value, step }, at) =>
      value - (readings[at - 1]?.value ?? -Infinity) >
      Math.max(CHOICES_APART.steps * step, CHOICES_APART.share * value),
  );
}

function orElse([first, ...more]: readonly Value[]): string {
  return first ? ` or ${first.text || '(nothing)'}${more.length > 0 ? ` or ${more.length} more` : ''}` : '';
}

/** `30–55%`, `900M–1.2G`, `38–44 days`, from the lowest and the highest as they are written. */
function rangeOf(...written: [low: string, high: string]): string {
  const ends = written.map((text) => text.replace(/ +/g, ' '));
  const leading = ends.map((text) => /^[\d.]+ ?[^\d\s.,:-]+(?=,? ?\d)/.exec(text)?.[0] ?? text);
  const [low = '', high = ''] = leading[0] === leading[1] ? ends : leading;
  if (low.startsWith('-')) return `${low} to ${high}`;
  const [lowUnit, highUnit] = [low, high].map((text) => text.replace(/^\+?[\d.,]+/, ''));
  return `${lowUnit === highUnit ? low.slice(0, low.length - (lowUnit?.length ?? 0)) : low}–${high}`;
}

/** Within one day, the date is written once: `Mar 8 14:07:11–14:07:14 UTC`. */
function rangeOfTimes(...written: [earliest: string, latest: string]): string {
  const [earliest = '', latest = ''] = written.map((text) => text.replace(/ +/g, ' '));
  const isOneDay = earliest.replace(TIME_OF_DAY, '') === latest.replace(TIME_OF_DAY, '');
  return isOneDay ? earliest.replace(TIME_OF_DAY, `$&–${TIME_OF_DAY.exec(latest)?.[0]}`) : `${earliest} – ${latest}`;
}

function histogramOf(readings: readonly Reading[]): number[] {
  const [low = 0, high = 0] = [readings[0]?.value, readings.at(-1)?.value];
  if (readings.length <= HISTOGRAM_STEPS || countRows(readings) < HISTOGRAM_FROM || low === high) return [];
  const counts = new Array<number>(HISTOGRAM_STEPS).fill(0);
  for (const { value, rows } of readings) {
    const step = Math.min(HISTOGRAM_STEPS - 1, Math.floor(((value - low) / (high - low)) * HISTOGRAM_STEPS));
    counts[step] = (counts[step] ?? 0) + rows.length;
  }
  return counts;
}
