import { join } from 'node:path';
import { Interpreter } from '../commands/interpreter.js';
import { mentionJobs } from '../commands/jobs.js';
import { homeOf } from '../hosts/files.js';
import { EXIT, exitStatusFor } from '../server/caller.js';
import type { Session } from '../session/session.js';
import { HiveError } from '../text/errors.js';
import { quote } from '../text/quote.js';
import { Interface } from '../tui/interface.js';
import type { Call } from './call.js';
import { usesColour } from './cli-options.js';
import { describeFailure, exitStatusOf } from './exit-status.js';

/** The kept session that an interface lives in. */
interface Kept {
  readonly name: string;
  end(): void;
}

/** How a terminal's stay in the interface ends. `words` remain on its screen. */
type Parting = { readonly status: number; readonly words?: string } | { readonly error: unknown };

/** The full-screen interface and its session. In a kept session it outlasts the terminals that join it. */
export class InteractiveRun {
  readonly #opener: Call;
  readonly #session: Session;
  readonly #kept: Kept | undefined;
  /** After an error in the interface this is undefined, until the next terminal joins and gets a new one. */
  #screen: { ui: Interface; interpreter: Interpreter; isRunning: boolean } | undefined;
  #endAudit: (() => void) | undefined;
  #part: ((parting: Parting) => void) | undefined;

  private constructor(opener: Call, session: Session, kept: Kept | undefined) {
    this.#opener = opener;
    this.#session = session;
    this.#kept = kept;
    session.on('notice', (notice) => this.#screen?.ui.notify(notice));
  }

  static async open(call: Call, kept?: Kept): Promise<InteractiveRun> {
    const run = new InteractiveRun(call, await call.openSession(), kept);
    try {
      const { ui, interpreter } = run.#openScreen();
      run.#endAudit = await call.startAudit(interpreter);
      // Until there are hosts, questions are asked on the plain terminal.
      await call.admitHosts(run.#session);
      call.onNotice = (notice) => run.#screen?.ui.notify(notice);
      call.asker = { ask: async (question, signal) => run.#screen?.ui.frontend.asker?.ask(question, signal) };
      for (const notice of call.earlyNotices) ui.notify(notice);
      return run;
    } catch (error) {
      await run.close();
      throw error;
    }
  }

  /** Shows the interface on this call's terminal until the user leaves, and gives the exit status. */
  async join(call: Call): Promise<number> {
    const { caller, options } = call;
    const screen = this.#screen ?? this.#openScreen();
    const terminal = await caller.openTerminal(usesColour(options, caller, caller.stdout));
    this.#part?.({ status: EXIT.ok, words: 'the interface has moved to another terminal' });
    const parting = await new Promise<Parting>((resolve) => {
      const part = (parting: Parting): void => {
        if (this.#part !== part) return;
        this.#part = undefined;
        if (this.#kept) screen.ui.detach('words' in parting && parting.words ? [`hive: ${parting.words}`] : []);
        else screen.ui.close();
        terminal.close();
        resolve(parting);
      };
      this.#part = part;
      screen.ui.attach(terminal, caller.env, () => caller.editor());
      if (!screen.isRunning) this.#run(screen);
      // Lines that are queued already keep the targets that they were typed for.
      if (options.valuesFile !== undefined && call !== this.#opener)
        screen.interpreter.submit(`:vars ${quote(options.valuesFile)}`).catch((error) => this.#report(error));
      if (call.narrowedTo)
        screen.interpreter.submit(`:target ${call.narrowedTo}`).catch((error) => this.#report(error));
      caller.onSignal((signal) => part({ status: exitStatusFor(signal) }));
    });
    if ('error' in parting) throw parting.error;
    return parting.status;
  }

  async close(words?: string): Promise<void> {
    this.#part?.({ status: EXIT.unreachable, words });
    this.#screen?.ui.close();
    this.#session.queue.clear();
    await this.#session.close();
    this.#endAudit?.();
  }

  #openScreen(): { ui: Interface; interpreter: Interpreter; isRunning: boolean } {
    const { caller, demo } = this.#opener;
    const kept = this.#kept;
    const historyFile = demo ? undefined : join(homeOf(caller.env), '.hive_history');
    const ui = new Interface({ env: caller.env, cwd: caller.cwd, historyFile, welcome: demo, kept });
    if (kept) {
      ui.on('detach', () => this.#part?.({ status: EXIT.ok, words: `detached; hive -s ${kept.name} comes back` }));
      ui.on('hangup', () => this.#part?.({ status: exitStatusFor('SIGHUP') }));
    }
    this.#screen = { ui, interpreter: new Interpreter(this.#session, ui.frontend), isRunning: false };
    return this.#screen;
  }

  #run(screen: { ui: Interface; interpreter: Interpreter; isRunning: boolean }): void {
    const session = this.#session;
    screen.isRunning = true;
    screen.ui.run(screen.interpreter).then(
      () => {
        const { newest } = session.results;
        const status = exitStatusOf(newest?.results ?? [], this.#opener.options.has('largestCode'));
        screen.ui.close();
        this.#part?.({ status: newest?.isComplete === false ? exitStatusFor('SIGINT') : status });
        this.#kept?.end();
      },
      (error) => {
        const kept = this.#kept;
        const { text } = describeFailure(error, this.#opener.caller.env);
        this.#screen = undefined;
        screen.ui.close();
        this.#part?.({ error: kept ? new HiveError(`${text}; the session goes on: hive -s ${kept.name}`) : error });
      },
    );
    void session.client.connect().then(() => mentionJobs(session));
  }

  #report(error: unknown): void {
    this.#session.notify('error', describeFailure(error, this.#opener.caller.env).text);
  }
}
