// Neither Node nor node-pty can read or set a terminal's modes, so stty does it.
import { execFile, execFileSync } from 'node:child_process';
import { promisify } from 'node:util';
import { causeOf, HiveError } from '../text/errors.js';
import { checkProgram } from '../transport/local/program.js';
import { type Pty, type PtyOptions, spawnPty } from '../transport/local/pty.js';

const DEVICE_FLAG = process.platform === 'darwin' ? '-f' : '-F';

export async function readEcho(device: string): Promise<boolean> {
  return (await stty(device, '-a')).split(/\s+/).includes('echo');
}

export async function writeEcho(device: string, on: boolean): Promise<void> {
  await stty(device, on ? 'echo' : '-echo');
}

/** A shell holds the program back until echo is off, since line editors look at the modes only once, as they start. */
export function spawnWithoutEcho(file: string, args: readonly string[], options: PtyOptions): Pty {
  checkProgram(file, args, options);
  const pty = spawnPty('/bin/sh', ['-c', 'read -r hive_gate && exec "$@"', 'sh', file, ...args], options);
  try {
    execFileSync('stty', [DEVICE_FLAG, pty.device, '-echo'], { stdio: 'pipe' });
  } catch (cause) {
    pty.close();
    throw failure(cause);
  }
  pty.stdin.write('\n');
  return pty;
}

async function stty(device: string, setting: string): Promise<string> {
  try {
    return (await promisify(execFile)('stty', [DEVICE_FLAG, device, setting])).stdout;
  } catch (cause) {
    throw failure(cause);
  }
}

function failure(cause: unknown): HiveError {
  return new HiveError(`cannot reach the terminal's modes with stty: ${causeOf(cause).trim()}`, { cause });
}
