// Parses YAML as loosely as Ansible's parser does, and knows the line of each key.
import { FAILSAFE_SCHEMA, type LoadOptions, load, Type, YAMLException } from 'js-yaml';
import { excerpt } from '../../text/clean.js';
import { MAX_NESTING } from '../groups.js';
import { InventoryError, isMap } from '../inventory.js';
import { Retyped } from './graph.js';

export interface Item {
  readonly value: unknown;
  readonly file: string;
  readonly line: number;
}

// Enough for ten merged variables on every host of the largest fleet.
const MAX_MERGED_KEYS = 1_000_000;

// The plain words of YAML 1.1 that are not printed as they were written: octal and other numbers, and truth values.
const RETYPED =
  /^(?:[-+]?(?:0[0-7_]+|0[xb][\da-fA-F_]+|\d+_[\d_]*|[1-9][\d_]*(?::[0-5]?\d)+|\d+\.(?:\d+0)?|0\d+\.\d+|\.\d+)|\+\d+|[Yy]es|YES|[Nn]o|NO|[Oo]n|ON|[Oo]ff|OFF|true|TRUE|false|FALSE)$/;

// Every other scalar stays text. A tag such as !vault or !unsafe is passed over.
const SCHEMA = FAILSAFE_SCHEMA.extend({
  implicit: [
    plainScalar('tag:yaml.org,2002:null', /^(?:~|null|Null|NULL)$/, () => null),
    plainScalar('tag:yaml.org,2002:merge', /^<<$/, (text) => text),
    plainScalar('retyped', RETYPED, (text) => new Retyped(text)),
  ],
  explicit: (['scalar', 'sequence', 'mapping'] as const).map((kind) => new Type('', { kind, multi: true })),
});

const keyLines = new WeakMap<object, Map<string, number>>();

function plainScalar(tag: string, pattern: RegExp, construct: (text: string) => unknown): Type {
  return new Type(tag, { kind: 'scalar', resolve: (text: string | null) => pattern.test(text ?? '~'), construct });
}

/** Of two equal keys the later wins, as in Ansible. */
export function parseYaml(text: string, file: string, warn?: (message: string) => void): Item {
  const open: (Map<string, number> | undefined)[] = [];
  const colon = /[ \t]*:/y;
  const listener: LoadOptions['listener'] = (event, { kind, result, input, position, line }) => {
    if (event === 'open') return void open.push(undefined);
    const inner = open.pop();
    if (inner && isMap(result) && !keyLines.has(result)) keyLines.set(result, inner);
    colon.lastIndex = position;
    if (kind !== 'scalar' || !colon.test(input)) return;
    const key = String(result);
    const lines = open.pop() ?? new Map<string, number>();
    if (lines.has(key) && key !== '<<')
      warn?.(`${file}:${line + 1}: "${excerpt(key, 80)}" is given twice; only this one counts`);
    open.push(lines.set(key, line + 1));
  };
  const options = {
    schema: SCHEMA,
    json: true,
    listener,
    maxDepth: 3 * MAX_NESTING,
    maxTotalMergeKeys: MAX_MERGED_KEYS,
  };
  try {
    // Text pasted from a web page brings no-break spaces, which YAML would take as part of a key.
    return { value: load(text.replaceAll('\u00a0', ' '), options) ?? null, file, line: 1 };
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    // The whole message would quote lines, and the rest of the reason a word, secrets and all.
    const reason = error.reason.replace(/:? (?:"|!<).*|: .*/s, '');
    throw new InventoryError(error.mark ? `${file}:${error.mark.line + 1}` : file, `bad YAML: ${excerpt(reason)}`);
  }
}

export function placeOf({ file, line }: Item): string {
  return `${file}:${line}`;
}

/** The keys and values of a map, or of nothing. */
export function entriesOf(item: Item, expected: string): [string, Item][] {
  if (item.value === null || item.value === '' || (Array.isArray(item.value) && item.value.length === 0)) return [];
  if (!isMap(item.value)) throw new InventoryError(placeOf(item), `expected ${expected}`);
  const lines = keyLines.get(item.value);
  return Object.entries(item.value).map(([key, value]) => [
    key.trim(),
    { value, file: item.file, line: lines?.get(key) ?? item.line },
  ]);
}
