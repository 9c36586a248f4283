// What Node calls pipes are sockets, and Linux cannot open a socket by name: `echo x >/dev/stderr` would fail.
// Node cannot make a true pipe either, so a shell makes three, and we open them through /proc.
import type { ChildProcess } from 'node:child_process';
import { closeSync, constants, openSync } from 'node:fs';

interface Pipes {
  /** The program's standard input, output and error. */
  readonly theirs: readonly number[];
  /** The other end of each. */
  readonly ours: readonly number[];
}

/** Holds a pipe on each of 3, 4 and 5, prints its process id as /proc knows it, and waits for the end of its input. */
export const PIPE_MAKER =
  'exec 6<&0; : | { exec 3<&0; : | { exec 4<&0; : | { exec 5<&0; read -r pid _ </proc/self/stat && echo "$pid" && read -r _ <&6; }; }; }';

/** Takes the pipes from a shell that runs `PIPE_MAKER`, and lets it go. Undefined where that fails: sockets will do. */
export async function takePipes(maker: ChildProcess): Promise<Pipes | undefined> {
  const pid = await new Promise<number | undefined>((resolve) => {
    maker.once('error', () => resolve(undefined)).once('close', () => resolve(undefined));
    maker.stdout?.once('data', (line: Buffer) => resolve(Number(line.toString())));
  });
  const theirs: number[] = [];
  const ours: number[] = [];
  try {
    if (!pid) return undefined;
    for (const fd of [3, 4, 5]) {
      const [readers, writers] = fd === 3 ? [theirs, ours] : [ours, theirs];
      readers.push(openSync(`/proc/${pid}/fd/${fd}`, constants.O_RDONLY));
      writers.push(openSync(`/proc/${pid}/fd/${fd}`, constants.O_WRONLY));
    }
    return { theirs, ours };
  } catch {
    for (const fd of [...theirs, ...ours]) closeSync(fd);
    return undefined;
  } finally {
    maker.stdin?.destroy();
  }
}
