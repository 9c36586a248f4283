// A time is each host's own. But its zone is a setting, and a date that is far from all others' is worth showing.
import { countRows, groupBy, hostsOf, type Peers, type Row } from './templates.js';

interface Time {
  readonly text: string;
  readonly rows: readonly Row[];
}

const ZONE = /:\d\d(?:[.,]\d+)?(?:(?: [AP]M)? ([A-Z]{3,4})\b| ?(Z|[-+]\d\d:?\d\d)$)/;
const YEAR_FIRST = /(\d{4})[-/](\d\d)[-/](\d\d)/;
const MONTH_BY_NAME = /(?:(\d\d?)[ /-]([A-Z][a-z]{2})|([A-Z][a-z]{2}) +(\d\d?)\b).*?(?<![-+\d])(\d{4})\b/;
const DAY_MS = 86_400_000;
const SAMPLE = 40;
/** The usual dates lie within so many days of the middle one, and a stray one is at least so many from it. */
const DAYS = { usual: 1, stray: 7 };

export function writtenZone(time: string): string {
  return ZONE.exec(time)?.slice(1).join('') ?? '';
}

export function nearDate(time: string): string {
  return `near ${new Date((dayOf(time) ?? 0) * DAY_MS).toISOString().slice(0, 10)}`;
}

/** A name or an offset such as `+0100`. `CET` and `CEST` are one zone. */
export function zoneOf(time: string): string {
  const [, name, offset] = ZONE.exec(time) ?? [];
  return name?.replace(/[SD]?T$/, '') ?? offset?.replace('Z', '+0000').replace(':', '') ?? '';
}

/** Days since 1970. Undefined without a year, and where the month cannot be told for certain. */
export function dayOf(time: string): number | undefined {
  const numbers = YEAR_FIRST.exec(time);
  const [, day, month, monthFirst, dayAfter, year] = (!numbers && MONTH_BY_NAME.exec(time)) || [];
  if (!numbers && !year) return undefined;
  const ms = Date.parse(numbers?.slice(1).join('-') ?? `${day ?? dayAfter} ${month ?? monthFirst} ${year} UTC`);
  return Number.isNaN(ms) ? undefined : ms / DAY_MS;
}

export function strayZones<Item extends Time>(times: readonly Item[], peers: Peers): Item[] {
  const zones = [...groupBy(times, ({ text }) => zoneOf(text))].filter(([zone]) => zone !== '');
  const [[usual = ''] = [], ...others] = zones.sort((a, b) => countRows(b[1]) - countRows(a[1]));
  // Offsets that are an hour apart may be summer and winter time, unless the hosts speak of one day.
  const isOneDay = new Set(times.slice(0, SAMPLE).map(({ text }) => text.replace(/\d\d:\d\d.*/, ''))).size === 1;
  const stray = others.filter(([zone]) => isOneDay || Math.abs(Number(zone) - Number(usual)) !== 100);
  return ifFew(
    stray.flatMap(([, items]) => items),
    peers,
  );
}

/** None where a host has the line several times, as in a log, which reaches back further on a quiet host. */
export function strayDates<Item extends Time>(times: readonly Item[], peers: Peers): Item[] {
  const rows = times.flatMap((time) => time.rows);
  if (rows.length * 2 < peers.answers.length || hostsOf(rows).length < rows.length) return [];
  const dated = times.flatMap((time) => {
    const day = dayOf(time.text);
    return day === undefined ? [] : [{ time, day }];
  });
  const days = Float64Array.from(dated.flatMap(({ time, day }) => time.rows.map(() => day))).sort();
  const middle = days[days.length >> 1] ?? 0;
  const others = dated.filter(({ day }) => Math.abs(day - middle) > DAYS.usual);
  const areFar = dated.length === times.length && others.every(({ day }) => Math.abs(day - middle) >= DAYS.stray);
  return areFar
    ? ifFew(
        others.map(({ time }) => time),
        peers,
      )
    : [];
}

function ifFew<Item extends Time>(stray: Item[], { few }: Peers): Item[] {
  return hostsOf(stray.flatMap(({ rows }) => rows)).length <= few ? stray : [];
}
