import { closeSync, mkdtempSync, openSync, read, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import type { HostSet } from '../hosts/host-set.js';
import { causeOf, UsageError } from '../text/errors.js';

/** Input up to this size, which is where secrets are, never touches the disk. */
const KEPT_IN_MEMORY = 8 * 1024 * 1024;
const READ_BYTES = 64 * 1024;

/** A copy of one input for each host. */
export interface SharedInput {
  copyFor(host: string): Readable;
  /** The host has finished, or will never start: the others no longer wait for it. */
  release(host: string): void;
}

/** Shares the input among hosts that all run at once. It flows at the pace of the slowest. */
export function teeInput(input: Readable, hosts: HostSet): SharedInput {
  const copies = new Map([...hosts].map((host) => [host, new PassThrough()]));
  const full = new Set<PassThrough>();
  const relieve = (copy: PassThrough): void => {
    if (full.delete(copy) && full.size === 0) input.resume();
  };
  for (const copy of copies.values())
    copy
      .on('drain', () => relieve(copy))
      .on('close', () => relieve(copy))
      .on('error', () => relieve(copy));
  input.on('data', (chunk: Buffer) => {
    for (const copy of copies.values()) if (!copy.destroyed && !copy.write(chunk)) full.add(copy);
    if (full.size > 0) input.pause();
  });
  input.on('end', () => {
    for (const copy of copies.values()) if (!copy.destroyed) copy.end();
  });
  input.on('error', (error) => {
    for (const copy of copies.values()) copy.destroy(error);
  });
  return { copyFor: (host) => copies.get(host) ?? Readable.from([]), release: (host) => copies.get(host)?.destroy() };
}

/** Shares the input among hosts that take turns. It is read to its end first. */
export async function spoolInput(input: Readable): Promise<SharedInput> {
  const chunks: Buffer[] = [];
  let size = 0;
  let file: number | undefined;
  try {
    for await (const chunk of input) {
      chunks.push(chunk);
      size += chunk.length;
      if (size <= KEPT_IN_MEMORY) continue;
      file ??= openNamelessFile();
      writeFileSync(file, Buffer.concat(chunks.splice(0)));
    }
  } catch (error) {
    if (file !== undefined) closeSync(file);
    throw new UsageError(`cannot keep standard input in ${tmpdir()} for the hosts that start later: ${causeOf(error)}`);
  }
  return {
    copyFor: () => (file === undefined ? Readable.from(chunks, { objectMode: false }) : readFrom(file)),
    release: () => {},
  };
}

/** The temporary file is unlinked at once, so it disappears with the process, however that ends. */
function openNamelessFile(): number {
  const folder = mkdtempSync(join(tmpdir(), 'hive-input-'));
  try {
    return openSync(join(folder, 'input'), 'w+', 0o600);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Unlike a file stream, this stream leaves the descriptor open for the next host when it is destroyed. */
function readFrom(file: number): Readable {
  let position = 0;
  return new Readable({
    read() {
      read(file, Buffer.allocUnsafe(READ_BYTES), 0, READ_BYTES, position, (error, count, buffer) => {
        position += count;
        if (error) this.destroy(error);
        else this.push(count === 0 ? null : buffer.subarray(0, count));
      });
    },
  });
}
