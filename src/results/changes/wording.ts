// Folds equal changes, and puts them into words.
import type { HostSet } from '../../hosts/host-set.js';
import { groupBy } from '../grouping.js';
import { type Field, withoutOwnName } from '../lines/fields.js';
import { aroundDifference, labelFor, quoted } from '../lines/labels.js';
import { isLogEntry, textOf } from '../lines/parse.js';
import { inWords, partOf } from '../lines/parts.js';
import { hostSetOf, type Row } from '../lines/rows.js';
import type { Span } from '../table/columns.js';
import { type Move, movesIn } from './pairs.js';

type Words =
  /** Reads as `label before → after`: `/var Use%` `100%` `30–44%`. */
  | { readonly kind: 'value'; readonly label: string; readonly before: string; readonly after: string }
  /** A line as the first host has it. `more` counts the lines that differ from it only in numbers and times. */
  | { readonly kind: 'added' | 'removed'; readonly text: string; readonly more: number }
  /** Says how many lines came and went. */
  | { readonly kind: 'lines'; readonly text: string };

/** All of its text is plain. */
export type Change = Words & { readonly hosts: HostSet };

/** A change whose words are made only if it is shown. */
export interface Wording {
  readonly hosts: HostSet;
  inWords(): Words;
}

/** Up to this many different changes of text in one field are told one by one. */
const LISTED_CHANGES = 6;

/** With `isParted`, rises are told apart from falls, and one change of text from another. */
export function describeMoves(field: Field, moves: readonly Move[], isParted: boolean): Wording[] {
  if (moves.length === 0) return [];
  const values = new Map(isParted ? field.readings.map(({ text, value }) => [text, value]) : []);
  const keyOf = ({ before, after }: Move): unknown => {
    const [from, to] = [values.get(before), values.get(after)];
    return from === undefined || to === undefined ? `${before}\n${after}` : to > from;
  };
  const parted = isParted ? [...groupBy(moves, keyOf).values()] : [];
  return (isParted && parted.length <= LISTED_CHANGES ? parted : [moves]).map((alike) => ({
    get hosts(): HostSet {
      return hostSetOf(new Set(alike.map(({ pair }) => pair[0].host)));
    },
    inWords(): Words {
      const [before = '', after = ''] = [0, 1].map((side) => {
        const rows = new Set(alike.map(({ pair }) => pair[side]));
        return inWords(partOf(field, (row) => rows.has(row)));
      });
      const [shownBefore, shownAfter] = aroundDifference(before, after).map((text) => text || '(nothing)');
      return {
        kind: 'value',
        label: alike[0] ? labelOf(alike[0]) : '',
        before: shownBefore ?? '',
        after: shownAfter ?? '',
      };
    },
  }));
}

function labelOf(move: Move): string {
  const [row] = move.pair;
  const { tokens } = row.line;
  const spanOf = ({ tokens: [from, to] }: Pick<Move, 'tokens'>): Span => {
    const end = tokens[to - 1]?.end ?? 0;
    return { start: to > from ? (tokens[from]?.start ?? 0) : end, end };
  };
  const ownNames = tokens.filter((_, at) => textOf(row.line, at).includes(row.host.ownName));
  return labelFor(row, spanOf(move), [...movesIn(move.pair).map(spanOf), ...ownNames]);
}

/** Lines fold if they have the same words and names, whatever their numbers and times. */
export function describeLines(kind: 'added' | 'removed', rows: readonly Row[]): Wording[] {
  const keyOf = ({ line, host }: Row): string => {
    const names = line.tokens.map((token, at) =>
      token.kind === 'name' && !isLogEntry(line) ? withoutOwnName(textOf(line, at), host) : '',
    );
    return `${line.shape} ${names.join(' ')}`;
  };
  return Array.from(groupBy(rows, keyOf).values(), (alike) => {
    const hosts = hostSetOf(new Set(alike.map(({ host }) => host)));
    const texts = new Set(alike.map(({ line, host }) => withoutOwnName(line.text, host).replace(/ +/g, ' ')));
    const [text = ''] = hosts.size > 1 ? texts : [alike[0]?.line.text];
    return { hosts, inWords: () => ({ kind, text: quoted(text), more: texts.size - 1 }) };
  });
}
