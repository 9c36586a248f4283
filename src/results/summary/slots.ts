// Looks at one place in one line across the hosts: what stands there, and who has something else.
import { HostSet } from '../../hosts/host-set.js';
import { parseClock, parseQuantity } from '../quantity.js';
import { forEach, type Steps } from '../steps.js';
import type { TokenKind } from '../tokens.js';
import {
  CLOSE_STEPS,
  clustersOf,
  findFar,
  histogramOf,
  isNear,
  lateProcesses,
  type Measure,
  rangeOf,
} from './numbers.js';
import type { CountedValue, Part } from './summary.js';
import { countRows, groupBy, hostsOf, type Peers, type Row } from './templates.js';
import { nearDate, strayDates, strayZones, writtenZone } from './times.js';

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

/** One row's number. */
type Measured = Measure & { readonly row: Row; readonly of: Value };

export const OWN_NAME = '‹host›';
const NAME_SAMPLE = 40;
const LISTED_VALUES = 3;
/** Beside several common values, each of them must have this many rows for another to be rare rather than unlucky. */
const ESTABLISHED_ROWS = 8;

export function rowsOf(oddities: readonly Oddity[]): Set<Row> {
  return new Set(oddities.flatMap(({ values }) => values.flatMap(({ rows }) => rows)));
}

function isWord({ text }: Value): boolean {
  return !/\d/.test(text);
}

export class Slot {
  /** The commonest first. */
  readonly values: readonly Value[];
  readonly kind: TokenKind | 'id';
  /** Where the numbers may be those of processes, the rows of those that were started late. */
  readonly youngRows: ReadonlySet<Row>;
  readonly #peers: Peers;
  /** In ascending order. Empty unless most values are numbers of one unit. */
  readonly #numbers: readonly Measured[];
  readonly #clusters: (readonly Measured[])[];

  private constructor(values: readonly Value[], kind: Slot['kind'], numbers: readonly Measured[], peers: Peers) {
    this.values = values;
    this.kind = kind;
    this.#numbers = numbers;
    this.#peers = peers;
    this.youngRows = new Set(lateProcesses(numbers).map(({ row }) => row));
    this.#clusters = this.youngRows.size > 0 || numbers.length === 0 ? [] : clustersOf(numbers, Math.max(1, peers.few));
  }

  static *of(written: Value[], peers: Peers, kindOf: (value: Value) => Slot['kind']): Steps<Slot> {
    const values = (yield* withOwnNames(written, peers)).sort((a, b) => b.rows.length - a.rows.length);
    yield;
    const kind = commonest(values, kindOf, ({ rows }) => rows.length) ?? 'word';
    const numbers = kind === 'number' || kind === 'duration' ? yield* measure(values) : [];
    yield;
    return new Slot(values, kind, numbers, peers);
  }

  /** `isCounted` is for a number before a word that has a singular and a plural. */
  oddities(isCounted: boolean): Oddity[] {
    const { few } = this.#peers;
    if (few === 0 || this.values.length === 1) return [];
    const asValue = (value: Value): Oddity => ({ kind: 'value', values: [value], strength: 1 });
    const isVarying = this.kind === 'time' || this.kind === 'id' || this.#numbers.length > 0;
    if (!isVarying) return (rareAmong(this.values, this.#peers) ?? this.#strayAddresses()).map(asValue);
    // Where a time or a number belongs, `never` or `-` stands out, and so does 0 for an id.
    const isId = this.kind === 'id' || this.youngRows.size > 0;
    const words = this.values.filter((value) => isWord(value) || (isId && value.text === '0'));
    const found = hostsOf(words.flatMap(({ rows }) => rows)).length <= few ? words.map(asValue) : [];
    if (this.kind === 'time') return [...found, ...strayZones(this.values, this.#peers).map(asValue)];
    if (this.#clusters.length === 0) return found;

    const rare = rareAmong(this.values, this.#peers)?.filter((value) => !words.includes(value));
    if (!rare?.length) return [...found, ...this.#farNumbers()];
    const quantities = new Map(this.#numbers.map((number) => [number.of, number]));
    const usual = [...quantities.values()].filter(({ of }) => !rare.includes(of));
    const isHarmless = (number: Measured, other: Measured): boolean => {
      const gap = Math.abs(number.value - other.value);
      if (isNear(number, other) || (isCounted && gap === 1 && number.value * other.value > 0)) return true;
      return usual.length > 1 && gap <= Math.max(CLOSE_STEPS * other.step, 0.1 * Math.abs(other.value));
    };
    const odd = rare.filter((value) => {
      const number = quantities.get(value);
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
    if (!without) return this.#describe(this.values, this.#numbers);
    const kept = this.values
      .map(({ text, kind, rows }) => ({ text, kind, rows: rows.filter((row) => !without.has(row)) }))
      .filter(({ rows }) => rows.length > 0);
    return this.#describe(
      kept,
      this.#numbers.filter(({ row }) => !without.has(row)),
    );
  }

  describeOnly(values: readonly Value[]): Part {
    const wanted = new Set(values);
    return this.#describe(
      values,
      this.#numbers.filter(({ of }) => wanted.has(of)),
    );
  }

  #describe(values: readonly Value[], numbers: readonly Measured[]): Part {
    const [first] = values;
    if (!first || values.length === 1) return { kind: 'text', text: first?.text ?? '' };
    const rows = countRows(values);
    const distinct = numbers.filter(({ of }, at) => of !== numbers[at - 1]?.of);
    if (distinct.length > 1 && !areChoices(distinct, numbers.length)) {
      const measured = new Set(distinct.length < values.length ? distinct.map(({ of }) => of.text) : []);
      const others = measured.size > 0 ? values.filter(({ text }) => !measured.has(text)) : [];
      const histogram = this.youngRows.size > 0 ? [] : histogramOf(new Float64Array(numbers.map(({ value }) => value)));
      const ends = [numbers[0], numbers.at(-1)].map((number) => number?.of.text ?? '');
      return { kind: 'range', text: rangeOf(ends) + orElse(others), histogram };
    }
    // A date that nearly all share may be a release's or a certificate's, so another one is shown.
    const dateOf = ({ text }: Value): string => text.replace(/\d\d?:\d\d:[\d.,]+|^\d+$/, '');
    const isNearlyFixed =
      values.length <= LISTED_VALUES && first.rows.length >= rows * 0.8 && new Set(values.map(dateOf)).size > 1;
    if (this.kind === 'time' && !isNearlyFixed) return this.#describeTimes(first, values);
    if (this.kind === 'id') return { kind: 'placeholder', text: `id${orElse(values.filter(isWord))}` };
    const isScattered =
      first.rows.length * (values.length * 2 > rows ? 4 : 10) <= rows ||
      (this.kind === 'address' && hostsOf(first.rows).length === 1);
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

  #describeTimes(first: Value, values: readonly Value[]): Part {
    // Beside a stray zone, the usual one is named.
    const zone = values.length < this.values.length ? writtenZone(first.text) : '';
    const text = `time${zone && ` ${zone}`}${orElse(values.filter(isWord))}`;
    const stray = strayDates(values, this.#peers);
    if (stray.length === 0) return { kind: 'placeholder', text };
    const rows = countRows(values);
    const usual = nearDate(values.find((value) => !stray.includes(value))?.text ?? '');
    const listed = stray.slice(0, LISTED_VALUES).map((value) => this.#counted(value, rows));
    return {
      kind: 'values',
      values: [{ text: `${text} ${usual}`, count: rows - countRows(stray) }, ...listed],
      more: stray.length - listed.length,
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
    const hosts = new Set<number>();
    value.rows.some(({ host }) => hosts.add(host).size > few);
    (hosts.size > few ? common : rare).push(value);
    if (hosts.size <= few) for (const host of hosts) rareHosts.add(host);
    if (rareHosts.size > most) return undefined;
  }
  const least = common.at(-1)?.rows.length ?? 0;
  if (common.length === 1) return least >= rareHosts.size * 4 ? rare : undefined;
  const isVeryRare = rareHosts.size <= Math.ceil(few / 2) || least >= 15 * rareHosts.size;
  return isVeryRare && least >= Math.max(ESTABLISHED_ROWS, 4 * rareHosts.size) ? rare : undefined;
}

function commonest<Item, Key>(
  items: readonly Item[],
  keyOf: (item: Item) => Key,
  weigh = (_: Item) => 1,
): Key | undefined {
  const counts = new Map<Key, number>();
  items.forEach((item) => {
    const key = keyOf(item);
    counts.set(key, (counts.get(key) ?? 0) + weigh(item));
  });
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** Puts a placeholder for each host's own name, where most hosts give theirs. */
function* withOwnNames(values: Value[], { answers }: Peers): Steps<Value[]> {
  const nameOf = ({ host }: Row): string => answers[host]?.ownName ?? '';
  const sample = values.slice(0, NAME_SAMPLE);
  const own = sample.filter(({ text, rows }) => rows[0] && text.includes(nameOf(rows[0])));
  if (own.length < 2 || own.length * 2 < sample.length) return values;
  const masked = new Map<string, Value>();
  yield* forEach(values, ({ text: written, kind, rows }) => {
    for (const row of rows) {
      const name = nameOf(row);
      const at = written.indexOf(name);
      const isOwn = at >= 0 && !/^\d/.test(written.slice(at + name.length));
      const text = isOwn ? written.replaceAll(name, OWN_NAME) : written;
      const value = masked.get(text) ?? { text, kind: isOwn ? 'name' : kind, rows: [] };
      masked.set(text, value);
      value.rows.push(row);
    }
  });
  return masked.size < values.length ? [...masked.values()] : values;
}

function* measure(values: readonly Value[]): Steps<Measured[]> {
  const all: Measured[] = [];
  let withDigits = 0;
  yield* forEach(values, (of) => {
    const quantity = parseQuantity(of.text) ?? parseClock(of.text);
    if (quantity || /\d/.test(of.text)) withDigits += of.rows.length;
    if (!quantity || !Number.isFinite(quantity.value)) return;
    const { value, step, unit } = quantity;
    for (const row of of.rows) all.push({ host: row.host, value, step, unit, row, of });
  });
  const unit = commonest(all, (number) => number.unit);
  // Sizes below a kilobyte, and zero, are often written without a unit.
  const hasSizes = (unit === '' || unit === 'size') && all.some((number) => number.unit === 'size');
  const numbers = all.filter(
    (number) => number.unit === unit || number.value === 0 || (hasSizes && /^(size)?$/.test(number.unit)),
  );
  yield;
  // Some short ids happen to be all digits.
  const isNumeric = numbers.length * 2 > countRows(values) && numbers.length > withDigits * 0.8;
  return isNumeric ? numbers.sort((a, b) => a.value - b.value) : [];
}

/** Whether the numbers are a few settings or codes, to be counted, rather than readings that make a range. */
function areChoices(numbers: readonly Measured[], rows: number): boolean {
  if (numbers.length > LISTED_VALUES + 1 || rows < numbers.length * 2) return false;
  if (numbers.length === 2 && numbers[0]?.unit === '') return true;
  return numbers.every(
    ({ value, step }, at) => value - (numbers[at - 1]?.value ?? -Infinity) > Math.max(CLOSE_STEPS * step, value / 20),
  );
}

function orElse([first, ...more]: readonly Value[]): string {
  return first ? ` or ${first.text || '(nothing)'}${more.length > 0 ? ` or ${more.length} more` : ''}` : '';
}
