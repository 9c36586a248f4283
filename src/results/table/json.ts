// JSON as paths and values. The text is scanned rather than parsed, so that `1.10` and long ids stay as they are.

export type Field = readonly [name: string, value: string];

const PIECE = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\]]|[^\s,:"{}[\]]+/g;
/** Deeper paths are cut, or a text of nothing but brackets would take quadratic time. */
const MAX_DEPTH = 32;

export interface JsonValue {
  /** A key for each object, and an index for each array. */
  readonly path: readonly (string | number)[];
  readonly text: string;
}

/** The values of a JSON object or array, in order. Undefined for any other text. */
export function jsonValues(text: string): JsonValue[] | undefined {
  if (!/^\s*[{[]/.test(text) || !isJson(text)) return undefined;
  const values: JsonValue[] = [];
  // The last step is undefined in an object where a key comes next.
  const open: (string | number | undefined)[] = [];
  const add = (value: string): void => {
    values.push({ path: open.slice(0, MAX_DEPTH).map((step) => step ?? ''), text: value });
  };
  let previous = '';
  for (const [piece] of text.matchAll(PIECE)) {
    const before = previous;
    previous = piece;
    if (piece === '{' || piece === '[') {
      open.push(piece === '[' ? 0 : undefined);
      continue;
    }
    if (piece === '}' || piece === ']') {
      open.pop();
      if (before === '{' || before === '[') add(before + piece);
    } else if (open.at(-1) === undefined) {
      open[open.length - 1] = unquoted(piece);
      continue;
    } else {
      add(unquoted(piece));
    }
    const step = open.pop();
    open.push(typeof step === 'number' ? step + 1 : undefined);
    if (step === undefined) break;
  }
  return values;
}

/** One record for an object, and one for each element of an array or each line of JSON Lines. */
export function jsonRecords(text: string): Field[][] | undefined {
  const whole = jsonValues(text);
  if (whole) return recordsOf(whole);
  const records: Field[][] = [];
  for (const line of text.split('\n')) {
    if (line.trim() === '') continue;
    const values = jsonValues(line);
    if (!values) return undefined;
    records.push(values.map(({ path, text }) => [path.join('.') || '1', text]));
  }
  return records.length > 0 ? records : undefined;
}

function recordsOf(values: readonly JsonValue[]): Field[][] {
  const records: Field[][] = [];
  for (const { path, text } of values) {
    const [first] = path;
    if (first === undefined) continue;
    const index = typeof first === 'number' ? first : 0;
    records[index] ??= [];
    records[index].push([path.slice(typeof first === 'number' ? 1 : 0).join('.') || '1', text]);
  }
  return records;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch (error) {
    if (error instanceof SyntaxError) return false;
    throw error;
  }
}

/** An escape that stands for a control character stays an escape. */
function unquoted(piece: string): string {
  if (!piece.startsWith('"')) return piece;
  const text: string = piece.includes('\\') ? JSON.parse(piece) : piece.slice(1, -1);
  return /[\p{Cc}\p{Bidi_Control}]/u.test(text) ? piece.slice(1, -1) : text;
}
