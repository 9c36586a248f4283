// The groups that are written `@KEY=VALUE`.
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { didYouMean } from '../../text/suggest.js';
import { matchesWildcards, type PatternPart } from '../../text/wildcards.js';
import { HostSet } from '../host-set.js';
import type { Entry } from '../inventory.js';
import type { ValueTable } from './table.js';
import { keyOf } from './variable-names.js';

/** Completion would put these keys' values on the screen. */
const SECRET_KEY = /pass|pwd|pw$|secret|token|key|vault|cred|auth|cert|private|salt|licen[cs]e|dsn|ur[il]$/i;
/** A longer value, or one of several lines, is no label that anyone would choose hosts by. */
const LABEL = /^[^\p{C}]{1,40}$/u;

/** The values of some hosts. A table's outrank the inventory's `env`, which outranks Ansible's variables. */
export class ValueGroups {
  readonly #hosts: readonly { name: string; entry: Entry | undefined }[];
  readonly #table: ValueTable | undefined;

  /** A row of the table that serves none of `names` counts as one more host. */
  constructor(names: Iterable<string>, entryOf: (name: string) => Entry | undefined, table?: ValueTable) {
    const known = [...new Set(names)];
    const served = new Set(known.map((name) => table?.rowOf(name)));
    const others = table?.rows.filter((row) => !served.has(row)).map(({ host }) => host) ?? [];
    this.#hosts = [...known, ...others].map((name) => ({ name, entry: entryOf(name) }));
    this.#table = table;
  }

  /** The hosts of `rack=r1`. The value may hold `*` and `?`, and a backslash makes the next character plain. */
  hostsWith(query: string, tableOption?: string): HostSet {
    const typed = query.slice(0, query.indexOf('='));
    const keys = this.#spellingsOf(typed);
    if (keys.length === 0) throw this.#noSuchKey(typed, tableOption);
    const value = query.slice(typed.length + 1);
    const pattern = patternOf(value);
    // Ansible writes truth as True in INI files and as true in JSON.
    const isTruth = /^(?:true|false)$/i.test(value);
    const fits = (text: string): boolean =>
      isTruth ? text.toLowerCase() === value.toLowerCase() : matchesWildcards(text, pattern);
    const found = this.#hosts.filter(({ name, entry }) => this.#valuesOf(name, entry, keys).some(fits));
    return HostSet.from(found.map(({ name }) => name));
  }

  /** For completion: `@rack=` for each key, or once `typed` has a key and its `=`, `@rack=r1` for each value. */
  words(typed: string): string[] {
    const key = /^@([^=]+)=/.exec(typed)?.[1];
    if (key === undefined) return this.#keys().flatMap((each) => (/^[\w.-]+$/.test(each) ? `@${each}=` : []));
    if (SECRET_KEY.test(key)) return [];
    const keys = this.#spellingsOf(key);
    const values = this.#hosts.flatMap(({ name, entry }) => {
      try {
        return this.#valuesOf(name, entry, keys);
      } catch (error) {
        // A value that cannot be worked out is reported when the group is used.
        if (error instanceof UsageError) return [];
        throw error;
      }
    });
    const labels = [...HostSet.from(values)].filter((value) => LABEL.test(value));
    return labels.map((value) => `@${key}=${value.replace(/[\s,!&^*?[\]\\]/g, '\\$&')}`);
  }

  #keys(): string[] {
    const keys = new Set(this.#table?.keys);
    for (const { entry } of this.#hosts) {
      for (const key in entry?.fields.env) keys.add(key);
      for (const key of entry?.variables?.keys() ?? []) keys.add(key);
    }
    return [...keys].sort();
  }

  /** Keys match in any case, since a table's `role` and an inventory's `ROLE` mean the same. The typed one comes first. */
  #spellingsOf(typed: string): string[] {
    const keys = this.#keys().filter((key) => keyOf(key) === keyOf(typed));
    return keys.sort((a, b) => Number(b === typed) - Number(a === typed));
  }

  #valuesOf(name: string, entry: Entry | undefined, keys: readonly string[]): readonly string[] {
    for (const variables of [this.#table?.rowOf(name)?.variables, entry?.fields.env]) {
      const key = variables && keys.find((each) => Object.hasOwn(variables, each));
      if (key !== undefined) return [variables?.[key] ?? ''];
    }
    for (const key of keys) {
      const values = entry?.variables?.valuesOf(key);
      if (values) return values;
    }
    return [];
  }

  /** `tableOption` is how the user could give a table of values here, if at all. */
  #noSuchKey(key: string, tableOption: string | undefined): UsageError {
    const isAnsibles = (each: string): number => Number(each.startsWith('ansible_'));
    const keys = this.#keys().sort((a, b) => isAnsibles(a) - isAnsibles(b));
    const known =
      keys.length === 0
        ? `values come from ${tableOption ? `${tableOption}, ` : ''}an inventory's "env" or Ansible's variables`
        : `the keys are ${excerpt(keys.join(', '), 400)}`;
    return new UsageError(`no host has the key "${excerpt(key, 80)}"; ${known}${didYouMean(key, keys)}`);
  }
}

function patternOf(value: string): PatternPart[] {
  return Array.from(value.matchAll(/\\(.)|./gs), ([character, escaped]) =>
    escaped === undefined ? character : (other: string): boolean => other === escaped,
  );
}
