import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { isColonCommand } from '../commands/colon.js';
import { innermost } from '../commands/lines.js';
import { UsageError } from '../text/errors.js';
import type { Call } from './call.js';
import { runScript } from './script.js';
import { type SharedInput, spoolInput, teeInput } from './shared-input.js';
import { UnattendedRun } from './unattended.js';

/** On a terminal, this many hosts log in before their turn, so that the user is asked once about all their new keys. */
const EARLY_LOGINS = 1024;

/** Whether these words can run with no persistent shell. */
export function runsOnOwnChannel(words: readonly string[]): boolean {
  return !isColonCommand(words[0] ?? '') || innermost(words.join(' ')).command?.channel === 'own';
}

/** Runs one command with no remote terminal, or one colon-command. */
export async function runOneShot(call: Call, words: readonly string[]): Promise<number> {
  const { caller, options } = call;
  const isColon = isColonCommand(words[0] ?? '');
  const text = words.join(' ').replace(/^::/, ':');
  const argv = { words: words.slice(1), isFile: (word: string) => existsSync(resolve(caller.cwd, word)) };
  if (!runsOnOwnChannel(words)) {
    if (options.has('sudo'))
      throw new UsageError(
        '--sudo goes with a one-shot command or a command for files; elsewhere, put sudo in the line',
      );
    return runScript(call, { text, argv });
  }

  const session = await call.openSession();
  const run = new UnattendedRun(call, session, { isOneShot: true });
  return run.complete(async (signal) => {
    if (isColon) return run.interpreter.run(text, { signal, argv });
    const { hosts } = session;
    await run.printer.readAgainst({ command: text, hosts }, signal);
    let input: SharedInput | undefined;
    if (options.has('stdin')) {
      const takeTurns = options.rolling || hosts.size > options.concurrency;
      input = takeTurns ? await spoolInput(caller.stdin()) : teeInput(caller.stdin(), hosts);
      session.on('result', ({ host }) => input?.release(host));
    }
    signal.throwIfAborted();
    if (caller.asker) void session.client.connect([...hosts].slice(0, EARLY_LOGINS));
    const oneShot = {
      raw: options.has('raw'),
      sudo: options.has('sudo') ? session.sudo.password : undefined,
      stdinFor: input && ((host: string): Readable => input.copyFor(host)),
    };
    await session.runner.start(session.runner.oneShotStep(text, oneShot), hosts).done;
  });
}
