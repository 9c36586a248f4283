// Choosing, from the changes that the hosts have kept, the one that `:undo` takes back on each.
import * as z from 'zod';
import { HostSet } from '../hosts/host-set.js';
import { UsageError } from '../text/errors.js';
import { counted } from '../text/units.js';
import { attempt, FileError, unlessMissing } from '../transfer/file-system.js';
import { isInside, shown } from '../transfer/paths.js';
import { locate, remoteBase } from '../transfer/sources.js';
import { type HostFiles, type Named, undoChange } from './host-changes.js';
import { findReal } from './real-path.js';

/** The file `about` in a change's folder. */
const ABOUT = z.object({
  id: z.string(),
  time: z.number(),
  /** The name under which the host was reached. */
  host: z.string(),
  /** All the targets, as a folded set. */
  hosts: z.string(),
  paths: z.array(z.object({ path: z.string().startsWith('/'), label: z.string() })),
});

interface KeptChange extends Omit<z.infer<typeof ABOUT>, 'paths'> {
  readonly folder: string;
  /** A path is undefined if it is not to be put back. */
  readonly paths: readonly (Named | undefined)[];
}

/** One `:undo`. Every host is asked first, since what the others have kept shows whether the last change missed one. */
export class Undo {
  readonly #file: string | undefined;
  readonly #known: HostSet;
  readonly #latest = new Map<string, KeptChange>();
  /** The hosts' latest changes, one for each id. */
  readonly #changes = new Map<string, { readonly time: number; readonly targets: HostSet }>();
  readonly #targets = new Map<string, HostSet>();

  /** `known` are all the hosts of the session. */
  constructor(file: string | undefined, known: HostSet) {
    this.#file = file;
    this.#known = known;
  }

  /** Finds the host's latest change, of the file if one was given. */
  async survey({ remote, target }: HostFiles): Promise<void> {
    const file = this.#file;
    const findFile = async (typed: string): Promise<string> => {
      const path = await locate(remoteBase(remote, target.directory), typed);
      return (await unlessMissing(findReal(remote, path)))?.path ?? path;
    };
    const [listing, wanted] = await Promise.all([
      remote.call('list_changes'),
      file === undefined ? '/' : attempt('find', file, () => findFile(file)),
    ]);
    for (const [, folder = '', sums = '', text = ''] of [
      ...listing.matchAll(/([^\0]*)\0([^\0]*)\0([^\0]*)\0/g),
    ].reverse()) {
      const about = readAbout(text, folder);
      const left = new Set(sums.match(/\d+/g)?.map(Number));
      const paths = about.paths.map((entry, index) =>
        left.has(index + 1) && isInside(entry.path, wanted) ? entry : undefined,
      );
      const change = { ...about, folder, paths };
      if (!paths.some(Boolean) || this.#isAnothers(change, target.name)) continue;
      const targets = this.#targetsOf(change);
      this.#latest.set(target.name, change);
      this.#changes.set(change.id, { time: change.time, targets });
      return;
    }
  }

  /**
   * The change to take back on this host. There is none where a later change was aimed at the host but left it alone:
   * going further back there would undo something that the other hosts keep. Throws if the host has nothing to undo.
   */
  workOn(host: string): ((files: HostFiles) => Promise<string>) | undefined {
    const own = this.#latest.get(host);
    for (const { time, targets } of this.#changes.values())
      if ((!own || time > own.time) && targets.has(host)) return undefined;
    if (!own) {
      const what = this.#file === undefined ? 'no change' : `no change of ${shown(this.#file)}`;
      throw new FileError(`nothing to undo: ${what} is kept for this user (one made with --sudo needs --sudo)`);
    }
    const [first, ...rest] = own.paths.filter((entry) => entry !== undefined);
    const what = first && rest.length === 0 ? shown(first.label) : counted(rest.length + 1, 'path');
    return async (files) =>
      (await undoChange(files, own.folder, own.paths)) > 0
        ? `undid the change to ${what}`
        : `the change to ${what} was undone already`;
  }

  /** Containers and clones may share a home, a host name and a machine id. Another name that is known is another host. */
  #isAnothers(change: KeptChange, host: string): boolean {
    return change.host !== host && (this.#known.has(change.host) || this.#targetsOf(change).has(host));
  }

  #targetsOf({ hosts, folder }: KeptChange): HostSet {
    try {
      const targets = this.#targets.get(hosts) ?? HostSet.parse(hosts);
      this.#targets.set(hosts, targets);
      return targets;
    } catch (error) {
      throw error instanceof UsageError ? damaged(folder) : error;
    }
  }
}

function damaged(folder: string): FileError {
  return new FileError(`the change in ${shown(folder)} is damaged; remove that folder to undo earlier ones`);
}

function readAbout(text: string, folder: string): z.infer<typeof ABOUT> {
  try {
    return ABOUT.parse(JSON.parse(text));
  } catch {
    throw damaged(folder);
  }
}
