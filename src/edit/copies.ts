// Fetching each host's copy of the file that is to be edited.
import { createHash } from 'node:crypto';
import { HostSet } from '../hosts/host-set.js';
import { formatBytes } from '../text/units.js';
import { readWhole } from '../transfer/chunks.js';
import { checkIsFileOrMissing } from '../transfer/copy-file.js';
import { attempt, FileError, noSuchFile } from '../transfer/file-system.js';
import { locate, remoteBase } from '../transfer/sources.js';
import type { HostFiles } from './host-changes.js';
import { findReal } from './real-path.js';

/** Far more than any file that is edited by hand. Each distinct copy stays in memory until the edit is over. */
export const LARGEST_FILE_BYTES = 4_000_000;
/** The bound for all distinct copies together. */
const MOST_BYTES = 256_000_000;

/** One content, and the hosts that have it. */
export interface Copy {
  readonly content: Buffer;
  readonly hosts: HostSet;
}

export class Copies {
  readonly #byHash = new Map<string, { readonly content: Buffer; readonly hosts: string[] }>();
  readonly #paths = new Map<string, string>();
  #bytes = 0;

  /** `file` is the path as it was typed. */
  constructor(readonly file: string) {}

  /** Those of these hosts, in the order of their first hosts. */
  among(hosts: HostSet): Copy[] {
    const order = new Map(Array.from(hosts, (host, index) => [host, index]));
    const rank = ({ hosts: [first = ''] }: Copy): number => order.get(first) ?? 0;
    return [...this.#byHash.values()]
      .map((copy) => ({ content: copy.content, hosts: HostSet.from(copy.hosts.filter((host) => order.has(host))) }))
      .filter((copy) => copy.hosts.size > 0)
      .sort((a, b) => rank(a) - rank(b));
  }

  /** Where the host's copy really is. A later `cd` in its shell does not change that. */
  pathOn(host: string): string | undefined {
    return this.#paths.get(host);
  }

  fetch({ remote, target, signal }: HostFiles): Promise<void> {
    return attempt('edit', this.file, async () => {
      const real = await findReal(remote, await locate(remoteBase(remote, target.directory), this.file));
      if (!real.info) throw noSuchFile();
      checkIsFileOrMissing(real);
      const limits = { size: real.info.size, most: LARGEST_FILE_BYTES, signal };
      const content = limits.size <= limits.most ? await readWhole(remote, real.path, limits) : undefined;
      if (!content)
        throw new FileError(`it is too large, at over ${formatBytes(LARGEST_FILE_BYTES)}; use :get and :put`);
      if (content.includes(0)) throw new FileError('it is a binary file; use :get and :put');
      this.#add(target.name, content);
      this.#paths.set(target.name, real.path);
    });
  }

  #add(host: string, content: Buffer): void {
    const hash = createHash('sha256').update(content).digest('hex');
    const known = this.#byHash.get(hash);
    if (known) known.hosts.push(host);
    else if (this.#bytes + content.length > MOST_BYTES)
      throw new FileError(`the hosts' copies take more than ${formatBytes(MOST_BYTES)}; edit fewer hosts at once`);
    else {
      this.#bytes += content.length;
      this.#byHash.set(hash, { content, hosts: [host] });
    }
  }
}
