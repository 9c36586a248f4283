import type { HostResult } from '../pool/events.js';
import { untilIdle, untilLoggedIn } from '../pool/watching.js';
import type { Session } from '../session/session.js';
import { readLines } from '../text/decode.js';
import type { CliOptions } from './call.js';
import type { ChosenHosts } from './chosen-hosts.js';
import { EXIT, exitStatusOf } from './exit-status.js';
import { TerminalAsker } from './terminal-asker.js';
import { UnattendedRun } from './unattended.js';

/** Runs lines in lasting shells, each as it arrives: those given, or else standard input. */
export async function runScript(call: CliOptions, chosen: ChosenHosts, lines?: readonly string[]): Promise<number> {
  const asker = TerminalAsker.open();
  const { session, catalog } = await chosen.openSession(asker);
  const run = new UnattendedRun(call, chosen, session, catalog, asker);
  const failures: HostResult[] = [];
  session.on('result', (outcome) => {
    if (!call.has('failFast') || outcome.status === 'ok' || outcome.status === 'skipped') return;
    failures.push(outcome);
    if (failures.length === 1) dropLaterLines(session, outcome);
  });

  async function* paced(): AsyncGenerator<string> {
    for await (const line of lines ?? readLines(process.stdin, 'standard input')) {
      if (failures.length > 0) return;
      yield line;
      if (failures.length > 0) return;
      await run.printer.caughtUp();
    }
  }

  let ranCommand = false;
  session.once('runStart', () => {
    ranCommand = true;
  });
  return run.complete(async (signal) => {
    void session.connect();
    await run.interpreter.runLines(paced(), { signal }, lines ? undefined : 'script');
    await untilIdle(session.workers());
    if (failures.length > 0)
      return run.stop({ status: exitStatusOf(failures, call.has('largestCode')), urgent: false });
    if (ranCommand) return;
    // With no command, no result has said which logins failed.
    await untilLoggedIn(session.workers());
    for (const { name, state } of session.workers()) {
      if (state.kind !== 'down') continue;
      run.printer.notice({ level: 'error', text: `${name}: unreachable: ${state.reason}` });
      run.stop({ status: EXIT.unreachable, urgent: false });
    }
  });
}

/** In async mode, later lines may be queued already. */
function dropLaterLines(session: Session, { run }: HostResult): void {
  const skipped = { status: 'skipped', exit: null, error: 'an earlier line failed' } as const;
  for (const worker of session.workers()) worker.withdraw(skipped, ({ seq = 0 }) => seq > run.seq);
}
