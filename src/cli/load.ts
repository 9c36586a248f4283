// `--load`: shows saved results, with no hosts and no login.
import { resolve } from 'node:path';
import { isColonCommand } from '../commands/colon.js';
import { innermost } from '../commands/lines.js';
import { keepLoaded } from '../commands/load.js';
import type { SavedSource } from '../report/saved-results.js';
import { UsageError } from '../text/errors.js';
import type { Call } from './call.js';
import { UnattendedRun } from './unattended.js';

/** Prints the records in the call's format, or runs its one command on them. Gives the exit status. */
export async function runLoad(call: Call): Promise<number> {
  const { caller, options } = call;
  const line = options.command?.join(' ');
  if (line !== undefined && !(isColonCommand(line) && innermost(line).command?.family === 'The last result')) {
    throw new UsageError('--load runs nothing on hosts; only a command such as :where or :grep may follow it');
  }
  const sources = options.loads.map(
    (file): SavedSource =>
      file === '-' ? { name: 'standard input', open: () => caller.stdin() } : resolve(caller.cwd, file),
  );
  const session = await call.openSession();
  const run = new UnattendedRun(call, session, { isOneShot: true });
  return run.complete(async (signal) => {
    const results = await keepLoaded(session, sources, signal);
    await run.printer.readAgainst(results.run, signal);
    if (line === undefined) await run.printer.replay(results, signal);
    else await run.interpreter.run(line, { signal });
  });
}
