import { HostSet } from '../../../hosts/host-set.js';
import type { HostResult } from '../../../pool/events.js';
import { ResultSet } from '../../../results/result-set.js';
import { numberOf, type Row, type Table } from '../../../results/table/table.js';

/** How many turns a trend looks back. */
export const TREND_LENGTH = 8;
// After a result, the others of its turn get this long to come before the table is made again.
const GATHER_MS = { least: 100, perHost: 0.5 };

/** A row's cells in its latest turns, oldest first. */
type History = readonly (readonly string[])[];

/** The latest result of each host under `:watch`, as a table, with the earlier values of each row. */
export class Watch {
  readonly command: string;
  isRunning = true;
  readonly #latest = new Map<string, HostResult>();
  readonly #show: (results: ResultSet, table: Table) => Promise<void>;
  readonly #failed: (error: unknown) => void;
  /** The hosts that have a result which is in no table yet. */
  #fresh = new Set<string>();
  #isUpdating = false;
  #byKey = new Map<string, History>();
  #byRow = new Map<Row, History>();
  #fields = '';

  constructor(
    command: string,
    show: (results: ResultSet, table: Table) => Promise<void>,
    failed: (error: unknown) => void,
  ) {
    this.command = command;
    this.#show = show;
    this.#failed = failed;
  }

  historyOf(row: Row): History {
    return this.#byRow.get(row) ?? [];
  }

  update(result: HostResult): void {
    // The turn that Ctrl-C cuts short must not wipe out the host's last answer.
    if (result.status === 'cancelled' && this.#latest.has(result.host)) return;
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
    const run = { seq: 0, command: this.command, hosts: HostSet.from(this.#latest.keys()) };
    const results = ResultSet.of(run, this.#latest.values());
    const table = await results.table();
    const fields = table.fields.join('\n');
    const earlier = fields === this.#fields ? this.#byKey : new Map<string, History>();
    const [byKey, byRow] = [new Map<string, History>(), new Map<Row, History>()];
    const keys = keysOf(table);
    for (const [index, row] of table.rows.entries()) {
      const key = keys[index] ?? '';
      const before = earlier.get(key) ?? [];
      const history = fresh.has(row.host) || before.length === 0 ? [...before, row.cells].slice(-TREND_LENGTH) : before;
      byKey.set(key, history);
      byRow.set(row, history);
    }
    await this.#show(results, table);
    [this.#fields, this.#byKey, this.#byRow] = [fields, byKey, byRow];
  }
}

/** Whether the cells of a column are numbers, apart from blanks and dashes. A sample decides. */
export function isNumeric({ rows }: Table, column: number): boolean {
  const cells = rows.slice(0, 200).flatMap((row) => row.cells[column] || []);
  const numbers = cells.filter((cell) => numberOf(cell) !== undefined).length;
  return numbers > 0 && numbers + cells.filter((cell) => /^\D$/.test(cell)).length >= 0.9 * cells.length;
}

/** Names that stay the same from turn to turn: the host, and where it has several rows, their first and last text. */
function keysOf(table: Table): string[] {
  const texts = table.fields.map((_, column) => column).filter((column) => !isNumeric(table, column));
  const columns = table.rows.length > table.hosts.size ? [texts[0] ?? -1, texts.at(-1) ?? -1] : [];
  const seen = new Map<string, number>();
  return table.rows.map(({ host, cells }) => {
    const name = [host, ...columns.map((column) => cells[column])].join('\n');
    seen.set(name, (seen.get(name) ?? 0) + 1);
    return `${name}\n${seen.get(name)}`;
  });
}
