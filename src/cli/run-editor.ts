import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { isatty } from 'node:tty';
import { excerpt } from '../text/clean.js';
import { causeOf, HiveError } from '../text/errors.js';

/** The statuses with which a shell says that it could not run a program. */
const CANNOT_RUN: Readonly<Record<number, string>> = { 126: 'cannot be run', 127: 'was not found' };

/**
 * Runs the user's editor on a file, on the controlling terminal if there is one. As for git, the variable that names
 * the editor holds shell text, so it may add options. Rejects with a `HiveError` if the editor fails.
 */
export async function runEditor(path: string, hasTerminal: boolean): Promise<void> {
  const editor = process.env.VISUAL?.trim() || process.env.EDITOR?.trim() || (hasTerminal && 'vi');
  if (!editor)
    throw new HiveError('there is no terminal for an editor; set VISUAL or EDITOR to a program that needs none');
  const name = `the editor "${excerpt(editor, 80)}"`;
  const terminal = hasTerminal ? openSync('/dev/tty', 'r+') : undefined;
  // hive's input may be a script, and its output may be JSON. Some editors cannot use /dev/tty on macOS, so it comes second.
  const [input, output, errors] = [0, 1, 2].map((own) => (hasTerminal && isatty(own) ? own : terminal));
  // The trap keeps the shell waiting for an editor that takes Ctrl-C as one of its keys.
  const child = spawn('/bin/sh', ['-c', `trap : INT QUIT; ${editor} "$@"`, 'hive', path], {
    stdio: [input ?? 'ignore', output ?? 2, errors ?? 2],
  });
  // Ctrl-\ reaches hive too, and is not meant for it.
  const ignore = (): void => {};
  process.on('SIGQUIT', ignore);
  try {
    const [code, signal] = await once(child, 'exit').catch((error: unknown) => {
      throw new HiveError(`${name} cannot be run: ${causeOf(error)}`);
    });
    if (code === 0) return;
    const cause = CANNOT_RUN[code];
    if (cause) throw new HiveError(`${name} ${cause} (set VISUAL or EDITOR)`);
    throw new HiveError(signal ? `${name} was ended by ${signal}` : `${name} failed with status ${code}`);
  } finally {
    process.off('SIGQUIT', ignore);
    if (terminal !== undefined) closeSync(terminal);
  }
}
