import { isIncomplete } from '../commands/lines.js';
import type { Session } from '../commands/session.js';
import type { Notice } from '../hive/events.js';
import type { HostSet } from '../hosts/host-set.js';
import { excerpt } from '../text/clean.js';
import { HiveError } from '../text/errors.js';
import { counted } from '../text/units.js';
import type { TerminalSize } from '../transport/transport.js';
import { Desk } from './desk.js';
import { OwnQuestions } from './input/asks.js';
import { dangerIn } from './input/danger.js';
import { isQuit, presentable } from './input/entered-line.js';
import { History } from './input/history.js';
import { InputLine } from './input/input-line.js';
import { TypeAhead } from './input/type-ahead.js';
import { Link } from './link.js';
import type { Settings } from './settings.js';
import type { DockContent } from './view/dock.js';
import type { Welcome } from './view/help.js';
import type { Sheet } from './view/sheet.js';

interface WorkbenchOptions {
  readonly historyFile: string | undefined;
  readonly welcome?: Welcome;
  readonly settings: Settings;
  readonly changed: () => void;
  /** For what is nobody's mistake but hive's. */
  readonly fail: (error: unknown) => void;
  readonly quit: () => void;
  /** Called with each line that is handed to the session, and with its end. */
  readonly submitted: (text: string, done: Promise<void>) => void;
}

// Of a dangerous command and of its hosts, so that the count always shows.
const QUOTED_LENGTH = 60;

/** The interface's state, and the way of a line from the keyboard to the session. It draws nothing. */
export class Workbench {
  readonly desk: Desk;
  readonly line: InputLine;
  readonly questions: OwnQuestions;
  #link: Link | undefined;
  readonly #unsettled = new Set<Promise<void>>();
  readonly #typeAhead: TypeAhead;
  /** Lines that were entered before there was a session. */
  readonly #early: { text: string; settle: () => void }[] = [];
  /** A line that may be a password, kept from the hosts' queues, where nothing could call it back. */
  #held: { line: string; hosts: HostSet; release: (goOn: boolean) => void } | undefined;

  constructor(private readonly options: WorkbenchOptions) {
    this.desk = new Desk(options.welcome, options.changed);
    this.questions = new OwnQuestions(options.changed);
    const history = new History(options.historyFile, (text) => this.notify({ level: 'warning', text }));
    this.#typeAhead = new TypeAhead(history);
    this.line = new InputLine(history, {
      submit: (text) => this.#enter(text),
      isBusy: () => this.busy,
      isIncomplete: (text) => this.#link?.session.isIncomplete(text) ?? isIncomplete(text),
      secretGiven: (secret) => this.#typeAhead.secretGiven(secret),
      say: (text) => this.desk.say({ level: 'warning', text }),
    });
  }

  get link(): Link | undefined {
    return this.#link;
  }

  get busy(): boolean {
    return this.#unsettled.size > 0 || (this.#link?.busy ?? true);
  }

  get sheet(): Sheet | undefined {
    const { mode } = this.line;
    if (this.#link?.stage.attached) return undefined;
    return this.desk.sheetFor(mode.kind === 'answer' ? mode.ask : undefined);
  }

  get dockContent(): DockContent {
    const { line, sheet, busy, desk, link } = this;
    const queued = [
      ...(link?.monitor.queued ?? []),
      ...(this.#held ? [this.#held.line] : []),
      ...(link?.session.queued ?? []),
      ...this.#early.map(({ text }) => text),
    ];
    return {
      line,
      sheet,
      busy,
      running: link !== undefined && link.monitor.running.size > 0,
      resisting: link?.resisting === true,
      stage: link?.stage,
      targets: link?.session.engine.targets,
      notices: desk.notices,
      choices: desk.choices,
      queued: queued.map((text) => (this.#typeAhead.isSuspect(text) ? '(hidden)' : presentable(text))),
      prompting: queued.length > 0 ? link?.monitor.atOtherPrompt : undefined,
      logins: link?.logins ?? { done: 0, total: 0 },
      questionWaits: line.waiting.length > 0 || link?.questions.anyDismissed === true,
    };
  }

  connect(session: Session, area: () => TerminalSize): void {
    this.#link = new Link(session, this.desk.timeline, area, this.options.changed);
    session.confirm = (line, hosts) => this.#confirm(line, hosts);
    // The logins start when this returns, and a line must find them under way.
    setImmediate(() => {
      for (const { text, settle } of this.#early.splice(0)) this.#submit(session, text, settle);
    });
  }

  notify(notice: Notice): void {
    this.desk.notify(notice, this.#link?.stage);
  }

  /** Brings the input line up to date with the questions that stand. */
  syncQuestions(keysAreWaiting: boolean): void {
    const own = this.questions.first;
    const asks = this.#link?.stage.attached ? [] : [...(own ? [own] : []), ...(this.#link?.questions.list() ?? [])];
    this.#typeAhead.secretsAsked(asks.filter(({ secret }) => secret).map(({ id }) => id));
    this.line.sync(asks, keysAreWaiting);
    if (this.#held && !this.#mustHold(this.#held.line, this.#held.hosts)) this.#held.release(true);
  }

  interrupt(): void {
    this.line.abandon();
    this.questions.declineConfirmations();
    this.#held?.release(false);
    for (const { settle } of this.#early.splice(0)) settle();
    this.#link?.session.interrupt();
  }

  /** Shows a mistake of the user's or a host's, and lets anything else end hive. */
  readonly report = (error: unknown): void => {
    if (error instanceof HiveError) this.notify({ level: 'error', text: error.message });
    else this.options.fail(error);
  };

  /** Resolves when the lines entered so far have ended on every host. */
  async finished(): Promise<void> {
    await Promise.all(this.#unsettled);
    const members = this.#link?.session.engine.members() ?? [];
    await Promise.all(members.map((member) => member.until(() => !member.isBusy)));
  }

  close(): void {
    this.#typeAhead.close();
  }

  #enter(text: string): void {
    this.desk.turnTo(presentable(text));
    this.#link?.stage.follow();
    if (text.trim() === '') return;
    const engine = this.#link?.session.engine;
    const settle = this.#typeAhead.enter(text, this.busy, engine?.secretsOf(engine.hosts) ?? []);
    if (isQuit(text)) this.options.quit();
    else if (this.#link && this.#early.length === 0) this.#submit(this.#link.session, text, settle);
    else this.#early.push({ text, settle });
  }

  #submit(session: Session, text: string, settle: () => void): void {
    const done = session
      .submit(text)
      .catch(this.report)
      .finally(() => {
        this.#unsettled.delete(done);
        settle();
        this.options.changed();
      });
    this.#unsettled.add(done);
    this.options.submitted(text, done);
  }

  #mustHold(line: string, hosts: HostSet): boolean {
    return this.#typeAhead.mayBeSecret(line) && this.#link?.monitor.running.intersect(hosts).size !== 0;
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
    const danger = hosts.size > 1 ? dangerIn(line, this.options.settings.confirm) : undefined;
    if (danger === undefined) return true;
    const where = `${counted(hosts.size, 'host')} (${excerpt(String(hosts), QUOTED_LENGTH)})`;
    const quoted = `"${excerpt(danger, QUOTED_LENGTH)}"`;
    if (await this.questions.confirm(`Run ${quoted} on ${where}?`)) return true;
    this.notify({ level: 'info', text: `${quoted} was not run` });
    return false;
  }
}
