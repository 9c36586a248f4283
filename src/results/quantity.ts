// Numbers with units: sizes, durations and percentages.

export interface Quantity {
  /** In bytes for a size, and in seconds for a duration. */
  readonly value: number;
  /** What its last digit is worth. */
  readonly step: number;
  /** `size`, `duration`, or else the unit as it is written, which may be empty. */
  readonly unit: string;
}

const DAY = 86_400;
const SECONDS: readonly (readonly [string, number])[] = [
  ['ns|nsec', 1e-9],
  ['us|µs|μs|usec', 1e-6],
  ['ms|msec', 1e-3],
  ['seconds|second|secs|sec|s', 1],
  ['minutes|minute|mins|min|m', 60],
  ['hours|hour|hrs|hr|h', 3600],
  ['days|day|d', DAY],
  ['weeks|week|w', 7 * DAY],
  ['months|month', 30.44 * DAY],
  ['years|year|y', 365.25 * DAY],
];
const SECONDS_IN = new Map(SECONDS.flatMap(([names, seconds]) => names.split('|').map((name) => [name, seconds])));
const TIME_UNIT = [...SECONDS_IN.keys()].sort((a, b) => b.length - a.length).join('|');
const BYTES = ['B', 'K k kb kB', 'M mb mB', 'G g gb gB', 'T t', 'P', 'E'];
const BYTES_IN = new Map(
  BYTES.flatMap((names, power) => {
    const long = power === 0 ? [] : ['B', 'iB', 'o', 'io', 'i'].map((end) => names[0] + end);
    return [...names.split(' '), ...long].map((name) => [name, 1024 ** power]);
  }),
);

/** Thousands may be set off by commas or dots, and a comma may be the decimal sign, but not in a list: `1,2,3`. */
export const DIGITS = String.raw`(?:\d{1,3}(?:,\d{3})+(?:\.\d+)?(?!\d|,\d)|\d{1,3}(?:\.\d{3}){2,}(?!\d)|\d+(?:\.\d+|(?<!,\d+),\d+(?!\d|,\S))?)`;
const DURATION_PART = String.raw`\d+(?:[.,]\d+)? ?(?:${TIME_UNIT})`;
/** `3h 4min`, `41 days,  3:05`, `2-03:04:05`. */
export const DURATION = String.raw`(?:${DURATION_PART}(?:,? {0,2}${DURATION_PART})*(?:(?<=days?),? +\d\d?:\d\d(?::\d\d)?)?|\d+-\d\d:\d\d:\d\d)`;

const WHOLE_NUMBER = /^-?\d+(?:\.\d+)?$/;
const WITH_UNIT = new RegExp(`^([-+]?)(${DIGITS}|\\.\\d+)(e[-+]?\\d+)? ?([%°\\p{L}][\\p{L}/]{0,5})?$`, 'u');
const WHOLE_DURATION = new RegExp(`^[-+]?${DURATION}$`);
const DURATION_PARTS = /([\d.]+(?:,\d+)?) ?(\p{L}+)/gu;
const CLOCK = /(?:^(\d+)-|^| )(\d+):(\d\d)(?::(\d\d))?(\.\d+)?$/;
const LONGEST = 60;

export function parseQuantity(text: string): Quantity | undefined {
  if (text.length > LONGEST) return undefined;
  if (WHOLE_NUMBER.test(text)) return { value: Number(text), step: stepOf(text), unit: '' };
  const match = WITH_UNIT.exec(text);
  if (!match) return WHOLE_DURATION.test(text) ? parseDuration(text) : undefined;
  const digits = withPoint(match[2] ?? '');
  const unit = match[4] ?? '';
  // Minutes come whole, so `1.5m` is a size.
  const bytes = BYTES_IN.get(unit === 'm' && digits.includes('.') ? 'M' : unit);
  const scale = bytes ?? SECONDS_IN.get(unit);
  return {
    value: Number(match[1] + digits + (match[3] ?? '')) * (scale ?? 1),
    step: stepOf(digits) * (scale ?? 1),
    unit: bytes ? 'size' : scale ? 'duration' : unit,
  };
}

/** `3:05` as hours and minutes, and `3:05:09`. */
export function parseClock(text: string): Quantity | undefined {
  return /^\d+:\d\d(?::\d\d)?(?:\.\d+)?$/.test(text) ? parseDuration(text) : undefined;
}

/** Ratios are taken after adding this many last digits, so that 1 is not infinitely more than 0. */
export const SOFTENING = 4;

/** A scale on which equal ratios are equal distances, and which has zero and negative numbers too. `step` is what a last digit is worth. */
export function logarithmOf(value: number, step: number): number {
  return Math.sign(value) * Math.log1p(Math.abs(value) / (SOFTENING * step));
}

function parseDuration(text: string): Quantity {
  let [value, step] = [0, 1];
  for (const [, digits = '', unit = ''] of text.matchAll(DURATION_PARTS)) {
    const seconds = SECONDS_IN.get(unit) ?? 0;
    value += Number(withPoint(digits)) * seconds;
    step = stepOf(withPoint(digits)) * seconds;
  }
  const [clock, days = 0, hours, minutes, seconds, fraction = 0] = CLOCK.exec(text) ?? [];
  if (clock !== undefined) {
    value += Number(days) * DAY + Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds ?? 0) + Number(fraction);
    step = seconds === undefined ? 60 : 1;
  }
  return { value: text.startsWith('-') ? -value : value, step, unit: 'duration' };
}

function withPoint(digits: string): string {
  if (WHOLE_NUMBER.test(digits)) return digits;
  if (/^[1-9]\d{0,2}(?:,\d{3})+(?:\.|$)/.test(digits)) return digits.replaceAll(',', '');
  return /\..*\./.test(digits) ? digits.replaceAll('.', '') : digits.replace(',', '.');
}

function stepOf(digits: string): number {
  const point = digits.indexOf('.');
  return point < 0 ? 1 : 10 ** (point + 1 - digits.length);
}
