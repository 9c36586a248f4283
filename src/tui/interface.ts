import { EventEmitter } from 'node:events';
import type { EditFile, Frontend } from '../commands/frontend.js';
import type { Interpreter } from '../commands/interpreter.js';
import type { Notice } from '../pool/events.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { counted } from '../text/units.js';
import type { TerminalSize } from '../transport/transport.js';
import { viewAreaOf } from './app.js';
import type { Welcome } from './components/help.js';
import { Display } from './display.js';
import { hostsLabel } from './draw/cells.js';
import { Controls } from './input/controls.js';
import { OwnQuestions } from './input/questions.js';
import { AppState } from './state/app-state.js';
import { guardListeners } from './state/guard-listeners.js';
import { Messages } from './state/messages.js';
import { Scheduler } from './state/scheduler.js';
import { loadSettings, type Settings } from './state/settings.js';
import { copyWithProgram } from './terminal/clipboard.js';
import type { TerminalDevice } from './terminal/device.js';
import { InputQueue } from './terminal/input-queue.js';
import type { ViewController } from './views/view-controller.js';

/** A report may be shown over a view, with a margin on each side. */
const REPORT_MARGINS = 2;

interface InterfaceOptions {
  readonly historyFile: string | undefined;
  readonly welcome?: Welcome;
  readonly env: NodeJS.ProcessEnv;
  readonly cwd: string;
  /** Given for a kept session, which goes on when its terminal hangs up. */
  readonly kept?: { readonly name: string };
}

interface InterfaceEvents {
  /** The user asked to detach. Whoever owns the terminal calls `detach`. */
  detach: [];
  /** The terminal has gone, and has been let go. */
  hangup: [];
}

// While something runs: how often clocks move on and hosts are checked for a question.
const TICK_MS = 200;

/** The full-screen interface. It is given a terminal, can lose it and be given another, and works on meanwhile. */
export class Interface extends EventEmitter<InterfaceEvents> {
  readonly frontend: Frontend;
  readonly #options: InterfaceOptions;
  readonly #settings: Settings;
  #end: (ending: 'quit' | { error: unknown }) => void = () => undefined;
  readonly #ended = new Promise<'quit' | { error: unknown }>((resolve) => {
    this.#end = resolve;
  });
  readonly #fail = (error: unknown): void => this.#end({ error });
  readonly #scheduler = new Scheduler(
    () => this.#update(),
    this.#fail,
    () => (this.#running?.state.busy ? this.#running.state.session.hosts.size : 0),
  );
  readonly #questions = new OwnQuestions(this.#scheduler.request);
  readonly #messages: Messages;
  readonly #inputs: InputQueue;
  /** Keys wait for `run`. */
  readonly #startKeys: () => void;
  #running: { state: AppState; controls: Controls; stopListening(): void } | undefined;
  #display: Display | undefined;
  /** The environment that came with the terminal, which says where its clipboard is. */
  #terminalEnv: NodeJS.ProcessEnv = {};
  /** The editor of the caller whose terminal it is. */
  #editor: (() => EditFile) | undefined;
  /** The size of the terminal, or of the last one. */
  #size: TerminalSize = { rows: 24, cols: 80 };

  constructor(options: InterfaceOptions) {
    super();
    this.#options = options;
    this.#settings = loadSettings(options.env);
    this.#messages = new Messages(options.welcome, this.#scheduler.request);
    this.#inputs = new InputQueue({
      handle: (input) => {
        this.#running?.state.update(true);
        this.#running?.controls.handle(input);
      },
      handled: () => {
        this.#draw('keys');
        this.#scheduler.request();
      },
      fail: this.#fail,
    });
    this.#startKeys = this.#inputs.hold();
    this.frontend = this.#makeFrontend();
  }

  notify(notice: Notice): void {
    this.#messages.notify(notice, this.#running?.state.views);
  }

  /** Resolves when the user quits. Rejects after an error in the interface, which must then be closed. */
  async run(interpreter: Interpreter): Promise<void> {
    const { historyFile, kept, env, cwd } = this.#options;
    const { session } = interpreter;
    const changed = this.#scheduler.request;
    const options = {
      interpreter,
      messages: this.#messages,
      questions: this.#questions,
      settings: this.#settings,
      historyFile,
      keptAs: kept?.name,
      area: () => viewAreaOf(this.#size),
      changed,
      fail: this.#fail,
      holdKeys: () => this.#inputs.hold(),
      dropLines: () => this.#inputs.dropLines(),
      end: () => this.#end('quit'),
    };
    const [state, stopListening] = guardListeners([session, session.rollouts], this.#fail, () => new AppState(options));
    const controls = new Controls(state, {
      local: { cwd, home: env.HOME },
      finishFirst: (work) => void work.catch(state.report).finally(this.#inputs.hold()),
      changed,
      mouse: (mouse) => this.#display?.mouse(mouse),
      copy: (text) => void this.#copy(text, counted([...text].length, 'character')).catch(state.report),
      redraw: () => this.#display?.invalidate(),
      suspend: () => this.#display?.suspend(),
    });
    this.#running = { state, controls, stopListening };
    this.#draw('all');
    // The logins start when this returns, and a line must find them under way.
    setImmediate(this.#startKeys);
    const ending = await this.#ended;
    if (ending !== 'quit') throw ending.error;
  }

  /** Takes this terminal's screen, in place of any other. */
  attach(device: TerminalDevice, env = this.#options.env, editor?: () => EditFile): void {
    this.detach();
    this.#editor = editor;
    this.#terminalEnv = env;
    const resized = (size: TerminalSize): void => {
      this.#size = size;
      this.#running?.state.views.fitTerminals();
      this.#scheduler.request();
    };
    this.#display = new Display(device, {
      data: (chunk) => this.#inputs.write(chunk),
      resized,
      hangup: () => {
        this.detach();
        this.emit('hangup');
        if (!this.#options.kept) this.#end('quit');
      },
      fail: this.#fail,
    });
  }

  /** Puts the terminal back. `exitMessages` stay on the user's own screen. */
  detach(exitMessages: readonly string[] = []): void {
    const display = this.#display;
    this.#display = undefined;
    this.#editor = undefined;
    this.#inputs.dropUnfinished();
    display?.close(exitMessages);
  }

  /** Puts the terminal back for good, and says there what was cut short. It may be called again. */
  close(): void {
    const running = this.#running;
    this.#running = undefined;
    this.#inputs.hold();
    this.#scheduler.close();
    this.detach(running?.state.leaving.cutShort.map((text) => `hive: ${text}`));
    running?.stopListening();
    running?.state.close();
  }

  get #views(): ViewController {
    if (!this.#running) throw new UsageError('the interface has not started yet');
    return this.#running.state.views;
  }

  async #copy(text: string, what: string): Promise<void> {
    const display = this.#display;
    if (!display) throw new UsageError('there is no terminal whose clipboard could take it');
    if (await copyWithProgram(text, this.#terminalEnv)) {
      this.#messages.say({ level: 'info', text: `copied ${what}` });
      return;
    }
    display.copy(text);
    // A terminal that does not know the request ignores it, and none confirms it.
    this.#messages.say({ level: 'info', text: `asked the terminal to copy ${what}; not all do (:help copy)` });
  }

  #makeFrontend(): Frontend {
    return {
      // The next terminal may differ from this one, so colours are taken out only when a row is written.
      colour: true,
      width: () => this.#size.cols - REPORT_MARGINS,
      asker: this.#questions,
      editor: () => {
        if (!this.#editor) throw new UsageError('there is no terminal to open an editor on');
        return this.#editor();
      },
      show: (text, report) => {
        const views = this.#running?.state.views;
        this.#messages.show(text, views, report?.sets);
        if (report) views?.noteReport(report);
      },
      quit: () => this.#running?.state.leaving.quit(),
      ui: {
        view: (name) => this.#views.choose(name),
        zoom: (host) => this.#views.zoom(host),
        clear: () => this.#views.clear(),
        table: (request) => this.#views.table(request),
        rolloutEnded: (lines) => this.#messages.showEndOfRollout(lines, this.#running?.state.views),
        watch: (line) => this.#views.watch(line),
        help: () => this.#messages.help(),
        attach: async (hosts) => this.#running?.state.attach(hosts),
        copy: (text, what) => this.#copy(text, what),
        shown: (results, signal) => this.#views.shown(results, signal),
        whereToRun: (line, hosts) =>
          this.#questions.choose(
            `"${excerpt(line, 60)}" may be the shell's "not", or hive's way to run a line on this machine. Run it on the hosts (${hostsLabel(hosts)}), or locally? [h/l]`,
            { hosts: 'on the hosts', local: 'on this machine' },
          ),
        detach: () => {
          if (!this.#options.kept) throw new UsageError(':detach needs a kept session: start hive with -s NAME');
          this.emit('detach');
        },
      },
    };
  }

  async #update(): Promise<number | undefined> {
    await this.#running?.state.views.catchUp();
    this.#draw('all');
    const state = this.#running?.state;
    return state?.busy || state?.line.awaitsQuiet ? TICK_MS : undefined;
  }

  #draw(what: 'keys' | 'all'): void {
    if (!this.#running) return;
    const { state, controls } = this.#running;
    state.update(this.#inputs.typedAhead);
    if (what === 'all' || !this.#display?.echo(state)) this.#display?.draw(state, controls);
  }
}
