import { HostSet } from '../../../hosts/host-set.js';
import { counted } from '../../../text/units.js';
import { fit, pad, unstyled, widthOf } from '../../draw/cells.js';
import { bold, dim, magenta, red, type Style } from '../../draw/style.js';
import type { Answer } from '../fold/answers.js';
import { CONDITIONS, type Condition, type HostStatus } from '../host-status.js';

/** Hosts that are drawn alike. */
export interface Kind {
  readonly sign: string;
  readonly paint: Style;
  readonly label: string;
  /** The first line of what they answered. */
  readonly sample: string;
  readonly rank: number;
  readonly hosts: string[];
}

const CELLS: Partial<Record<Condition, string>> = { ok: '⬢', ready: '⬡' };
const RANKS = Object.keys(CONDITIONS);
// A cell has room for one digit.
const MAX_NUMBER = 9;

/** By fold where the last result has few enough of them to tell apart, and otherwise by state. */
export function kindsOf(looks: ReadonlyMap<string, HostStatus>, answers: readonly Answer[]): Kind[] {
  const folds = answers.filter(({ number }) => number !== undefined);
  const byFold = folds.length <= MAX_NUMBER || folds.some(({ odd }) => odd);
  const answerOf = new Map(folds.flatMap((answer) => [...answer.hosts].map((host) => [host, answer] as const)));
  const kinds = new Map<string, Kind>();
  for (const [host, { condition }] of looks) {
    const answer = answerOf.get(host);
    const isResult = condition === 'ok' || condition === 'failed';
    const kind = isResult && answer && byFold ? foldKind(answer, folds[0]) : stateKind(condition);
    const known = kinds.get(kind.label) ?? kind;
    known.hosts.push(host);
    kinds.set(kind.label, known);
  }
  return [...kinds.values()].sort((a, b) => a.rank - b.rank);
}

function stateKind(condition: Condition): Kind {
  const { sign, paint } = CONDITIONS[condition];
  const rank = MAX_NUMBER + 2 + RANKS.indexOf(condition);
  return { sign: CELLS[condition] ?? sign, paint, label: condition, sample: '', rank, hosts: [] };
}

function foldKind({ number = 1, condition, ending, lines }: Answer, largest: Answer | undefined): Kind {
  const plain = stateKind(condition);
  if (number > MAX_NUMBER) {
    return condition === 'ok' ? { ...plain, sign: '≠', paint: magenta, label: 'others', rank: MAX_NUMBER + 1 } : plain;
  }
  const telling = lines.find((line, index) => number > 1 && line !== largest?.lines[index]) ?? lines[0] ?? '';
  const kind = { ...plain, label: `@${number} ${ending || 'ok'}`, sample: unstyled(telling).trim(), rank: number };
  if (condition !== 'ok') return { ...kind, paint: red };
  return number === 1 ? kind : { ...kind, sign: String(number), paint: magenta };
}

/** What does not fit is cut from the smallest folds, never from the states. */
export function legendRows(kinds: readonly Kind[], width: number, height: number): string[] {
  const states = kinds.filter(({ rank }) => rank > MAX_NUMBER);
  const folds = kinds.filter(({ rank }) => rank <= MAX_NUMBER).slice(0, Math.max(1, height - states.length));
  const shown = [...folds, ...states].slice(0, height);
  const names = shown.map(({ hosts }) => String(HostSet.from(hosts)));
  const widest = (texts: readonly string[]): number => Math.max(0, ...texts.map(widthOf));
  const labelWidth = Math.min(widest(shown.map(({ label }) => label)), Math.floor(width / 4));
  const counts = shown.map(({ hosts }) => counted(hosts.length, 'host'));
  const nameWidth = Math.min(widest(names), Math.floor(width * (shown.some(({ sample }) => sample) ? 0.36 : 0.6)));
  return shown.map(({ sign, paint, label, sample }, index) => {
    const count = pad(counts[index] ?? '', widest(counts));
    const row = ` ${paint(`${sign}  ${pad(label, labelWidth)}`)}  ${dim(count)}  ${bold(pad(names[index] ?? '', nameWidth))}`;
    return fit(`${row}  ${dim(sample)}`, width - 1);
  });
}
