// What names mean to a later call of a kept session, which may come with another inventory or ssh_config than the first.
import { statSync } from 'node:fs';
import { type CallerOptions, Catalog } from '../hosts/catalog.js';
import { isSameFile } from '../hosts/files.js';
import type { Host } from '../hosts/host.js';
import { HostSet } from '../hosts/host-set.js';
import { searchFiles } from '../hosts/load.js';
import type { Caller } from '../server/caller.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { readConfigFiles } from '../transport/config/files.js';
import { createConnector } from '../transport/connector.js';
import type { CliOptions } from './cli-options.js';
import type { Logins } from './logins.js';
import { checkSameMachines } from './same-machine.js';

type Place = Pick<Caller, 'cwd' | 'env'>;

export type LaterInventory =
  /** The session's own files, read again if need be. */
  | { readonly kind: 'same'; readonly catalog: Catalog }
  /** Other files, which the caller named with `-i` or `$HIVE_HOSTS`. They take the place of the session's. */
  | { readonly kind: 'named'; readonly catalog: Catalog }
  /** The session's inventory, which must not contradict another that hive found for the caller. */
  | { readonly kind: 'found'; readonly catalog: Catalog; readonly found: Catalog };

/** The inventory and ssh_config of a kept session, as its first call read them. */
export class KeptInventory {
  readonly #catalog: Catalog;
  readonly #options: CliOptions;
  readonly #logins: Logins;
  readonly #versions: string;
  readonly #sshConfig: string | undefined;
  /** The file that the first call would have read without its `-i`. It has been overruled for the whole session. */
  readonly #overruled: string | undefined;

  constructor(catalog: Catalog, options: CliOptions, place: Place, logins: Logins) {
    this.#catalog = catalog;
    this.#options = options;
    this.#logins = logins;
    this.#versions = versionsOf(catalog.files, place);
    this.#sshConfig = this.#readSshConfig();
    this.#overruled = options.inventories.length > 0 ? searchFiles(place)[0]?.path : undefined;
  }

  async forCall({ inventories }: CliOptions, context: CallerOptions & Place): Promise<LaterInventory> {
    const { files, settings } = this.#catalog;
    const load = (paths: readonly string[]): Promise<Catalog> =>
      Catalog.load({ ...context, inventories: paths, settings });
    const isOwn = (path: string): boolean => files.some((file) => isSameFile(file, path));
    const unchanged = (): LaterInventory => ({ kind: 'same', catalog: this.#catalog.forCaller(context) });
    if (inventories.length > 0) {
      const catalog = await load(inventories);
      return { kind: catalog.files.every(isOwn) ? 'same' : 'named', catalog };
    }
    const path = this.#options.has('demo') ? undefined : searchFiles(context)[0]?.path;
    if (path === undefined) return unchanged();
    if (isOwn(path)) {
      if (versionsOf(files, context) === this.#versions) return unchanged();
      // A file that the first call merely found is searched for again, so that it gains no trust.
      return { kind: 'same', catalog: await load(this.#options.inventories.length > 0 ? files : []) };
    }
    if (this.#overruled !== undefined && isSameFile(path, this.#overruled)) return unchanged();
    const own = await load([]);
    if (context.env.HIVE_HOSTS) return { kind: 'named', catalog: own };
    return { kind: 'found', catalog: this.#catalog.forCaller(context, own), found: own };
  }

  /** Refuses hosts that the caller's files would reach in another way than the session does. */
  async check(inventory: LaterInventory, hosts: readonly Host[]): Promise<void> {
    const { configFile, concurrency, loginTimeoutMs: timeoutMs } = this.#options;
    const sshConfig = this.#readSshConfig();
    const isEdited = sshConfig !== undefined && sshConfig !== this.#sshConfig;
    const connector = isEdited ? createConnector({ configFile, concurrency, timeoutMs }) : undefined;
    const compare = (wanted: readonly Host[], { files }: Catalog): Promise<void> => {
      const from = [...files, ...(isEdited ? ['an ssh_config that has changed'] : [])].join(' and ');
      const remedy = `${from && `this call reads ${excerpt(from)}; `}use another session, or end this one with --close`;
      return checkSameMachines(wanted, this.#logins, remedy, connector);
    };
    try {
      await compare(hosts, inventory.catalog);
      if (inventory.kind !== 'found') return;
      const { found } = inventory;
      await compare(
        hosts.flatMap(({ name }) => found.listedHost(name) ?? []),
        found,
      );
    } finally {
      await connector?.close();
    }
  }

  /**
   * Refuses a selection that leads to other machines than the session's. `meant` gives the hosts that it would choose
   * without the session.
   */
  async checkChosen(
    inventory: LaterInventory,
    chosen: readonly Host[],
    { selection, command }: CliOptions,
    meant: () => Promise<Host[]>,
    warn: (text: string) => void,
  ): Promise<void> {
    const { catalog } = inventory;
    // An inventory says nothing about a host that it does not list, such as one that `:add` brought.
    await this.check(
      inventory,
      chosen.map((host) => catalog.listedHost(host.name) ?? host),
    );
    if (inventory.kind !== 'named' || command?.[0]?.split(' ')[0] === ':add') return;
    const names = HostSet.from(chosen.map(({ name }) => name));
    const { all, sets, groups, hostfiles } = selection;
    const own = (await meant()).filter(({ name }) => names.has(name));
    await this.check(inventory, own);
    const strangers = names.minus(HostSet.from(own.map(({ name }) => name)));
    if (strangers.size === 0) return;
    const text = `${excerpt(String(strangers))}: in this session, but not in ${excerpt(catalog.files.join(', '))}`;
    // A script that names no hosts may want the other inventory only for `:add`.
    if (!all && sets.length + groups.length + hostfiles.length === 0) return warn(text);
    throw new UsageError(`${text}; name the hosts with -w, or use another session`);
  }

  /** Undefined where it cannot be read again, as a pipe cannot. The session then goes by what it has read. */
  #readSshConfig(): string | undefined {
    const { configFile, has } = this.#options;
    const isFile = configFile === undefined || statSync(configFile, { throwIfNoEntry: false })?.isFile();
    if (!isFile || has('demo')) return undefined;
    try {
      return JSON.stringify(readConfigFiles(configFile));
    } catch (error) {
      if (error instanceof UsageError) return undefined;
      throw error;
    }
  }
}

/** This changes when a file does. An Ansible inventory also depends on the files of the current folder. */
function versionsOf(files: readonly string[], { cwd }: Place): string {
  const versionOf = (file: string): unknown[] => {
    const stats = statSync(file, { throwIfNoEntry: false });
    return [stats?.ino, stats?.size, stats?.mtimeMs, file.endsWith('.json') ? '' : cwd];
  };
  return JSON.stringify(files.map(versionOf));
}
