// Cuts the rows of a template into fields: the places in the line, each with the values that the hosts have there.
import { groupInSteps } from '../grouping.js';
import { every, forEach, type Steps } from '../steps.js';
import { placesOf } from './align.js';
import { type Field, OWN_NAME, type Places, readField, type Value } from './fields.js';
import { isFixed, type Line, textOf } from './parse.js';
import { type Row, repeats, type Template } from './rows.js';

export interface ComparedLine {
  readonly template: Template;
  readonly fields: readonly Field[];
  /** Only some of its rows were compared. */
  readonly isSampled: boolean;
}

/** Rows of one shape, and where the template's places are among their tokens. */
interface Shape {
  readonly rows: readonly Row[];
  readonly places: readonly number[];
}

/** Of a line that repeats more often on all hosts together, evenly spaced rows are compared. */
export const MAX_REPEATED_ROWS = 30_000;
/** A shape with no more rows than this is rare, so none of them is left out of a sample. */
const NEVER_SAMPLED = 300;
/** A word that agrees with a number is at most this many tokens after it, and has at most this many forms. */
const AGREEMENT = { tokens: 4, forms: 3, ending: 3 };

export function* compareRows(template: Template, few: number): Steps<ComparedLine> {
  const { line: base } = template.rows[0];
  const isEqual = yield* every(template.rows, ({ line }) => line.text === base.text);
  const shapes: Shape[] = [];
  const stride = repeats(template) && !isEqual ? Math.ceil(template.rows.length / MAX_REPEATED_ROWS) : 1;
  const byShape = isEqual ? [template.rows] : (yield* groupInSteps(template.rows, ({ line }) => line.shape)).values();
  for (const all of byShape) {
    const rows = stride > 1 && all.length > NEVER_SAMPLED ? all.filter((_, at) => at % stride === 0) : all;
    shapes.push({ rows, places: placesOf(base, rows[0]?.line ?? base) });
    yield;
  }
  const fields: Field[] = [];
  for (const places of fieldPlaces(base, shapes, few)) {
    const at = places[0] >> 1;
    const token = shapes.length === 1 ? base.tokens[at] : undefined;
    const text = token && (isEqual || isFixed(token) ? textOf(base, at) : yield* sharedText(template.rows, at));
    const values =
      token && text !== undefined ? [{ text, kind: token.kind, rows: template.rows }] : yield* valuesIn(shapes, places);
    const forms = formsOfWord(values, shapes, places[0]);
    const field = yield* readField(forms ? [{ text: forms, kind: 'word', rows: template.rows }] : values, places, base);
    fields.push(forms ? { ...field, isInflected: true } : field);
  }
  return { template, fields, isSampled: stride > 1 };
}

/** A field for each token of the base and each insertion. Where common shapes differ in length, a phrase is one field. */
function fieldPlaces(base: Line, shapes: readonly Shape[], few: number): Places[] {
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
  const fields: [number, number][] = [];
  for (let place = 0; place < end; place++) {
    const last = fields.at(-1);
    if (last && isJoined[place]) last[1] = place + 1;
    else if (place % 2 === 1 || shapes.some(({ places }) => places[place] !== places[place + 1]))
      fields.push([place, place + 1]);
  }
  return fields;
}

/** The token's text if all rows have the same, or each its host's name. Most tokens are so, and this spares counting their values. */
function* sharedText(rows: Template['rows'], at: number): Steps<string | undefined> {
  const first = textOf(rows[0].line, at);
  if (yield* every(rows, ({ line }) => hasToken(line, at, first))) return first;
  return (yield* every(rows, ({ line, host }) => hasToken(line, at, host.ownName))) ? OWN_NAME : undefined;
}

function hasToken({ text, tokens }: Line, at: number, sought: string): boolean {
  const token = tokens[at];
  return token !== undefined && token.end - token.start === sought.length && text.startsWith(sought, token.start);
}

function* valuesIn(shapes: readonly Shape[], [fromPlace, toPlace]: Places): Steps<Value[]> {
  const values = new Map<string, Value & { rows: Row[] }>();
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

/** `user(s)`, if the values are forms of one word that follow from the number before it. */
function formsOfWord(values: readonly Value[], shapes: readonly Shape[], place: number): string | undefined {
  if (values.length < 2 || values.length > AGREEMENT.forms) return undefined;
  const words = values.map(({ text }) => text).sort((a, b) => a.length - b.length);
  const [shortest = '', longer = ''] = words;
  if (!words.every((word) => /^\p{L}+$/u.test(word))) return undefined;
  const shareStem = words.every((word) => haveSameStem(shortest, word));
  const wordAfter = new Map<string, string>();
  for (const { rows, places } of shapes) {
    const at = places[place] ?? 0;
    for (const { line } of rows) {
      const number = line.tokens.findLastIndex(({ kind }, index) => index < at && kind === 'number');
      // A verb comes after the noun, and its short forms may have nothing in common: `1 file is`, `2 files are`.
      const mayBeVerb = number < at - 1 && longer.length <= AGREEMENT.ending + 1;
      if (number < 0 || number < at - AGREEMENT.tokens || !(shareStem || mayBeVerb)) return undefined;
      const count = textOf(line, number);
      const key = shareStem ? count : String(count === '1');
      if ((wordAfter.get(key) ?? textOf(line, at)) !== textOf(line, at)) return undefined;
      wordAfter.set(key, textOf(line, at));
    }
  }
  return words.length === 2 && longer.startsWith(shortest)
    ? `${shortest}(${longer.slice(shortest.length)})`
    : words.join('/');
}

/** Whether two words differ only in their endings, as `entry` and `entries` do. */
export function haveSameStem(a: string, b: string): boolean {
  const stem = a.slice(0, Math.max(2, Math.min(a.length, b.length) - 2));
  return b.startsWith(stem) && Math.abs(a.length - b.length) <= AGREEMENT.ending;
}
