// Reads Ansible's inventory files, with its settings, group_vars/ and host_vars/, as one inventory.
import { dirname } from 'node:path';
import { UsageError } from '../../text/errors.js';
import { isSameFile } from '../files.js';
import { at, type Entry, type Inventory, type ReadContext } from '../inventory.js';
import { Mentions } from '../limits.js';
import type { Config } from './config.js';
import { entryOf, misspellingsIn } from './entry.js';
import { Graph, type Variable } from './graph.js';
import { readIni } from './ini.js';
import type { TemplateScope } from './template.js';
import { variablesOf } from './values.js';
import { type Level, readVariableFiles, type VariableFolder } from './variable-files.js';

export type AnsibleText = { readonly format: 'ini' | 'yaml' | 'listing'; readonly text: string };

type Levels = Map<string, Level>;

export class AnsibleReader {
  readonly #config: Config;
  readonly #context: ReadContext;
  readonly #graph: Graph;
  /** The file that first named each host. */
  readonly #files = new Map<string, string>();

  constructor(config: Config, context: ReadContext) {
    this.#config = config;
    this.#context = context;
    this.#graph = new Graph(/^(?:always|silently)$/.test(config.groupNames?.value ?? ''));
  }

  async add(file: string, content: AnsibleText | { readonly format: 'executable' }): Promise<void> {
    const graph = this.#graph;
    const { warn } = this.#context;
    if (content.format === 'ini') readIni(content.text, file, graph, warn);
    else if (content.format === 'yaml') (await import('./yaml.js')).readYaml(content.text, file, graph, warn);
    else if (content.format === 'executable')
      await (await import('./listing.js')).readExecutable(file, graph, this.#context);
    else (await import('./listing.js')).readListing(content.text, file, graph);
    for (const name of graph.hosts.keys()) if (!this.#files.has(name)) this.#files.set(name, file);
  }

  /** Variables are looked for in `folders`, and unless that is empty, in the playbook folder too. */
  async finish(folders: readonly string[]): Promise<Inventory> {
    const graph = this.#graph;
    graph.check();
    const groupFiles: Levels[] = [];
    const hostFiles: Levels[] = [];
    for (const folder of [...folders.map((path) => ({ path })), ...this.#playbookFolder(folders)]) {
      groupFiles.push(await readVariableFiles(folder, 'group_vars', graph.groups.keys(), this.#context.warn));
      hostFiles.push(await readVariableFiles(folder, 'host_vars', graph.hosts.keys(), this.#context.warn));
    }
    const everyLevel = [graph.groups, graph.hosts, ...groupFiles, ...hostFiles].flatMap((each) => [...each.values()]);
    for (const warning of misspellingsIn(everyLevel.map(({ variables }) => variables))) this.#context.warn(warning);

    const members = new Map(Array.from(graph.groups.keys(), (name): [string, string[]] => [name, []]));
    /** For each host, from the weakest to the strongest. */
    const levels = new Map<string, Level[]>();
    const mentions = new Mentions();
    for (const [name, host] of graph.hosts) {
      const groups = graph.groupsOf(host);
      const others = groups.filter((group) => group !== graph.all);
      at(this.#files.get(name) ?? name, () => mentions.add(others.length));
      for (const group of others) members.get(group.name)?.push(host.name);
      levels.set(name, [
        ...groups,
        ...groupFiles.flatMap((files) => files.get('all') ?? []),
        ...groupFiles.flatMap((files) => others.flatMap((group) => files.get(group.name) ?? [])),
        host,
        ...hostFiles.flatMap((files) => files.get(name) ?? []),
      ]);
    }
    members.delete('all');
    const groups = new Map(Array.from(members, ([name, names]) => [name, [{ names }]]));
    return { hosts: this.#entries(levels), groups };
  }

  #entries(levels: ReadonlyMap<string, readonly Level[]>): Map<string, Entry> {
    const problemOf = (host: string): string | undefined => levels.get(host)?.find(({ problem }) => problem)?.problem;
    const scope: TemplateScope = {
      variable: (host, name) => {
        const problem = problemOf(host);
        if (problem !== undefined) throw new UsageError(problem);
        return (
          this.#builtIn(host, name) ??
          levels
            .get(host)
            ?.findLast(({ variables }) => variables.has(name))
            ?.variables.get(name)
        );
      },
      hostsOf: (group) => this.#graph.hostsInOrder(group),
    };
    const entries = new Map<string, Entry>();
    for (const [name, host] of this.#graph.hosts) {
      const problem = problemOf(name);
      // A host whose name is unusable can never be a target, so it must not stop others from being chosen by value.
      const variables = host.problem === undefined ? variablesOf(name, levels.get(name) ?? [], scope) : undefined;
      // A name that stands in for an unsafe one must not hide the error behind a real host of that name.
      if (problem !== undefined) entries.set(host.name, { fields: {}, problems: { hostname: problem }, variables });
      else if (!entries.has(host.name))
        entries.set(host.name, { ...entryOf(name, scope, this.#config, this.#context), variables });
    }
    return entries;
  }

  #builtIn(host: string, name: string): Variable | undefined {
    const file = this.#files.get(host);
    if (file === undefined) return undefined;
    switch (name) {
      case 'inventory_hostname':
        return { value: host, place: file };
      case 'inventory_hostname_short':
        return { value: host.split('.')[0], place: file };
      case 'inventory_file':
        return { value: file, place: file };
      case 'inventory_dir':
        return { value: dirname(file), place: file };
      case 'playbook_dir':
        return this.#config.playbookFolder ?? { value: this.#context.cwd, place: file };
      default:
        return undefined;
    }
  }

  /** The current folder, unless a setting names another. Beside an inventory that the user named, it is trusted. */
  #playbookFolder(folders: readonly string[]): VariableFolder[] {
    const { value: path, distrust } = this.#config.playbookFolder ?? {
      value: this.#context.cwd,
      distrust: 'set ANSIBLE_PLAYBOOK_DIR=.',
    };
    const last = folders.at(-1);
    if (last === undefined || isSameFile(last, path)) return [];
    return [{ path, distrust: folders.some((folder) => isSameFile(folder, path)) ? undefined : distrust }];
  }
}
