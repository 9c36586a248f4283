import { homedir } from 'node:os';
import { join } from 'node:path';
import { Interpreter } from '../commands/interpreter.js';
import { LineQueue } from '../commands/line-queue.js';
import type { Notice } from '../pool/events.js';
import { openInterface } from '../tui/interface.js';
import { startAudit } from './audit.js';
import { type CliOptions, usesColour } from './call.js';
import type { ChosenHosts } from './chosen-hosts.js';
import { exitStatusFor, exitStatusOf } from './exit-status.js';

/** The full-screen interface. `earlier` are notices that the alternate screen would hide. */
export async function runInteractive(
  call: CliOptions,
  chosen: ChosenHosts,
  earlier: readonly Notice[],
): Promise<number> {
  const screen = openInterface({
    colour: usesColour(call, process.stdout),
    historyFile: chosen.demo ? undefined : join(homedir(), '.hive_history'),
    welcome: chosen.demo,
  });
  const signalled = new Promise<number>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
      process.on(signal, () => resolve(exitStatusFor(signal)));
  });
  try {
    chosen.notify = (notice) => screen.notify(notice);
    for (const notice of earlier) screen.notify(notice);
    const opened = await Promise.race([chosen.openSession(screen.frontend.asker), signalled]);
    if (typeof opened === 'number') return opened;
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
  }
}
