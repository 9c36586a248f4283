import { plainText } from '../text/clean.js';
import { parseArguments } from './arguments.js';
import { describeFailure } from './exit-status.js';
import { processCaller } from './process-caller.js';

/** The whole of the `hive` command. It loads only what the call needs. */
export async function start(args: readonly string[], version: string): Promise<never> {
  process.on('uncaughtException', fail);
  try {
    const parsed = parseArguments(args);
    const caller = processCaller(args);
    process.exit(await (await import('./program.js')).runProgram(caller, parsed, version));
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
