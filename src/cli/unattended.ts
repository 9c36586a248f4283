import { Interpreter } from '../commands/interpreter.js';
import type { Catalog } from '../hosts/catalog.js';
import { interruptThenKill } from '../pool/stopping.js';
import { untilIdle } from '../pool/watching.js';
import type { Session } from '../session/session.js';
import { causeOf, codeOf, HiveError, UsageError } from '../text/errors.js';
import { settlesWithin } from '../time/waits.js';
import { startAudit } from './audit.js';
import type { CliOptions } from './call.js';
import type { ChosenHosts } from './chosen-hosts.js';
import { EXIT, exitStatusFor, exitStatusOf } from './exit-status.js';
import { Printer } from './printer.js';
import type { TerminalAsker } from './terminal-asker.js';

/** When a script ends early, commands that it has already started get this long to finish. */
const FINISH_MS = 2000;
/** Enough to try each means of killing a command. Past it, hive hangs up. */
const KILL_MS = 6000;
/** Time for the hang-up to become each host's result. */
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
  readonly #abort = new AbortController();
  readonly #stopped: Promise<void>;
  #stopping: Stop | undefined;
  #signals = 0;
  readonly #call: CliOptions;
  readonly #session: Session;

  constructor(
    call: CliOptions,
    chosen: ChosenHosts,
    session: Session,
    catalog: Catalog,
    asker: TerminalAsker | undefined,
  ) {
    this.#call = call;
    this.#session = session;
    const printer = new Printer(session, call, (error) => this.#onOutputError(error));
    const frontend = {
      colour: printer.reportsInColour,
      asker,
      show: (text: string) => printer.show(text),
      caughtUp: () => printer.caughtUp(),
      quit: () => this.stop({ urgent: false }),
    };
    this.printer = printer;
    this.interpreter = new Interpreter(session, frontend, catalog);
    this.#stopped = new Promise((resolve) => this.#abort.signal.addEventListener('abort', () => resolve()));
    chosen.notify = (notice) => printer.notice(notice);
    if (asker) asker.onAsking = (asking) => printer.progress?.suspend(asking);
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => this.#onSignal(signal));
  }

  /** No further line starts. */
  stop(stop: Stop): void {
    if (!this.#stopping || (stop.urgent && !this.#stopping.urgent)) this.#stopping = stop;
    this.#abort.abort();
  }

  /** Runs the work, waits for all that it started, and gives the exit status. */
  async complete(work: (signal: AbortSignal) => Promise<void>): Promise<number> {
    const session = this.#session;
    const call = this.#call;
    const { printer } = this;
    const endAudit = await startAudit(call, this.interpreter);
    const working = work(this.#abort.signal).then(() => untilIdle(session.workers()));
    await Promise.race([working.catch((error) => this.#onError(error)), this.#stopped]);
    if (this.#stopping) await this.#windDown(this.#stopping);
    const outcomes = session.lastOutcomes;
    endAudit();
    await session.close();
    const printed = printer.finish();
    while (!(await settlesWithin(printed, LAST_WRITE_MS)) && this.#signals === 0);
    return this.#stopping?.status ?? exitStatusOf(outcomes, call.has('largestCode'));
  }

  async #windDown({ urgent }: Stop): Promise<void> {
    const session = this.#session;
    const idle = untilIdle(session.workers());
    if (urgent) this.printer.stopWaiting();
    if (!urgent && (await settlesWithin(idle, FINISH_MS))) return;
    if (await interruptThenKill(() => session.interrupt(session.hosts), idle, KILL_MS)) return;
    await session.close();
    await settlesWithin(idle, HANG_UP_MS);
  }

  #onError(error: unknown): void {
    if (this.#stopping) return;
    this.printer.notice({
      level: 'error',
      text: error instanceof HiveError ? error.message : `internal error: ${causeOf(error)}`,
    });
    this.stop({ status: error instanceof UsageError ? EXIT.usage : EXIT.failed, urgent: false });
  }

  #onOutputError(error: unknown): void {
    const closed = codeOf(error) === 'EPIPE';
    if (!closed) this.printer.notice({ level: 'error', text: `cannot write the output: ${causeOf(error)}` });
    this.stop({ status: closed ? exitStatusFor('SIGPIPE') : EXIT.failed, urgent: true });
  }

  #onSignal(signal: NodeJS.Signals): void {
    this.#signals++;
    if (this.#signals > 2) process.exit(exitStatusFor(signal));
    if (this.#stopping) this.#session.interrupt(this.#session.hosts);
    this.stop({ status: exitStatusFor(signal), urgent: true });
  }
}
