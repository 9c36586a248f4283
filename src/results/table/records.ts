// Makes one table of answers that name each value: `key: value`, `key=value` or JSON.
import { forEach, mapInSteps, type Steps } from '../steps.js';
import { type Content, distinctNames, LINES_PER_STEP, MAX_FIELDS } from './content.js';
import type { Field } from './json.js';

export interface Records {
  readonly records: readonly (readonly Field[])[];
  readonly names: ReadonlySet<string>;
  readonly leftOut: readonly string[];
}

const KEY_AND_VALUE = /^\s*([\p{L}_][^:=]{0,59}?)\s{0,200}(?::(?=\s|$|\d)|=)(.*)$/u;
const ASSIGNMENT =
  /(?<=^|[\s,;])([\p{L}_][\p{L}\d_.-]*)=("[^"]*"|[\d.]+ (?:[mµun]?s|[kKMGT]i?B)|[^\s]*?)[,;]?(?=\s|$)/gu;
/** A wide gap and a capitalised key start another pair in the same line. */
const FURTHER_KEY = /(?<=\S)(?:\s{2,}|\t)(?=\p{Lu}\p{L}+(?: \p{L}+)?: +\S)/u;
/** The field for the text that stands before a line's first `key=value`. */
const LEAD = '1';

export function* recordsOf(records: readonly (readonly Field[])[], leftOut: readonly string[]): Steps<Records> {
  const names = new Set<string>();
  for (const record of records) yield* forEach(record, ([name]) => names.add(name));
  return { records, names, leftOut };
}

/** Each `key: value` of a line, or each of its `key=value`. */
export function pairsIn(line: string): Field[] {
  const unquoted = (value: string): string => value.trim().replace(/^"([^"]*)"$|^'([^']*)'$/, '$1$2');
  const [, key, value = ''] = KEY_AND_VALUE.exec(line) ?? [];
  const isKey = key !== undefined && key.split(/\s+/).length <= 6 && !/\s\d+(?:\s|$)|\s\/|\([^)]*$/.test(key);
  if (line.includes('=')) {
    const assignments = [...line.matchAll(ASSIGNMENT)];
    const lead = line.slice(0, assignments[0]?.index).trim();
    const isRowName = /^\S+:$/.test(lead) && !isKey;
    const isInValue = isKey && line.slice(0, line.indexOf('=')).includes(':');
    const isInBrackets = /\([^)]*$/.test(lead);
    if (assignments.length > (isRowName ? 0 : 1) && !isInValue && !isInBrackets) {
      const pairs = assignments.map(([, name = '', text = '']): Field => [name, unquoted(text)]);
      return lead === '' ? pairs : [[LEAD, lead], ...pairs];
    }
  }
  if (!isKey) return [];
  const [own = '', ...further] = value.trim().split(FURTHER_KEY);
  const pairOf = (text: string): Field => [
    text.slice(0, text.indexOf(':')),
    unquoted(text.slice(text.indexOf(':') + 1)),
  ];
  return [[key, unquoted(own)], ...further.map(pairOf)];
}

/**
 * A new record starts where the first key comes again, and at a line of several pairs that repeats a key of the line of
 * pairs before it. Any other key that is repeated gets a number.
 */
export function groupPairs(lines: readonly (readonly Field[])[]): Field[][] {
  const records: Field[][] = [];
  for (const [at, pairs] of lines.entries()) {
    const before = new Set(pairs.length > 1 ? lines[at - 1]?.map(([name]) => name) : []);
    const isRepeat =
      before.size > 1 && records.at(-1)?.length === before.size && pairs.some(([name]) => before.has(name));
    if (isRepeat || pairs[0]?.[0] === lines[0]?.[0]?.[0]) records.push([]);
    for (const pair of pairs) records.at(-1)?.push(pair);
  }
  return records.map((record) => {
    const names = distinctNames(record.map(([name]) => name));
    return record.map(([, value], at) => [names[at] ?? '', value]);
  });
}

export function* recordContent(readings: readonly Records[]): Steps<Content<Records>> {
  const holders = new Map<string, number>();
  const count = ({ names }: Records): void => {
    for (const name of names) {
      if (holders.size < MAX_FIELDS || holders.has(name)) holders.set(name, (holders.get(name) ?? 0) + 1);
    }
  };
  yield* forEach(readings, count, 1);
  // An answer fits if it has a key that is about as common as any. The keys of the others make no columns.
  const most = Math.max(...holders.values());
  const fits = ({ names }: Records): boolean => [...names].some((name) => (holders.get(name) ?? 0) * 4 > most);
  const used = new Set<string>();
  for (const reading of new Set(readings)) {
    if (fits(reading)) for (const name of reading.names) used.add(name);
    yield;
  }
  const keys = [...holders.keys()].filter((name) => used.has(name));
  const rowOf = (record: readonly Field[]): { cells: string[] } => {
    const values = new Map(record);
    return { cells: keys.map((name) => values.get(name) ?? '') };
  };
  return {
    fields: distinctNames(keys),
    *rowsOf(reading) {
      if (reading.records.length > 0 && !fits(reading)) return undefined;
      return { rows: yield* mapInSteps(reading.records, rowOf, LINES_PER_STEP), leftOut: reading.leftOut };
    },
  };
}
