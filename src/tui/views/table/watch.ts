import { HostSet } from '../../../hosts/host-set.js';
import { type HostResult, recordedRun } from '../../../pool/events.js';
import { ResultSet } from '../../../results/result-set.js';
import { finishInTurns, mapInSteps, type Steps } from '../../../results/steps.js';
import { numberOf, type Row, type Table } from '../../../results/table/table.js';
import type { Scale } from './charts.js';

/** How many turns a trend looks back. A large table gets fewer, so that it keeps about `numbers` in all. */
const TURNS = { least: 8, most: 150, numbers: 200_000 };
// After a result, the others of its turn get this long to come before the table is made again.
const GATHER_MS = { least: 100, perHost: 0.5 };

/** For each field of a row, its numbers in the latest turns, oldest first. NaN stands for a cell without one. */
export type History = readonly (readonly number[])[];

export interface Trends {
  readonly histories: ReadonlyMap<Row, History>;
  /** For each field, the least and the greatest number in any history. */
  readonly scales: readonly Scale[];
  /** The fields, by index, in which some row has changed. */
  readonly changing: ReadonlySet<number>;
  /** The most values that a history holds. */
  readonly turns: number;
}

/** The hosts' latest results as a table, with the earlier values of each row. */
export interface Snapshot {
  readonly results: ResultSet;
  readonly table: Table;
  readonly trends: Trends;
}

/** Gathers the results of a `:watch`, and makes a snapshot of them after each turn. */
export class Watch {
  readonly command: string;
  isRunning = true;
  /** The hosts that have missed a turn, and not answered since. */
  readonly late = new Set<string>();
  readonly #latest = new Map<string, HostResult>();
  readonly #show: (snapshot: Snapshot) => Promise<void>;
  readonly #failed: (error: unknown) => void;
  /** The hosts that have a result which is in no table yet. */
  #fresh = new Set<string>();
  #isUpdating = false;
  #byKey = new Map<string, History>();
  #fields = '';

  constructor(command: string, show: (snapshot: Snapshot) => Promise<void>, failed: (error: unknown) => void) {
    this.command = command;
    this.#show = show;
    this.#failed = failed;
  }

  update(result: HostResult): void {
    // The turn that Ctrl-C cuts short must not wipe out the host's last answer.
    if (result.status === 'cancelled' && this.#latest.has(result.host)) return;
    this.late.delete(result.host);
    this.#latest.set(result.host, result);
    this.#fresh.add(result.host);
    this.#schedule();
  }

  #schedule(): void {
    if (this.#isUpdating || this.#fresh.size === 0) return;
    this.#isUpdating = true;
    const update = (): Promise<void> =>
      this.#makeTable()
        .catch(this.#failed)
        .finally(() => {
          this.#isUpdating = false;
          this.#schedule();
        });
    setTimeout(() => void update(), Math.max(GATHER_MS.least, GATHER_MS.perHost * this.#latest.size)).unref();
  }

  async #makeTable(): Promise<void> {
    const fresh = this.#fresh;
    this.#fresh = new Set();
    const run = recordedRun(0, this.command, HostSet.from(this.#latest.keys()));
    const results = ResultSet.of(run, this.#latest.values());
    const table = await results.table();
    await this.#show({ results, table, trends: await finishInTurns(this.#extendHistories(table, fresh)) });
  }

  *#extendHistories(table: Table, fresh: ReadonlySet<string>): Steps<Trends> {
    const fields = table.fields.join('\n');
    const earlier = fields === this.#fields ? this.#byKey : new Map<string, History>();
    const [byKey, byRow] = [new Map<string, History>(), new Map<Row, History>()];
    const keyOf = rowKeys(table);
    const numeric = table.fields.map((_, column) => isNumeric(table, column));
    const share = Math.floor(TURNS.numbers / (table.rows.length * numeric.filter(Boolean).length));
    const turns = Math.max(TURNS.least, Math.min(TURNS.most, share));
    const changing = new Set<number>();
    const scales = table.fields.map(() => ({ least: Infinity, greatest: -Infinity }));
    yield* mapInSteps(table.rows, (row) => {
      const key = keyOf(row);
      const before = earlier.get(key) ?? [];
      const isNew = fresh.has(row.host) || before.length === 0;
      const extended = (cell: string, column: number): number[] =>
        numeric[column] ? [...(before[column] ?? []).slice(1 - turns), numberOf(cell) ?? Number.NaN] : [];
      const history = isNew ? row.cells.map(extended) : before;
      for (const [column, scale] of scales.entries()) {
        for (const value of history[column] ?? []) {
          if (Math.abs(value - (history[column]?.[0] ?? value)) > 0) changing.add(column);
          if (value < scale.least) scale.least = value;
          if (value > scale.greatest) scale.greatest = value;
        }
      }
      byKey.set(key, history);
      byRow.set(row, history);
    });
    [this.#fields, this.#byKey] = [fields, byKey];
    return { histories: byRow, scales, changing, turns };
  }
}

/** Whether the cells of a column are numbers, apart from blanks and dashes. A sample decides. */
export function isNumeric({ rows }: Table, column: number): boolean {
  const cells = rows.slice(0, 200).flatMap((row) => row.cells[column] || []);
  const numbers = cells.filter((cell) => numberOf(cell) !== undefined).length;
  return numbers > 0 && numbers + cells.filter((cell) => /^\D$/.test(cell)).length >= 0.9 * cells.length;
}

/** Gives each row a key that stays from turn to turn: its host, and where that has several, its first and last text. */
function rowKeys(table: Table): (row: Row) => string {
  const texts = table.fields.map((_, column) => column).filter((column) => !isNumeric(table, column));
  const hasSeveral = table.rows.some(({ host }, at) => host === table.rows[at - 1]?.host);
  const [first, last] = hasSeveral ? [texts[0], texts.at(-1)] : [];
  const seen = new Map<string, number>();
  return ({ host, cells }) => {
    const name = `${host}\n${cells[first ?? -1]}\n${cells[last ?? -1]}`;
    const count = seen.get(name) ?? 0;
    seen.set(name, count + 1);
    return count === 0 ? name : `${name}\n${count}`;
  };
}
