// Compares the rows of one template, slot by slot.
import { every, forEach, type Steps } from '../steps.js';
import type { TokenKind } from '../tokens.js';
import { placesOf } from './align.js';
import { isIdleReading, isPassingState, isWrittenAsId, kindIn, type Shapes, spellingOf } from './context.js';
import { atAGlance } from './glance.js';
import { isFixed, type Line, textOf } from './lines.js';
import { type Oddity, rowsOf, Slot, type Value } from './slots.js';
import type { Part } from './summary.js';
import { groupInSteps, type Peers, type Row, repeats, type Template } from './templates.js';

/** From one place to before another, as `placesOf` counts them. */
export type Places = readonly [from: number, to: number];

export interface ComparedSlot {
  readonly places: Places;
  readonly kind: TokenKind | 'id';
  /** What all hosts have. */
  readonly all: Part;
  /** The same without the oddities. */
  readonly usual: Part;
  readonly oddities: readonly (Oddity & { readonly found: Part })[];
}

export interface ComparedLine {
  readonly template: Template;
  readonly slots: readonly ComparedSlot[];
  /** Only some of its rows were compared. */
  readonly isSampled: boolean;
  /** The rows whose far larger number was taken for that of a restarted process. */
  readonly youngRows: readonly Row[];
  /** Sets of hosts that have one value here while others have another. */
  readonly factions: readonly (readonly number[])[];
}

/** Of a line that repeats more often on all hosts together, evenly spaced rows are compared. */
export const MAX_REPEATED_ROWS = 30_000;

/** Whether the hosts have anything in common in this line. */
export function hasCommonText({ slots }: ComparedLine): boolean {
  return slots.some(({ kind, usual }) => {
    if (usual.kind === 'text') return kind !== 'mark' && usual.text !== '';
    return kind !== 'word' || (usual.kind === 'values' && (usual.values[0]?.count ?? 0) > 1);
  });
}

/** The indexes of a line's tokens that stand in these places of the template. */
export function tokensIn(template: Template, line: Line, [from, to]: Places): [from: number, to: number] {
  const places = placesOf(template.rows[0].line, line);
  return [places[from] ?? 0, places[to] ?? 0];
}

export function* compareRows(template: Template, peers: Peers): Steps<ComparedLine> {
  const { line: base } = template.rows[0];
  const isEqual = yield* every(template.rows, ({ line }) => line.text === base.text);
  const shapes: { rows: Row[]; places: number[] }[] = [];
  const stride = repeats(template) && !isEqual ? Math.ceil(template.rows.length / MAX_REPEATED_ROWS) : 1;
  const byShape = isEqual ? [template.rows] : (yield* groupInSteps(template.rows, ({ line }) => line.shape)).values();
  for (const all of byShape) {
    // The rows of a rare shape all count.
    const rows = stride > 1 && all.length > MAX_REPEATED_ROWS / 100 ? all.filter((_, at) => at % stride === 0) : all;
    shapes.push({ rows, places: placesOf(base, rows[0]?.line ?? base) });
    yield;
  }
  const judged: { places: Places; kind: ComparedSlot['kind']; content: Slot | Part; oddities: Oddity[] }[] = [];
  const rows = isEqual ? [template.rows[0]] : (shapes[0]?.rows ?? []);
  let isCounted = false;
  let youngRows: readonly Row[] = [];
  // From the right, since a number is judged by the word after it.
  for (const places of slotPlaces(base, shapes, peers.few).reverse()) {
    const at = places[0] >> 1;
    const token = places[0] % 2 === 1 ? base.tokens[at] : undefined;
    const isId = token !== undefined && !isEqual && isWrittenAsId(rows, at, peers);
    const known = token && !isId && shapes.length === 1 ? yield* atAGlance(rows, at, peers) : undefined;
    if (token && known) {
      judged.push({ places, kind: token.kind, content: known, oddities: [] });
      isCounted = false;
      continue;
    }
    const slot = yield* Slot.of(yield* valuesIn(shapes, places), peers, isId ? () => 'id' : kindIn(base));
    yield;
    const spelling = spellingOf(slot, shapes, places[0]);
    const isHarmless = (oddity: Oddity): boolean => isPassingState(oddity, slot, peers) || isIdleReading(oddity, slot);
    const oddities = spelling ? [] : slot.oddities(isCounted).filter((oddity) => !isHarmless(oddity));
    judged.push({ places, kind: slot.kind, content: spelling ? { kind: 'text', text: spelling } : slot, oddities });
    if (slot.youngRows.size > 0) youngRows = [...slot.youngRows];
    isCounted = spelling !== undefined;
    yield;
  }
  // A younger process has higher numbers for its sockets and files too.
  const followsId = (oddity: Oddity): boolean => {
    if (oddity.kind !== 'number' || !oddity.values.every(({ text }) => /^\d{6,}$/.test(text))) return false;
    const odd = rowsOf([oddity]);
    return odd.size === youngRows.length && youngRows.every((row) => odd.has(row));
  };
  for (const slot of judged) slot.oddities = slot.oddities.filter((oddity) => !followsId(oddity));

  const oddRows = rowsOf(judged.flatMap(({ oddities }) => oddities));
  const slots: ComparedSlot[] = [];
  const factions: number[][] = [];
  for (const { places, kind, content, oddities } of judged.reverse()) {
    if (!(content instanceof Slot)) {
      slots.push({ places, kind, all: content, usual: content, oddities: [] });
      continue;
    }
    const all = content.describe();
    // A row that stands out would only stretch the line's other ranges.
    const without = all.kind === 'range' ? oddRows : rowsOf(oddities);
    const usual = without.size > 0 ? content.describe(without) : all;
    const described = oddities.map((oddity) => ({ ...oddity, found: content.describeOnly(oddity.values) }));
    slots.push({ places, kind, all, usual, oddities: described });
    if (!repeats(template)) factions.push(...content.factions());
    yield;
  }
  return { template, slots, factions, isSampled: stride > 1, youngRows };
}

/** A slot for each token of the base and each insertion. Where common shapes differ in length, a phrase is one slot. */
function slotPlaces(base: Line, shapes: Shapes, few: number): Places[] {
  const end = base.tokens.length * 2 + 1;
  const isJoined = new Array<boolean>(end).fill(false);
  for (const { rows, places } of shapes) {
    const line = rows[0]?.line;
    if (!line || line.shape === base.shape || rows.length <= few) continue;
    const sizeAt = (place: number): number => (places[place + 1] ?? 0) - (places[place] ?? 0);
    const agrees = (place: number): boolean => {
      const [ours, theirs] = [base.tokens[place >> 1], line.tokens[places[place] ?? 0]];
      if (place % 2 === 0 || sizeAt(place) === 0 || !ours || !theirs) return false;
      return isFixed(ours) || isFixed(theirs) ? textOf(base, place >> 1) === textOf(line, places[place] ?? 0) : true;
    };
    let run: number[] = [];
    for (let place = 0; place <= end; place++) {
      if (place < end && !agrees(place)) {
        if (place % 2 === 1 || sizeAt(place) > 0) run.push(place);
        continue;
      }
      if (run.some((inside) => sizeAt(inside) !== inside % 2))
        isJoined.fill(true, (run[0] ?? 0) + 1, (run.at(-1) ?? 0) + 1);
      run = [];
    }
  }
  const slots: [number, number][] = [];
  for (let place = 0; place < end; place++) {
    const last = slots.at(-1);
    if (last && isJoined[place]) last[1] = place + 1;
    else if (place % 2 === 1 || shapes.some(({ places }) => places[place] !== places[place + 1]))
      slots.push([place, place + 1]);
  }
  return slots;
}

function* valuesIn(shapes: Shapes, [fromPlace, toPlace]: Places): Steps<Value[]> {
  const values = new Map<string, Value>();
  for (const { rows, places } of shapes) {
    const [from = 0, to = 0] = [places[fromPlace], places[toPlace]];
    yield* forEach(rows, (row) => {
      const text = textOf(row.line, from, to);
      const value = values.get(text);
      if (value) value.rows.push(row);
      else values.set(text, { text, kind: (to === from + 1 && row.line.tokens[from]?.kind) || 'word', rows: [row] });
    });
  }
  return [...values.values()];
}
