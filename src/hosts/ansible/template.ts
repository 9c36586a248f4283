// The Jinja templates that only name other variables: `{{ a }}`, `{{ a.b[0] }}`, `{{ hostvars['gw'].ansible_host }}`.
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { isMap } from '../inventory.js';
import { Retyped, type Variable } from './graph.js';

export interface TemplateScope {
  variable(host: string, name: string): Variable | undefined;
  /** In the order of the inventory. */
  hostsOf(group: string): string[] | undefined;
}

/** A value, and the host whose variables its own templates name. */
interface Bound {
  readonly value: unknown;
  readonly host: string;
}

// Far more than any real setting needs. It ends both a loop and templates that multiply.
const MAX_LOOKUPS = 200;
const TOKEN = /'[^'\\]*'|"[^"\\]*"|\w+|\S/g;
const TOO_HARD = 'hive evaluates only Jinja templates that name other variables; write the value itself';

/** A variable's text for one host, and the `distrust` of any variable that went into it. */
export function textOf(variable: Variable, host: string, scope: TemplateScope): { text: string; distrust?: string } {
  let { distrust } = variable;
  let lookups = 0;

  function lookUp(owner: string, name: string): Bound {
    if (++lookups > MAX_LOOKUPS) throw new UsageError('its templates refer to themselves, or to too many others');
    const found = scope.variable(owner, name);
    if (!found)
      throw new UsageError(`its template needs ${excerpt(name, 80)}, which is not defined for ${excerpt(owner, 80)}`);
    distrust ??= found.distrust;
    return expand({ value: found.value, host: owner });
  }

  function expand(bound: Bound): Bound {
    if (typeof bound.value !== 'string' || !/\{[{%#]/.test(bound.value)) return bound;
    const pieces = bound.value.split(/\{\{([^{}]*)\}\}/).map((piece, index): Bound => {
      if (index % 2 === 0 && /\{[{%#]/.test(piece)) throw new UsageError(TOO_HARD);
      if (index % 2 === 0) return { ...bound, value: piece };
      const tokens = [...(piece.match(TOKEN) ?? [])];
      // Before any look-up, so that a filter is not reported as a missing variable.
      if (tokens.some((token) => !/^(?:[\w.[\]]|['"].)/.test(token))) throw new UsageError(TOO_HARD);
      const result = evaluate(tokens, bound.host);
      if (tokens.length > 0) throw new UsageError(TOO_HARD);
      return result;
    });
    const [only, ...more] = pieces.filter(({ value }) => value !== '');
    return only && more.length === 0
      ? only
      : { ...bound, value: pieces.map(({ value }) => scalarText(value)).join('') };
  }

  /** Takes one expression off the front of `tokens`. */
  function evaluate(tokens: string[], owner: string): Bound {
    const nextKey = (): string => {
      const opener = tokens.shift();
      const key =
        opener === '.' ? tokens.shift() : opener === '[' ? scalarText(evaluate(tokens, owner).value) : undefined;
      if (key === undefined || (opener === '[' && tokens.shift() !== ']')) throw new UsageError(TOO_HARD);
      return key;
    };
    const first = tokens.shift() ?? '';
    if (/^(?:['"]|\d+$)/.test(first)) return { value: first.replace(/^['"]|['"]$/g, ''), host: owner };
    if (!/^\w/.test(first)) throw new UsageError(TOO_HARD);
    let bound: Bound;
    if (first === 'hostvars') bound = lookUp(nextKey(), nextKey());
    else if (first === 'groups') bound = { value: scope.hostsOf(nextKey()), host: owner };
    else bound = lookUp(owner, first);
    while (tokens[0] === '.' || tokens[0] === '[')
      bound = expand({ ...bound, value: memberOf(bound.value, nextKey()) });
    return bound;
  }

  const text = scalarText(expand({ value: variable.value, host }).value);
  return { text, distrust };
}

function memberOf(container: unknown, key: string): unknown {
  if (Array.isArray(container) && /^\d+$/.test(key) && Number(key) < container.length) return container[Number(key)];
  if (isMap(container) && Object.hasOwn(container, key)) return container[key];
  throw new UsageError(`its template needs [${excerpt(key, 80)}] of a value that hive cannot find it in`);
}

function scalarText(value: unknown): string {
  if (typeof value === 'number' && Number.isSafeInteger(value)) return String(value);
  if (value instanceof Retyped)
    throw new UsageError(`Ansible reads ${excerpt(String(value), 40)} as another value; put it in quotes`);
  // YAML reads an unquoted {{ template }} as a map in a map.
  if (isMap(value)) throw new UsageError('expected one value, not a map; a Jinja template goes in quotes');
  if (typeof value !== 'string') throw new UsageError('expected text or a whole number');
  if (value.startsWith('$ANSIBLE_VAULT')) throw new UsageError('hive cannot open a vault; write the value itself');
  return value;
}
