import { homedir } from 'node:os';
import { join } from 'node:path';
import { Interpreter } from '../commands/interpreter.js';
import { LineQueue } from '../commands/line-queue.js';
import type { Notice } from '../pool/events.js';
import type { Asker } from '../transport/asker.js';
import { openInterface } from '../tui/interface.js';
import { ProcessTerminal } from '../tui/terminal/process-terminal.js';
import { startAudit } from './audit.js';
import { type CliOptions, usesColour } from './call.js';
import type { ChosenHosts } from './chosen-hosts.js';
import { exitStatusFor, exitStatusOf } from './exit-status.js';
import { TerminalAsker } from './terminal-asker.js';

/** The full-screen interface. `earlier` are notices that the alternate screen would hide. */
export async function runInteractive(
  call: CliOptions,
  chosen: ChosenHosts,
  earlier: readonly Notice[],
): Promise<number> {
  const screen = openInterface({
    env: process.env,
    cwd: process.cwd(),
    historyFile: chosen.demo ? undefined : join(homedir(), '.hive_history'),
    welcome: chosen.demo,
  });
  const signalled = new Promise<number>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
      process.on(signal, () => resolve(exitStatusFor(signal)));
  });
  let terminal: ProcessTerminal | undefined;
  try {
    chosen.notify = (notice) => screen.notify(notice);
    for (const notice of earlier) screen.notify(notice);
    // Until there are hosts, questions are asked on the plain terminal.
    const asker: Asker = {
      ask: async (question, signal) => (terminal ? screen.frontend.asker : TerminalAsker.open())?.ask(question, signal),
    };
    const opened = await Promise.race([chosen.openSession(asker), signalled]);
    if (typeof opened === 'number') return opened;
    terminal = new ProcessTerminal(usesColour(call, process.stdout));
    screen.attach(terminal);
    const { session, catalog } = opened;
    const interpreter = new Interpreter(session, screen.frontend, catalog);
    session.on('notice', chosen.notify);
    const endAudit = await startAudit(call, interpreter);
    const quit = screen
      .run(new LineQueue(interpreter))
      .then(() =>
        session.isMidCommand ? exitStatusFor('SIGINT') : exitStatusOf(session.lastOutcomes, call.has('largestCode')),
      );
    void session.connect();
    const status = await Promise.race([quit, signalled]);
    screen.close();
    await session.close();
    endAudit();
    return status;
  } finally {
    screen.close();
    terminal?.close();
  }
}
