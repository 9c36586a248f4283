import type { Caller } from '../server/caller.js';
import { plainText } from '../text/clean.js';
import { type Arguments, parseArguments } from './arguments.js';
import { describeFailure } from './exit-status.js';
import { processCaller } from './process-caller.js';
import { callSession, listSessions, SERVE } from './session-client.js';

/** The whole of the `hive` command. It loads only what the call needs. */
export async function start(args: readonly string[], version: string): Promise<never> {
  process.on('uncaughtException', fail);
  try {
    if (args[0] === SERVE) await (await import('./kept-session.js')).serveSession(args[1] ?? '', version);
    process.exit(await run(processCaller(args), parseArguments(args), version));
  } catch (error) {
    fail(error);
  }
}

async function run(caller: Caller, parsed: Arguments, version: string): Promise<number> {
  const { values } = parsed;
  const name = values.get('session')?.at(-1);
  const wantsText = values.has('help') || values.has('version') || values.has('completion');
  if (!wantsText && values.has('sessions')) return listSessions(caller, parsed);
  if (!wantsText && name !== undefined) return callSession(caller, parsed, name);
  return (await import('./program.js')).runProgram(caller, parsed, version);
}

function fail(error: unknown): never {
  const { text, status } = describeFailure(error, process.env);
  // This listener comes last, after the one that leaves the alternate screen.
  process.on('exit', () => process.stderr.write(`hive: ${plainText(text)}\n`));
  process.exit(status);
}
