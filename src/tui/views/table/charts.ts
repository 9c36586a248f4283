// The small charts beside a table's numbers.
import { cyan, dim, type Style } from '../../draw/style.js';

/** The values that the lowest and the highest bar stand for. All rows of a column share one. */
export interface Scale {
  readonly least: number;
  readonly greatest: number;
}

// A full block would run into the row above.
const BARS = '▁▂▃▄▅▆▇';

export function gauge(percent: number | undefined, length: number, paint: Style): string {
  if (percent === undefined) return ' '.repeat(length);
  // Only 0% is empty and only 100% is full.
  const between = Math.max(1, Math.min(length - 1, Math.round((percent / 100) * length)));
  const filled = percent <= 0 ? 0 : percent >= 100 ? length : between;
  return paint('■'.repeat(filled)) + dim('─'.repeat(length - filled));
}

/** A bar for each of the latest values, dim if they are all equal. In a single cell, an arrow for the last step. */
export function trend(values: readonly number[], length: number, { least, greatest }: Scale): string {
  if (length === 1) {
    const step = (values.at(-1) ?? Number.NaN) - (values.at(-2) ?? Number.NaN);
    return step > 0 ? cyan('↑') : step < 0 ? cyan('↓') : dim('·');
  }
  const latest = values.slice(-length);
  const heightOf = (value: number): number =>
    Math.round(((value - least) / (greatest - least || 1)) * (BARS.length - 1));
  const bars = latest.map((value) => BARS[heightOf(value)] ?? ' ').join('');
  const isSteady = latest.every((value) => value === latest[0]);
  return cyan(isSteady ? dim(bars) : bars) + dim('·'.repeat(length - latest.length));
}
