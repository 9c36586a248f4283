import { HostSet } from '../../../hosts/host-set.js';
import { describeEnding } from '../../../report/folds.js';
import type { ResultFold } from '../../../results/result-set.js';
import { excerpt } from '../../../text/clean.js';
import { counted } from '../../../text/units.js';
import { displayLines, fit, pad, unstyled, widthOf } from '../../draw/cells.js';
import { bold, cyan, dim, magenta, red, type Style } from '../../draw/style.js';
import { type Comparison, FEW_ANSWERS } from '../comparison.js';
import { CONDITIONS, type Condition, conditionOf } from '../host-status.js';
import type { HostRow } from '../pager.js';

/** Hosts that are drawn alike. */
export interface Category {
  readonly sign: string;
  readonly paint: Style;
  readonly label: string;
  /** A line of what they answered, or why they stand out. */
  readonly sample: string;
  /** Its place in the legend. */
  readonly rank: number;
  readonly hosts: string[];
}

/** One value of a table's field for each host. */
export interface Shading {
  readonly field: string;
  readonly values: ReadonlyMap<string, { readonly number: number; readonly text: string }>;
}

const CELLS: Partial<Record<Condition, string>> = { ok: '▪', ready: '▫' };
// They differ in height, so they need no colour.
const SHADES = '▁▃▅█';
/** Where the legend is too short, rows with a rank below `states` give way, the last ones first. */
const RANKS = { answers: 0, outliers: 20, states: 100 };
// Past this many reasons, outliers share one row.
const NAMED_REASONS = 6;
// How far into an answer the line that tells it apart is sought.
const SAMPLE_BYTES = 16 * 1024;

export const NOT_A_TARGET = { sign: '·', paint: dim, label: 'not targets', sample: '', rank: 2 * RANKS.states };

/** By shade where there is one, else by fold where those are few, and otherwise by state. Outliers have their own sign. */
export function categoriesOf(
  conditions: Iterable<readonly [host: string, condition: Condition]>,
  comparison: Comparison | undefined,
  shading?: Shading,
): Category[] {
  const answers = comparison?.folds.slice(0, comparison.answerCount) ?? [];
  const hostCount = answers.reduce((sum, { hosts }) => sum + hosts.size, 0);
  const isByFold =
    !shading && (comparison?.majority || answers.length <= Math.min(FEW_ANSWERS, Math.ceil(hostCount / 2)));
  const folds = isByFold
    ? answers.map((fold, index) => ({ fold, category: foldCategory(fold, index + 1, answers[0] ?? fold) }))
    : [];
  const shadeOf = shading && shadeCategories(shading);
  const outliers = new Map<string, Category>();
  const states = new Map<Condition, Category>();
  const categoryOfAnswer = (host: string, condition: Condition): Category | undefined => {
    if (isByFold) return folds.find(({ fold }) => fold.hosts.has(host))?.category;
    // A failure must not hide behind the shade of its value.
    if (condition !== 'ok') return undefined;
    const reason = comparison?.reasonOf(host);
    if (reason === undefined) return shadeOf?.(host);
    const sample = outliers.has(reason) || outliers.size < NAMED_REASONS ? reason : 'for other reasons';
    return cached(outliers, sample, () => outlierCategory(sample, outliers.size));
  };
  const categories = new Set<Category>();
  for (const [host, condition] of conditions) {
    const answer = condition === 'ok' || condition === 'failed' ? categoryOfAnswer(host, condition) : undefined;
    const category = answer ?? cached(states, condition, () => stateCategory(condition));
    category.hosts.push(host);
    categories.add(category);
  }
  return [...categories].sort((a, b) => a.rank - b.rank);
}

function isShade({ sign }: Category): boolean {
  return SHADES.includes(sign);
}

/** What does not fit is cut from the smallest folds and the last outliers, never from the states. */
export function legendRows(categories: readonly Category[], width: number, height: number): HostRow[] {
  const shades = categories.filter(isShade);
  const isShort = categories.length > height && shades.length > 0;
  const scale = isShort
    ? [fit(`  ${shades.map(({ sign, label }) => `${cyan(sign)} ${label}`).join('   ')}`, width)]
    : [];
  const listed = categories.filter((category) => !isShort || !isShade(category));
  const room = height - scale.length;
  const states = listed.filter(({ rank }) => rank >= RANKS.states);
  const answers = listed.filter(({ rank }) => rank < RANKS.states).slice(0, Math.max(1, room - states.length));
  const shown = [...answers, ...states].slice(0, room);
  const sets = shown.map(({ hosts }) => HostSet.from(hosts));
  const names = sets.map((hosts) => String(hosts).slice(0, width));
  const widest = (texts: readonly string[]): number => Math.max(0, ...texts.map(widthOf));
  const labelWidth = Math.min(widest(shown.map(({ label }) => label)), Math.floor(width / 4));
  const counts = shown.map(({ hosts }) => counted(hosts.length, 'host'));
  const nameWidth = Math.min(widest(names), Math.floor(width * (shown.some(({ sample }) => sample) ? 0.25 : 0.6)));
  const rows = shown.map(({ sign, paint, label, sample }, index) => {
    const count = pad(counts[index] ?? '', widest(counts));
    const row = `  ${paint(`${sign}  ${pad(label, labelWidth)}`)}  ${dim(count)}  ${bold(pad(names[index] ?? '', nameWidth))}`;
    return { text: fit(`${row}  ${dim(sample)}`, width - 1), hosts: sets[index] ?? HostSet.EMPTY };
  });
  return [...scale, ...rows];
}

function stateCategory(condition: Condition): Category {
  const { sign, paint } = CONDITIONS[condition];
  const rank = RANKS.states + Object.keys(CONDITIONS).indexOf(condition);
  return { sign: CELLS[condition] ?? sign, paint, label: condition, sample: '', rank, hosts: [] };
}

function outlierCategory(reason: string, index: number): Category {
  return {
    sign: '≠',
    paint: magenta,
    label: 'stands out',
    sample: excerpt(reason),
    rank: RANKS.outliers + index,
    hosts: [],
  };
}

function foldCategory({ result }: ResultFold, number: number, largest: ResultFold): Category {
  const [lines = [], usual = []] = [result, largest.result].map(({ stdout }) =>
    displayLines(stdout.bytes.toString('utf8', 0, SAMPLE_BYTES)),
  );
  const distinctive = lines.find((line, index) => number > 1 && line !== usual[index]) ?? lines[0] ?? '';
  const isOk = result.status === 'ok';
  const label = `@${number} ${isOk ? 'ok' : excerpt(describeEnding(result))}`;
  const category = {
    ...stateCategory(conditionOf(result)),
    label,
    sample: unstyled(distinctive).trim(),
    rank: RANKS.answers + number,
  };
  if (!isOk) return { ...category, paint: red };
  return number === 1 ? category : { ...category, sign: String(number), paint: magenta };
}

/** Equal steps from the least value to the greatest. Each is labelled with the values that it really holds. */
function shadeCategories({ values }: Shading): (host: string) => Category | undefined {
  const sorted = [...values.values()].sort((a, b) => a.number - b.number);
  const least = sorted[0]?.number ?? 0;
  const range = (sorted.at(-1)?.number ?? 0) - least || 1;
  const stepOf = (number: number): number =>
    Math.min(SHADES.length - 1, Math.floor(((number - least) / range) * SHADES.length));
  const categories = [...SHADES].map((sign, step): Category => {
    const inStep = sorted.filter(({ number }) => stepOf(number) === step);
    const label = excerpt([...new Set([inStep[0]?.text, inStep.at(-1)?.text])].join('–'));
    return { sign, paint: cyan, label, sample: '', rank: RANKS.answers + step, hosts: [] };
  });
  return (host) => {
    const value = values.get(host);
    return value && categories[stepOf(value.number)];
  };
}

function cached<Key>(categories: Map<Key, Category>, key: Key, make: () => Category): Category {
  const category = categories.get(key) ?? make();
  categories.set(key, category);
  return category;
}
