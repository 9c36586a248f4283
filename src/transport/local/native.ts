// node-pty's binding, without its JavaScript wrapper: that one drops output at exit, queues writes without bound, and
// gives either bytes or IUTF8. The binding is no public interface, which is one reason for the exact version we ask for.
import { closeSync, constants, existsSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { causeOf, codeOf, HiveError } from '../../text/errors.js';
import type { TerminalSize } from '../transport.js';
import { cannotStart } from './program.js';

interface Forked {
  /** The master side, not blocking. */
  readonly fd: number;
  readonly pid: number;
  /** The path of the program's side. */
  readonly pty: string;
}

type OnExit = (code: number, signal: number) => void;

interface Binding {
  fork(
    file: string,
    args: readonly string[],
    env: string[],
    cwd: string,
    cols: number,
    rows: number,
    uid: number,
    gid: number,
    utf8: boolean,
    helper: string,
    onExit: OnExit,
  ): Forked;
  resize(fd: number, cols: number, rows: number, width: number, height: number): void;
}

/** The system has handed out all its terminals. */
export class NoTerminalFree extends HiveError {}

const SAME_ID = -1;
let loaded: { binding: Binding; helper: string } | undefined;

function load(): { binding: Binding; helper: string } {
  if (loaded) return loaded;
  try {
    const requireHere = createRequire(import.meta.url);
    const binding: Binding = requireHere('node-pty').native;
    const root = dirname(requireHere.resolve('node-pty/package.json'));
    const built = join(root, 'build/Release/spawn-helper');
    const prebuilt = join(root, `prebuilds/${process.platform}-${process.arch}/spawn-helper`);
    loaded = { binding, helper: existsSync(built) ? built : prebuilt };
    return loaded;
  } catch (cause) {
    throw new HiveError(`cannot open a local terminal: node-pty did not load (${causeOf(cause)})`, { cause });
  }
}

export function forkOnTerminal(
  file: string,
  args: readonly string[],
  { env, cwd, size }: { env: NodeJS.ProcessEnv; cwd: string; size: TerminalSize },
  onExit: OnExit,
): Forked {
  const { binding, helper } = load();
  const pairs = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
  try {
    return binding.fork(file, args, pairs, cwd, size.cols, size.rows, SAME_ID, SAME_ID, true, helper, onExit);
  } catch (error) {
    throw shortage(file) ?? cannotStart(file, `${causeOf(error)} There may be too many processes (ulimit -u)`);
  }
}

/** The binding does not say why it failed, so ask for the same two descriptors again. */
function shortage(file: string): HiveError | undefined {
  const opened: number[] = [];
  try {
    for (const path of ['/dev/ptmx', '/dev/null']) opened.push(openSync(path, constants.O_RDWR | constants.O_NOCTTY));
    return undefined;
  } catch (error) {
    if (codeOf(error) === 'EMFILE' || codeOf(error) === 'ENFILE') return cannotStart(file, error);
    const limit = process.platform === 'darwin' ? 'kern.tty.ptmx_max' : 'kernel.pty.max';
    const why = `no terminal is free (${causeOf(error)}); raise the sysctl ${limit}, or use fewer hosts`;
    return new NoTerminalFree(cannotStart(file, why).message);
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}

export function resizeTerminal(fd: number, size: TerminalSize): void {
  load().binding.resize(fd, size.cols, size.rows, 0, 0);
}
