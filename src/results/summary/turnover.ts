// The little that the rules know of other lines: which states pass from row to row, and in how many lines numbers vary.
import type { ComparedLine } from '../lines/compare.js';
import type { Field, Value } from '../lines/fields.js';
import { type Host, LETTER_STATE, stemOf } from '../lines/parse.js';
import { type Peers, repeats } from '../lines/rows.js';
import { forEach, type Steps } from '../steps.js';

/** Varying lines matter only among a few hosts, so this many of a field's values, and rows of each, are enough. */
const SAMPLE = 3;

export class Turnover {
  readonly #peers: Peers;
  /** For each column of rows that are named alike, the hosts that lack the commonest text in some row. */
  readonly #deviants = new Map<string, { readonly fields: Set<Field>; readonly hosts: Set<Host> }>();
  /** For each place in a line and each letter, the hosts that have that state there. */
  readonly #letters = new Map<string, Set<Host>>();
  /** For each line whose numbers differ, some of the hosts that lack the commonest. */
  readonly #varying: (readonly Host[])[] = [];

  private constructor(peers: Peers) {
    this.#peers = peers;
  }

  static *of(lines: readonly ComparedLine[], peers: Peers): Steps<Turnover> {
    const turnover = new Turnover(peers);
    yield* forEach(lines, (line) => turnover.#add(line), 1);
    return turnover;
  }

  /** In how many lines numbers differ among the hosts other than these. */
  countVaryingLines(except: readonly Host[]): number {
    return this.#varying.filter((hosts) => hosts.some((host) => !except.includes(host))).length;
  }

  /**
   * Whether a value is a state that comes and goes. That is so where most hosts differ somewhere in this column of rows
   * that only their numbers tell apart, as a pool's workers are. It is also so for a letter, such as `R` for `S`, that
   * other hosts have in another row.
   */
  isPassing({ text, rows }: Value, field: Field, line: ComparedLine): boolean {
    if (repeats(line.template) && continuesName(field, line)) return true;
    const column = this.#deviants.get(columnOf(field, line));
    if (column && column.fields.size > 1 && column.hosts.size * 2 > this.#peers.hosts.length) return true;
    const holders = LETTER_STATE.test(text) ? this.#letters.get(`${field.places[0]} ${text[0]}`) : undefined;
    return holders !== undefined && holders.size > new Set(rows.map(({ host }) => host)).size + this.#peers.few / 2;
  }

  #add(line: ComparedLine): void {
    const varying: Host[] = [];
    for (const field of line.fields) {
      const { kind, places, values } = field;
      const deviants = (most = Infinity): Host[] =>
        values.slice(1, most + 1).flatMap(({ rows }) => rows.slice(0, most).map(({ host }) => host));
      if (kind === 'number') varying.push(...new Set(deviants(SAMPLE)));
      // Where no text is on most hosts, the field holds each host's own, and has no usual state to leave.
      if (kind === 'text' && (values[0]?.rows.length ?? 0) * 2 >= line.template.rows.length) {
        const column = this.#deviants.get(columnOf(field, line)) ?? { fields: new Set(), hosts: new Set() };
        this.#deviants.set(columnOf(field, line), column);
        column.fields.add(field);
        for (const host of deviants()) column.hosts.add(host);
      }
      for (const { text, rows } of kind === 'text' || kind === 'fixed' ? values : []) {
        if (!LETTER_STATE.test(text)) continue;
        const holders = this.#letters.get(`${places[0]} ${text[0]}`) ?? new Set();
        this.#letters.set(`${places[0]} ${text[0]}`, holders);
        for (const { host } of rows) holders.add(host);
      }
    }
    if (varying.length > 0) this.#varying.push(varying);
  }
}

/** Whether the field goes on from a text that differs from row to row, as a program's arguments follow its name. */
function continuesName(field: Field, { fields, template }: ComparedLine): boolean {
  const before = fields.slice(0, fields.indexOf(field)).findLast(({ values: [value] }) => value?.text !== '');
  const isOpen = before?.kind === 'text' && (before.values[0]?.rows.length ?? 0) < template.rows.length * 0.8;
  return isOpen && field.values[0]?.text === '';
}

/** The field's place, and the line's words that all hosts have, without their numbers. */
function columnOf({ places: [place] }: Field, { fields }: ComparedLine): string {
  const names = fields.filter(({ kind, places }) => kind === 'fixed' && places[0] !== place);
  return `${place} ${names.map(({ values: [value] }) => (value ? stemOf(value.text, value.kind) : '')).join('')}`;
}
