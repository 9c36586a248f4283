// Looks at one place in one line across the hosts: what stands there, and who has something else.
import { HostSet } from '../../hosts/host-set.js';
import { parseClock, parseQuantity, type Quantity } from '../quantity.js';
import type { TokenKind } from '../tokens.js';
import { CLOSE_STEPS, clustersOf, findFar, isNear, type Measure } from './numbers.js';
import type { CountedValue, Part } from './summary.js';
import { groupBy, hostsOf, type Peers, type Row } from './templates.js';

/** One distinct text in a slot, and the rows that have it. */
export interface Value {
  readonly text: string;
  /** Several tokens, or none, count as a word. */
  readonly kind: TokenKind;
  readonly rows: Row[];
}

export interface Oddity {
  /** A `count` is a rare number where the others agree, and a `number` is one that is far from their spread. */
  readonly kind: 'value' | 'count' | 'number';
  readonly values: readonly Value[];
  readonly strength: number;
}

type Measured = Value & Quantity;

export const OWN_NAME = '‹host›';
const HISTOGRAM_STEPS = 5;
const HISTOGRAM_FROM = 12;
const NAME_SAMPLE = 40;
const LISTED_VALUES = 3;
/** Beside several common values, each of them must have this many rows for another to be rare rather than unlucky. */
const ESTABLISHED_ROWS = 8;
/** Seconds or milliseconds since 1970, in the years 2014 to 2033. */
const UNIX_TIME = /^1[4-9]\d{8}(?:\d{3}|\.\d+)?$/;

export function countRows(values: readonly Value[]): number {
  return values.reduce((sum, { rows }) => sum + rows.length, 0);
}

export class Slot {
  /** The commonest first. */
  readonly values: readonly Value[];
  readonly kind: TokenKind | 'id';
  readonly #peers: Peers;
  /** In ascending order. Empty unless most values are numbers of one unit. */
  readonly #numbers: readonly Measured[];
  /** The same, with an item for each row. */
  readonly #clusters: (readonly (Measure & { readonly of: Value })[])[];

  /** `isId` is for a number that is written as a process's is: `sshd[812]`. */
  constructor(values: Value[], peers: Peers, isId: boolean) {
    this.#peers = peers;
    this.values = withOwnNames(values, peers).sort((a, b) => b.rows.length - a.rows.length);
    const kind = commonest(this.values, (value) => (UNIX_TIME.test(value.text) ? 'time' : value.kind)) ?? 'word';
    this.kind = isId && kind === 'number' ? 'id' : kind;
    this.#numbers = this.kind === 'number' || this.kind === 'duration' ? measure(this.values) : [];
    const items = [];
    for (const of of this.#numbers) {
      for (const { host } of of.rows) items.push({ host, value: of.value, step: of.step, unit: of.unit, of });
    }
    this.#clusters = clustersOf(items, Math.max(1, peers.few));
  }

  /** `isCounted` is for a number before a word that has a singular and a plural. */
  oddities(isCounted: boolean): Oddity[] {
    const { few } = this.#peers;
    if (few === 0 || this.values.length === 1) return [];
    const asValue = (value: Value): Oddity => ({ kind: 'value', values: [value], strength: 1 });
    const isVarying = this.kind === 'time' || this.kind === 'id' || this.#numbers.length > 0;
    if (!isVarying) {
      const rare = rareAmong(this.values, this.#peers) ?? this.#strayAddresses();
      // A date such as `Mar02` is known for one only by the time that stands in its place.
      return rare.filter(({ kind }) => kind !== 'time' || this.kind !== 'name').map(asValue);
    }
    // Where a time or a number belongs, `never` or `-` stands out.
    const words = this.values.filter(({ text }) => !/\d/.test(text));
    const found = hostsOf(words.flatMap(({ rows }) => rows)).length <= few ? words.map(asValue) : [];
    if (this.#numbers.length === 0) return [...found, ...this.#strayZones().map(asValue)];

    const rare = rareAmong(this.values, this.#peers)?.filter((value) => !words.includes(value));
    if (!rare?.length) return [...found, ...this.#farNumbers()];
    const quantities = new Map(this.#numbers.map((number) => [number.text, number]));
    const usual = this.#numbers.filter((number) => !rare.some(({ text }) => text === number.text));
    const isHarmless = (number: Measured, other: Measured): boolean => {
      const gap = Math.abs(number.value - other.value);
      if (isNear(number, other) || (isCounted && gap === 1 && number.value * other.value > 0)) return true;
      return usual.length > 1 && gap <= Math.max(CLOSE_STEPS * other.step, 0.1 * Math.abs(other.value));
    };
    const odd = rare.filter(({ text }) => {
      const number = quantities.get(text);
      return !number || !usual.some((other) => isHarmless(number, other));
    });
    return [...found, ...odd.map((value): Oddity => ({ kind: 'count', values: [value], strength: 1 }))];
  }

  /** The sets of hosts that a few clearly different values part the hosts into. */
  factions(): number[][] {
    if (this.kind === 'time' || this.kind === 'duration' || this.kind === 'id') return [];
    if (this.#numbers.length > 0) return this.#clusters.length > 1 ? this.#clusters.map(hostsOf) : [];
    const common = this.values.filter(({ rows }) => rows.length > Math.max(1, this.#peers.few));
    const isParted = common.length >= 2 && common.length <= 6 && countRows(common) >= countRows(this.values) * 0.8;
    return isParted ? common.map(({ rows }) => hostsOf(rows)) : [];
  }

  /** What the rows have, less those given. */
  describe(without?: ReadonlySet<Row>): Part {
    const kept = <Item extends Value>(all: readonly Item[]): readonly Item[] =>
      all.flatMap((value) => {
        if (!value.rows.some((row) => without?.has(row))) return value;
        const rows = value.rows.filter((row) => !without?.has(row));
        return rows.length > 0 ? { ...value, rows } : [];
      });
    return without
      ? this.#describe(kept(this.values), kept(this.#numbers))
      : this.#describe(this.values, this.#numbers);
  }

  describeOnly(values: readonly Value[]): Part {
    return this.#describe(values, this.#numbers.length > 0 ? measure(values) : []);
  }

  #describe(values: readonly Value[], numbers: readonly Measured[]): Part {
    const [first] = values;
    if (!first || values.length === 1) return { kind: 'text', text: first?.text ?? '' };
    const rows = countRows(values);
    if (numbers.length > 1 && !areChoices(numbers)) {
      const measured = new Set(numbers.length < values.length ? numbers.map(({ text }) => text) : []);
      const others = measured.size > 0 ? values.filter(({ text }) => !measured.has(text)) : [];
      return { kind: 'range', text: rangeOf(numbers) + orElse(others), histogram: histogramOf(numbers) };
    }
    // A date that nearly all share may be a release's or a certificate's, so another one is shown.
    const dates = new Set(values.map(({ text }) => text.replace(/\d\d?:\d\d:[\d.,]+|^\d+$/, '')));
    const isNearlyFixed = values.length <= LISTED_VALUES && first.rows.length >= rows * 0.8 && dates.size > 1;
    if ((this.kind === 'time' && !isNearlyFixed) || this.kind === 'id') {
      return { kind: 'placeholder', text: this.kind + orElse(values.filter(({ text }) => !/\d/.test(text))) };
    }
    const isScattered = first.rows.length * (values.length * 2 > rows ? 4 : 10) <= rows;
    if (values.length > LISTED_VALUES + 1 && isScattered) {
      const isId =
        (this.kind === 'name' || this.kind === 'number') && values.length * 2 > rows && !/^v?\d+\.\d/.test(first.text);
      return {
        kind: 'placeholder',
        text: this.kind === 'address' ? 'address' : isId ? 'id' : `${values.length} values`,
      };
    }
    const listed = values.length === LISTED_VALUES + 1 ? values : values.slice(0, LISTED_VALUES);
    return {
      kind: 'values',
      values: listed.map((value) => this.#counted(value, rows)),
      more: values.length - listed.length,
    };
  }

  #counted({ text, rows }: Value, total: number): CountedValue {
    if (rows.length > 2 || rows.length * 2 > total) return { text, count: rows.length };
    const hosts = HostSet.from(rows.flatMap(({ host }) => this.#peers.answers[host]?.host ?? []));
    return { text, count: rows.length, hosts };
  }

  #farNumbers(): Oddity[] {
    return findFar(this.#clusters, this.#peers.few).map(({ items, strength }) => ({
      kind: 'number',
      values: [...new Set(items.map(({ of }) => of))],
      strength,
    }));
  }

  /** The time is each host's own, but its zone is a setting. `CET` and `CEST` are one zone. */
  #strayZones(): Value[] {
    const zoneOf = ({ text }: Value): string => /:\d\d ([A-Z]{3,4})\b/.exec(text)?.[1]?.replace(/[SD]?T$/, '') ?? '';
    const zones = [...groupBy(this.values, zoneOf)].filter(([zone]) => zone !== '').map(([, values]) => values);
    const [, ...others] = zones.sort((a, b) => countRows(b) - countRows(a));
    const stray = others.flat();
    return countRows(stray) <= Math.ceil(this.#peers.few / 2) ? stray : [];
  }

  /** Each host has its own IPv4 address, but nearly all are in one network. */
  #strayAddresses(): Value[] {
    if (this.kind !== 'address') return [];
    const networks = [...groupBy(this.values, ({ text }) => /^\d+\.\d+\./.exec(text)?.[0] ?? '').values()];
    const [, ...others] = networks.sort((a, b) => countRows(b) - countRows(a));
    return countRows(others.flat()) <= this.#peers.few / 2 ? others.flat() : [];
  }
}

/** The values that few hosts have, if the other hosts agree on one value or a few. `values` has the commonest first. */
export function rareAmong<Item extends { readonly rows: readonly { readonly host: number }[] }>(
  values: readonly Item[],
  { answers, few }: Peers,
): Item[] | undefined {
  const most = Math.min(Math.floor(few * 1.5), Math.ceil(answers.length / 5) - 1);
  const rareHosts = new Set<number>();
  const rare: Item[] = [];
  const common: Item[] = [];
  for (const value of values) {
    const hosts = new Set(value.rows.map(({ host }) => host));
    (hosts.size > few ? common : rare).push(value);
    if (hosts.size <= few) for (const host of hosts) rareHosts.add(host);
    if (rareHosts.size > most) return undefined;
  }
  const least = common.at(-1)?.rows.length ?? 0;
  if (common.length === 1) return least >= rareHosts.size * 4 ? rare : undefined;
  const isVeryRare = rareHosts.size <= Math.ceil(few / 2) || least >= 15 * rareHosts.size;
  return isVeryRare && least >= Math.max(ESTABLISHED_ROWS, 4 * rareHosts.size) ? rare : undefined;
}

function commonest<Item extends Value, Key>(values: readonly Item[], keyOf: (value: Item) => Key): Key | undefined {
  const counts = new Map<Key, number>();
  for (const value of values) {
    const key = keyOf(value);
    counts.set(key, (counts.get(key) ?? 0) + value.rows.length);
  }
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** Puts a placeholder for each host's own name, where most hosts give theirs. */
function withOwnNames(values: Value[], { answers }: Peers): Value[] {
  const nameOf = ({ host }: Row): string => answers[host]?.ownName ?? '';
  const sample = values.slice(0, NAME_SAMPLE);
  const own = sample.filter(({ text, rows }) => rows[0] && text.includes(nameOf(rows[0])));
  if (own.length < 2 || own.length * 2 < sample.length) return values;
  const masked = new Map<string, Value>();
  for (const { text: written, kind, rows } of values) {
    for (const row of rows) {
      const [name, at] = [nameOf(row), written.indexOf(nameOf(row))];
      const isOwn = at >= 0 && !/^\d/.test(written.slice(at + name.length));
      const text = isOwn ? written.replaceAll(name, OWN_NAME) : written;
      const value = masked.get(text) ?? { text, kind: isOwn ? 'name' : kind, rows: [] };
      masked.set(text, value);
      value.rows.push(row);
    }
  }
  return masked.size < values.length ? [...masked.values()] : values;
}

function measure(values: readonly Value[]): Measured[] {
  const all: Measured[] = [];
  for (const { text, kind, rows } of values) {
    const quantity = parseQuantity(text) ?? parseClock(text);
    if (quantity && Number.isFinite(quantity.value)) {
      all.push({ text, kind, rows, value: quantity.value, step: quantity.step, unit: quantity.unit });
    }
  }
  const unit = commonest(all, (number) => number.unit);
  // Sizes below a kilobyte, and zero, are often written without a unit.
  const hasSizes = (unit === '' || unit === 'size') && all.some((number) => number.unit === 'size');
  const numbers = all.filter(
    (number) => number.unit === unit || number.value === 0 || (hasSizes && /^(size)?$/.test(number.unit)),
  );
  // Some short ids happen to be all digits.
  const withDigits = countRows(values.filter(({ text }) => /\d/.test(text)));
  const isNumeric = countRows(numbers) * 2 > countRows(values) && countRows(numbers) > withDigits * 0.8;
  return isNumeric ? numbers.sort((a, b) => a.value - b.value) : [];
}

/** Whether the numbers are a few settings or codes, to be counted, rather than readings that make a range. */
function areChoices(numbers: readonly Measured[]): boolean {
  if (numbers.length > LISTED_VALUES + 1 || countRows(numbers) < numbers.length * 2) return false;
  if (numbers.length === 2 && numbers[0]?.unit === '') return true;
  return numbers.every(
    ({ value, step }, at) => value - (numbers[at - 1]?.value ?? -Infinity) > Math.max(CLOSE_STEPS * step, value / 20),
  );
}

function orElse([first, ...more]: readonly Value[]): string {
  return first ? ` or ${first.text || '(nothing)'}${more.length > 0 ? ` or ${more.length} more` : ''}` : '';
}

/** `30–55%`, `900M–1.2G`, `38–44 days`. */
function rangeOf(numbers: readonly Measured[]): string {
  const ends = [numbers[0], numbers.at(-1)].map((number) => number?.text.replace(/ +/g, ' ') ?? '');
  const leading = ends.map((text) => /^[\d.]+ ?\p{L}+(?=,? ?\d)/u.exec(text)?.[0] ?? text);
  const [low = '', high = ''] = leading[0] === leading[1] ? ends : leading;
  if (low.startsWith('-')) return `${low} to ${high}`;
  const [lowUnit, highUnit] = [low, high].map((text) => text.replace(/^\+?[\d.,]+/, ''));
  return `${lowUnit === highUnit ? low.slice(0, low.length - (lowUnit?.length ?? 0)) : low}–${high}`;
}

function histogramOf(numbers: readonly Measured[]): number[] {
  const [low = 0, high = 0] = [numbers[0]?.value, numbers.at(-1)?.value];
  if (numbers.length < HISTOGRAM_STEPS + 1 || countRows(numbers) < HISTOGRAM_FROM || low === high) return [];
  const counts = new Array<number>(HISTOGRAM_STEPS).fill(0);
  for (const { value, rows } of numbers) {
    const step = Math.min(HISTOGRAM_STEPS - 1, Math.floor(((value - low) / (high - low)) * HISTOGRAM_STEPS));
    counts[step] = (counts[step] ?? 0) + rows.length;
  }
  return counts;
}
