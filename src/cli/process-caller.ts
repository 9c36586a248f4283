import { closeSync, fstatSync, openSync, writeFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { isatty } from 'node:tty';
import { type Caller, type CallerOutput, exitStatusFor, SIGNALS } from '../server/caller.js';
import { plainText } from '../text/clean.js';
import type { ProcessTerminal } from '../tui/terminal/process-terminal.js';
import { describeFailure } from './exit-status.js';

/** The first signal stops the commands, and the second kills them. At the third, hive exits without waiting. */
const MOST_SIGNALS = 2;

/** Runs one call for this process, and exits with its status. */
export async function runAsProcess(run: (caller: Caller) => Promise<number>): Promise<never> {
  process.on('uncaughtException', fail);
  try {
    process.exit(await run(processCaller(process.argv.slice(2))));
  } catch (error) {
    fail(error);
  }
}

function fail(error: unknown): never {
  const { text, status } = describeFailure(error, process.env);
  // This listener comes last, after the one that leaves the alternate screen.
  process.on('exit', () => process.stderr.write(`hive: ${plainText(text)}\n`));
  process.exit(status);
}

function processCaller(args: readonly string[]): Caller {
  const [out, err] = [fstatSync(1), fstatSync(2)];
  const stdout = out.isFile() ? fileWriter(1) : process.stdout;
  const isOnePlace = out.dev === err.dev && out.ino === err.ino;
  let terminal: ProcessTerminal | undefined;
  let isEditing = false;
  const edit = async (path: string): Promise<void> => {
    const { runEditor } = await import('./run-editor.js');
    isEditing = hasTerminal();
    try {
      await runEditor(path, isEditing);
    } finally {
      isEditing = false;
    }
  };
  return {
    args,
    cwd: currentFolder(),
    env: process.env,
    pid: process.pid,
    isOnTerminal: isatty(0) && isatty(1),
    stdout,
    stderr: isOnePlace ? stdout : err.isFile() ? fileWriter(2) : process.stderr,
    asker: hasTerminal()
      ? { ask: async (...asked) => (await import('./terminal-asker.js')).askOnTerminal(...asked) }
      : undefined,
    stdin: () => process.stdin,
    async openTerminal(colour) {
      terminal = new (await import('../tui/terminal/process-terminal.js')).ProcessTerminal(colour);
      return terminal;
    },
    editor: () => (path) => (terminal ? terminal.lend(() => edit(path)) : edit(path)),
    onSignal(listener) {
      let count = 0;
      const pass = (signal: NodeJS.Signals): void => {
        // While an editor has the terminal, Ctrl-C is for the editor.
        if (signal === 'SIGINT' && isEditing) return;
        if (++count > MOST_SIGNALS) process.exit(exitStatusFor(signal));
        listener(signal);
      };
      for (const signal of SIGNALS) process.on(signal, () => pass(signal));
    },
  };
}

function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r+'));
    return true;
  } catch {
    // Whatever the cause, a terminal that cannot be opened means that there is nobody to ask, as under cron.
    return false;
  }
}

function currentFolder(): string {
  try {
    return process.cwd();
  } catch {
    // The folder has been removed. Relative paths then fail by name, and all else works.
    return process.env.PWD ?? '/nonexistent';
  }
}

/** Node's stream for a file takes a short write for a whole one, so the write that fills a disk would pass unnoticed. */
function fileWriter(descriptor: number): CallerOutput {
  return new Writable({
    write(chunk: Buffer, _encoding, done) {
      try {
        writeFileSync(descriptor, chunk);
      } catch (error) {
        return done(error as Error);
      }
      done();
    },
  });
}
