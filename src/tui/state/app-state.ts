import type { Interpreter } from '../../commands/interpreter.js';
import { innermost } from '../../commands/lines.js';
import { HostSet } from '../../hosts/host-set.js';
import type { Notice } from '../../pool/events.js';
import type { Session } from '../../session/session.js';
import { HiveError } from '../../text/errors.js';
import { counted } from '../../text/units.js';
import type { TerminalSize } from '../../transport/transport.js';
import { colonCommandFor, expandLastLine, isExit } from '../input/habits.js';
import { History } from '../input/history.js';
import { InputLine } from '../input/input-line.js';
import { HostQuestions } from '../input/questions.js';
import { HostViews } from '../views/host-views.js';
import { ViewController } from '../views/view-controller.js';
import { EnteredLines } from './entered-lines.js';
import { HostPrompts } from './host-prompts.js';
import { KeyTarget } from './key-target.js';
import { Leaving, type LeavingOptions } from './leaving.js';
import type { Messages } from './messages.js';
import type { Overlay } from './overlay.js';
import type { Settings } from './settings.js';
import { Throttle } from './throttle.js';

interface AppOptions extends LeavingOptions {
  readonly interpreter: Interpreter;
  readonly messages: Messages;
  readonly settings: Settings;
  readonly historyFile: string | undefined;
  /** The room for a view while nothing covers it. */
  readonly area: () => TerminalSize;
  readonly changed: () => void;
  /** Drops the lines that have come from the terminal and have not been read, and counts them. */
  readonly dropLines: () => number;
  /** For errors that are hive's own fault. */
  readonly fail: (error: unknown) => void;
}

// Keys typed after `:attach` wait for it to begin, but never so long that the interface seems stuck.
const ATTACH_WAIT_MS = 2000;
// Before this, a host that has not answered is not slow yet.
const SLOW_MS = 1000;

/** All that the interface knows. It moves on events and timers, whether or not there is a terminal to draw on. */
export class AppState {
  readonly session: Session;
  readonly keptAs: string | undefined;
  readonly messages: Messages;
  readonly hostViews: HostViews;
  readonly views: ViewController;
  readonly throttle: Throttle;
  readonly keys: KeyTarget;
  readonly line: InputLine;
  readonly entered: EnteredLines;
  readonly leaving: Leaving;
  readonly hostQuestions: HostQuestions;
  readonly #history: History;
  readonly #prompts: HostPrompts;
  readonly #options: AppOptions;
  #releaseKeys: (() => void) | undefined;

  constructor(options: AppOptions) {
    const { interpreter, messages, questions, changed } = options;
    const { session } = interpreter;
    this.#options = options;
    this.session = session;
    this.keptAs = options.keptAs;
    this.messages = messages;
    this.hostViews = new HostViews(session, changed);
    this.views = new ViewController(this.hostViews, messages.timeline, options.area);
    messages.timeline.watch(this.hostViews);
    this.throttle = new Throttle(session);
    this.keys = new KeyTarget((hosts) => this.views.attach(hosts));
    this.#prompts = new HostPrompts(session);
    this.hostQuestions = new HostQuestions(
      () => this.#prompts.questions(this.hostViews.running),
      (hosts, text, secret) => session.input.answer(hosts, text, { secret }),
    );
    this.#history = new History(options.historyFile, (text) => this.notify({ level: 'warning', text }));
    this.entered = new EnteredLines(interpreter, questions, this.#history);
    this.leaving = new Leaving(this.hostViews, this.entered, options);
    this.line = new InputLine(this.#history, {
      submit: (text) => this.enter(text),
      isBusy: () => this.busy,
      isIncomplete: (text) => interpreter.isIncomplete(text),
      secretGiven: (secret) => this.entered.typeAhead.secretGiven(secret),
      say: (text) => messages.say({ level: 'warning', text }),
    });
    session.guard.confirmation = {
      dangers: options.settings.confirm,
      ask: (question, signal) => questions.confirm(question, { signal }),
      before: async (line, hosts, signal) =>
        (await this.entered.confirm(line, hosts, signal)) &&
        (!isExit(line) || this.leaving.beforeExit(line, hosts, signal)),
    };
    session.on('queue', changed).on('runEnd', changed);
    // The plan is in the transcript, and must not lie over the board.
    session.rollouts.on('start', () => messages.closeReport());
  }

  /** Something logs in, runs or waits. */
  get busy(): boolean {
    const { running, connecting } = this.hostViews.counts;
    return this.entered.unsettled + running + connecting > 0;
  }

  /** The running hosts that Ctrl-C and Ctrl-D go to. Hosts that were left behind are not among them. */
  get interruptible(): HostSet {
    return this.session.client.shells.among(this.hostViews.running.intersect(this.hostViews.shown));
  }

  /** Whether a command runs on after Ctrl-C, so that another would kill it. */
  get resisting(): boolean {
    return [...this.interruptible].some((host) => this.session.shellOf(host)?.resisting);
  }

  /** The hosts that the others have been waiting for. */
  get slow(): HostSet {
    return this.busy && Date.now() - this.entered.last.at >= SLOW_MS ? this.session.slow : HostSet.EMPTY;
  }

  get atOwnPrompt(): HostSet {
    return this.#prompts.atOwnPrompt(this.interruptible).minus(this.keys.waiting);
  }

  get overlay(): Overlay | undefined {
    const { mode } = this.line;
    return this.keys.hosts ? undefined : this.messages.overlayFor(mode.kind === 'answer' ? mode.ask : undefined);
  }

  /** Brings the input line and the keys up to date with what the hosts ask and run. */
  update(keysAreWaiting: boolean): void {
    const { line, keys, hostViews, hostQuestions, session } = this;
    const asks = [...this.#options.questions.waiting, ...hostQuestions.list()];
    hostViews.asking = hostQuestions.asking;
    this.entered.typeAhead.secretsAsked(asks.filter(({ secret }) => secret).map(({ id }) => id));
    line.sync(asks, keys.hosts ? 'elsewhere' : keysAreWaiting ? 'waiting' : 'none');
    const fullScreen = this.interruptible.filter((host) => session.shellOf(host)?.fullScreen === true);
    keys.update(fullScreen, line.isFree && !keysAreWaiting);
    this.entered.update();
  }

  notify(notice: Notice): void {
    this.messages.notify(notice, this.views);
  }

  /** Shows a mistake of the user's or a host's. Anything else ends the interface. */
  readonly report = (error: unknown): void => {
    if (error instanceof HiveError) this.notify({ level: 'error', text: error.message });
    else this.#options.fail(error);
  };

  /** A terminal without bracketed paste sends a paste as keys. What follows a mistyped `:target` there must not run. */
  readonly #reportMistake = (error: unknown): void => {
    const count = this.#options.dropLines();
    if (count > 0) this.notify({ level: 'warning', text: `dropped ${counted(count, 'queued line')}` });
    this.report(error);
  };

  /** Takes a line from the input line. */
  enter(text: string): void {
    const { session, messages, entered } = this;
    messages.lineEntered(entered.withoutSecret(text));
    this.views.follow();
    if (text.trim() === '') return;
    // At a router's or a database's prompt these words are that program's.
    const atShell = ![...session.targets].some((host) => session.shellOf(host)?.prompt.kind === 'program');
    const recalled = atShell ? expandLastLine(text, this.#history.entries) : undefined;
    if (recalled !== undefined) {
      this.line.draft.reset(recalled);
      messages.say({
        level: 'info',
        text: recalled === '' ? 'there is no earlier line' : 'that is the last line; Enter runs it',
      });
      return;
    }
    const line = (atShell && colonCommandFor(text)) || text;
    const done = entered.submit(text, line, this.busy).catch(this.#reportMistake).finally(this.#options.changed);
    if (!innermost(line).command?.takesKeys) return;
    const release = this.#options.holdKeys();
    this.#releaseKeys = release;
    setTimeout(release, ATTACH_WAIT_MS).unref();
    void done.finally(release);
  }

  /** Sends every key to these hosts. Resolves when the user has taken the keys back. */
  async attach(hosts: HostSet): Promise<void> {
    const left = this.keys.attach(hosts);
    this.#options.changed();
    await this.session.input.attach(hosts);
    this.#releaseKeys?.();
    await left;
    await this.session.input.detach(hosts);
  }

  /** Declines every open question, so that a session which outlives the interface is not left waiting. */
  close(): void {
    this.session.queue.clear();
    this.keys.toLine();
    this.#options.questions.declineAll();
    this.entered.typeAhead.close();
  }
}
