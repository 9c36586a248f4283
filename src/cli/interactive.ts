import { homedir } from 'node:os';
import { join } from 'node:path';
import { Interpreter } from '../commands/interpreter.js';
import { openInterface } from '../tui/interface.js';
import { ProcessTerminal } from '../tui/terminal/process-terminal.js';
import type { Call } from './call.js';
import { usesColour } from './cli-options.js';
import { exitStatusFor, exitStatusOf } from './exit-status.js';

/** The full-screen interface. */
export async function runInteractive(call: Call): Promise<number> {
  const { caller, options, demo } = call;
  const screen = openInterface({
    env: caller.env,
    cwd: caller.cwd,
    historyFile: demo ? undefined : join(homedir(), '.hive_history'),
    welcome: demo,
  });
  const session = await call.openSession();
  await call.admitHosts(session);
  const interpreter = new Interpreter(session, screen.frontend);
  const endAudit = await call.startAudit(interpreter);
  const signalled = new Promise<number>((resolve) => caller.onSignal((signal) => resolve(exitStatusFor(signal))));
  const terminal = new ProcessTerminal(usesColour(options, caller, caller.stdout));
  try {
    call.asker = screen.frontend.asker;
    call.onNotice = (notice) => screen.notify(notice);
    for (const notice of call.earlyNotices) screen.notify(notice);
    session.on('notice', call.onNotice);
    screen.attach(terminal);
    const quit = screen.run(interpreter).then(() => {
      const { newest } = session.results;
      return newest?.isComplete === false
        ? exitStatusFor('SIGINT')
        : exitStatusOf(newest?.results ?? [], options.has('largestCode'));
    });
    void session.connect();
    const status = await Promise.race([quit, signalled]);
    screen.close();
    await session.close();
    endAudit();
    return status;
  } finally {
    screen.close();
    terminal.close();
  }
}
