import type { Engine } from '../hive/engine.js';
import type { Outcome } from '../hive/events.js';
import { untilIdle, untilLoggedIn } from '../hive/watching.js';
import { readLines } from '../text/decode.js';
import type { Call } from './call.js';
import type { ChosenHosts } from './chosen-hosts.js';
import { EXIT, exitStatusOf } from './exit-status.js';
import { TerminalAsker } from './terminal-asker.js';
import { UnattendedRun } from './unattended.js';

/** Runs lines in lasting shells, each as it arrives: those given, or else standard input. */
export async function runScript(call: Call, chosen: ChosenHosts, lines?: readonly string[]): Promise<number> {
  const asker = TerminalAsker.open();
  const { engine, catalog } = await chosen.openEngine(asker);
  const run = new UnattendedRun(call, chosen, engine, catalog, asker);
  const failures: Outcome[] = [];
  engine.on('outcome', (outcome) => {
    if (!call.has('failFast') || outcome.status === 'ok' || outcome.status === 'skipped') return;
    failures.push(outcome);
    if (failures.length === 1) dropLaterLines(engine, outcome);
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
  engine.once('roundStart', () => {
    ranCommand = true;
  });
  return run.complete(async (signal) => {
    void engine.connect();
    await run.interpreter.runLines(paced(), { signal }, lines ? undefined : 'script');
    await untilIdle(engine.members());
    if (failures.length > 0)
      return run.stop({ status: exitStatusOf(failures, call.has('largestCode')), urgent: false });
    if (ranCommand) return;
    // With no command, no result has said which logins failed.
    await untilLoggedIn(engine.members());
    for (const { name, state } of engine.members()) {
      if (state.kind !== 'down') continue;
      run.printer.notice({ level: 'error', text: `${name}: unreachable: ${state.reason}` });
      run.stop({ status: EXIT.unreachable, urgent: false });
    }
  });
}

/** In async mode, later lines may be queued already. */
function dropLaterLines(engine: Engine, { round }: Outcome): void {
  const skipped = { status: 'skipped', exit: null, error: 'an earlier line failed' } as const;
  for (const member of engine.members()) member.withdraw(skipped, ({ seq = 0 }) => seq > round.seq);
}
