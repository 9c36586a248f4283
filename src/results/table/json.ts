// JSON as paths and values. The text is scanned rather than parsed, so that `1.10` and long ids stay as they are.
import { forEach, type Steps } from '../steps.js';

export type Field = readonly [name: string, value: string];

const STRING = String.raw`"[^"\\\0-\x1f]*(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})[^"\\\0-\x1f]*)*"`;
const SCALAR = String.raw`${STRING}|-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|true|false|null|\{\s*\}|\[\s*\]`;
/** A key if there is one, and then an opening bracket, or a value with the brackets and the comma that follow it. */
const MEMBER = new RegExp(String.raw`\s*(?:(${STRING})\s*:\s*)?(?:(${SCALAR})([\s}\]]*)(,|$)|([{[]))`, 'y');
/** Deeper paths are cut, or a text of nothing but brackets would take quadratic time. */
const MAX_DEPTH = 32;

export interface JsonValue {
  /** A key for each object, and an index for each array. */
  readonly path: readonly (string | number)[];
  readonly text: string;
}

/** The values of a JSON object or array, in order. Undefined for any other text. */
export function* jsonValues(text: string): Steps<JsonValue[] | undefined> {
  if (!/^\s*[{[]/.test(text)) return undefined;
  const values: JsonValue[] = [];
  const path: (string | number)[] = [];
  for (let [at, count] = [0, 1]; ; count++) {
    MEMBER.lastIndex = at;
    const [member, key, value, closers = '', comma, opener] = MEMBER.exec(text) ?? [];
    if (member === undefined || (key !== undefined) !== (typeof path.at(-1) === 'string')) return undefined;
    at += member.length;
    const step = path.pop();
    if (step !== undefined) path.push(key === undefined ? Number(step) + 1 : unquoted(key));
    if (value === undefined) path.push(opener === '[' ? -1 : '');
    else values.push({ path: path.slice(0, MAX_DEPTH), text: unquoted(value) });
    for (const closer of closers.replace(/\s/g, '')) {
      if (typeof path.pop() !== (closer === '}' ? 'string' : 'number')) return undefined;
    }
    if (path.length === 0 || comma === '') return path.length === 0 && comma === '' ? values : undefined;
    if (count % 1000 === 0) yield;
  }
}

/** One record for an object, and one for each element of an array or each line of JSON Lines. */
export function* jsonRecords(text: string): Steps<Field[][] | undefined> {
  const records: Field[][] = [];
  const whole = yield* jsonValues(text);
  if (whole) {
    yield* forEach(whole, ({ path, text }) => {
      const [first] = path;
      if (first === undefined) return;
      const index = typeof first === 'number' ? first : 0;
      records[index] ??= [];
      records[index].push([path.slice(typeof first === 'number' ? 1 : 0).join('.') || '1', text]);
    });
    return records;
  }
  for (const line of text.split('\n')) {
    if (line.trim() === '') continue;
    const values = yield* jsonValues(line);
    if (!values) return undefined;
    records.push(values.map(({ path, text }) => [path.join('.') || '1', text]));
    yield;
  }
  return records.length > 0 ? records : undefined;
}

/** An escape that stands for a control character stays an escape. */
function unquoted(piece: string): string {
  if (!piece.startsWith('"')) return piece.replace(/\s+/, '');
  const text: string = piece.includes('\\') ? JSON.parse(piece) : piece.slice(1, -1);
  return /[\p{Cc}\p{Bidi_Control}]/u.test(text) ? piece.slice(1, -1) : text;
}
