import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import { COMMAND_LINE, type Vocabulary } from '../text/vocabulary.js';
import { isHostname, splitAddress } from './address.js';
import { Entries } from './entries.js';
import { type Evaluation, evaluate, groupsIn, type Names, WrongHostSet } from './expression.js';
import type { Environment } from './files.js';
import { Groups } from './groups.js';
import type { Host, HostSettings } from './host.js';
import { HostSet, type NameScope } from './host-set.js';
import { type GroupPart, type Inventory, overlay, type ReadContext } from './inventory.js';
import { namedFiles, readInventories, searchFiles } from './load.js';
import { checkHost, type Layers, mergeHost } from './merge.js';
import { kindOfGroup } from './notation.js';
import { choose, type Selection, type SelectionSource } from './selection.js';
import { Sources } from './sources.js';
import { ValueGroups } from './values/groups.js';
import type { ValueTable } from './values/table.js';

export interface CallerOptions {
  warn?: (message: string) => void;
  /** How long a source or an executable inventory may take. */
  timeoutMs?: number;
  /** Ends such a program. */
  signal?: AbortSignal;
  env?: Environment;
  cwd?: string;
  vocabulary?: Vocabulary;
}

interface CatalogOptions extends CallerOptions {
  /** Files or folders. With none, hive looks at $HIVE_HOSTS, ./hosts.json, then its config folder. */
  inventories?: readonly string[];
  /** What the flags set for every host. Leave unset what the user left unset, or it will beat the inventory. */
  settings?: HostSettings;
  /** Hosts from no file. They replace the search. */
  extra?: { hosts: readonly Host[]; groups?: Record<string, string> };
  /** The hosts of ssh_config. It is called only where there is no inventory, for wildcards and completion. */
  sshConfigHosts?: () => Iterable<string>;
}

/** All that does not depend on the flags. */
interface Loaded {
  readonly files: string[];
  readonly entries: Entries;
  readonly groups: Groups;
  readonly sources: Sources;
  readonly context: ReadContext;
  readonly aliases: () => Iterable<string>;
  readonly table?: ValueTable;
  /** Another inventory that the caller may have meant. */
  readonly rival?: Catalog;
}

// The same as the default limit for a login, since -t sets both.
const DEFAULT_TIMEOUT_MS = 15_000;
const PASSWORD_WARNING =
  "a password written with a host can be seen by this machine's other users; --password-file or --samepass keeps it private";

/** The inventory and the flags, which together turn names into hosts. Each source runs once for each caller. */
export class Catalog implements NameScope {
  readonly #loaded: Loaded;
  readonly #flags: HostSettings;

  private constructor(loaded: Loaded, flags: HostSettings) {
    this.#loaded = loaded;
    this.#flags = flags;
  }

  static async load(options: CatalogOptions = {}): Promise<Catalog> {
    const { inventories: named = [], settings = {}, extra } = options;
    const context = contextOf(options);
    const chosen = named.length > 0 || extra ? namedFiles(named, context) : searchFiles(context, context.vocabulary);
    const inventories = await readInventories(chosen, context);
    if (extra) inventories.push(inventoryOf(extra));
    const entries = new Entries();
    const sources = new Sources(new Map(inventories.flatMap((each) => [...(each.sources ?? [])])), context);
    const groups = Groups.of(inventories, entries, sources);
    const aliases = (): string[] =>
      chosen.length > 0 || extra ? [] : [...(options.sshConfigHosts?.() ?? [])].filter(isHostname);
    const files = chosen.map(({ path }) => path);
    return new Catalog({ files, entries, groups, sources, context, aliases }, settings).#with({});
  }

  /**
   * The same inventory for another call. No file is read again, but sources run anew. A group that has other hosts in
   * `rival` is refused, since the caller could mean either.
   */
  forCaller(options: CallerOptions, rival?: Catalog): Catalog {
    const context = contextOf(options);
    return this.#with({ context, sources: this.#loaded.sources.forCaller(context), table: undefined, rival });
  }

  /** The same inventory with this table of values in place of any other. Nothing is read or run again. */
  withTable(table: ValueTable | undefined): Catalog {
    return this.#with({ table });
  }

  /** The same inventory under other flags. Nothing is read or run again. */
  withSettings(settings: HostSettings): Catalog {
    return new Catalog(this.#loaded, settings);
  }

  /** The inventories that were read. */
  get files(): string[] {
    return this.#loaded.files;
  }

  get settings(): HostSettings {
    return this.#flags;
  }

  get table(): ValueTable | undefined {
    return this.#loaded.table;
  }

  get known(): HostSet {
    return this.#loaded.groups.known;
  }

  /**
   * A group that draws on a source is undefined until a set that uses it has been prepared. `KEY=VALUE` chooses among
   * `others` too, which are hosts that the inventory may not list.
   */
  group(name: string, others = HostSet.EMPTY): HostSet | undefined {
    const { groups, rival } = this.#loaded;
    if (kindOfGroup(name) === 'value' && !groups.has(name)) return this.#byValue(name, others);
    const members = groups.get(name);
    if (members && rival?.groupNames().includes(name) && String(rival.group(name)) !== String(members)) {
      throw new UsageError(
        `@${name} has other hosts in ${rival.files.join()} than in the session's inventory; choose the file with -i`,
      );
    }
    return members;
  }

  /** The host of this name, if the inventory or a source that has run says anything of it. It has no password. */
  listedHost(name: string): Host | undefined {
    const layers = this.#layersOf(name);
    if (!layers.listed) return undefined;
    const host = mergeHost(name, layers);
    checkHost(host, layers, this.#loaded.context.vocabulary);
    return host;
  }

  /** The `@KEY=` or `@KEY=VALUE` that could complete what was typed. */
  valueWords(typed: string, others = HostSet.EMPTY): string[] {
    return typed.startsWith('@') ? this.#valueGroups(others).words(typed) : [];
  }

  groupNames(): string[] {
    return [...HostSet.from(this.#loaded.groups.names)];
  }

  /** What may be typed as a host set: hosts, `@group` and `@source:`. It runs no source. */
  completions(): string[] {
    const { aliases, sources } = this.#loaded;
    const groups = [...this.groupNames(), ...sources.names.map((name) => `${name}:`)];
    return [...this.known.union(HostSet.from(aliases())), ...groups.map((name) => `@${name}`)];
  }

  /** Runs the sources that a set needs, so that `group` and `resolve` know their hosts. */
  async prepare(text: string, signal?: AbortSignal): Promise<void> {
    await this.#fetch(groupsIn(text), signal);
  }

  /** The hosts of a prepared set, in natural order, each with all its settings. */
  resolve(text: string, scope: NameScope = this): Host[] {
    const { names, passwords, unmatched } = this.#evaluateTyped(text, {
      known: scope.known,
      group: (name) => scope.group(name),
      groupNames: () => scope.groupNames(),
      aliases: this.#loaded.aliases,
    });
    this.#warnOfUnmatched(unmatched, scope.known);
    return Array.from(HostSet.from(names), (name) => this.#hostOf(name, passwords.get(name)));
  }

  /** The hosts that the command line chooses, in natural order. With nothing named, that is the whole inventory. */
  async select(selection: Selection, readStdin: () => Promise<Buffer>): Promise<Host[]> {
    const source = this.#selectionSource(readStdin, this.#loaded.aliases);
    const { names, passwords } = await choose(selection, this.known, source);
    return names.map((name) => this.#hostOf(name, passwords.get(name)));
  }

  /** As `select`, among the hosts of a kept session, which `all` and wildcards then stand for. */
  async selectAmong(among: HostSet, selection: Selection, readStdin: () => Promise<Buffer>): Promise<HostSet> {
    const chosen = HostSet.from((await choose(selection, among, this.#selectionSource(readStdin))).names);
    const others = chosen.minus(among);
    const [first] = others;
    if (first === undefined) return chosen;
    const login = [...among].find((name) => splitAddress(name).host === splitAddress(first).host);
    const advice = others.size > 1 ? '' : login ? `; did you mean ${login}?` : didYouMean(first, among);
    throw new WrongHostSet(`not in this session: ${excerpt(String(others))}${advice || '; :add adds hosts'}`);
  }

  /** A copy with these changes, whose groups are worked out afresh. */
  #with(changes: Partial<Loaded>): Catalog {
    const loaded = { ...this.#loaded, ...changes };
    const groups = loaded.groups.using(loaded.sources, {
      byValue: (query) => catalog.#byValue(query, HostSet.EMPTY),
      onPart: ({ unmatched }, { place }) => catalog.#warnOfUnmatched(unmatched, this.known, `${place}: `),
    });
    const catalog: Catalog = new Catalog({ ...loaded, groups }, this.#flags);
    return catalog;
  }

  #valueGroups(others: HostSet): ValueGroups {
    const { sources, table } = this.#loaded;
    const names = [...this.known, ...sources.entries.names, ...others];
    return new ValueGroups(names, (name) => this.#layersOf(name).listed?.entry, table);
  }

  /** A mistyped value after a `!` would leave nothing out, so an empty group draws a warning. */
  #byValue(query: string, others: HostSet): HostSet {
    const hosts = this.#valueGroups(others).hostsWith(query, this.#loaded.context.vocabulary.valueTable);
    if (hosts.size === 0) this.#loaded.context.warn(`@${excerpt(query, 80)} has no hosts`);
    return hosts;
  }

  #selectionSource(readStdin: () => Promise<Buffer>, aliases?: Names['aliases']): SelectionSource {
    return {
      readStdin,
      aliases,
      context: this.#loaded.context,
      hasInventory: this.files.length + this.known.size > 0,
      group: (name, known) => this.group(name, known),
      groupNames: () => this.groupNames(),
      fetch: (groups) => this.#fetch(groups),
      evaluateTyped: (text, names) => this.#evaluateTyped(text, names),
      settingsOf: (name) => mergeHost(name, this.#layersOf(name)),
      warnOfUnmatched: (names, known) => this.#warnOfUnmatched(names, known),
    };
  }

  #fetch(groups: readonly string[], signal?: AbortSignal): Promise<void> {
    return this.#loaded.sources.fetch(this.#loaded.groups.sourcesOf(groups), signal);
  }

  #evaluateTyped(text: string, names: Names): Evaluation {
    const evaluation = evaluate(text, names);
    // A password that a program gives to the library is on no command line.
    if (evaluation.passwords.size > 0 && this.#loaded.context.vocabulary === COMMAND_LINE)
      this.#loaded.context.warn(PASSWORD_WARNING);
    return evaluation;
  }

  /** For names whose leaving out changed nothing. That is no mistake for a host that is known but was not chosen. */
  #warnOfUnmatched(names: readonly string[], known: HostSet, place = ''): void {
    const unknown = HostSet.from(names).filter((name) => !known.has(name) && !this.#layersOf(name).listed);
    const [first] = unknown;
    if (first === undefined) return;
    const group = [...unknown].find((name) => this.#loaded.groups.has(name));
    const advice = group === undefined ? didYouMean(first, known) : `; for the group, write @${group}`;
    this.#loaded.context.warn(
      `${place}leaving out ${excerpt(String(unknown))} has no effect: no host matches${advice}`,
    );
  }

  /** An unlisted host gets none of the inventory's user, address or route. */
  #warnOfLookalike(name: string): void {
    const { entries, groups, context } = this.#loaded;
    const listed = entries.find(name.toLowerCase())?.name;
    const meant = listed ?? (groups.has(name) ? `@${name}` : undefined);
    if (meant) context.warn(`${name} is not a host of the inventory; did you mean ${meant}?`);
  }

  /** What the inventory lists outranks what a source says of the same host. */
  #layersOf(name: string, password?: string): Layers {
    const own = this.#loaded.entries.find(name);
    const fetched = this.#loaded.sources.entries.find(name);
    const listed = own && fetched ? { name: own.name, entry: overlay(fetched.entry, own.entry) } : (own ?? fetched);
    return { listed, flags: this.#flags, password };
  }

  #hostOf(name: string, typedPassword: string | undefined): Host {
    const { env, warn } = this.#loaded.context;
    const layers = this.#layersOf(name, typedPassword);
    const host = mergeHost(name, layers);
    checkHost(host, layers, this.#loaded.context.vocabulary);
    if (!layers.listed) this.#warnOfLookalike(name);
    const variable = layers.listed?.entry.passwordEnv;
    if (variable === undefined || (typedPassword ?? this.#flags.password) !== undefined) return host;
    const password = env[variable];
    if (typeof password === 'string' && password !== '') return { ...host, password };
    warn(`the inventory takes a password from $${variable}, which is not set`);
    return host;
  }
}

/** Each warning comes once. */
function contextOf(options: CallerOptions): ReadContext {
  const { env = process.env, cwd = process.cwd(), timeoutMs = DEFAULT_TIMEOUT_MS, signal } = options;
  const warned = new Set<string>();
  const warn = (message: string): void => {
    if (!warned.has(message)) options.warn?.(message);
    warned.add(message);
  };
  return { env, cwd, warn, timeoutMs, signal, vocabulary: options.vocabulary ?? COMMAND_LINE };
}

function inventoryOf({ hosts, groups = {} }: NonNullable<CatalogOptions['extra']>): Inventory {
  const partOf = (name: string, text: string): GroupPart => ({ text, place: `@${name}`, defaults: { fields: {} } });
  return {
    hosts: new Map(hosts.map(({ name, ...fields }) => [name, { fields }])),
    groups: new Map(Object.entries(groups).map(([name, text]) => [name, [partOf(name, text)]])),
  };
}
