import type { Catalog } from '../hosts/catalog.js';
import type { HostSet } from '../hosts/host-set.js';
import type { Variables } from '../hosts/values/table.js';
import type { StartTask } from '../pool/task.js';
import { withVariables } from '../pool/variables.js';
import type { Step } from '../rollout/step.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';

/** The table that each step first ran with. `:resume` may run the step again for a caller who has none. */
const tableFiles = new WeakMap<Step, string>();

/** The variables that `--vars` or `:vars` gives each host. They belong to one caller, and never stay with the pool. */
export class HostValues {
  readonly #session: { readonly catalog: Catalog };

  constructor(session: { readonly catalog: Catalog }) {
    this.#session = session;
  }

  /** A host has no variables if there is no table, or no row for it. */
  of(host: string): Variables {
    return this.#session.catalog.table?.rowOf(host)?.variables ?? {};
  }

  /** Refuses to run these steps where their variables would silently be empty. */
  check(steps: readonly Step[], hosts: HostSet): void {
    const { table } = this.#session.catalog;
    if (!table) {
      const file = steps.map((step) => tableFiles.get(step)).find((each) => each !== undefined);
      if (file === undefined) return;
      throw new UsageError(`that was started with the values of ${excerpt(file)}; give them with :vars first`);
    }
    const missing = hosts.filter((host) => table.rowOf(host) === undefined);
    if (missing.size > 0)
      throw new UsageError(`${excerpt(table.file)} has no row for ${excerpt(String(missing))}; nothing was run`);
    for (const step of steps) tableFiles.set(step, table.file);
  }

  /** The step's task with the table that is in use now. A host that starts it after a later `:vars` still gets that. */
  taskOf({ task, channel }: Step): StartTask {
    const { table } = this.#session.catalog;
    return withVariables(task, channel, (host) => table?.rowOf(host)?.variables);
  }
}
