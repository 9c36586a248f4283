import type { LineQueue } from '../../commands/line-queue.js';
import { isIncomplete } from '../../commands/lines.js';
import type { HostSet } from '../../hosts/host-set.js';
import type { Notice } from '../../pool/events.js';
import { dangerIn } from '../../session/guard.js';
import { excerpt } from '../../text/clean.js';
import { HiveError } from '../../text/errors.js';
import { counted } from '../../text/units.js';
import type { TerminalSize } from '../../transport/transport.js';
import type { Welcome } from '../components/help.js';
import type { DockContent } from '../components/input-area.js';
import { OwnQuestions } from '../input/asks.js';
import { isQuit, presentable } from '../input/entered-line.js';
import { History } from '../input/history.js';
import { InputLine } from '../input/input-line.js';
import { TypeAhead } from '../input/type-ahead.js';
import { Link } from './link.js';
import { Messages } from './messages.js';
import type { Overlay } from './overlay.js';
import type { Settings } from './settings.js';

interface WorkbenchOptions {
  readonly historyFile: string | undefined;
  readonly welcome?: Welcome;
  readonly settings: Settings;
  readonly changed: () => void;
  /** For what is nobody's mistake but hive's. */
  readonly fail: (error: unknown) => void;
  readonly quit: () => void;
  /** Called with each line that is handed to the queue, and with its end. */
  readonly submitted: (text: string, done: Promise<void>) => void;
}

// Of a dangerous command and of its hosts, so that the count always shows.
const QUOTED_LENGTH = 60;

/** The interface's state, and the way of a line from the keyboard to the queue. It draws nothing. */
export class AppState {
  readonly messages: Messages;
  readonly line: InputLine;
  readonly questions: OwnQuestions;
  #link: Link | undefined;
  readonly #unsettled = new Set<Promise<void>>();
  readonly #typeAhead: TypeAhead;
  /** Lines that were entered before there was a queue. */
  readonly #early: { text: string; settle: () => void }[] = [];
  /** A line that may be a password, kept from the hosts' queues, where nothing could call it back. */
  #held: { line: string; hosts: HostSet; release: (goOn: boolean) => void } | undefined;
  readonly #options: WorkbenchOptions;

  constructor(options: WorkbenchOptions) {
    this.#options = options;
    this.messages = new Messages(options.welcome, options.changed);
    this.questions = new OwnQuestions(options.changed);
    const history = new History(options.historyFile, (text) => this.notify({ level: 'warning', text }));
    this.#typeAhead = new TypeAhead(history);
    this.line = new InputLine(history, {
      submit: (text) => this.#enter(text),
      isBusy: () => this.busy,
      isIncomplete: (text) => this.#link?.queue.isIncomplete(text) ?? isIncomplete(text),
      secretGiven: (secret) => this.#typeAhead.secretGiven(secret),
      say: (text) => this.messages.say({ level: 'warning', text }),
    });
  }

  get link(): Link | undefined {
    return this.#link;
  }

  get busy(): boolean {
    return this.#unsettled.size > 0 || (this.#link?.busy ?? true);
  }

  get overlay(): Overlay | undefined {
    const { mode } = this.line;
    if (this.#link?.views.attached) return undefined;
    return this.messages.sheetFor(mode.kind === 'answer' ? mode.ask : undefined);
  }

  get dockContent(): DockContent {
    const { line, overlay, busy, messages, link } = this;
    const queued = [
      ...(link?.hostViews.queued ?? []),
      ...(this.#held ? [this.#held.line] : []),
      ...(link?.queue.queued ?? []),
      ...this.#early.map(({ text }) => text),
    ];
    return {
      line,
      overlay,
      busy,
      running: link !== undefined && link.hostViews.running.size > 0,
      resisting: link?.resisting === true,
      views: link?.views,
      targets: link?.queue.session.targets,
      notices: messages.notices,
      choices: messages.choices,
      queued: queued.map((text) => (this.#typeAhead.isSuspect(text) ? '(hidden)' : presentable(text))),
      prompting: queued.length > 0 ? link?.hostViews.atOtherPrompt : undefined,
      logins: link?.logins ?? { done: 0, total: 0 },
      questionWaits: line.waiting.length > 0 || link?.questions.anyDismissed === true,
    };
  }

  connect(queue: LineQueue, area: () => TerminalSize): void {
    this.#link = new Link(queue, this.messages.timeline, area, this.#options.changed);
    queue.confirm = (line, hosts) => this.#confirm(line, hosts);
    // The logins start when this returns, and a line must find them under way.
    setImmediate(() => {
      for (const { text, settle } of this.#early.splice(0)) this.#submit(queue, text, settle);
    });
  }

  notify(notice: Notice): void {
    this.messages.notify(notice, this.#link?.views);
  }

  /** Brings the input line up to date with the questions that stand. */
  syncQuestions(keysAreWaiting: boolean): void {
    const own = this.questions.first;
    const asks = this.#link?.views.attached ? [] : [...(own ? [own] : []), ...(this.#link?.questions.list() ?? [])];
    this.#typeAhead.secretsAsked(asks.filter(({ secret }) => secret).map(({ id }) => id));
    this.line.sync(asks, keysAreWaiting);
    if (this.#held && !this.#mustHold(this.#held.line, this.#held.hosts)) this.#held.release(true);
  }

  interrupt(): void {
    this.line.abandon();
    this.questions.declineConfirmations();
    this.#held?.release(false);
    for (const { settle } of this.#early.splice(0)) settle();
    this.#link?.queue.interrupt();
  }

  /** Shows a mistake of the user's or a host's, and lets anything else end hive. */
  readonly report = (error: unknown): void => {
    if (error instanceof HiveError) this.notify({ level: 'error', text: error.message });
    else this.#options.fail(error);
  };

  /** Resolves when the lines entered so far have ended on every host. */
  async finished(): Promise<void> {
    await Promise.all(this.#unsettled);
    const workers = this.#link?.queue.session.workers() ?? [];
    await Promise.all(workers.map((worker) => worker.until(() => !worker.isBusy)));
  }

  close(): void {
    this.#typeAhead.close();
  }

  #enter(text: string): void {
    this.messages.turnTo(presentable(text));
    this.#link?.views.follow();
    if (text.trim() === '') return;
    const session = this.#link?.queue.session;
    const settle = this.#typeAhead.enter(text, this.busy, session?.secretsOf(session.hosts) ?? []);
    if (isQuit(text)) this.#options.quit();
    else if (this.#link && this.#early.length === 0) this.#submit(this.#link.queue, text, settle);
    else this.#early.push({ text, settle });
  }

  #submit(queue: LineQueue, text: string, settle: () => void): void {
    const done = queue
      .submit(text)
      .catch(this.report)
      .finally(() => {
        this.#unsettled.delete(done);
        settle();
        this.#options.changed();
      });
    this.#unsettled.add(done);
    this.#options.submitted(text, done);
  }

  #mustHold(line: string, hosts: HostSet): boolean {
    return this.#typeAhead.mayBeSecret(line) && this.#link?.hostViews.running.intersect(hosts).size !== 0;
  }

  /** False if the user interrupts. */
  #hold(line: string, hosts: HostSet): Promise<boolean> {
    return new Promise((resolve) => {
      const release = (goOn: boolean): void => {
        this.#held = undefined;
        resolve(goOn);
      };
      this.#held = { line, hosts, release };
    });
  }

  async #confirm(line: string, hosts: HostSet): Promise<boolean> {
    if (this.#mustHold(line, hosts) && !(await this.#hold(line, hosts))) return false;
    const suspicion = 'The next queued line was typed just before a password prompt, and may be the password. Run it?';
    if (this.#typeAhead.isSuspect(line) && !(await this.questions.confirm(suspicion))) return false;
    this.#typeAhead.starts(line);
    const danger = hosts.size > 1 ? dangerIn(line, this.#options.settings.confirm) : undefined;
    if (danger === undefined) return true;
    const where = `${counted(hosts.size, 'host')} (${excerpt(String(hosts), QUOTED_LENGTH)})`;
    const quoted = `"${excerpt(danger, QUOTED_LENGTH)}"`;
    if (await this.questions.confirm(`Run ${quoted} on ${where}?`)) return true;
    this.notify({ level: 'info', text: `${quoted} was not run` });
    return false;
  }
}
