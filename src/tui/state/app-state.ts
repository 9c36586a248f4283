import { setTimeout as sleep } from 'node:timers/promises';
import type { Interpreter } from '../../commands/interpreter.js';
import type { HostSet } from '../../hosts/host-set.js';
import type { Notice } from '../../pool/events.js';
import type { Session } from '../../session/session.js';
import type { ShellInfo } from '../../shell/lasting/shell.js';
import { excerpt } from '../../text/clean.js';
import { HiveError } from '../../text/errors.js';
import { counted } from '../../text/units.js';
import type { TerminalSize } from '../../transport/transport.js';
import { HostQuestions, type OwnQuestions } from '../input/asks.js';
import { History } from '../input/history.js';
import { InputLine } from '../input/input-line.js';
import { HostViews } from '../views/host-views.js';
import { ViewController } from '../views/view-controller.js';
import { EnteredLines, presentable } from './entered-lines.js';
import { HostPrompts } from './host-prompts.js';
import { KeyTarget } from './key-target.js';
import type { Messages } from './messages.js';
import type { Overlay } from './overlay.js';
import type { Settings } from './settings.js';
import { Throttle } from './throttle.js';

interface AppOptions {
  readonly interpreter: Interpreter;
  readonly messages: Messages;
  readonly questions: OwnQuestions;
  readonly settings: Settings;
  readonly historyFile: string | undefined;
  /** The name of a kept session. */
  readonly keptAs: string | undefined;
  /** The room for a view while nothing covers it. */
  readonly area: () => TerminalSize;
  readonly changed: () => void;
  /** For errors that are hive's own fault. */
  readonly fail: (error: unknown) => void;
  /** Called with each line that is handed to the queue, and with its end. */
  readonly submitted: (text: string, done: Promise<void>) => void;
}

// Of a dangerous command and of its hosts, so that the count always shows.
const QUOTED_LENGTH = 60;
// Enough for a quick command, and short enough that leaving never seems stuck.
const QUICK_MS = 1000;
const POLL_MS = 20;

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
  readonly hostQuestions: HostQuestions;
  readonly #prompts: HostPrompts;
  readonly #options: AppOptions;
  #lineEnteredAt = { beforeLast: 0, last: 0 };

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
      (hosts, text, secret) => session.answer(hosts, text, { secret }),
    );
    const history = new History(options.historyFile, (text) => this.notify({ level: 'warning', text }));
    this.entered = new EnteredLines(interpreter, this.hostViews, questions, history);
    this.line = new InputLine(history, {
      submit: (text) => this.enter(text),
      isBusy: () => this.busy,
      isIncomplete: (text) => interpreter.isIncomplete(text),
      secretGiven: (secret) => this.entered.typeAhead.secretGiven(secret),
      say: (text) => messages.say({ level: 'warning', text }),
    });
    session.confirmation = {
      dangers: options.settings.confirm,
      ask: (question) => questions.confirm(question),
      before: (line, hosts) => this.entered.confirm(line, hosts),
    };
    session.on('queue', changed);
    session.on('runEnd', changed);
  }

  /** Something logs in, runs or waits. */
  get busy(): boolean {
    const { running, connecting } = this.hostViews.counts;
    return this.entered.unsettled + running + connecting > 0;
  }

  /** Whether a command runs on after Ctrl-C, so that another would kill it. */
  get resisting(): boolean {
    return [...this.hostViews.running].some((host) => this.shellOf(host)?.resisting);
  }

  get atOwnPrompt(): HostSet {
    return this.#prompts.atOwnPrompt(this.hostViews.running).minus(this.keys.waiting);
  }

  get overlay(): Overlay | undefined {
    const { mode } = this.line;
    return this.keys.hosts ? undefined : this.messages.overlayFor(mode.kind === 'answer' ? mode.ask : undefined);
  }

  /** What leaving now would cut short. */
  get unfinished(): string[] {
    const { running } = this.hostViews;
    const { queued } = this.session;
    return [
      ...(running.size > 0 ? [`hung up while a command was running on ${running}`] : []),
      ...(queued.length > 0 ? [`dropped ${counted(queued.length, 'queued line')}`] : []),
    ];
  }

  /** Brings the input line and the keys up to date with what the hosts ask and run. */
  update(keysAreWaiting: boolean): void {
    const { line, keys, hostViews, hostQuestions } = this;
    const asks = [...this.#options.questions.waiting, ...hostQuestions.list()];
    hostViews.asking = hostQuestions.asking;
    this.entered.typeAhead.secretsAsked(asks.filter(({ secret }) => secret).map(({ id }) => id));
    line.sync(asks, keys.hosts ? 'elsewhere' : keysAreWaiting ? 'waiting' : 'none');
    const fullScreen = hostViews.running
      .intersect(hostViews.shown)
      .filter((host) => this.shellOf(host)?.fullScreen === true);
    keys.update(fullScreen, line.isFree && !keysAreWaiting);
    this.entered.update();
  }

  shellOf(host: string): ShellInfo | undefined {
    return this.session.shellOf(host);
  }

  notify(notice: Notice): void {
    this.messages.notify(notice, this.views);
  }

  /** Shows a mistake of the user's or a host's. Anything else ends the interface. */
  readonly report = (error: unknown): void => {
    if (error instanceof HiveError) this.notify({ level: 'error', text: error.message });
    else this.#options.fail(error);
  };

  interrupt(): void {
    this.line.abandon();
    this.#options.questions.declineConfirmations();
    this.entered.dropHeld();
    this.session.interrupt();
  }

  /** Gives the lines that were entered just before `:quit` a moment to end, so that leaving need not ask. */
  async finishQuickLines(): Promise<void> {
    const until = this.#lineEnteredAt.beforeLast + QUICK_MS;
    while (this.#atStake().length > 0 && Date.now() < until) await sleep(POLL_MS);
  }

  /** Asks where leaving would cut something short. */
  async mayQuit(alwaysAsk = false): Promise<boolean> {
    const atStake = this.#atStake();
    if (atStake.length === 0 && !alwaysAsk) return true;
    const question =
      this.keptAs === undefined
        ? 'Quit and hang up?'
        : `Quitting ends the session "${this.keptAs}" and hangs up; :detach leaves it running. Quit?`;
    return this.#options.questions.confirm([...atStake, question].join(' '), { urgent: true });
  }

  close(): void {
    this.session.off('queue', this.#options.changed);
    this.entered.typeAhead.close();
  }

  #atStake(): string[] {
    const { running } = this.hostViews;
    const { queued, unsettled } = this.entered;
    return [
      ...(running.size > 0 ? [`A command is running on ${excerpt(String(running), QUOTED_LENGTH)}.`] : []),
      ...(queued.length > 0 ? [`${counted(queued.length, 'line')} ${queued.length > 1 ? 'are' : 'is'} queued.`] : []),
      // One of them is `:quit` itself.
      ...(running.size + queued.length === 0 && unsettled > 1 ? ['A line is still running.'] : []),
    ];
  }

  enter(text: string): void {
    this.messages.lineEntered(presentable(text));
    this.views.follow();
    if (text.trim() === '') return;
    this.#lineEnteredAt = { beforeLast: this.#lineEnteredAt.last, last: Date.now() };
    const done = this.entered.submit(text, text, this.busy).catch(this.report).finally(this.#options.changed);
    this.#options.submitted(text, done);
  }
}
