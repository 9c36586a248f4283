// What names mean to a later call of a kept session, which may come with another inventory or ssh_config than the first.
import { existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type CallerOptions, Catalog } from '../hosts/catalog.js';
import { homeOf, isFolder, isSameFile, listFolder } from '../hosts/files.js';
import type { Host } from '../hosts/host.js';
import { HostSet } from '../hosts/host-set.js';
import { searchFiles } from '../hosts/load.js';
import type { Caller } from '../server/caller.js';
import { excerpt } from '../text/clean.js';
import { causeOf, UsageError } from '../text/errors.js';
import { readConfigFiles } from '../transport/config/files.js';
import { createConnector } from '../transport/connector.js';
import type { CliOptions } from './cli-options.js';
import type { Logins } from './logins.js';
import { checkSameMachines } from './same-machine.js';

type Place = Pick<Caller, 'cwd' | 'env'>;

/** Ends a walk through a folder that links to itself. */
const MOST_LEVELS = 8;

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
  readonly #place: Place;
  readonly #versions: string;
  readonly #sshConfig: string | undefined;
  /** The file that the first call would have read without its `-i`. It has been overruled for the whole session. */
  readonly #overruled: string | undefined;

  constructor(catalog: Catalog, options: CliOptions, place: Place, logins: Logins) {
    this.#catalog = catalog;
    this.#options = options;
    this.#logins = logins;
    this.#place = { cwd: place.cwd, env: place.env };
    this.#versions = versionsOf(catalog.files, place);
    this.#sshConfig = this.#readSshConfig(place);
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
    if (this.#options.has('demo')) return unchanged();
    const path = searchFiles(context)[0]?.path;
    if (path === undefined) return { kind: 'same', catalog: (await this.#current(context)).forCaller(context) };
    if (isOwn(path)) {
      if (versionsOf(files, context) === this.#versions) return unchanged();
      // A file that the first call merely found is searched for again, so that it gains no trust.
      return { kind: 'same', catalog: await load(this.#options.inventories.length > 0 ? files : []) };
    }
    if (this.#overruled !== undefined && isSameFile(path, this.#overruled))
      return { kind: 'same', catalog: (await this.#current(context)).forCaller(context) };
    const own = await load([]);
    if (context.env.HIVE_HOSTS) return { kind: 'named', catalog: own };
    return { kind: 'found', catalog: (await this.#current(context)).forCaller(context, own), found: own };
  }

  /** Refuses hosts that the caller's files would reach in another way than the session does. */
  async check(inventory: LaterInventory, hosts: readonly Host[], place: Place): Promise<void> {
    const { configFile, concurrency, loginTimeoutMs: timeoutMs } = this.#options;
    const sshConfig = this.#readSshConfig(place);
    const home = homeOf(place.env);
    const isEdited = sshConfig !== undefined && sshConfig !== this.#sshConfig;
    const connector = isEdited ? createConnector({ configFile, home, concurrency, timeoutMs }) : undefined;
    const compare = (wanted: readonly Host[], { files }: Catalog): Promise<void> => {
      const from = [...files, ...(isEdited ? ["an ssh_config that differs from the session's"] : [])].join(' and ');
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
    place: Place,
    meant: () => Promise<Host[]>,
    warn: (text: string) => void,
  ): Promise<void> {
    const { catalog } = inventory;
    // An inventory says nothing about a host that it does not list, such as one that `:add` brought.
    await this.check(
      inventory,
      chosen.map((host) => catalog.listedHost(host.name) ?? host),
      place,
    );
    if (inventory.kind !== 'named' || command?.[0]?.split(' ')[0] === ':add') return;
    const names = HostSet.from(chosen.map(({ name }) => name));
    const { all, sets, groups, hostfiles } = selection;
    const own = (await meant()).filter(({ name }) => names.has(name));
    await this.check(inventory, own, place);
    const strangers = names.minus(HostSet.from(own.map(({ name }) => name)));
    if (strangers.size === 0) return;
    const text = `${excerpt(String(strangers))}: in this session, but not in ${excerpt(catalog.files.join(', '))}`;
    // A script that names no hosts may want the other inventory only for `:add`.
    if (!all && sets.length + groups.length + hostfiles.length === 0) return warn(text);
    throw new UsageError(`${text}; name the hosts with -w, or use another session`);
  }

  /** The session's inventory, read again from where the first call read it if its files have been edited. */
  async #current(context: CallerOptions): Promise<Catalog> {
    const { files, settings } = this.#catalog;
    // A pipe or a temporary file is gone by now, which says nothing about the hosts.
    const canBeRead = files.every((file) => isFolder(file) || (existsSync(file) && statSync(file).isFile()));
    if (!canBeRead || versionsOf(files, this.#place) === this.#versions) return this.#catalog;
    const inventories = this.#options.inventories.length > 0 ? files : [];
    try {
      return await Catalog.load({ ...context, ...this.#place, inventories, settings });
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      context.warn?.(`${error.message}; going by the inventory as this session first read it`);
      return this.#catalog;
    }
  }

  /** Undefined where it cannot be read again, as a pipe cannot. The session then goes by what it has read. */
  #readSshConfig({ env }: Place): string | undefined {
    const { configFile, has } = this.#options;
    const isFile = configFile === undefined || statSync(configFile, { throwIfNoEntry: false })?.isFile();
    if (!isFile || has('demo')) return undefined;
    try {
      return JSON.stringify(readConfigFiles(configFile, homeOf(env)));
    } catch (error) {
      if (error instanceof UsageError) return undefined;
      throw error;
    }
  }
}

/** This changes when a file does. An Ansible inventory also has variables beside it, and in the playbook folder. */
function versionsOf(files: readonly string[], { cwd, env }: Place): string {
  const variablesIn = (folder: string): string[] => ['group_vars', 'host_vars'].map((name) => join(folder, name));
  const paths = files.flatMap((file) => [file, ...variablesIn(dirname(file))]);
  const usesPlace = files.some((file) => !file.endsWith('.json'));
  if (usesPlace) paths.push(join(cwd, 'ansible.cfg'), ...variablesIn(env.ANSIBLE_PLAYBOOK_DIR ?? cwd));
  return JSON.stringify([usesPlace && cwd, paths.map((path) => versionOf(path))]);
}

function versionOf(path: string, level = 0): unknown {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isDirectory() || level > MOST_LEVELS) return [stats?.ino, stats?.size, stats?.mtimeMs];
    return listFolder(path).map((name) => [name, versionOf(join(path, name), level + 1)]);
  } catch (error) {
    // The inventory's reader reports this, if it needs the file at all.
    return causeOf(error);
  }
}
