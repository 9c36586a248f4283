// How large a list of hosts may be. Each limit is far above any real fleet, and is met within a second or two.
import { UsageError } from '../text/errors.js';

// More than any fleet that one machine can log in to; a larger set is a typing mistake.
const MAX_HOSTS = 100_000;
// This allows the largest fleet with each host in ten groups.
const MAX_MENTIONS = 1_000_000;
// The largest fleet fits in this as JSON, with an address, a user and a port for each host.
export const MAX_LIST_MIB = 16;
export const MAX_LIST_BYTES = MAX_LIST_MIB * 1024 * 1024;
// Reading costs time for each line, however short it is.
const MAX_LINES = 1_000_000;

export function checkCount(count: number): void {
  if (count > MAX_HOSTS) throw new UsageError('it names more than 100,000 hosts');
}

/** Refuses an inventory, a host file or a source's output before any time goes into reading it. */
export function checkSize(bytes: Buffer, source: string): Buffer {
  if (bytes.length > MAX_LIST_BYTES) throw new UsageError(`${source}: it is larger than ${MAX_LIST_MIB} MiB`);
  let lines = 0;
  for (let end = bytes.indexOf(0x0a); end >= 0; end = bytes.indexOf(0x0a, end + 1)) {
    if (++lines > MAX_LINES) throw new UsageError(`${source}: it has more than 1,000,000 lines`);
  }
  return bytes;
}

/** Counts hosts with their repeats, since a short text can name the same large set in hundreds of groups. */
export class Mentions {
  #count = 0;

  add(count: number): void {
    this.#count += count;
    if (this.#count > MAX_MENTIONS) {
      throw new UsageError('it names more than 1,000,000 hosts, counting each again in every set and group');
    }
  }
}
