// A host's Ansible variables, for `@KEY=VALUE`. They may be secrets, so they choose hosts and are never sent to them.
import { excerpt } from '../../text/clean.js';
import { at, type HostVariables, isMap } from '../inventory.js';
import { Retyped } from './graph.js';
import { type TemplateScope, textOf } from './template.js';
import type { Level } from './variable-files.js';

/** Nothing is worked out until it is asked for, since most variables are of no use to hive. */
export function variablesOf(host: string, levels: readonly Level[], scope: TemplateScope): HostVariables {
  return {
    keys: () => levels.flatMap(({ variables }) => [...variables.keys()]),
    valuesOf(key) {
      const variable = scope.variable(host, key);
      if (!variable) return undefined;
      // A host has each member of a list as a value, so `@roles=web` finds `roles: [web, db]`.
      return membersOf(variable.value).flatMap((value) => {
        if (value === null || isMap(value)) return [];
        if (value instanceof Retyped) return spellingsOf(String(value));
        if (typeof value !== 'string') return String(value);
        const place = `${variable.place}: ${excerpt(key, 80)} of ${excerpt(host, 80)}`;
        return at(place, () => textOf({ ...variable, value }, host, scope).text);
      });
    },
  };
}

/** An INI file's list arrives as its text, `['web', 'db']`. */
function membersOf(value: unknown): unknown[] {
  if (typeof value !== 'string' || !/^\[.*\]$/.test(value)) return [value].flat();
  return [value, ...Array.from(value.matchAll(/"([^"]*)"|'([^']*)'/g), ([, double, single]) => double ?? single)];
}

/** YAML's `yes` and `on` are true to Ansible. */
function spellingsOf(text: string): string[] {
  if (/^(?:yes|on)$/i.test(text)) return [text, 'true'];
  return /^(?:no|off)$/i.test(text) ? [text, 'false'] : [text];
}
