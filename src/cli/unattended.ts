import { once } from 'node:events';
import { Interpreter } from '../commands/interpreter.js';
import { interruptThenKill } from '../pool/run.js';
import { RolloutStopped } from '../rollout/rollout.js';
import { EXIT, exitStatusFor } from '../server/caller.js';
import type { Session } from '../session/session.js';
import { causeOf, codeOf } from '../text/errors.js';
import { settlesWithin } from '../time/waits.js';
import type { Call } from './call.js';
import { describeFailure, exitStatusOf, exitStatusOfChanges } from './exit-status.js';
import { Printer } from './printer.js';
import { announceProgress } from './rollout-notices.js';

/** When a script ends early, commands that it has already started get this long to finish. */
const FINISH_MS = 2000;
/** This is long enough to try each way of killing a command. After it, hive closes the connections. */
const KILL_MS = 6000;
/** After closing the connections, hive waits this long for each host's result to say so. */
const HANG_UP_MS = 1000;
/** After a signal, a reader that has stalled must not keep hive alive. */
const LAST_WRITE_MS = 1000;

/** Why a run ends before its last line. Without a status, the last command's counts. */
interface Stop {
  readonly status?: number;
  /** What is running is interrupted at once. */
  readonly urgent: boolean;
}

/** What scripts and one-shot runs share: printing, signals, ending early, and the exit status. */
export class UnattendedRun {
  readonly interpreter: Interpreter;
  readonly printer: Printer;
  readonly #call: Call;
  readonly #session: Session;
  readonly #abort = new AbortController();
  readonly #stopped: Promise<void>;
  #stopping: Stop | undefined;
  /** Set when a signal or a closed pipe has come during a rollout, whose hosts are left to finish their steps. */
  #stopAfterRollout: Stop | undefined;
  #isSignalled = false;
  readonly #signalled: Promise<void>;
  #endAudit: (() => void) | undefined;

  constructor(call: Call, session: Session, { isOneShot }: { isOneShot: boolean }) {
    const printer = new Printer(session, call.caller, call.options, (error) => this.#onOutputError(error));
    this.#call = call;
    this.#session = session;
    this.printer = printer;
    const { asker } = call;
    call.asker = asker && { ask: (question, signal) => withoutProgress(printer, () => asker.ask(question, signal)) };
    call.onNotice = (notice) => printer.notice(notice);
    this.interpreter = new Interpreter(session, {
      isOneShot,
      usesSudo: call.options.has('sudo'),
      colour: printer.reportsInColour,
      width: () => printer.reportWidth,
      asker: call.asker,
      editor: () => {
        const edit = call.caller.editor();
        return (path) => withoutProgress(printer, () => edit(path));
      },
      show: (text) => printer.show(text),
      caughtUp: () => printer.caughtUp(),
      quit: () => this.stop({ urgent: false }),
    });
    session.rollouts.on('start', (rollout) => announceProgress(session, rollout));
    session.rollouts.on('end', () => this.#stopAfterRollout && this.stop(this.#stopAfterRollout));
    this.#stopped = new Promise((resolve) => this.#abort.signal.addEventListener('abort', () => resolve()));
    this.#signalled = new Promise((resolve) => call.caller.onSignal((signal) => resolve(this.#onSignal(signal))));
  }

  /** Ends the run early, so that no further line starts. */
  stop(stop: Stop): void {
    if (!this.#stopping || (stop.urgent && !this.#stopping.urgent)) this.#stopping = stop;
    this.#abort.abort();
  }

  /** Runs the work, waits for all that it started, and gives the exit status. */
  async complete(work: (signal: AbortSignal) => Promise<void>): Promise<number> {
    const session = this.#session;
    await Promise.race([this.#perform(work).catch((error) => this.#onError(error)), this.#stopped]);
    if (this.#stopping) await this.#windDown(this.#stopping);
    if (this.#call.startsKeptSession) await Promise.race([session.client.untilLoggedIn(), this.#signalled]);
    const results = session.results.newest?.results ?? [];
    session.rollouts.close();
    this.#endAudit?.();
    await session.close();
    const printed = this.printer.finish();
    while (!(await settlesWithin(printed, LAST_WRITE_MS)) && !this.#isSignalled);
    if (this.printer.hasWrongField && !this.#stopping) return EXIT.usage;
    if (this.printer.changes && !this.#stopping) return exitStatusOfChanges(this.printer.changes, results);
    return this.#stopping?.status ?? exitStatusOf(results, this.#call.options.has('largestCode'));
  }

  async #perform(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
    const { signal } = this.#abort;
    this.#endAudit = await this.#call.startAudit(this.interpreter);
    await this.#call.admitHosts(this.#session);
    signal.throwIfAborted();
    if (this.#call.startsKeptSession) void this.#session.client.connect();
    await work(signal);
    await this.#session.client.untilIdle();
  }

  async #windDown({ urgent }: Stop): Promise<void> {
    const session = this.#session;
    const { rollouts } = session;
    rollouts.active?.cutShort();
    const idle = Promise.all([session.client.untilIdle(), rollouts.active && once(rollouts, 'end')]);
    if (urgent) this.printer.stopWaiting();
    if (!urgent && (await settlesWithin(idle, FINISH_MS))) return;
    if (await interruptThenKill(() => session.client.interruptOn(session.hosts), idle, KILL_MS)) return;
    session.client.hangUp('hive hung up');
    await settlesWithin(idle, HANG_UP_MS);
  }

  #onError(error: unknown): void {
    if (this.#stopping) return;
    const { text, status } = describeFailure(error, this.#call.caller.env);
    this.printer.notice({ level: 'error', text });
    // The status of a stopped rollout comes from the way its hosts ended.
    this.stop({ status: error instanceof RolloutStopped ? undefined : status, urgent: false });
  }

  #onOutputError(error: unknown): void {
    const closed = codeOf(error) === 'EPIPE';
    if (!closed) this.printer.notice({ level: 'error', text: `cannot write the output: ${causeOf(error)}` });
    const stop = { status: closed ? exitStatusFor('SIGPIPE') : EXIT.failed, urgent: true };
    const rollout = this.#session.rollouts.active;
    if (!rollout) this.stop(stop);
    else if (!this.#stopAfterRollout) {
      this.#stopAfterRollout = stop;
      // In a kept session this is how a closed terminal may first show, and the rollout then goes on.
      if (!this.#session.client.pool.isKept || closed) rollout.stop({ kind: 'interrupted' });
    }
  }

  #onSignal(signal: NodeJS.Signals): void {
    const session = this.#session;
    this.#isSignalled = true;
    if (this.#letsRolloutFinish(signal)) return;
    // A killed hive only drops its channels, so a kept session does the same when its client is killed.
    const dropped = signal === 'SIGKILL' ? session.client.runs.filter(({ run }) => run.channel === 'own') : [];
    for (const run of dropped) run.hangUp('the caller has gone');
    if (this.#stopping) session.client.interruptOn(session.hosts);
    this.printer.stopWaiting();
    this.stop({ status: exitStatusFor(signal), urgent: dropped.length === 0 });
  }

  /**
   * A host that is interrupted between two steps may be left drained or half upgraded. So at a first Ctrl-C, the hosts
   * under way finish. In a kept session they also do when the caller is killed, and a closed terminal stops nothing.
   */
  #letsRolloutFinish(signal: NodeJS.Signals): boolean {
    const { rollouts, client } = this.#session;
    const rollout = rollouts.active;
    if (!rollout || this.#stopping) return false;
    if (signal === 'SIGINT' && !rollout.awaitsSecondCtrlC) rollout.pressCtrlC();
    else if (!client.pool.isKept || (signal !== 'SIGHUP' && signal !== 'SIGKILL')) return false;
    else if (signal === 'SIGKILL' && !this.#stopAfterRollout) rollout.stop({ kind: 'interrupted' });
    this.#stopAfterRollout ??= { status: exitStatusFor(signal), urgent: false };
    if (signal !== 'SIGINT') this.printer.stopWaiting();
    return true;
  }
}

/** The progress line would draw over a question or an editor. */
function withoutProgress<Value>({ progress }: Printer, work: () => Promise<Value>): Promise<Value> {
  progress?.suspend(1);
  return work().finally(() => progress?.suspend(-1));
}
