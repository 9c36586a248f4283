import type { Argv } from '../commands/arguments.js';
import { hostsByText } from '../hosts/host-set.js';
import { EXIT } from '../server/caller.js';
import type { Session } from '../session/session.js';
import { excerpt } from '../text/clean.js';
import { readLines } from '../text/decode.js';
import type { Call } from './call.js';
import { exitStatusOf } from './exit-status.js';
import { UnattendedRun } from './unattended.js';

/** Hosts are checked for questions this often. A question counts only if two checks in a row find it. */
const QUESTION_LOOK_MS = 1000;

/** Runs lines in persistent shells, each as it arrives: the one command that is given, or else standard input. */
export async function runScript(call: Call, given?: { text: string; argv: Argv }): Promise<number> {
  const session = await call.openSession();
  const run = new UnattendedRun(call, session, { isOneShot: false });

  async function* paced(): AsyncGenerator<string> {
    for await (const line of given ? [given.text] : readLines(call.caller.stdin(), 'standard input')) {
      yield line;
      await run.printer.caughtUp();
    }
  }

  let hasEnded = false;
  const stopLooking = reportUnansweredQuestions(session, () => hasEnded || session.waits.current !== undefined);
  const work = async (signal: AbortSignal): Promise<void> => {
    void session.client.connect();
    await run.interpreter.runLines(paced(), { signal, argv: given?.argv }, given ? undefined : 'script');
    hasEnded = true;
    await session.client.untilIdle();
    if (session.runner.failures.length > 0)
      return run.stop({
        status: exitStatusOf(session.runner.failures, call.options.has('largestCode')),
        urgent: false,
      });
    if (session.results.newest) return;
    // With no command, no result has said which logins failed.
    await session.client.untilLoggedIn();
    for (const host of session.hosts) {
      const state = session.stateOf(host);
      if (state.kind !== 'down') continue;
      session.notify('error', `${host}: unreachable: ${state.reason}`);
      run.stop({ status: EXIT.unreachable, urgent: false });
    }
  };
  return run.complete(work).finally(stopLooking);
}

/** While a script waits for a command it reads no line, so nothing can answer. Gives a function that ends the watch. */
function reportUnansweredQuestions(session: Session, isWaiting: () => boolean): () => void {
  let looks = new Map<string, number>();
  const timer = setInterval(() => {
    const before = looks;
    const due: [string, string][] = [];
    looks = new Map();
    for (const host of isWaiting() ? session.hosts : []) {
      const state = session.stateOf(host);
      const question = session.input.questionOf(host);
      if (!question || state.kind !== 'running') continue;
      const key = JSON.stringify([host, state.startedAt, question.text]);
      const count = (before.get(key) ?? 0) + 1;
      looks.set(key, count);
      if (count === 2) due.push([host, question.text]);
    }
    for (const [text, hosts] of hostsByText(due)) {
      const remedy = 'put :async before the command and :answer or :secret after it, or set a limit with -u';
      session.notify(
        'warning',
        `${hosts}: waiting at "${excerpt(text.trim(), 80)}", which nothing can answer; ${remedy}`,
      );
    }
  }, QUESTION_LOOK_MS);
  return () => clearInterval(timer);
}
