import { resolve as resolvePath } from 'node:path';
import { excerpt } from '../text/clean.js';
import { decodeText, readTextFile } from '../text/decode.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import { Entries } from './entries.js';
import { exclusionTest } from './exclusions.js';
import { type Evaluation, evaluate } from './expression.js';
import { type Environment, expandHome, warnIfExposed } from './files.js';
import { resolveGroups } from './groups.js';
import type { Host, HostSettings } from './host.js';
import { HostSet, type NameScope } from './host-set.js';
import { readHostfile } from './hostfile.js';
import type { GroupPart, Inventory } from './inventory.js';
import { namedSources, readSources, searchSources } from './load.js';
import { checkHost, type Layers, mergeHost } from './merge.js';
import { checkCount } from './ranges.js';

interface CatalogOptions {
  /** Files or folders. With none, hive looks at $HIVE_HOSTS, ./hosts.json, then its config folder. */
  inventories?: readonly string[];
  /** What the flags set for every host. Leave unset what the user left unset, or it will beat the inventory. */
  settings?: HostSettings;
  warn?: (message: string) => void;
  /** Hosts from no file. They replace the search. */
  extra?: { hosts: readonly Host[]; groups?: Record<string, string> };
  env?: Environment;
  cwd?: string;
}

export interface Selection {
  sets: readonly string[];
  groups: readonly string[];
  all: boolean;
  /** `-` is standard input. */
  hostfiles: readonly string[];
  excludeSets: readonly string[];
  excludeGroups: readonly string[];
}

interface Context {
  readonly flags: HostSettings;
  readonly env: Environment;
  readonly cwd: string;
  readonly warn: (message: string) => void;
}

const PASSWORD_WARNING =
  "a password written with a host can be seen by this machine's other users; --password-file or --samepass keeps it private";

/** The inventory and the flags, which together turn names into hosts. */
export class Catalog implements NameScope {
  readonly known: HostSet;
  readonly #entries = new Entries();
  readonly #groups: ReadonlyMap<string, HostSet>;
  readonly #context: Context;

  private constructor(
    /** The inventories that were read. */
    readonly files: string[],
    inventories: readonly Inventory[],
    context: Context,
  ) {
    const definitions = new Map<string, GroupPart[]>();
    for (const { hosts, groups } of inventories) {
      for (const [name, entry] of hosts) this.#entries.add(name, entry);
      for (const [name, parts] of groups) definitions.set(name, [...(definitions.get(name) ?? []), ...parts]);
    }
    this.#groups = resolveGroups(definitions, this.#entries);
    this.known = HostSet.from(this.#entries.names);
    this.#context = context;
  }

  static async load(options: CatalogOptions = {}): Promise<Catalog> {
    const { inventories: named = [], settings: flags = {}, extra, env = process.env, cwd = process.cwd() } = options;
    const warned = new Set<string>();
    const warn = (message: string): void => {
      if (!warned.has(message)) options.warn?.(message);
      warned.add(message);
    };
    const sources = named.length > 0 || extra ? namedSources(named, env, cwd) : searchSources(env, cwd);
    const inventories = await readSources(sources, env, warn);
    if (extra) inventories.push(inventoryOf(extra));
    const files = sources.map(({ file }) => file);
    return new Catalog(files, inventories, { flags, env, cwd, warn });
  }

  group(name: string): HostSet | undefined {
    return name === 'all' ? this.known : this.#groups.get(name);
  }

  groupNames(): string[] {
    return [...HostSet.from(this.#groups.keys())];
  }

  /** The hosts of a set, in natural order, each with all its settings. */
  resolve(text: string, scope: NameScope = this): Host[] {
    const { names, passwords } = this.#evaluateTyped(text, scope);
    return Array.from(HostSet.from(names), (name) => this.#hostOf(name, passwords.get(name)));
  }

  /** The hosts that the command line chooses, in natural order. With nothing named, that is the whole inventory. */
  async select(selection: Selection, readStdin: () => Promise<Buffer>): Promise<Host[]> {
    const { sets, groups, all, hostfiles } = selection;
    const parts = sets.map((text) => this.#evaluateTyped(text, this));
    for (const file of new Set(hostfiles)) parts.push(await this.#readHostfile(file, readStdin));
    const everything = all || sets.length + groups.length + hostfiles.length === 0;
    const chosen = HostSet.from([
      ...(everything ? this.known : []),
      ...this.#membersOf(groups),
      ...parts.flatMap(({ names }) => [...names]),
    ]);
    checkCount(chosen.size);
    const passwords = new Map(parts.flatMap((part) => [...part.passwords]));
    const isLeftOut = this.#exclusionsOf(selection, chosen);
    return [...chosen].filter((name) => !isLeftOut(name)).map((name) => this.#hostOf(name, passwords.get(name)));
  }

  #evaluateTyped(text: string, scope: NameScope): Evaluation {
    const evaluation = evaluate(text, scope);
    if (evaluation.passwords.size > 0) this.#context.warn(PASSWORD_WARNING);
    return evaluation;
  }

  async #readHostfile(file: string, readStdin: () => Promise<Buffer>): Promise<Evaluation> {
    if (file === '-') return readHostfile(decodeText(await readStdin(), 'standard input'), 'standard input', this);
    const path = resolvePath(this.#context.cwd, expandHome(file, this.#context.env));
    const evaluation = readHostfile(readTextFile(path, 'host file'), path, this);
    if (evaluation.passwords.size > 0) warnIfExposed(path, this.#context.warn);
    return evaluation;
  }

  /** Takes `web`, `@web` and, as pdsh does, `web,db`. */
  #membersOf(groups: readonly string[]): string[] {
    return groups
      .flatMap((list) => list.split(','))
      .flatMap((typed) => {
        const name = typed.trim().replace(/^@/, '');
        const members = this.group(name);
        if (members) return [...members];
        const advice = this.files.length + this.known.size === 0 ? ', and no inventory; name one with -i FILE' : '';
        throw new UsageError(`there is no group "${excerpt(name, 80)}"${advice}${didYouMean(name, this.groupNames())}`);
      });
  }

  #exclusionsOf({ excludeSets, excludeGroups }: Selection, chosen: HostSet): (name: string) => boolean {
    const scope: NameScope = {
      known: this.known.union(chosen),
      group: (name) => (name === 'all' ? scope.known : this.group(name)),
      groupNames: () => this.groupNames(),
    };
    const names = [
      ...excludeSets.flatMap((text) => [...evaluate(text, scope).names]),
      ...this.#membersOf(excludeGroups),
    ];
    return exclusionTest(names, chosen, (name) => mergeHost(name, this.#layersOf(name)));
  }

  #layersOf(name: string, password?: string): Layers {
    return { listed: this.#entries.find(name), flags: this.#context.flags, password };
  }

  #hostOf(name: string, typedPassword: string | undefined): Host {
    const { env, flags, warn } = this.#context;
    const layers = this.#layersOf(name, typedPassword);
    const host = mergeHost(name, layers);
    checkHost(host, layers);
    const variable = layers.listed?.entry.passwordEnv;
    if (variable === undefined || (typedPassword ?? flags.password) !== undefined) return host;
    const password = env[variable];
    if (typeof password === 'string' && password !== '') return { ...host, password };
    warn(`the inventory takes a password from $${variable}, which is not set`);
    return host;
  }
}

function inventoryOf({ hosts, groups = {} }: NonNullable<CatalogOptions['extra']>): Inventory {
  const partOf = (name: string, text: string): GroupPart => ({ text, place: `@${name}`, defaults: { fields: {} } });
  return {
    hosts: new Map(hosts.map(({ name, ...fields }) => [name, { fields }])),
    groups: new Map(Object.entries(groups).map(([name, text]) => [name, [partOf(name, text)]])),
  };
}
