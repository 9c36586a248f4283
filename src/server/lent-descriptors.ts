// On a system without /proc, such as macOS, a kept session cannot open its caller's descriptors. So the caller relays
// those that its arguments name, as `<(…)` and /dev/stdin do, through FIFOs. Nothing that passes them reaches a disk.
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, mkdirSync, openSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { lentFolder } from '../text/descriptors.js';
import { causeOf, codeOf, UsageError } from '../text/errors.js';

/**
 * The FIFO is removed once it has been opened, since a second reader would wait for ever. For the same reason, Ctrl-C
 * must not end this before the session has opened it.
 */
const FEED = `trap '' INT HUP TERM; exec 3>"$0"; rm -f "$0"; exec cat >&3`;

interface Relay {
  /** Resolves when its process has ended. */
  end(): Promise<unknown>;
}

function isOutput(descriptor: number): boolean {
  if (descriptor <= 2) return descriptor > 0;
  try {
    writeSync(descriptor, '');
    return true;
  } catch (error) {
    if (codeOf(error) !== 'EBADF') throw error;
    return false;
  }
}

function relayOf(child: ChildProcess, stop: () => void): Relay {
  const ended = Promise.allSettled([once(child, 'exit')]);
  return {
    end() {
      stop();
      return ended;
    },
  };
}

function startRelay(descriptor: number, fifo: string): Relay {
  const isWritten = isOutput(descriptor);
  execFileSync('mkfifo', [fifo], { stdio: 'ignore' });
  if (!isWritten) {
    const feeder = spawn('/bin/sh', ['-c', FEED, fifo], { stdio: [descriptor, 'ignore', 'ignore'] });
    return relayOf(feeder, () => feeder.kill('SIGKILL'));
  }
  // While this end is open, cat sees no end of file, however often the session opens and closes the FIFO.
  const held = openSync(fifo, constants.O_RDWR);
  const reading = openSync(fifo, 'r');
  const drainer = spawn('cat', [], { stdio: [reading, descriptor, 'ignore'] });
  closeSync(reading);
  return relayOf(drainer, () => closeSync(held));
}

/** Lends this process's descriptors for as long as `call` takes. */
export async function lendDescriptors<T>(descriptors: readonly number[], call: () => Promise<T>): Promise<T> {
  const folder = lentFolder(process.pid);
  const relays: Relay[] = [];
  let isMade = false;
  try {
    try {
      // A killed process with the same number may have left one.
      rmSync(folder, { recursive: true, force: true });
      mkdirSync(folder, { mode: 0o700 });
      isMade = true;
      for (const descriptor of descriptors) relays.push(startRelay(descriptor, join(folder, String(descriptor))));
    } catch (error) {
      throw new UsageError(`cannot pass a file descriptor to the session through ${folder}: ${causeOf(error)}`);
    }
    return await call();
  } finally {
    if (isMade) rmSync(folder, { recursive: true, force: true });
    await Promise.all(relays.map((relay) => relay.end()));
  }
}
