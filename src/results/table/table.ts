// One table across the hosts, as a value: it can be sorted, narrowed to some fields, and filtered.
import { HostSet } from '../../hosts/host-set.js';
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { didYouMean } from '../../text/suggest.js';
import { finishNow, mapInSteps, type Steps, sortInSteps } from '../steps.js';
import { sortKeys } from './values.js';
import { rowsWhere } from './where.js';

export { numberOf } from './values.js';

export interface Row {
  readonly host: string;
  /** One for each field. */
  readonly cells: readonly string[];
  /** Where an answer holds several tables, the fields that this row's own table does not have. */
  readonly lacks?: readonly string[];
}

export type Direction = 'descending' | 'ascending';

interface TableContent {
  /** Without `host`, which every table has. */
  readonly fields: readonly string[];
  readonly rows: readonly Row[];
  /** The hosts that gave no answer, or one of another form. */
  readonly unfit: HostSet;
  /** What else was left out. */
  readonly notes: readonly string[];
}

export const HOST_FIELD = 'host';
const LISTED_FIELDS = 60;

export class Table implements TableContent {
  readonly fields: readonly string[];
  readonly rows: readonly Row[];
  readonly unfit: HostSet;
  readonly notes: readonly string[];

  constructor({ fields, rows, unfit, notes }: TableContent) {
    this.fields = fields;
    this.rows = rows;
    this.unfit = unfit;
    this.notes = notes;
  }

  /** The hosts that have a row. */
  get hosts(): HostSet {
    return HostSet.from(new Set(this.rows.map(({ host }) => host)));
  }

  /** The full name of the field, or of `host`, that is given in any letter case or by a unique start. */
  field(name: string): string {
    const all = [HOST_FIELD, ...this.fields];
    if (all.includes(name)) return name;
    const lower = name.toLowerCase();
    const equal = all.filter((field) => field.toLowerCase() === lower);
    const found =
      equal.length > 0 ? equal : all.filter((field) => name !== '' && field.toLowerCase().startsWith(lower));
    if (found.length === 1 && found[0] !== undefined) return found[0];
    const quoted = `"${excerpt(name, 60)}"`;
    if (found.length > 1) throw new UsageError(`${quoted} fits several fields: ${listed(found)}`);
    throw new UsageError(`there is no field ${quoted}. The fields are ${listed(all)}${didYouMean(name, all)}`);
  }

  /** Each row's cell in that field. */
  column(name: string): string[] {
    const at = this.fields.indexOf(this.field(name));
    return this.rows.map(({ host, cells }) => cells[at] ?? host);
  }

  /** The largest comes first, but hosts go in their own order. `reverse` turns that round. */
  directionFor(name: string, reverse = false): Direction {
    return (this.field(name) === HOST_FIELD) === reverse ? 'descending' : 'ascending';
  }

  /** In the order of `--sort` and `--reverse`. With no field, `reverse` turns the order of the hosts round. */
  arranged({ sort, reverse }: { readonly sort?: string; readonly reverse?: boolean }): Table {
    const name = sort ?? (reverse ? HOST_FIELD : undefined);
    return name === undefined ? this : this.sortedBy(name, this.directionFor(name, reverse));
  }

  /** Cells without a value come last in either direction. */
  sortedBy(name: string, direction?: Direction): Table {
    return finishNow(this.sortSteps(name, direction));
  }

  *sortSteps(name: string, direction?: Direction): Steps<Table> {
    const keys = yield* sortKeys(this.column(name));
    const sign = (direction ?? this.directionFor(name)) === 'ascending' ? 1 : -1;
    const order = yield* sortInSteps([...keys.keys()], (first, second) => {
      const [a, b] = [keys[first], keys[second]];
      if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
      return sign * (Number(a > b) - Number(a < b));
    });
    return new Table({ ...this, rows: yield* mapInSteps(order, (at) => this.rows[at] as Row) });
  }

  /** Only these fields, in this order. With none given, all stay. */
  select(names: readonly string[]): Table {
    if (names.length === 0) return this;
    const fields = [...new Set(names.map((name) => this.field(name)))].filter((field) => field !== HOST_FIELD);
    const places = fields.map((field) => this.fields.indexOf(field));
    const rows = this.rows.map((row) => ({ ...row, cells: places.map((at) => row.cells[at] ?? '') }));
    return new Table({ ...this, fields, rows });
  }

  /** The rows for which `FIELD OP VALUE [and|or …]` holds. */
  async where(expression: string, signal?: AbortSignal): Promise<Table> {
    const readerOf = (field: string) => {
      const at = this.fields.indexOf(field);
      return ({ host, cells, lacks }: Row) => (lacks?.includes(field) ? undefined : { host, text: cells[at] ?? host });
    };
    const source = { rows: this.rows, fieldNamed: (name: string) => this.field(name), readerOf };
    const { rows, notes } = await rowsWhere(expression, source, signal);
    return new Table({ ...this, rows, notes: [...this.notes, ...notes] });
  }
}

function listed(fields: readonly string[]): string {
  const names = fields
    .slice(0, LISTED_FIELDS)
    .map((field) => (/[\s,]/.test(field) ? `"${excerpt(field, 60)}"` : excerpt(field, 60)));
  return names.join(', ') + (fields.length > LISTED_FIELDS ? ` and ${fields.length - LISTED_FIELDS} more` : '');
}
