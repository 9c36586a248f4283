// Reads dates and times of day as quantities, so that they can be sorted, compared and measured against each other.

export interface Time {
  /**
   * Only times on the same scale can be compared. A `date` has a year, a `yearless` time has a month and a day, as in
   * syslog, and a `clock` has only the time of day.
   */
  readonly scale: 'date' | 'yearless' | 'clock';
  /** Seconds since the start of 1970, of the year or of the day. Without an `offset`, the time is taken as UTC. */
  readonly value: number;
  /** What its last part is worth in seconds: a day, a minute or a second. */
  readonly step: number;
  /** The zone as it is written, such as `CET` or `+01:00`. Empty where there is none. */
  readonly zone: string;
  /** Seconds east of UTC. Undefined where there is no zone, or its name does not settle it, as with `CST` and `IST`. */
  readonly offset: number | undefined;
  /** Set for a date such as `03/04/2031`: `value` takes the month first, and this takes the day first. */
  readonly dayFirstValue?: number;
}

export const DAY = 86_400;
const HOUR = 3600;
/** A date without a year is placed in a leap year, so that the 29th of February exists. */
const LEAP_YEAR = 1972;
/** No date is written longer, so longer text is not searched. */
const LONGEST = 60;

/** Hours east of UTC, for the names that mean one zone only. */
const ZONE_HOURS = new Map(
  Object.entries({
    ...{ Z: 0, UTC: 0, GMT: 0, WET: 0, WEST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3, MSK: 3, HKT: 8, JST: 9, KST: 9 },
    ...{ AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, EDT: -4, EST: -5, MDT: -6, MST: -7, PDT: -7, PST: -8 },
  }),
);
const ENGLISH_MONTHS = 'january february march april may june july august september october november december';
const OTHER_LANGUAGES = ['de', 'fr', 'es', 'it', 'pt', 'nl', 'sv', 'pl', 'ru'];

const CLOCK =
  /(?<!\d)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)?(?: ?([AP]M)\b)?(?: ?(Z\b|[-+]\d\d(?::?\d\d)?(?!\d)|[A-Z]{3,5}\b))?/;
const ZONE_AFTER_YEAR = /(?<=\d{4}) ([A-Z]{3,5}|[-+]\d{4})$/;
const WEEKDAY = String.raw`(?:\p{L}{2,9}\.?,? +)?`;
const MONTH = String.raw`(?<month>\p{L}{3,10})\.?`;
/** The ways to write a date. `first` and `second` are a day and a month in an order that the form does not settle. */
const DATES = [
  String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d)\k<mark>(?<day>\d\d)`,
  String.raw`(?<year>\d{4})[年년] ?(?<month>\d\d?)[月월] ?(?<day>\d\d?)[日일]`,
  String.raw`(?<day>\d\d)\.(?<month>\d\d)\.(?<year>\d{4})`,
  String.raw`(?<first>\d\d?)/(?<second>\d\d?)/(?<year>\d{4})`,
  String.raw`${MONTH} +(?<day>\d\d?)(?:,? +(?<year>\d{4}))?`,
  String.raw`(?<day>\d\d?)\.?[ /-]${MONTH}(?:[ /-]+(?<year>\d{4}))?`,
].map((form) => new RegExp(`^${WEEKDAY}${form}$`, 'u'));

/**
 * Reads text that is one time and nothing else: `2031-03-04T14:20:00+01:00`, `Tue Mar  4 14:20:00 UTC 2031`, `Mar  4 14:20`,
 * `04/Mar/2031:14:20:00 +0000`, `2:20 PM`. Note that `3:05` may as well be a duration, which `parseClock` reads.
 */
export function parseTime(text: string): Time | undefined {
  if (text.length > LONGEST) return undefined;
  // Logs hold thousands of plain times of day, which need none of the work below.
  if (/^(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d$/.test(text)) {
    const value = Number(text.slice(0, 2)) * HOUR + Number(text.slice(3, 5)) * 60 + Number(text.slice(6));
    return { scale: 'clock', value, step: 1, zone: '', offset: undefined };
  }
  // In a web server's log, a colon joins the year to the hour.
  const spaced = text.replace(/(?<=\d{4}):(?=\d\d:)|(?<=\d)[T_](?=\d\d:)/, ' ');
  const [clock = '', hours = '0', minutes = '0', seconds, fraction = '', half, zoneOfClock] = CLOCK.exec(spaced) ?? [];
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds ?? 0) > 60) return undefined;
  const rest = spaced.replace(clock, ' ').replace(/^ +|[ ,]+$/g, '');
  const zone = zoneOfClock ?? (clock && ZONE_AFTER_YEAR.exec(rest)?.[1]) ?? '';
  const date = zone && !zoneOfClock ? rest.replace(ZONE_AFTER_YEAR, '') : rest;
  const offset = offsetOf(zone);
  const hour = half ? (Number(hours) % 12) + (half === 'PM' ? 12 : 0) : Number(hours);
  const inDay =
    hour * HOUR + Number(minutes) * 60 + Number(seconds ?? 0) + Number(fraction.replace(',', '.')) - (offset ?? 0);
  const common = { step: clock === '' ? DAY : seconds === undefined ? 60 : 1, zone, offset };
  if (date === '') return clock === '' ? undefined : { scale: 'clock', value: inDay, ...common };

  for (const form of DATES) {
    const { year, month, day, first, second } = form.exec(date)?.groups ?? {};
    const readings = first ? [dayOf(year, first, second), dayOf(year, second, first)] : [dayOf(year, month, day)];
    const [start, other] = new Set(readings.filter((reading) => reading !== undefined));
    if (start === undefined) continue;
    const time: Time = { scale: year ? 'date' : 'yearless', value: start + inDay, ...common };
    return other === undefined ? time : { ...time, dayFirstValue: other + inDay };
  }
  return undefined;
}

function offsetOf(zone: string): number | undefined {
  const [, sign, hours, minutes = 0] = /^([-+])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  if (sign) return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * 60);
  const named = ZONE_HOURS.get(zone);
  return named === undefined ? undefined : named * HOUR;
}

/** The second at which a day starts, or undefined if there is no such day. */
function dayOf(year: string | undefined, month: string | undefined, day: string | undefined): number | undefined {
  if (month === undefined) return undefined;
  const index = /^\d/.test(month) ? Number(month) - 1 : monthNamed(month.toLowerCase());
  const start = new Date(Date.UTC(Number(year ?? LEAP_YEAR), index, Number(day)));
  if (start.getUTCMonth() !== index) return undefined;
  return (start.getTime() - (year ? 0 : Date.UTC(LEAP_YEAR))) / 1000;
}

const englishMonths = ENGLISH_MONTHS.split(' ');
let otherMonths: string[][] | undefined;

/** The month, from 0, whose name starts so. It is -1 where none does, or where several do, as with the French `jui`. */
function monthNamed(start: string): number {
  const english = englishMonths.findIndex((name) => name.startsWith(start));
  if (english >= 0) return english;
  // Loading the other languages takes tens of milliseconds, so it waits until one is needed.
  if (!otherMonths) {
    const formats = OTHER_LANGUAGES.map((code) => new Intl.DateTimeFormat(code, { month: 'long', timeZone: 'UTC' }));
    otherMonths = englishMonths.map((_, month) => formats.map((format) => format.format(Date.UTC(LEAP_YEAR, month))));
  }
  const [only = -1, another] = otherMonths.flatMap((names, month) =>
    names.some((name) => name.toLowerCase().startsWith(start)) ? month : [],
  );
  return another === undefined ? only : -1;
}

/** A name or an offset such as `+0100`. `CET` and `CEST` are one zone. */
export function zoneOf(time: string): string {
  return (parseTime(time)?.zone ?? '').replace(/^Z$/, '+0000').replace(/(?<=.)[SD]?T$|:/, '');
}
