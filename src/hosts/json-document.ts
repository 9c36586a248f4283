// Parses and checks hosts.json, and knows the line of each value in it.
import {
  findNodeAtLocation,
  getNodeValue,
  type Node,
  type ParseError,
  parse,
  parseTree,
  printParseErrorCode,
  stripComments,
} from 'jsonc-parser';
import type * as z from 'zod';
import { excerpt } from '../text/clean.js';
import { didYouMean } from '../text/suggest.js';
import { TRANSPORTS } from './host.js';
import { InventoryError, isMap } from './inventory.js';
import { inventorySchema, keysAt } from './schema.js';

export type Path = readonly (string | number)[];

export interface JsonDocument {
  readonly value: z.output<typeof inventorySchema>;
  /** `file:line` */
  placeOf(path: Path): string;
}

const SYNTAX_MISTAKES: Readonly<Record<string, string>> = {
  InvalidSymbol: 'this is not JSON; keys and strings go in straight double quotes, and comments start with //',
  PropertyNameExpected: 'expected a key in double quotes',
  ValueExpected: 'expected a value',
  ColonExpected: 'expected a colon after the key',
  CommaExpected: 'a comma is missing before this',
  CloseBraceExpected: 'a } is missing',
  CloseBracketExpected: 'a ] is missing',
  EndOfFileExpected: 'there is more text after the closing }',
  UnexpectedEndOfComment: 'a comment is not closed',
  UnexpectedEndOfString: 'a string is not closed',
  InvalidEscapeCharacter: 'a backslash in a string must be doubled',
  InvalidCharacter: 'a string holds a tab or another control character',
};

/**
 * Whether JSON is hive's own, Ansible's in the shape of its YAML, or what Ansible's `--list` prints. Whatever is not
 * plainly Ansible's counts as hive's, whose reader explains mistakes best.
 */
export function formatOfJson(text: string): 'hive' | 'yaml' | 'listing' {
  const errors: ParseError[] = [];
  let root: unknown;
  try {
    root = parse(text, errors, { allowTrailingComma: true });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  if (errors.length > 0 || !isMap(root)) return 'hive';
  const sectionsOf = (body: unknown): unknown[] =>
    isMap(body) ? ['hosts', 'children', 'vars'].flatMap((key) => (key in body ? [body[key]] : [])) : [];
  const ownKeys = keysAt([]);
  const isOwn = (key: string): boolean => ownKeys.includes(key) || didYouMean(key, ownKeys) !== '';
  const entries = Object.entries(root);
  const isListing = entries.some(([, body]) => Array.isArray(body) || sectionsOf(body).some(Array.isArray));
  if ('_meta' in root) return 'listing';
  const hasGroup = entries.some(([key, body]) => !isOwn(key) && sectionsOf(body).length > 0);
  const onlyLists = entries.length > 0 && entries.every(([key, body]) => !isOwn(key) && Array.isArray(body));
  if (!(hasGroup || onlyLists) || entries.some(([key, body]) => ownKeys.includes(key) && sectionsOf(body).length === 0))
    return 'hive';
  return isListing ? 'listing' : 'yaml';
}

/** Every line stays where it was. */
export function withoutComments(text: string): string {
  return stripComments(text, ' ');
}

export function parseJsonDocument(text: string, file: string): JsonDocument {
  const lineStarts = [0, ...Array.from(text.matchAll(/\n/g), ({ index }) => index + 1)];
  const placeAt = (offset: number): string => `${file}:${lineAt(offset, lineStarts)}`;
  const root = treeOf(text, file, placeAt);
  const placeOf = (path: Path): string => {
    const node = findNodeAtLocation(root, [...path]);
    if (!node) return placeOf(path.slice(0, -1));
    return placeAt(node.parent?.type === 'property' ? node.parent.offset : node.offset);
  };
  const checked = inventorySchema.safeParse(getNodeValue(root), { reportInput: true });
  if (checked.success) return { value: checked.data, placeOf };
  const { path, cause } = explain(checked.error.issues, []);
  throw new InventoryError(placeOf(path), cause);
}

/** A binary search, since the line of every member of every group is looked up. */
function lineAt(offset: number, lineStarts: readonly number[]): number {
  let [low, high] = [0, lineStarts.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((lineStarts[middle] ?? 0) <= offset) low = middle + 1;
    else high = middle;
  }
  return low;
}

function treeOf(text: string, file: string, placeAt: (offset: number) => string): Node {
  try {
    const errors: ParseError[] = [];
    const root = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
    const [first] = errors;
    if (first) {
      throw new InventoryError(
        placeAt(first.offset),
        SYNTAX_MISTAKES[printParseErrorCode(first.error)] ?? 'this is not JSON',
      );
    }
    if (root?.type !== 'object') throw new InventoryError(placeAt(root?.offset ?? 0), 'expected { "hosts": [ … ] }');
    checkKeys(root, placeAt);
    return root;
  } catch (error) {
    if (error instanceof RangeError) throw new InventoryError(file, 'it is nested too deeply');
    throw error;
  }
}

/** JSON would keep the last of two equal keys, and lose the other's hosts without a word. */
function checkKeys(node: Node, placeAt: (offset: number) => string): void {
  const seen = new Set<string>();
  for (const child of node.children ?? []) {
    if (child.type === 'property') {
      const key = String(child.children?.[0]?.value);
      if (seen.has(key)) throw new InventoryError(placeAt(child.offset), `"${excerpt(key, 80)}" is given twice`);
      if (key === '__proto__') throw new InventoryError(placeAt(child.offset), '"__proto__" cannot be a key');
      seen.add(key);
    }
    checkKeys(child, placeAt);
  }
}

function explain(issues: readonly z.core.$ZodIssue[], above: Path): { path: Path; cause: string } {
  // A misspelt key also leaves the right one missing, and the spelling is the thing to mend.
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  if (!issue) return { path: above, cause: 'this is not an inventory' };
  const path = [...above, ...issue.path.filter((step) => typeof step !== 'symbol')];
  if (issue.code === 'unrecognized_keys') {
    const [key = ''] = issue.keys;
    return { path: [...path, key], cause: `unknown key "${excerpt(key, 80)}"${adviceFor(key, keysAt(path))}` };
  }
  if (issue.code === 'invalid_union') {
    const ofRightType = issue.errors.find((branch) => !branch.some(isWrongTypeItself));
    if (ofRightType) return explain(ofRightType, path);
  }
  const key = excerpt(String(path.findLast((step) => typeof step === 'string')), 80);
  return { path, cause: `"${key}": ${causeIn(issue)}` };
}

function isWrongTypeItself({ code, path }: z.core.$ZodIssue): boolean {
  return code === 'invalid_type' && path.length === 0;
}

function adviceFor(key: string, keys: readonly string[]): string {
  if (key === 'password') return '; keep the password in an environment variable, and name that in "passwordEnv"';
  return didYouMean(key, keys) || `; the keys here are ${keys.join(', ')}`;
}

function causeIn(issue: z.core.$ZodIssue): string {
  if (issue.code === 'invalid_key') return issue.issues[0]?.message ?? issue.message;
  if (issue.code === 'invalid_value') {
    return `expected one of ${TRANSPORTS.join(', ')}${didYouMean(String(issue.input), TRANSPORTS)}`;
  }
  if (issue.code !== 'invalid_type' || issue.expected === 'int') return issue.message;
  if (issue.input === undefined) return 'it is missing';
  if (issue.expected === 'array') return 'expected a list in [ ]';
  return issue.expected === 'string' ? 'expected a string in quotes' : 'expected an object in { }';
}
