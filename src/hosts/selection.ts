// The hosts that the command line chooses: -w, -g, -a and host files, less -x and -X.
import { excerpt } from '../text/clean.js';
import { decodeText, readBytes } from '../text/decode.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import { applyExclusions } from './exclusions.js';
import { type Evaluation, groupsIn, type Names } from './expression.js';
import { resolvePath, warnIfExposed } from './files.js';
import type { Host } from './host.js';
import { HostSet, type NameScope } from './host-set.js';
import { groupsInHostfile, hostfilesOf, readHostfile } from './hostfile.js';
import type { ReadContext } from './inventory.js';
import { checkCount, checkSize } from './limits.js';

export interface Selection {
  /** Here and in `excludeSets`, `^FILE` and `-` stand for host files. */
  sets: readonly string[];
  groups: readonly string[];
  all: boolean;
  /** `-` is standard input. */
  hostfiles: readonly string[];
  excludeSets: readonly string[];
  excludeGroups: readonly string[];
  /** The groups that earlier callers of a kept session have named. The inventory's group of the same name wins. */
  namedGroups?: ReadonlyMap<string, HostSet>;
}

/** What a selection needs of the catalog. */
export interface SelectionSource {
  readonly context: ReadContext;
  readonly hasInventory: boolean;
  readonly aliases: Names['aliases'];
  readStdin(): Promise<Buffer>;
  group(name: string, known: HostSet): HostSet | undefined;
  groupNames(): string[];
  /** Runs the sources that these groups draw on. */
  fetch(groups: readonly string[]): Promise<void>;
  evaluateTyped(text: string, names: Names): Evaluation;
  settingsOf(name: string): Host;
  warnOfUnmatched(names: readonly string[], known: HostSet): void;
}

/** `known` is what `all` and wildcards stand for. With nothing named, all of it is chosen. */
export async function choose(
  { sets, groups, all, hostfiles, excludeSets, excludeGroups, namedGroups }: Selection,
  known: HostSet,
  source: SelectionSource,
): Promise<{ names: string[]; passwords: Map<string, string> }> {
  const scopeOf = (hosts: HostSet): NameScope => ({
    known: hosts,
    aliases: source.aliases,
    group: (name) => (name === 'all' ? hosts : (source.group(name, hosts) ?? namedGroups?.get(name))),
    groupNames: () => [...source.groupNames(), ...(namedGroups?.keys() ?? [])],
  });
  const parts = await evaluateAll({ sets, hostfiles, groups }, scopeOf(known), source);
  const everything = all || sets.length + groups.length + hostfiles.length === 0;
  const chosen = HostSet.from(parts.flatMap(({ names }) => [...names])).union(everything ? known : HostSet.EMPTY);
  checkCount(chosen.size);

  const wider = scopeOf(known.union(chosen.minus(known)));
  const excluded = await evaluateAll({ sets: excludeSets, hostfiles: [], groups: excludeGroups }, wider, source);
  const { kept, unmatched } = applyExclusions(
    chosen,
    excluded.flatMap(({ names }) => [...names]),
    source.settingsOf,
  );
  const emptyGlobs = excluded.flatMap((part) => part.emptyGlobs);
  source.warnOfUnmatched([...parts.flatMap((part) => part.unmatched), ...unmatched, ...emptyGlobs], wider.known);
  return { names: kept, passwords: new Map(parts.flatMap((part) => [...part.passwords])) };
}

async function evaluateAll(
  { sets, hostfiles, groups: groupLists }: Pick<Selection, 'sets' | 'hostfiles' | 'groups'>,
  scope: NameScope,
  source: SelectionSource,
): Promise<Evaluation[]> {
  const { context } = source;
  const texts = sets.filter((text) => hostfilesOf(text).length === 0);
  // `-g` takes `web`, `@web` and, as pdsh does, `web,db`.
  const groups = groupLists.flatMap((list) => list.split(',')).map((typed) => typed.trim().replace(/^@/, ''));
  await source.fetch([...texts.flatMap(groupsIn), ...groups]);
  const parts = [
    ...texts.map((text) => source.evaluateTyped(text, scope)),
    ...groups.map((name) => evaluateGroup(name, scope, source.hasInventory)),
  ];
  for (const file of new Set([...hostfiles, ...sets.flatMap(hostfilesOf)])) {
    const path = file === '-' ? 'standard input' : resolvePath(file, context);
    const bytes = file === '-' ? await source.readStdin() : readBytes(path, 'host file');
    const text = decodeText(checkSize(bytes, path), path);
    await source.fetch(groupsInHostfile(text));
    const evaluation = readHostfile(text, path, scope);
    if (file !== '-' && evaluation.passwords.size > 0) warnIfExposed(path, context.warn);
    parts.push(evaluation);
  }
  return parts;
}

function evaluateGroup(name: string, scope: NameScope, hasInventory: boolean): Evaluation {
  const members = scope.group(name);
  if (members) return { names: new Set(members), passwords: new Map(), unmatched: [], emptyGlobs: [] };
  const advice = hasInventory ? '' : ', and no inventory; name one with -i FILE';
  throw new UsageError(`there is no group "${excerpt(name, 80)}"${advice}${didYouMean(name, scope.groupNames())}`);
}
