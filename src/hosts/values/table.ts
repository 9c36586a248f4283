import { formatAddress, isGatewayUser, splitAddress } from '../address.js';

export type Variables = Readonly<Record<string, string>>;

export interface ValueRow {
  /** As the table writes it. */
  readonly host: string;
  readonly variables: Variables;
}

/** The table of `--vars`: the variables of each host that it has a row for. */
export class ValueTable {
  readonly #rows: ReadonlyMap<string, ValueRow>;

  /** `keys` has the lower-case name of each column after the first. `rows` are found by `rowKeyOf` their host. */
  constructor(
    readonly file: string,
    readonly keys: readonly string[],
    rows: ReadonlyMap<string, ValueRow>,
  ) {
    this.#rows = rows;
  }

  get rows(): ValueRow[] {
    return [...this.#rows.values()];
  }

  /** The row of that very name, or else of its machine: the row `web1` serves `ops@web1:2222` too. */
  rowOf(name: string): ValueRow | undefined {
    const own = this.#rows.get(rowKeyOf(name));
    const { user, host, port } = splitAddress(name);
    // Behind a gateway, the host's name is the gateway's and not the machine's.
    if (own || (user !== undefined && isGatewayUser(user))) return own;
    const wider = [{ host, port }, { user, host }, { host }].map((parts) => rowKeyOf(formatAddress(parts)));
    return wider.map((key) => this.#rows.get(key)).find((row) => row !== undefined);
  }
}

/** Spreadsheets capitalise what is typed into them, and `Web1` is the same machine as `web1`. */
export function rowKeyOf(name: string): string {
  const parts = splitAddress(name);
  return formatAddress({ ...parts, host: parts.host.toLowerCase() });
}
